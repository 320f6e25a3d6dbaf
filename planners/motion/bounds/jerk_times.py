"""The least times of one joint that has a limit on its jerk.

A verified motion need not be still where it halts: it may swing within the tolerance of the stop, and so
leave with some acceleration. Such a state is counted as a *head start*: the seconds of full thrust from true
rest after which a joint has at least that speed and that acceleration.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from twin.arrays import Array
from twin.compiling import inline
from twin.robot.arm import Arm
from twin.robot.trapezoid import crossing_time
from twin.trajectory.trajectory import TICK

SAMPLING_HEAD_START = 1.5 * TICK  # seconds; jerk is measured over whole steps, which can be this long
UNSEEN_SECONDS = 2 * TICK  # of a rest, which may hold no sample
MIN_SECONDS = 1e-6  # stands in for a time of zero, by which nothing can be divided


class Rest(NamedTuple):
    """The arm's stay at a stop.

    Args:
        seconds: the least that it lasts.
        ends_job: whether the motion begins or ends with it, and so in true rest.
    """

    seconds: float = 0.0
    ends_job: bool = False


NO_REST = Rest()


def head_start_at_halt(arm: Arm, widths: Array, rest: Rest) -> Array:
    """The seconds (..., n) of head start with which each joint may leave a stop, or reach it.

    Args:
        arm: it gives the limits. A joint with no limit on its jerk gets no head start.
        widths: (..., n), of the band that each joint stays in during the rest.
        rest: the stay at the stop.
    """
    # Traced back from the halt, more acceleration would have carried the joint out of its band.
    back = np.minimum(np.cbrt(12 * widths / arm.jerk), rest.seconds - UNSEEN_SECONDS).clip(MIN_SECONDS)
    seconds = np.minimum(2 * widths / back**2, arm.acceleration) / arm.jerk + back / 3
    seconds = np.minimum(seconds, arm.acceleration / arm.jerk)
    if rest.ends_job:
        seconds = np.minimum(seconds, rest.seconds)
    return np.asarray(seconds + SAMPLING_HEAD_START)


def head_start_from_band(arm: Arm, widths: Array, seconds: Array, speeds: Array) -> Array:
    """The seconds (..., n) of head start with which each joint may leave a band that it has stayed in.

    These are the inequalities of Landau and Kolmogorov, from a parabola through three earlier positions.

    Args:
        arm: it gives the limits.
        widths: (..., n), of the band.
        seconds: (..., n), for which the joint has been in it at the least.
        speeds: (..., n), that it cannot exceed for other reasons.
    """
    best_span = 0.75 * np.cbrt(96 * widths / arm.jerk)
    back = np.minimum(best_span, seconds - UNSEEN_SECONDS).clip(MIN_SECONDS)
    ramp = arm.acceleration / arm.jerk
    for_acceleration = np.minimum(9 * widths / back**2 / arm.jerk + 4 * back / 9, ramp)
    speeds = np.minimum(speeds, 4.5 * widths / back + arm.jerk * back**2 / 18)
    within_ramp = speeds < arm.acceleration * ramp / 2
    for_speed = np.where(within_ramp, np.sqrt(2 * speeds / arm.jerk), speeds / arm.acceleration + ramp / 2)
    return np.asarray(np.maximum(for_acceleration, for_speed) + SAMPLING_HEAD_START)


def thrust_distance(seconds: Any, acceleration: Any, jerk: Any) -> Any:
    """How far a joint gets from true rest, at any speed. It takes arrays, and compiles for single values."""
    ramp = np.minimum(acceleration / jerk, seconds)
    reached = np.minimum(acceleration, jerk * seconds)
    return reached * ((seconds - ramp / 2) ** 2 + ramp**2 / 12) / 2


def thrust_time(arm: Arm, distances: Array, head_starts: Array) -> Array:
    """The least seconds (..., n) in which each joint covers a distance, at any speed.

    Args:
        arm: it gives the limits.
        distances: (..., n), which are not negative.
        head_starts: (..., n), in seconds and positive.
    """
    ramp = arm.acceleration / arm.jerk
    total = distances + thrust_distance(head_starts, arm.acceleration, arm.jerk)
    within_ramp = total < arm.acceleration * ramp**2 / 6
    beyond_ramp = ramp / 2 + np.sqrt(np.maximum(2 * total / arm.acceleration - ramp**2 / 12, 0))
    return np.asarray(np.where(within_ramp, np.cbrt(6 * total / arm.jerk), beyond_ramp) - head_starts)


_thrust_distance = inline(thrust_distance)
_crossing_time = inline(crossing_time)


@inline
def s_curve_time(
    distance: float, first: float, last: float, speed: float, acceleration: float, jerk: float
) -> float:
    """The least seconds over a distance, or 0 if the head starts are too long to tell.

    Args:
        distance: in radians or metres.
        first: the positive head start at its beginning, in seconds.
        last: that at its end, with time running backwards.
        speed: the joint's limit.
        acceleration: likewise.
        jerk: likewise, and finite.
    """
    total = distance + _thrust_distance(first, acceleration, jerk)
    total += _thrust_distance(last, acceleration, jerk)
    ramp = acceleration / jerk
    if total < 2 * acceleration * ramp**2:
        peak = (total**2 * jerk / 4) ** (1 / 3)
    else:
        peak = acceleration * (sqrt(ramp**2 + 4 * total / acceleration) - ramp) / 2
    peak = min(peak, speed)
    reached = min(acceleration, sqrt(peak * jerk))
    thrusting = peak / reached
    if not max(first, last) <= thrusting:  # Once the thrust eases, a slower state may be the better one.
        return 0.0
    return total / peak + thrusting + reached / jerk - first - last


@inline
def time_between_speeds(
    distance: float, first: float, last: float, speed: float, acceleration: float, jerk: float
) -> float:
    """The least seconds over a distance, with any acceleration at its ends, as where a joint turns back.

    No speed profile lies above the trapezoid whose upper corners are rounded at the jerk limit.

    Args:
        distance: in radians or metres.
        first: the most speed at its beginning.
        last: that at its end.
        speed: the joint's limit.
        acceleration: likewise.
        jerk: likewise, or infinite.
    """
    ramp = acceleration / jerk
    total = distance + (first**2 + last**2) / (2 * acceleration) + acceleration * ramp**2 / 12
    peak = min(acceleration * (sqrt(ramp**2 + 4 * total / acceleration) - ramp) / 2, speed)
    if max(first, last) < peak - acceleration * ramp / 2:
        return total / peak + (peak - first - last) / acceleration
    return _crossing_time(distance, first, last, speed, acceleration)  # The rounding reaches an end.
