"""Times a spline so that a control cycle falls in each blend that it passes.

A controller switches outputs and reports positions only once in a cycle. A quick arm covers a centimetre in
that time, so it can pass through a tight blend between two cycles, and never be seen there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planners.export.controller import SplinePlayer
from planners.export.knots import Knots
from planners.export.legs import ProgramLeg
from twin.arrays import Array
from twin.job.goals import AT_POSE

DELAYS = 16  # that are tried for the start of a spline, evenly over one cycle
MAX_SLOWING = 0.02  # the share of a leg's time that may be added, to meet several blends


class TightPass(NamedTuple):
    """Where a leg passes a stop, and how far to each side it is in the blend. Both are shares of its time."""

    middle: float
    reach: float


class Timing(NamedTuple):
    """The `knots` as they are written, which begin `delay` seconds after a cycle does."""

    knots: Knots
    delay: float


def tight_passes(leg: ProgramLeg, step: float) -> tuple[TightPass, ...]:
    """The blends of a leg that could lie between two cycles.

    Args:
        leg: one that moves.
        step: the seconds of a cycle.
    """
    spacing = step / DELAYS
    offsets = spacing * np.arange(-DELAYS // 2, DELAYS // 2 + 1)
    passes = []
    for visit in leg.visits[1:-1]:
        move = visit.stop.move
        time = leg.time_at(visit.arrive)
        points = leg.start.arm.tcp_pose(leg.motion.at(time + offsets))[:, :3, 3]
        distances = np.linalg.norm(points - move.goal.world_from_tcp[:3, 3], axis=1)
        outside = offsets[distances > move.blend + AT_POSE[0]]
        if len(outside):
            reach = max(np.abs(outside).min() - spacing, spacing / 2)  # One of the delays is always so near.
            passes.append(TightPass(time / leg.motion.duration, float(reach) / leg.motion.duration))
    return tuple(passes)


def timing_for(player: SplinePlayer, knots: Knots, passes: Sequence[TightPass], may_slow: bool) -> Timing:
    """The quickest timing among those that have a cycle in the most passes.

    Args:
        player: the controller's.
        knots: as it would have them written.
        passes: those of the leg that the knots follow.
        may_slow: whether the leg may be slowed. Its start may be delayed in any case.
    """
    if not passes:
        return Timing(knots, 0.0)
    most_added = int(MAX_SLOWING * knots.duration / player.step) if may_slow else 0
    delays = player.step * np.arange(DELAYS) / DELAYS
    durations = knots.duration + player.step * np.arange(most_added + 1)
    misses = np.array([_misses(player, passes, duration, delays) for duration in durations.tolist()])
    added, delay = divmod(int(misses.argmin()), DELAYS)
    if added:
        # The player rounds a duration up to whole cycles.
        knots = player.as_written(knots, (durations[added] - player.step / 2) / knots.duration)
    return Timing(knots, float(delays[delay]))


def _misses(player: SplinePlayer, passes: Sequence[TightPass], duration: float, delays: Array) -> Array:
    """For each delay, how many passes have no cycle if the spline lasts so many seconds."""
    middles, reaches = duration * np.array(passes).T
    cycles = (delays[:, None] + player.lag + middles) / player.step
    to_nearest_cycle = player.step * np.abs(cycles - cycles.round())
    return np.asarray((to_nearest_cycle > reaches).sum(axis=1))
