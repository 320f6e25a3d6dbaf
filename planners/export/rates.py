"""The acceleration and the top speed of a move with a trapezoidal profile, straight from the limits' rows.

At the distance s from the nearer end, the pace (the squared speed) is 2·a·s on a ramp and v² between the
ramps. So each row bounds a on a ramp, and v² between them. Both ramps are alike, so the path is folded at its
middle. For each interval in which the ramps may end, a and v then follow, and the quickest pair is taken.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planners.export.controller import Path
from twin.arrays import Array
from twin.limits.limit import Limit, PathRows
from twin.trajectory.joint_state import JointState
from twin.trajectory.trajectory import TICK

HALF_INTERVALS = 100  # from an end of the path to its middle
HELD_SHARE = 0.98  # of a speed that is to be held; a move that cannot reach this much is just made quick
SAME_SPEED = 0.999  # the share of the highest speed that is as good as it
MIN_TREND = 0.9  # the ratio of a bound to the one before, below which it has jumped
TINY = 1e-30  # keeps a row that does not bind from dividing by zero


class Rates(NamedTuple):
    """Along a path, in the unit of its length per s² and per second."""

    acceleration: float
    speed: float


def best_rates(
    path: Path, length: float, limits: Sequence[Limit], held_speed: float = np.inf, knows_ramps: bool = True
) -> Rates:
    """The rates of the quickest move that keeps some limits.

    Args:
        path: the way that the move takes.
        length: of that way, in the unit that the rates are to have.
        limits: of order 1 and 2, with at least one of each.
        held_speed: a speed that the job wants held. It is reached even if gentler ramps are the price.
        knows_ramps: if not, the top speed may be reached anywhere, so it must suit the whole path.

    Raises:
        PlanningError: if a limit is broken even at rest.
    """
    points = _points_of(path, length)
    distances = np.linspace(0, length / 2, HALF_INTERVALS + 1)
    near, far = distances[:-1], distances[1:]
    speed_rows, force_rows = _rows(limits, 1, points), _rows(limits, 2, points)

    by_speeds = _folded(_highest(speed_rows.by_pace, speed_rows.constant))
    if not knows_ramps:
        by_speeds = np.full_like(by_speeds, by_speeds.min())
    by_forces = _folded(_highest(force_rows.by_pace, force_rows.constant))
    paces = np.minimum(by_speeds, by_forces)
    cruising_paces = np.minimum.accumulate(paces[::-1])[::-1]

    # In the interval in which a ramp ends, the pace is at most v², which keeps the limits on speed already.
    passing = np.minimum.accumulate(by_speeds / (2 * far))
    passing = np.concatenate([[np.inf], passing[:-1]])
    ramping = np.minimum.accumulate(_ramp_accelerations(force_rows, distances))

    # An acceleration is measured over a tick, so a ramp must suit the limits that far beyond its end.
    speeds = np.sqrt(np.minimum(cruising_paces, 2 * ramping * far))
    ramp_ends = np.maximum(near, speeds**2 / (2 * ramping))
    felt = np.searchsorted(far, ramp_ends + speeds * TICK).clip(max=HALF_INTERVALS - 1)
    accelerations = np.minimum(passing, ramping[felt])

    speeds = np.sqrt(np.minimum(cruising_paces, 2 * accelerations * far))
    accelerations = np.minimum(accelerations, speeds**2 / np.maximum(2 * near, TINY))
    seconds = length / speeds + speeds / accelerations
    if speeds.max() >= HELD_SHARE * held_speed:
        seconds[speeds < SAME_SPEED * speeds.max()] = np.inf
    best = seconds.argmin()
    return Rates(float(accelerations[best]), float(speeds[best]))


def top_speed(path: Path, length: float, limit: Limit) -> float:
    """The highest speed that keeps a limit anywhere on a path.

    Args:
        path: the way that a move takes.
        length: of that way, in the unit that the speed is to have.
        limit: one of order 1.
    """
    rows = limit.path_rows(_points_of(path, length))
    paces = _folded(_highest(rows.by_pace, rows.constant))
    return float(np.sqrt(paces.min()))


def lasting(rates: Rates, length: float, seconds: float) -> Rates:
    """The same ramps, with a speed so low that the move takes at least some time.

    Args:
        rates: of the quickest move.
        length: of its way.
        seconds: that time.
    """
    acceleration, speed = rates
    if length / speed + speed / acceleration >= seconds:
        return rates
    cruising_seconds = np.sqrt(seconds**2 - 4 * length / acceleration)
    return Rates(acceleration, float(2 * length / (seconds + cruising_seconds)))


def _points_of(path: Path, length: float) -> JointState:
    """Evenly spaced points of a path, with their derivatives by its length."""
    positions = path(np.linspace(0, 1, 2 * HALF_INTERVALS + 1))
    spacing = length / (2 * HALF_INTERVALS)
    tangents = np.gradient(positions, spacing, axis=0, edge_order=2)
    curvatures = np.diff(positions, 2, axis=0) / spacing**2
    curvatures = np.pad(curvatures, ((1, 1), (0, 0)), "edge")
    return JointState(positions, tangents, curvatures, np.zeros_like(positions))


def _rows(limits: Sequence[Limit], order: int, points: JointState) -> PathRows:
    """The columns of all limits of one order, side by side."""
    parts = []
    for limit in limits:
        if limit.order == order:
            rows = limit.path_rows(points)
            if (np.abs(rows.constant) >= 1).any():
                raise limit.refusal_at_rest(points.position)
            parts.append(rows)
    return PathRows(*(np.hstack(field) for field in zip(*parts, strict=True)))


def _highest(coefficients: Array, constant: Array) -> Array:
    """The greatest factor (m) for which factor·coefficient + constant is within ±1 in every column."""
    room = 1 - np.sign(coefficients) * constant
    return np.asarray((room / np.maximum(np.abs(coefficients), TINY)).min(axis=1))


def _folded(bounds: Array) -> Array:
    """From a bound at each point, the least in each interval from an end to the middle, on both halves."""
    onwards = _least_ahead(bounds)
    backwards = _least_ahead(bounds[::-1])[::-1]
    intervals = np.minimum(onwards, backwards)
    return np.asarray(np.minimum(intervals, intervals[::-1])[:HALF_INTERVALS])


def _least_ahead(bounds: Array) -> Array:
    """For the interval after each point: a bound that is falling may go on so, until it jumps up."""
    trends = np.concatenate([[1.0], bounds[1:-1] / bounds[:-2]])
    is_falling = (trends < 1) & (trends > MIN_TREND)
    return np.asarray(bounds[:-1] * np.where(is_falling, trends, 1.0))


def _ramp_accelerations(rows: PathRows, distances: Array) -> Array:
    """The highest acceleration with which both ramps may cross each interval.

    A limit may jump anywhere in an interval, so the rows of each end must hold with the pace of either.
    """
    bounds = []
    intervals = np.arange(HALF_INTERVALS)
    for from_end in (intervals, intervals + 1):
        for points, direction in ((from_end, 1), (2 * HALF_INTERVALS - from_end, -1)):
            for distance in (distances[:-1, None], distances[1:, None]):
                by_acceleration = 2 * (rows.by_pace[points] * distance + direction * rows.by_slope[points])
                bounds.append(_highest(by_acceleration, rows.constant[points]))
    return np.asarray(np.min(bounds, axis=0))
