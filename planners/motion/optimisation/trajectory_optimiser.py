"""Shortens the time from one halt to the next, by changing the motion's shape and its timing together.

Each step solves a quadratic program, in which the joints' limits are exact and every other rule is taken to
first order. Nothing here is trusted: the result counts only if the verifier's own measures accept it.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from planners.motion.banded_qp import Rows, solve
from planners.motion.optimisation.acceptance import MAX_DEVIATION_USAGE, accepted
from planners.motion.optimisation.approach_rows import MAX_USAGE, ApproachTube
from planners.motion.optimisation.blend_rows import blend_rows, greatest_miss, nearest_shares
from planners.motion.optimisation.contacts import Contacts
from planners.motion.optimisation.limit_rows import constraint_rows, limit_rows, range_rows, reversal_squares
from planners.motion.optimisation.momentum import Momentum
from planners.motion.optimisation.spline_trajectory import SplineTrajectory
from planners.motion.search.leg import FreeLeg, TimedChain
from planners.motion.search.validity import Validity
from planners.motion.timing import jumps
from planners.search.run import Run
from twin.limits.limit import Limit
from twin.limits.tool_speed import MoveSpeed
from twin.trajectory.trajectory import Trajectory

# In seconds for each radian squared that the spline moves, on average.
FIRST_DAMPING = 2.0
MIN_DAMPING = 0.3
FINAL_DAMPING = 3.0
FINAL_DAMPING_GROWTH = 3.5  # from one final step to the next
STALLED = 1e-3  # of the time, that a step must save
STALLED_WITH_APPROACH = 3e-3  # likewise; the pull along an approach keeps the spline stirring
FAR_OFF_APPROACH = 1.5  # of its tolerance; a step from there saves little, as it goes back to the approach
MAX_STIFFENING = 1.5  # of an approach, after a step that has left it too far
# Of each approach, after each motion that broke a rule. Stiffness costs time, so it grows slowly at first.
FINAL_STIFFENINGS = (1.0, 1.0, 1.4, 2.0, 3.0, 3.0, 3.0, 3.0)
STEP_SHARES = (1.0, 0.5, 0.2, 0.05)  # of a program's solution, tried in turn
MAX_BLEND_MISS = 0.03  # metres, after a step
SLIGHT_SLOWING = 1.01  # A motion that had to be slowed by more may be quicker after another step.
BINDING = 0.98  # the usage from which a limit that seldom binds is taken into the programs
COARSE_STEP = 0.02  # seconds between the samples on which that is measured


class TrajectoryOptimiser:
    """The work on free moves with blends between them, which may be taken up again.

    Args:
        legs: from one halt to the next. Mostly there is just one.
        start: a motion along them, which need not keep the limits.
    """

    def __init__(self, legs: Sequence[FreeLeg], start: TimedChain) -> None:
        self._legs, self._rules, self._arm = legs, legs[-1].rules, legs[-1].rules.arm
        self._validity = _common_validity(legs)
        self._blends = [leg.rules.stops[1] for leg in legs[:-1]]
        self._passes = [time / start.motion.duration for time in start.passes]
        self._contacts = Contacts(self._rules.scene, self._validity.margins)
        self._retreat = ApproachTube(legs[0].rules.arm, legs[0].start.retreat, is_approach=False)
        self._approach = ApproachTube(self._arm, legs[-1].goal.approach, is_approach=True)
        self._limits = [limit for limit in self._rules.limits if not limit.seldom_binds]
        self._momentum = Momentum(self._arm, self._rules.state)
        self._add_binding_limits(start.motion)
        self._damping, self._min_damping = FIRST_DAMPING, MIN_DAMPING
        self._last_gain = 0.0
        has_approach = max(len(legs[0].start.retreat), len(legs[-1].goal.approach)) > 1
        self._stalled = STALLED_WITH_APPROACH if has_approach else STALLED
        self.has_started = self._move_to(SplineTrajectory.fitted(self._arm, start.motion, has_approach))
        self._is_done = not self.has_started

    @property
    def duration(self) -> float:
        """About the seconds that the motion would take if the work ended now."""
        return self._spline.duration if self.has_started else np.inf

    def advance(self, steps: int, run: Run) -> None:
        """Takes up to so many steps."""
        for _ in range(steps):
            if self._is_done or run.expired():
                return
            before = self.duration
            was_far_off = self._deviation > FAR_OFF_APPROACH
            share = self._step()
            self._narrow_tubes()
            gain = 1 - self.duration / before
            if gain < 0 < self._last_gain:  # The first-order model has overshot, so steps shorten for good.
                self._min_damping *= 4
            self._damping = max(self._damping * _damping_factor(share), self._min_damping)
            has_stalled = max(abs(gain), abs(self._last_gain) / 8) < self._stalled * max(share, 0.3)
            is_settling = was_far_off or self._deviation > MAX_DEVIATION_USAGE
            self._is_done = has_stalled and not (is_settling and share > 0)
            self._last_gain = gain

    def result(self, time_to_beat: float) -> TimedChain | None:
        """The optimised motion; or None, if none that keeps the rules takes at most so many seconds."""
        best = None
        for stiffening in FINAL_STIFFENINGS:
            if not self.has_started or self.duration > time_to_beat:
                break
            motion = accepted(self._legs, self._validity, self._spline, self._leg_ends)
            if motion is not None and motion.duration <= time_to_beat:
                best = TimedChain(motion, [share * motion.duration for share in self._passes])
                time_to_beat = motion.duration
                if motion.duration <= SLIGHT_SLOWING * self.duration:
                    break
            self._add_binding_limits(self._spline.sampled(COARSE_STEP))
            self._damping = max(FINAL_DAMPING_GROWTH * self._damping, FINAL_DAMPING)
            self._stiffen(stiffening, stiffening)
            self._step()
            self._narrow_tubes()
        return best

    @property
    def _leg_ends(self) -> list[float]:
        """The shares of the time at which the retreat ends, each blend is passed, and the approach begins."""
        return [self._on_retreat.share, *self._passes, self._on_approach.share]

    @property
    def _deviation(self) -> float:
        """The greatest share of the tolerance by which the spline is off its retreat or its approach."""
        return max(self._on_retreat.usage, self._on_approach.usage)

    def _narrow_tubes(self) -> None:
        """Stiffens the retreat and the approach, if the spline takes too much of their tolerance."""
        excess = np.array([self._on_retreat.usage, self._on_approach.usage]) / MAX_USAGE
        if excess.max() > 1:
            self._stiffen(*excess.clip(1, MAX_STIFFENING))

    def _stiffen(self, retreat: float, approach: float) -> None:
        self._retreat.stiffen(retreat)
        self._approach.stiffen(approach)
        self._on_retreat = self._retreat.follow(self._spline)
        self._on_approach = self._approach.follow(self._spline)

    def _add_binding_limits(self, motion: Trajectory) -> None:
        for limit in self._rules.limits:
            if limit not in self._limits and limit.measure(motion.states(limit.order)).max() > BINDING:
                self._limits.append(limit)

    def _step(self) -> float:
        """Returns the share of the program's solution that was taken."""
        spline = self._spline
        if self._momentum not in self._limits and self._momentum.is_near(spline.step_states):
            self._limits.append(self._momentum)
        rows = [self._contacts.rows(spline), *range_rows(spline)]
        rows += [constraint_rows(spline, one) for one in self._rules.constraints(self._validity)]
        trust = min(FIRST_DAMPING / self._damping, 1.0)
        for index, stop in enumerate(self._blends):
            rows.append(blend_rows(spline, stop, self._leg_ends[index : index + 3], trust))
        squares = [reversal_squares(spline), *self._on_retreat.squares, *self._on_approach.squares]
        for limit in (*self._limits, *self._move_speeds()):
            own_rows, own_squares = limit_rows(spline, limit)
            rows += own_rows
            squares += own_squares
        damping = np.tile(self._arm.weights**2, len(spline.controls)) * self._damping / len(spline.controls)
        changes, longer = solve(Rows.stacked(rows), Rows.stacked(squares), damping)
        if not np.isfinite(changes).all() or not -spline.duration / 2 < longer < spline.duration:
            return 0.0
        for share in STEP_SHARES:
            if self._move_to(spline.changed(share * changes, share * longer)):
                return share
        return 0.0

    def _move_speeds(self) -> list[Limit]:
        """The speeds that the job sets, on each step. One that lies partly under two of them keeps both."""
        set_speeds = [leg.rules.travel_speed for leg in self._legs]
        set_speeds = [self._legs[0].rules.retreat_speed, *set_speeds, self._rules.approach_speed]
        shares = self._spline.shares
        speeds = np.full(len(shares) - 1, np.inf)
        stretches = np.array(list(pairwise([0, *self._leg_ends, 1])))
        # The moves' speeds reach a little into the retreat and the approach, for a program's sake.
        stretches[1, 0] -= jumps.MARGIN / self._spline.duration
        stretches[-2, 1] += jumps.MARGIN / self._spline.duration
        for speed, (first, last) in zip(set_speeds, stretches, strict=True):
            steps = (shares[1:] > first) & (shares[:-1] < last)
            speeds[steps] = np.minimum(speeds[steps], speed)
        limit = MoveSpeed(self._arm, speeds=speeds)
        return [limit] if limit.can_bind else []

    def _move_to(self, spline: SplineTrajectory) -> bool:
        """A spline may miss a margin, but not overlap anything: there a distance has no gradient.

        It may miss a blend only by so little that the next step can make up for it.
        """
        on_retreat = self._retreat.follow(spline)
        on_approach = self._approach.follow(spline)
        passes = nearest_shares(spline, self._blends, [on_retreat.share, *self._passes, on_approach.share])
        if greatest_miss(spline, self._blends, passes) > MAX_BLEND_MISS:
            return False
        if not self._contacts.update(spline, on_retreat.share, on_approach.share):
            return False
        self._spline, self._on_retreat, self._on_approach = spline, on_retreat, on_approach
        self._passes = passes
        return True


def _common_validity(legs: Sequence[FreeLeg]) -> Validity:
    """The last leg's, with no more margin and no less tilt than any of them has."""
    last = legs[-1].validity
    margins = np.min([leg.validity.margins for leg in legs], axis=0)
    max_tilt = max(leg.validity.constraints.max_tilt for leg in legs)
    return last._replace(margins=margins, constraints=last.constraints._replace(max_tilt=max_tilt))


def _damping_factor(share: float) -> float:
    """How the damping changes after a step of which this share was taken."""
    if share == 1:
        return 0.5
    if share == 0:
        return 4.0
    return 2.0
