"""RAPID and KRL keep a zone's speed whatever the controller's ramps, or say that they cannot."""

import numpy as np
import pytest

import planners
from planners.export.exporting import Exporter
from planners.export.summary import ProgramSummary
from planners.scenario import build_scenario
from tests.planners.export.industrial.machine import Kinematics, Machine
from tests.planners.export.industrial.running import HOMES, URDFS, run, scenario_data
from tests.planners.export.jobs import job_of
from tests.urdfs import fetcher
from twin.errors import PlanningError


def plan_in_zone(format, speed, degrees):
    """The first joint turns a little and back, and the zone is all around the arm."""
    turned = [HOMES[format][0] + degrees, *HOMES[format][1:]]
    data = scenario_data(format, [{"name": "aside", "joints": turned}])
    data["cell"]["zones"] = [{"name": "room", "sphere": 4000, "xyz": [0, 0, 0], "speed": speed}]
    return planners.plan(build_scenario(data, fetcher({"arm.urdf": URDFS[format]})))


def top_tcp_speed(plan, machine):
    motion = machine.trajectory()
    points = job_of(plan)[0].arm.tcp_pose(motion.joints)[:, :3, 3]
    return (np.linalg.norm(np.diff(points, axis=0), axis=1) / np.diff(motion.time)).max()


def with_no_cruise(machine, goal, seconds):
    """The gentlest ramps that arrive in time."""
    travel = max(np.abs(goal - machine.here).max(), 1e-12)
    machine.joint_move(goal, np.inf, 4 * travel / seconds**2)


@pytest.mark.parametrize(("speed", "degrees"), [(250, 15), (10, 0.5)])
def test_rapid_keeps_a_zone_with_the_gentlest_ramps(monkeypatch, speed, degrees):
    plan = plan_in_zone("rapid", speed, degrees)
    monkeypatch.setattr(Machine, "timed_move", with_no_cruise)
    machine = run("rapid", plan, Exporter(plan).write("rapid"), offset=9e-4)
    assert not machine.messages
    assert 0.85 * speed < 1000 * top_tcp_speed(plan, machine) <= speed


def test_a_tiny_ptp_is_refused_if_its_lowest_speed_is_too_fast_for_a_zone():
    plan = plan_in_zone("krl", 10, 0.2)
    with pytest.raises(PlanningError, match=r"\(To aside\).*a PTP takes 1% or more"):
        Exporter(plan).write("krl")


def test_a_tiny_ptp_halts_on_an_arm_whose_lowest_speed_is_higher_than_its_urdf_says():
    plan = plan_in_zone("krl", 100, 0.2)
    text = Exporter(plan).write("krl")
    machine = run("krl", plan, text)
    assert not machine.messages and top_tcp_speed(plan, machine) <= 0.1

    quicker = Kinematics(URDFS["krl"])
    quicker.speeds *= 5
    assert "Too slow" in " ".join(run("krl", plan, text, quicker).messages)


@pytest.mark.parametrize(("speed", "is_warned_of"), [(20, True), (250, False)])
def test_krl_warns_if_its_creep_to_the_start_can_be_too_fast_for_a_zone(speed, is_warned_of):
    text = Exporter(plan_in_zone("krl", speed, 0)).write("krl")
    warnings = " ".join(words for _, words in ProgramSummary.of("krl", text).warnings)
    assert ("too fast for a zone at the start" in warnings) == is_warned_of
