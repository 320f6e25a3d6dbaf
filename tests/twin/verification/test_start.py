"""A body that starts nearer than the clearance may stay so until it gets clear, and never come back."""

import numpy as np
import pytest

import planners
from tests.cells import DOWN, HOME, TABLE, Truth, cell_with, failures, motion
from tests.planners.tasks.assembly.jobs import cell_scenario
from twin.cell import Cell
from twin.errors import PlanningError

LOW = {"xyz": [0.45, -0.2, -0.002], "rpy": DOWN}  # The tool ends 3.5 mm over the table.
AWAY = {"xyz": [0.3, 0.4, 0.1], "rpy": DOWN}


def detail_of(plan):
    return next(check.detail for check in plan.checks if check.name == "near start")


@pytest.mark.parametrize("clearance", [0.025, 0.06])
def test_the_foot_of_the_arm_may_stay_near_its_table(clearance):
    plan = planners.plan(motion(clearance=clearance, goal=AWAY))
    assert "shoulder is 23." in detail_of(plan) and "until" not in detail_of(plan)


@pytest.mark.parametrize("solver", ["auto", "rrt-connect", "xor-bgsa"])
def test_a_tool_that_starts_near_gets_clear_and_stays_clear(solver):
    plan = planners.plan(
        motion(clearance=0.02, solver={"name": solver, "iterations": 2}, start=LOW, goal=AWAY)
    )
    truth = Truth(Cell(plan.scenario.cell))
    gaps = np.array([truth.clearance(joints) for joints in plan.trajectory.joints])
    assert gaps.min() == pytest.approx(0.0035, abs=2e-4) and gaps[(gaps > 0.02).argmax() :].min() > 0.02
    assert "tool is 3.5 mm from table until" in detail_of(plan)


def test_a_tool_in_a_narrow_pocket_leaves_along_it():
    x, y, z = cell_with().arm.tcp_pose(HOME)[:3, 3]
    walls = [
        {"name": f"wall {s}", "box": [0.3, 0.01, 0.06], "xyz": [x, y + s * 0.039, z + 0.05]} for s in (-1, 1)
    ]
    assert "wall" in detail_of(planners.plan(motion([TABLE, *walls], 0.015, goal=AWAY)))


def test_it_may_neither_come_nearer_nor_come_back():
    lower = LOW | {"xyz": [0.45, -0.2, -0.004]}
    for via, goal in (([], lower), ([AWAY], LOW)):
        plan = planners.plan(motion(start=LOW, via=via, goal=goal))
        wide = motion(clearance=0.02, start=LOW, via=via, goal=goal)
        assert "from table, and must keep" in failures(plan, scenario=wide)["clearance"]
        with pytest.raises(PlanningError, match=r"goal is blocked: tool is [\d.]+ mm from table"):
            planners.plan(wide)


def test_it_may_stay_near_if_the_goal_is_as_near():
    plan = planners.plan(motion(clearance=0.02, start=LOW, goal=LOW | {"rpy": [np.pi, 0, 0.5]}))
    assert "tool is 3.5 mm from table throughout" in detail_of(plan)


def test_a_start_given_as_a_pose_may_not_come_back_within_a_narrow_joint_range():
    turned_wrist = {"limits": {"joint_range": [[-2 * np.pi, 2 * np.pi]] * 5 + [[np.pi, 2 * np.pi]]}}
    with pytest.raises(PlanningError, match=r"goal is blocked: tool is [\d.]+ mm from table"):
        planners.plan(motion(clearance=0.02, robot=turned_wrist, start=LOW, via=[AWAY], goal=LOW))


def test_a_goal_as_near_is_refused_if_the_tool_gets_clear_on_the_way():
    rail = {"name": "rail", "box": [0.02, 1.0, 0.04], "xyz": [0.45, 0, -0.02]}
    across = {"xyz": [0.45, 0.45, -0.002], "rpy": DOWN}  # A joint move swings out, away from the rail.
    start = {"xyz": [0.45, -0.45, -0.002], "rpy": DOWN}
    with pytest.raises(PlanningError, match=r"goal is blocked: tool is [\d.]+ mm from rail"):
        planners.plan(motion([rail], clearance=0.02, start=start, goal=across))


@pytest.mark.parametrize("name", ["tending", "stations"])
def test_other_kinds_plan_with_a_clearance_wider_than_the_shoulder_leaves(name):
    scenario = planners.load_scenario(name).with_solver(iterations=1)
    floor = [one.model_copy(update={"clearance": 0.03}) for one in scenario.cell.obstacles[:1]]
    wide = {"obstacles": (*floor, *scenario.cell.obstacles[1:])} if floor else {"clearance": 0.03}
    scenario = scenario.model_copy(update={"cell": scenario.cell.model_copy(update=wide)})
    plan = planners.plan(scenario, stop=lambda: True)
    assert all(check.passed for check in plan.checks)


def test_an_assembly_plans_with_a_wide_clearance():
    scenario = cell_scenario(approach=60)
    plan = planners.plan(
        scenario.model_copy(update={"cell": scenario.cell.model_copy(update={"clearance": 0.025})})
    )
    assert "shoulder" in detail_of(plan)
