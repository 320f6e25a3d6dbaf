"""A leg of the plan itself, as a few quintic pieces at a pace that keeps every limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planners.export.controller import SplinePlayer
from planners.export.curve import Allowance, bulged, curve_through, fewest_knots
from planners.export.instructions import Instruction, Position, SplineMove
from planners.export.knots import Knots
from planners.export.legs import ProgramLeg, program_limits
from planners.export.passes import TightPass, Timing, tight_passes, timing_for
from twin.arrays import Array, JointArray
from twin.limits.joint_limit import JointLimit
from twin.limits.limit import Limit, time_scale
from twin.limits.tool_speed import MoveSpeed
from twin.robot.arm import Arm
from twin.trajectory.trajectory import TICK, Trajectory

MIN_FADE = 0.3  # seconds in which a correction for the real arm may change
NEAR_LIMIT = 0.6  # the usage from which the error of a speed or an acceleration matters
MAX_SAG = 1e-4  # radians by which the chord between two verified samples may leave the motion
MIN_POSITION_ERROR = 1e-8  # radians, so that a joint may rest on its limit
DELAY_STEP = 0.002  # seconds between the timings of the control cycles that the pace allows for
RESERVE = 1.0005  # on the time of a slowed spline, for smooth peaks between those timings
OVERRUN_SECONDS = 0.2  # on each side of the end of an approach or a retreat, over which it is overrun
# A turn is cut by its acceleration times this: by the curve, by the controller's lag, and by the samples.
CUT_PER_ACCELERATION = TICK**2 * (1 / 6 + 1 / 8 + 1 / 8)
MIN_OVERRUN = 2e-5  # metres, for the error of the pieces
SAME_DECIMALS = 9  # Legs that agree to so many are fitted once.


@dataclass(frozen=True)
class Fit:
    """How closely pieces follow the plan.

    Args:
        tolerance: the radians by which they may leave it.
        overshoot: the factor by which they may need slowing.
        overruns: whether they go a little beyond the outer end of the retreat and of the approach. A plan may
            turn back just there, and any smooth curve cuts a turn by some hundredths of a millimetre.
        slowing: the least factor on their time.
    """

    tolerance: float
    overshoot: float
    overruns: bool = False
    slowing: float = 1.0


class _Spline(NamedTuple):
    """The plan's `rows` that are knots, their `timing`, and the motion that they cause at all `cycles`."""

    rows: list[int]
    timing: Timing
    cycles: Trajectory


class SplineFitter:
    """Fits splines to legs. It fits each motion once, however often the job has it."""

    def __init__(self, arm: Arm, player: SplinePlayer, fit: Fit) -> None:
        self._arm = arm
        self._player = player
        self._fit = fit
        self._fitted: dict[tuple, _Spline] = {}

    def instructions(self, leg: ProgramLeg, in_passing: Sequence[Sequence[Instruction]]) -> list[Instruction]:
        """A leg as one spline. `in_passing` holds what is to be done at each stop that the leg passes."""
        passes = [leg.time_at(visit.arrive) for visit in leg.visits[1:-1]]
        at_rows: dict[int, list[Instruction]] = {}
        for time, actions in zip(passes, in_passing, strict=True):
            if actions:
                at_rows.setdefault(leg.motion.index_at(time), []).extend(actions)
        if not leg.motion.duration:
            return at_rows.get(0, [])
        spline = self._spline(leg, set(at_rows))
        knots, delay = spline.timing
        slowing = knots.duration / leg.motion.duration
        move = SplineMove(
            goal=_goal_of(leg, knots.states[-1, 0]),
            motion=self._thinned(spline.cycles),
            knots=knots,
            at_knots={spline.rows.index(row): actions for row, actions in at_rows.items()},
            passes=tuple(delay + time * slowing + self._player.lag for time in passes),
            fade=_fade_of(leg, slowing),
            cycles=spline.cycles,
            delay=delay,
        )
        return [move]

    def _spline(self, leg: ProgramLeg, kept: set[int]) -> _Spline:
        planned = leg.motion
        limits = program_limits(self._arm, leg.world)
        usages = self._usages(leg, limits)
        passes = tight_passes(leg, self._player.step)
        may_slow = not _holds_a_speed(leg)
        alike = [planned.time, planned.joints, usages, np.array(leg.travel), np.array(passes)]
        rounded = [(values.round(SAME_DECIMALS) + 0.0).tobytes() for values in alike]
        key = (*rounded, frozenset(kept), may_slow)
        if key not in self._fitted:
            curve = curve_through(planned.time, planned.joints, self._arm.range)
            if self._fit.overruns:
                curve = self._overrunning(curve, leg)
            errors = self._allowed_errors(curve, usages)
            allowance = Allowance(errors, self._joint_bounds(limits), self._fit.overshoot)
            rows = fewest_knots(curve, allowance, kept)
            self._fitted[key] = _Spline(rows, *self._paced(curve[rows], limits, passes, may_slow))
        return self._fitted[key]

    def _overrunning(self, curve: Knots, leg: ProgramLeg) -> Knots:
        retreat = leg.start.stop.move.retreat
        approach = leg.goal.stop.move.approach if leg.goal else retreat[:0]
        for time, offsets in zip(leg.travel, (retreat, approach), strict=True):
            reach = min(OVERRUN_SECONDS, time, curve.duration - time)
            if not len(offsets) or reach < TICK:
                continue
            outwards = np.diff(offsets, axis=0, prepend=np.zeros((1, 3)))[-1]
            at = np.array([time])
            jacobian = self._arm.jacobian(curve.at(at)[0])
            acceleration = np.linalg.norm(jacobian[:3] @ curve.at(at, 2)[0])
            overrun = MIN_OVERRUN + CUT_PER_ACCELERATION * acceleration
            twist = np.concatenate([overrun * outwards / np.linalg.norm(outwards), np.zeros(3)])
            shift = np.linalg.lstsq(jacobian, twist)[0]
            curve = bulged(curve, time - reach, time + reach, shift)
        return curve

    def _paced(
        self, pieces: Knots, limits: Sequence[Limit], passes: Sequence[TightPass], may_slow: bool
    ) -> tuple[Timing, Trajectory]:
        """The pieces as written, and their motion: at the plan's pace, or slowed once."""
        knots = self._player.as_written(pieces, self._fit.slowing)
        timing = timing_for(self._player, knots, passes, may_slow)
        played = self._player.play(*timing)
        if max(time_scale(limits, motion) for motion in (played, self._thinned(played))) > 1:
            slowing = self._time_scale(knots, limits) * knots.duration / pieces.duration
            knots = self._player.as_written(pieces, RESERVE * slowing)
            timing = timing_for(self._player, knots, passes, may_slow)
            played = self._player.play(*timing)
        return timing, played

    def _time_scale(self, knots: Knots, limits: Sequence[Limit]) -> float:
        """The factor on the times at which the limits hold, wherever on the path the cycles then fall.

        Slowing moves the samples along the path. So each timing of the cycles is measured. A limit may jump
        between two of those, so each state must also suit the configurations of its two neighbours.
        """
        motions = []
        for delay in np.arange(0, TICK - DELAY_STEP / 2, DELAY_STEP).tolist():
            played = self._player.play(knots, delay)
            if delay < self._player.step:
                motions.append(played)
            if self._player.step < TICK:
                motions.append(self._thinned(played))
        factor = 1.0
        for motion in motions:
            for order in {limit.order for limit in limits}:
                states = motion.states(order)
                for shift in (-DELAY_STEP, DELAY_STEP):
                    shifted = replace(states, position=states.position + shift * states.velocity, steps=None)
                    factors = [limit.time_scale(shifted) for limit in limits if limit.order == order]
                    factor = max(factor, *factors)
        return factor

    def _joint_bounds(self, limits: Sequence[Limit]) -> dict[int, JointArray]:
        """The constant bounds on acceleration and jerk, which can be checked on a piece's coefficients."""
        bounds: dict[int, JointArray] = {}
        for limit in limits:
            if isinstance(limit, JointLimit) and limit.order > 1:
                bounds[limit.order] = np.minimum(bounds.get(limit.order, np.inf), limit.bounds)
        return bounds

    def _usages(self, leg: ProgramLeg, limits: Sequence[Limit]) -> Array:
        """The highest usage (k, 2) at each sample, of the limits on speed and of the others.

        Those that give `_joint_bounds` are left out.
        """
        planned = leg.motion
        job_speed = MoveSpeed(self._arm, speeds=_job_speeds(leg))
        states = {order: planned.states(order) for order in {limit.order for limit in limits}}
        usages = np.zeros((len(planned.time), 2))
        for limit in (*limits, job_speed):
            if isinstance(limit, JointLimit) and limit.order > 1:
                continue
            usage = limit.measure(states[limit.order]).max(axis=1)
            if limit.order == 1:  # A speed is measured between two samples, and counts for both.
                usages[:-1, 0] = np.maximum(usages[:-1, 0], usage)
                usages[1:, 0] = np.maximum(usages[1:, 0], usage)
            else:
                usages[:, 1] = np.maximum(usages[:, 1], usage)
        return usages

    def _allowed_errors(self, curve: Knots, usages: Array) -> Array:
        """Near a limit, a piece must keep to the plan's rates as well as to its path."""
        tolerance = self._fit.tolerance
        errors = np.empty_like(curve.states)
        room = np.abs(curve.states[:, 0, :, None] - self._arm.range).min(axis=2)
        errors[:, 0] = np.minimum(tolerance, room / 2 + MIN_POSITION_ERROR)
        for order, usage in enumerate(usages.T, 1):
            share = np.maximum(order * (self._fit.overshoot - 1), 1 - usage) / 2
            size = np.abs(curve.states[:, order]).max(axis=1)
            errors[:, order] = np.where(usage > NEAR_LIMIT, share * size + tolerance, np.inf)[:, None]
        return errors

    def _thinned(self, motion: Trajectory) -> Trajectory:
        """The motion with no more samples than a plan has, as the checks' cost grows with them."""
        longest = min(TICK, np.sqrt(8 * MAX_SAG / self._arm.acceleration.max()))
        stride = max(int(longest / self._player.step + 1e-9), 1)
        last = len(motion.time) - 1
        steps = int(np.ceil(last / stride))
        rows = np.linspace(0, last, steps + 1).round().astype(int)
        return Trajectory(time=motion.time[rows], joints=motion.joints[rows])


def _holds_a_speed(leg: ProgramLeg) -> bool:
    moves = [visit.stop.move for visit in leg.visits[1:]]
    return any(move.is_cartesian and move.speed < np.inf for move in moves)


def _job_speeds(leg: ProgramLeg) -> Array:
    """The job's own top speed of the TCP on each step of a leg, in m/s."""
    first, last = leg.visits[0], leg.visits[-1]
    stretches = [
        (first.leave, first.exit, first.stop.move.approach_speed),
        (last.enter, last.arrive, last.stop.move.approach_speed),
    ]
    for before, visit in pairwise(leg.visits):
        stretches.append((min(before.arrive, before.exit), visit.enter, visit.stop.move.speed))
    rows = leg.row + np.arange(len(leg.motion.time) - 1)
    speeds = np.full(len(rows), np.inf)
    for since, until, speed in stretches:
        within = (rows > since - 1) & (rows < until)
        speeds[within] = np.minimum(speeds[within], speed)
    return speeds


def _goal_of(leg: ProgramLeg, last_joints: JointArray) -> Position:
    if leg.goal is not None:
        return leg.goal.position()
    end_of_retreat = leg.start.stop.move.retreat[-1:].sum(axis=0)
    return leg.start.position(end_of_retreat, last_joints)


def _fade_of(leg: ProgramLeg, slowing: float) -> tuple[float, float]:
    """A correction changes during the travel, so that the retreat and the approach stay straight."""
    duration = slowing * leg.motion.duration
    since, until = (slowing * time for time in leg.travel)
    length = min(max(until - since, MIN_FADE), duration)
    begins = float(np.clip((since + until - length) / 2, 0, duration - length))
    return begins, begins + length
