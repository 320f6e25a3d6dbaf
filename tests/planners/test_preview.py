"""A preview must agree with the planner, and a failure must be where it says."""

import numpy as np
import pytest

from planners import load_scenario, plan
from planners.planning import load_cell
from planners.preview import preview, preview_warnings
from planners.report.exhibit import exhibit_attempt, exhibit_scenario
from planners.report.failure import BLOCKED_COLOR
from planners.scenario import build_scenario
from tests.support import PATIENCE
from twin.errors import PlanningError
from twin.pictures.camera import extremes_of

HOME = {"joints": np.radians([0, -90, -90, -90, 90, 0]).tolist()}
TOOL = {"tcp": {"xyz": [0, 0, 0.15]}, "shapes": [{"box": [0.02, 0.02, 0.14], "xyz": [0, 0, 0.07]}]}


def visiting(stop, *obstacles):
    via = [{"name": "here", "xyz": [0.45, 0.3, 0.1], "rpy": [np.pi, 0, 0]} | stop]
    cell = {"robot": {"model": "ur5", "tool": TOOL}, "obstacles": list(obstacles)}
    task = {"kind": "motion", "start": HOME, "via": via, "goal": HOME}
    return build_scenario({"cell": cell, "task": task, "solver": {"iterations": 1, "time_limit": PATIENCE}})


def ball(z):
    return {"name": "ball", "sphere": 0.01, "xyz": [0.45, 0.3, z]}


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        (visiting({}, ball(0.15)), "is blocked: tool hits ball"),
        (visiting({"approach": 0.3}, ball(0.55)), "approach"),
        (visiting({"xyz": [2, 0, 0]}), "out of reach"),
    ],
)
def test_the_stop_that_the_planner_refuses_is_the_one_that_is_not_ok(scenario, said):
    start, here, goal = preview(scenario)
    assert (start.ok, here.ok, goal.ok) == (True, False, True) and said in here.detail
    with pytest.raises(PlanningError) as raised:
        plan(scenario)
    assert (str(raised.value), raised.value.failure) == (here.detail, here.failure)


def test_a_failure_is_shown_in_a_configuration_that_has_no_other_fault():
    bench = {"name": "bench", "box": [2, 2, 0.04], "xyz": [0, 0, -0.02]}
    failure = preview(visiting({}, bench, {"name": "ball", "sphere": 0.08, "xyz": [0.45, 0.3, 0.1]}))[
        1
    ].failure
    assert failure.solids == ("tool", "ball")
    assert load_cell(visiting({}, bench)).scene.collision(failure.configuration) is None


def test_without_its_approach_that_stop_is_ok_and_is_planned():
    scenario = visiting({}, ball(0.55))
    stops = preview(scenario)
    assert all(stop.ok for stop in stops) and plan(scenario).trajectory.duration > 0
    assert load_cell(scenario).arm.tcp_pose(stops[1].configuration)[:3, 3] == pytest.approx([0.45, 0.3, 0.1])


@pytest.mark.parametrize(("name", "key", "count"), [("calculator", "nuts", 17), ("tending", "stations", 5)])
def test_other_kinds_have_stops_and_failures_too(name, key, count):
    data = load_scenario(name).with_solver(time_limit=PATIENCE).to_dict()
    assert [stop.ok for stop in preview(build_scenario(data))] == [True] * count
    above = np.add(data["task"][key][1]["xyz"], [0, 0, 0.03]).tolist()
    data["cell"]["obstacles"].append({"name": "ball", "sphere": 0.004, "xyz": above})
    with pytest.raises(PlanningError) as raised:
        plan(build_scenario(data))
    assert raised.value.failure in [stop.failure for stop in preview(build_scenario(data))]
    assert raised.value.failure.solids[1] == "ball"


@pytest.mark.parametrize("exhibit_of", [exhibit_scenario, exhibit_attempt])
def test_a_failure_is_drawn_at_its_step_with_its_two_solids_in_red(exhibit_of):
    exhibit = exhibit_of(visiting({}, ball(0.15), {"name": "far", "sphere": 0.1, "xyz": [2, 0, 0]}))
    playback = exhibit.playback
    red = {body.name for body in playback.bodies if body.surfaces[0].color == BLOCKED_COLOR}
    assert (red, exhibit.heading.passed) == ({"tool", "ball"}, False)
    assert playback.arm.tcp_pose(playback.trajectory.at(0))[:3, 3] == pytest.approx([0.45, 0.3, 0.1])


def test_a_door_is_drawn_where_it_is_when_it_blocks():
    data = visiting({}).to_dict()
    data["cell"]["signals"] = {"door": {"output": 0}}
    data["cell"]["obstacles"] = [
        ball(0.15) | {"xyz": [0.45, 0.8, 0.15], "slides": {"with": "door", "by": [0, -0.5, 0]}}
    ]
    data["task"]["via"].insert(0, HOME | {"do": [{"set": "door"}]})
    playback = exhibit_scenario(build_scenario(data)).playback
    (door,) = (extremes_of([item]) for item in playback.placed(0).items() if item[0].name == "ball")
    assert door.mean(axis=0) == pytest.approx([0.45, 0.3, 0.15], abs=0.002)


def test_a_grasp_is_turned_where_the_unturned_tool_cannot_place():
    def job(spin):
        bar = {"name": "bar", "shapes": [{"box": [0.03, 0.1, 0.02], "xyz": [0, 0, 0.01]}]}
        pick = {"name": "pick", "xyz": [0.45, -0.3, 0.1], "rpy": [np.pi, 0, 0], "pick": bar, "spin": spin}
        data = visiting(
            {"place": False}, {"name": "wall", "box": [0.02, 0.3, 0.1], "xyz": [0.52, 0.3, 0.2]}
        ).to_dict()
        data["task"]["via"] = [pick, data["task"]["via"][0] | {"place": True}]
        data["cell"]["robot"]["tool"]["shapes"].append({"box": [0.1, 0.02, 0.02], "xyz": [0.05, 0, 0.06]})
        return build_scenario(data)

    assert [stop.ok for stop in preview(job(None))] == [True, True, False, True]
    stops = preview(job(np.pi))
    assert all(stop.ok for stop in stops) and np.abs([stop.spin for stop in stops]) == pytest.approx(
        [0, np.pi, np.pi, 0]
    )
    assert plan(job(np.pi)).trajectory.duration > 0


def test_a_line_that_is_blocked_between_good_stops_fails_at_the_blockage():
    data = visiting({}, {"name": "post", "sphere": 0.01, "xyz": [0.45, 0.1, 0.15]}).to_dict()
    data["task"]["via"].append(
        data["task"]["via"][0] | {"name": "there", "xyz": [0.45, -0.1, 0.1], "move": "linear"}
    )
    scenario = build_scenario(data)
    assert all(stop.ok for stop in preview(scenario))
    with pytest.raises(PlanningError) as raised:
        plan(scenario)
    failure = raised.value.failure
    assert failure.step == "there" and "{} hits {}".format(*failure.solids) in str(raised.value)
    cell = load_cell(scenario)
    assert cell.scene.collision(failure.configuration).obstacle == "post"
    assert cell.arm.tcp_pose(failure.configuration)[[0, 2], 3] == pytest.approx([0.45, 0.1], abs=5e-4)


def behind_a_door(*actions):
    """The arm would go right through the door. With its elbow down it only grazes the table."""
    slides = {"with": "open", "by": [-0.5, 0, 0]}
    obstacles = [
        {"name": "table", "box": [0.3, 0.2, 0.1], "xyz": [0, 0.56, 0.05]},
        {"name": "door", "box": [0.5, 0.01, 0.6], "xyz": [0, 0.38, 0.3], "slides": slides},
    ]
    cell = {
        "robot": {"model": "ur5e", "tool": TOOL},
        "signals": {"open": {"output": 0}},
        "obstacles": obstacles,
    }
    goal = {"xyz": [0, 0.54, 0.14], "rpy": [np.pi, 0, 0]}
    task = {"kind": "motion", "start": HOME | {"do": list(actions)}, "goal": goal}
    return build_scenario({"cell": cell, "task": task})


def test_a_shut_door_is_named_with_the_output_that_opens_it():
    goal = preview(behind_a_door())[1]
    assert goal.failure.solids[1] == "door" and "if 'open' goes on earlier" in goal.detail
    with pytest.raises(PlanningError) as raised:
        plan(behind_a_door())
    assert (str(raised.value), raised.value.failure) == (goal.detail, goal.failure)
    assert preview(behind_a_door({"set": "open"}))[1].ok


def test_it_has_the_warnings_about_contact_that_the_plan_has():
    data = visiting({}).to_dict()
    data["cell"]["zones"] = [{"name": "aisle", "sphere": 0.1, "xyz": [0, 2, 0], "contact": "chest"}]
    scenario = build_scenario(data)
    warnings = preview_warnings(scenario)
    assert [check.name for check in warnings] == ["contact pressure", "contact mass"]
    assert warnings == [check for check in plan(scenario).checks if check.name.startswith("contact")]
