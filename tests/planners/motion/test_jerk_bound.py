"""The bound on one joint's time, against Ruckig and against a linear program over its samples."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from planners.motion.bounds.jerk_times import (
    Rest,
    head_start_at_halt,
    head_start_from_band,
    thrust_time,
)
from planners.motion.bounds.leg_bounds import (
    MAX_FALLING_SPEED,
    MAX_RISING_SPEED,
    RISING_HEAD_START,
    leg_times,
    outer_ends,
)
from planners.motion.bounds.motion_bound import as_sampled
from planners.motion.bounds.tcp_times import cut_corners
from tests.cells import cell_with
from twin.trajectory.trajectory import TICK

STEPS = {"even": (TICK,), "uneven": (0.46 * TICK, 0.46 * TICK, 1.44 * TICK), "long": (1.44 * TICK,)}


def arm_with(jerk):
    return cell_with([], limits={"joint_jerk": float(jerk)}).arm


def farthest(arm, steps, before, seconds, after, width):
    """How far the first joint can get between two bands that it stays in, with limits as they are verified.

    Returns the distance between the bands. A stay of no length is true rest.
    """
    times = np.r_[0, np.resize(steps, 2000).cumsum()]
    times = times[times < before + seconds + after]
    times = np.r_[-TICK * np.arange(3, 0, -1), times, times[-1] + TICK * np.arange(1, 4)]
    rows, limits, matrix = [], [], sparse.eye_array(len(times), format="csr")
    for order, limit in enumerate((arm.speed[0], arm.acceleration[0], arm.jerk[0]), 1):
        spans = times[order:] - times[:-order]
        matrix = sparse.diags_array(order / spans) @ (matrix[1:] - matrix[:-1])
        scale = TICK ** (order - 1)
        rows += [scale * matrix, -scale * matrix]
        limits += [np.full(2 * len(spans), scale * limit)]
    early = (times <= before) & ((times >= 0) | (before == 0))
    late = (times >= before + seconds) | ((after == 0) & (times >= times[-4]))
    late &= (times <= times[-4]) | (after == 0)
    identity = sparse.eye_array(len(times), format="csr")
    rows += [identity[early], -identity[early], identity[late], -identity[late]]
    first, last = (width if stay else 0.0 for stay in (before, after))
    limits += [np.zeros(early.sum()), np.full(early.sum(), first), np.full(late.sum(), last)]
    limits += [np.zeros(late.sum())]
    by_distance = np.zeros(sum(map(len, limits)))
    by_distance[-2 * late.sum() :] = np.repeat([-1, 1], late.sum())
    table = sparse.hstack([sparse.vstack(rows), by_distance[:, None]])
    answer = linprog(np.r_[np.zeros(len(times)), -1], table, np.concatenate(limits), bounds=(None, None))
    elapsed = times[late][0] - times[early][-1]
    return -answer.fun, elapsed


def least_time(arm, distance, head_start):
    """The bound for the first joint, if nothing but a head start at each end is known."""
    ends = outer_ends(arm, np.array([[[0] * 6], [[distance] + [0] * 5]], float), 0.0)
    ends[..., [MAX_RISING_SPEED, MAX_FALLING_SPEED]] = arm.speed[0]
    ends[..., RISING_HEAD_START:] = head_start
    return leg_times(arm, ends[:1], ends[1:]).item()


@pytest.mark.parametrize("jerk", [5, 52, 400])
@pytest.mark.parametrize("distance", [0.01, 0.3, 2, 9])
def test_from_true_rest_it_is_the_time_that_ruckig_finds(jerk, distance):
    import ruckig

    arm, wanted, motion = arm_with(jerk), ruckig.InputParameter(1), ruckig.Trajectory(1)
    wanted.target_position = [distance]
    wanted.max_velocity, wanted.max_acceleration = [arm.speed[0]], [arm.acceleration[0]]
    wanted.max_jerk = [arm.jerk[0]]
    ruckig.Ruckig(1).calculate(wanted, motion)
    assert least_time(arm, distance, 1e-9) == pytest.approx(motion.duration)


@pytest.mark.parametrize("steps", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize(("jerk", "seconds"), [(10, 0.9), (10, 2.2), (52, 0.5), (52, 1.5), (300, 0.4)])
@pytest.mark.parametrize(("stay", "width"), [(0, 0), (0.5, 0.002), (0.15, 0.01), (0.5, 0.01)])
def test_no_sampled_motion_between_two_bands_is_quicker(steps, jerk, seconds, stay, width):
    arm = arm_with(jerk)
    distance, elapsed = farthest(arm, steps, stay, seconds, stay, width)
    widths = np.full(6, width + 1e-9)
    if stay:
        head_start = head_start_from_band(arm, widths, np.full(6, stay), np.full(6, np.inf))[0]
    else:
        head_start = head_start_at_halt(arm, widths, Rest(ends_job=True))[0]
    bound = least_time(arm, distance, head_start)
    assert bound <= elapsed
    assert bound > 0.75 * elapsed or stay == 0.15


@pytest.mark.parametrize("jerk", [10, 52])
@pytest.mark.parametrize("dwell", [0.05, 0.2, 0.6])
def test_no_swing_during_a_dwell_gives_a_better_start(jerk, dwell):
    arm, width, seconds = arm_with(jerk), 0.004, 0.32
    resting, count = int(dwell / TICK), int(dwell / TICK) + int(seconds / TICK) + 1
    identity = np.eye(count)
    accelerations, jerks = (np.diff(identity, order, axis=0) / TICK**order for order in (2, 3))
    around_halt = np.diff(identity, axis=0)[resting - 1 : resting + 1] / (1.03 * TICK**2 / 2)
    usage = np.vstack([accelerations / arm.acceleration[0], around_halt / arm.acceleration[0], jerks / jerk])
    bounds = [(-width, 0)] * (resting + 1) + [(None, None)] * (count - resting - 1)
    answer = linprog(-identity[-1], np.vstack([usage, -usage]), np.ones(2 * len(usage)), bounds=bounds)
    head_starts = head_start_at_halt(arm, np.full(6, width), Rest(resting * TICK))
    bound = thrust_time(arm, np.full(6, -answer.fun), head_starts)[0]
    assert bound <= seconds
    assert bound > 0.75 * seconds or dwell < 0.1


@pytest.mark.parametrize("steps", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize("jerk", [20, 52, 300])
@pytest.mark.parametrize(("turn", "between"), [(0.3, 0.45), (0.3, 1.6), (0.45, 0.7), (0.15, 0.5)])
def test_no_sampled_motion_that_turns_back_twice_is_quicker(steps, jerk, turn, between):
    """A joint backs away from one halt, and overshoots the next. It has any acceleration at both."""
    arm = arm_with(jerk)
    times = np.r_[0, np.resize(steps, 2000).cumsum()]
    times = times[times < 2 * turn + between]
    derivatives, usage = [np.eye(len(times))], []
    for order, limit in enumerate((arm.speed[0], arm.acceleration[0], arm.jerk[0]), 1):
        spans = times[order:] - times[:-order]
        derivatives.append(order * np.diff(derivatives[-1], axis=0) / spans[:, None])
        usage.append(derivatives[-1] / limit)
    end_steps = np.diff(times)[[0, -1], None]
    usage.append(derivatives[1][[0, -1]] / (1.03 * arm.acceleration[0] * end_steps / 2))
    usage = np.vstack(usage)
    first, last = np.searchsorted(times, [turn, turn + between])
    positions = derivatives[0]
    ramp = arm.acceleration[0] / jerk
    back = max(arm.acceleration[0] * (turn**2 - 4 * ramp**2 / 3) / 4, 0.004)  # about as far as it can
    turns = np.array([positions[first] - positions[0], positions[-1] - positions[last]])
    limits = np.r_[np.ones(2 * len(usage)), -back, -back]
    bounds = [(0, 0)] + [(None, None)] * (len(times) - 1)
    rows = np.vstack([usage, -usage, turns])
    scales = np.abs(rows).max(axis=1)  # The solver fails on rows of very different sizes.
    joint = linprog(-positions[-1], rows / scales[:, None], limits / scales, bounds=bounds).x

    paths = np.zeros((2, 2, 6))
    paths[..., 0] = joint[[[0, first], [-1, last]]]
    ends = outer_ends(arm, paths, 0.0, cut_corners(arm))
    bound = as_sampled(leg_times(arm, ends[:1], ends[1:])).item()
    assert bound <= times[-1]
    assert bound > 0.97 * times[-1] or turn < 2 * ramp
