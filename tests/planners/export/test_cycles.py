"""What a program keeps at each cycle of its controller, and not only at a plan's samples."""

from functools import cache

import numpy as np
import pytest

from planners.export.exporting import Exporter, stamp
from planners.export.knots import Knots
from planners.export.passes import TightPass, timing_for
from planners.export.urscript.controller import SpeedjPlayer
from planners.planning import load_cell
from tests.planners.export.jobs import DOWN, LEVEL, changed, job_of, plan_of
from tests.planners.export.rehearsal import failed_checks, rehearse
from twin.trajectory.route import Route
from twin.trajectory.trajectory import Trajectory
from twin.verification.motion import verify_cycles


def at(y, **keys):
    return {"xyz": [450, y, 350], "rpy": DOWN} | keys


def plan_through(via, model="ur5", **cell):
    scenario = changed(LEVEL, model=model)
    scenario["cell"] |= cell
    return plan_of(scenario | {"task": {"kind": "motion", "start": at(-300), "via": via, "goal": at(300)}})


def smooth_run(plan):
    program = Exporter(plan).program("urscript-smooth")
    return program, rehearse(plan, stamp(program.text, "urscript-smooth"))


@pytest.mark.parametrize("y", [-20, 13])
def test_a_cycle_falls_in_a_blend_that_is_shorter_than_a_cycles_travel(y):
    plan = plan_through([at(y, blend=0.5)])
    program, controller = smooth_run(plan)
    points = job_of(plan)[0].arm.tcp_pose(np.array(controller.joints))[:, :3, 3]
    distances = np.linalg.norm(points - [0.45, y / 1000, 0.35], axis=1)
    nearest = distances.argmin()
    assert np.linalg.norm(points[nearest + 1] - points[nearest]) > 0.005
    assert distances[nearest] < 0.001
    assert failed_checks(plan, controller) == []
    assert np.abs(controller.trajectory().at(program.motion.time) - program.motion.joints).max() < 2e-5
    assert program.motion.duration < 1.03 * plan.trajectory.duration + 0.03


@pytest.mark.parametrize(("may_slow", "met"), [(True, 2), (False, 1)])
def test_a_spline_is_slowed_a_little_to_meet_two_blends_unless_it_holds_a_speed(may_slow, met):
    player = SpeedjPlayer(0.008)
    ends = np.zeros((2, 3, 1))
    ends[1, 0] = 1
    knots = player.as_written(Knots(np.array([0.0, 2.0]), ends), 1.0)
    shares = np.array([0.3, 0.7 + 0.002 / 3])
    timing = timing_for(player, knots, [TightPass(share, 3e-4) for share in shares], may_slow)

    places = knots.at(shares * knots.duration)[:, 0]
    misses = np.abs(player.play(*timing).joints - places).min(axis=0)
    assert (misses < 5e-4).sum() == met
    assert knots.duration <= timing.knots.duration <= (1.02 if may_slow else 1) * knots.duration


@cache
def slow_move():
    plan = plan_through([at(-250, speed=200)], "ur5e")
    return plan, *smooth_run(plan)


def test_a_programs_speeds_are_verified_at_each_cycle():
    _, program, _ = slow_move()
    assert any(check.name == "speeds in each cycle" and check.passed for check in program.checks)


@pytest.mark.parametrize("rules", [2, 3])
def test_one_quick_cycle_is_found_though_the_samples_around_it_hide_it(rules):
    plan, program, controller = slow_move()
    _, job = job_of(plan)
    cell = load_cell(plan.scenario, rules)
    route = Route(arrivals=program.arrivals, waypoints=())
    cycles = controller.trajectory()
    row = cycles.index_at(program.arrivals[1] / 2)
    joints = cycles.joints.copy()
    joints[row] += 0.04 * (joints[row] - joints[row - 1])

    [check] = verify_cycles(cell, job, Trajectory(time=cycles.time, joints=joints), route)
    assert check.time == pytest.approx(cycles.time[row], abs=0.002)
    assert (check.passed, check.warning) == ((False, None) if rules == 3 else (True, True))


def test_the_creep_to_the_start_keeps_a_slow_zone():
    zone = {"name": "hands", "sphere": 30, "xyz": [450, -300, 350], "speed": 4}
    scenario = changed(LEVEL)
    scenario["cell"]["zones"] = [zone]
    plan = plan_of(scenario | {"task": {"kind": "motion", "start": at(-300), "goal": at(-299)}})
    text = stamp(Exporter(plan).write("urscript"), "urscript")
    motion = rehearse(plan, text, offset=np.array([0, 9e-4, 9e-4, 9e-4, 0, 0])).trajectory()
    points = job_of(plan)[0].arm.tcp_pose(motion.joints)[:, :3, 3]
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / np.diff(motion.time)
    assert 0.001 < speeds.max() < 0.004
