"""The least time for a leg, counting the approach and the retreat. Obstacles only add to it.

A leg starts at rest, goes out along its retreat, passes the outer end of that at any speed, and does the
reverse on the approach to its goal.
"""

from math import copysign, pi

import numpy as np

from planners.motion.bounds.jerk_times import s_curve_time, time_between_speeds
from twin.arrays import Array, JointArray
from twin.compiling import inline, lean_kernel
from twin.job.paths import path_between
from twin.job.steps import Move, offsets_length
from twin.robot.arm import Arm
from twin.robot.trapezoid import crossing_time

# The columns of an `outer_ends` table: what is known of one joint at the outer end of an approach or retreat.
POSITION = 0
UNCERTAINTY = 1  # how far it may be from that position
MIN_SECONDS = 2  # from rest at the stop
MAX_RISING_SPEED = 3  # that it can have gained on the way
MAX_FALLING_SPEED = 4
MIN_TRAVEL = 5  # from the stop, with its sign
RISING_HEAD_START = 6  # in seconds, as `jerk_times` counts it; infinite if jerk is not counted
FALLING_HEAD_START = 7
COLUMNS = 8


def outer_ends(
    arm: Arm, paths: JointArray, seconds: Array | float, uncertainty: Array | float = 0.0
) -> Array:
    """The table (..., n, columns) of what is known at the outer ends of approaches or retreats.

    Args:
        arm: it gives the limits on speed and acceleration.
        paths: (..., k, n), each from its stop outwards. One row stands for the stop itself.
        seconds: the least that each takes for other reasons.
        uncertainty: (..., n), the radians or metres by which the real joints may be off the paths.
    """
    end = paths[..., -1, :]
    table = np.zeros((*end.shape, COLUMNS))
    table[..., POSITION] = end
    table[..., UNCERTAINTY] = uncertainty
    table[..., MIN_SECONDS] = seconds
    table[..., RISING_HEAD_START:] = np.inf
    if paths.shape[-2] == 1:  # At the stop itself the arm is at rest.
        return table

    low = paths.min(axis=-2)
    high = paths.max(axis=-2)
    slack = 2 * uncertainty  # Both ends of a distance are uncertain.
    spans = np.maximum(high - low - slack, 0)
    joint_seconds = crossing_time(spans, 0.0, np.inf, arm.speed, arm.acceleration)
    travel = end - paths[..., 0, :]
    table[..., MIN_SECONDS] = np.maximum(joint_seconds.max(axis=-1, keepdims=True), seconds)
    table[..., MIN_TRAVEL] = np.sign(travel) * np.maximum(np.abs(travel) - slack, 0)
    table[..., MAX_RISING_SPEED] = np.sqrt(2 * arm.acceleration * (end - low + slack))
    table[..., MAX_FALLING_SPEED] = np.sqrt(2 * arm.acceleration * (high - end + slack))
    return table


def merged(arm: Arm, tables: Array, groups: Array) -> Array:
    """Tables (k, groups, n, columns) with one row for each group of rows, which holds for all of its members.

    Args:
        arm: it says which joints wrap round.
        tables: (k, m, n, columns), from `outer_ends`.
        groups: (m), the number of each row's group.
    """
    order = groups.argsort(kind="stable")
    tables = tables[:, order]
    _, firsts, group_of_row = np.unique(groups[order], return_index=True, return_inverse=True)
    origins = tables[..., POSITION][:, firsts]
    offsets = arm.wrapped(tables[..., POSITION] - origins[:, group_of_row])
    low = np.minimum.reduceat(offsets - tables[..., UNCERTAINTY], firsts, axis=1)
    high = np.maximum.reduceat(offsets + tables[..., UNCERTAINTY], firsts, axis=1)
    minima = np.minimum.reduceat(tables, firsts, axis=1)
    maxima = np.maximum.reduceat(tables, firsts, axis=1)

    result = maxima.copy()  # as the speeds and the head starts need
    result[..., POSITION] = origins + (low + high) / 2
    result[..., UNCERTAINTY] = (high - low) / 2
    result[..., MIN_SECONDS] = minima[..., MIN_SECONDS]
    result[..., MIN_TRAVEL] = np.clip(0, minima[..., MIN_TRAVEL], maxima[..., MIN_TRAVEL])
    return result


def time_at_set_speeds(arm: Arm, left: Move, move: Move) -> float:
    """About the seconds that the TCP needs from one stop to the next, at the top speeds that the job sets.

    Args:
        arm: it gives the tool's top speed.
        left: the move to the stop that is left.
        move: the move to the next.
    """
    lengths = [offsets_length(left.retreat), path_between(left, move).length, offsets_length(move.approach)]
    speeds = np.minimum([left.approach_speed, move.speed, move.approach_speed], arm.tool_speed)
    return float(np.sum(lengths / speeds))


def leg_times(
    arm: Arm, starts: JointArray, goals: Array, any_turn: Array | None = None, enough: Array | None = None
) -> Array:
    """The least seconds (a, b) from rest at each of some starts to rest at each of some goals.

    Args:
        arm: it gives the limits on speed and acceleration.
        starts: (a, n, columns), the `outer_ends` of the retreats.
        goals: (b, n, columns), those of the approaches.
        any_turn: (n), the joints that may go either way round, to any 2π equivalent. None by default.
        enough: (b), the seconds beyond which a time to each goal is of no interest, and may be too low.
    """
    if any_turn is None:
        any_turn = np.zeros(len(arm.chain), bool)
    if enough is None:
        enough = np.full(len(goals), np.inf)
    starts = np.ascontiguousarray(starts)
    goals = np.ascontiguousarray(goals)
    times = np.empty((len(starts), len(goals)))
    _leg_times(starts, goals, arm.speed, arm.acceleration, arm.jerk, any_turn, enough, times)
    return times


@lean_kernel
def _leg_times(
    starts: Array,
    goals: Array,
    speed: Array,
    acceleration: Array,
    jerk: Array,
    any_turn: Array,
    enough: Array,
    times: Array,
) -> None:
    for row in range(len(starts)):
        for column in range(len(goals)):
            times[row, column] = 0
            for joint in range(len(speed)):
                start = starts[row, joint]
                goal = goals[column, joint]
                travel = goal[POSITION] - start[POSITION]
                if any_turn[joint]:
                    travel = (travel + pi) % (2 * pi) - pi
                time = np.inf
                for _ in range(2 if any_turn[joint] else 1):
                    one_way = _joint_time(start, goal, travel, speed[joint], acceleration[joint], jerk[joint])
                    time = min(time, one_way)
                    if time <= times[row, column]:  # Another joint takes longer anyway.
                        break
                    travel -= copysign(2 * pi, travel)
                times[row, column] = max(times[row, column], time)
                if time > enough[column]:
                    break


@inline
def _joint_time(
    start: Array, goal: Array, travel: float, speed: float, acceleration: float, jerk: float
) -> float:
    """The least seconds for one joint, which moves by `travel` between the two outer ends."""
    distance = max(abs(travel) - start[UNCERTAINTY] - goal[UNCERTAINTY], 0.0)
    if travel > 0:
        first_speed = start[MAX_RISING_SPEED]
        last_speed = goal[MAX_FALLING_SPEED]
        first_head_start = start[RISING_HEAD_START]
        last_head_start = goal[FALLING_HEAD_START]
    else:
        first_speed = start[MAX_FALLING_SPEED]
        last_speed = goal[MAX_RISING_SPEED]
        first_head_start = start[FALLING_HEAD_START]
        last_head_start = goal[RISING_HEAD_START]
    retreat = start[MIN_SECONDS]
    approach = goal[MIN_SECONDS]
    between = time_between_speeds(distance, first_speed, last_speed, speed, acceleration, jerk)
    if distance > 0 and jerk + first_head_start + last_head_start < np.inf:
        with_jerk = s_curve_time(distance, first_head_start, last_head_start, speed, acceleration, jerk)
        between = max(between, with_jerk)
    flowing = retreat + between + approach

    # A joint whose retreat or approach leads the wrong way for its travel must halt and turn back.
    turns_after_retreat = start[MIN_TRAVEL] * travel * distance < 0
    turns_before_approach = goal[MIN_TRAVEL] * travel * distance > 0
    if turns_after_retreat:
        retreat = time_between_speeds(abs(start[MIN_TRAVEL]), 0.0, 0.0, speed, acceleration, jerk)
        first_speed = 0.0
    if turns_before_approach:
        approach = time_between_speeds(abs(goal[MIN_TRAVEL]), 0.0, 0.0, speed, acceleration, jerk)
        last_speed = 0.0
    if turns_after_retreat or turns_before_approach:
        between = time_between_speeds(distance, first_speed, last_speed, speed, acceleration, jerk)
        return max(flowing, retreat + between + approach)
    return flowing
