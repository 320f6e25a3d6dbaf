"""The limits along one path, as the rows that the two stages of time parameterisation keep."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planners.motion.timing.jumps import stretches_at_jumps
from planners.motion.timing.path import Path
from twin.arrays import Array
from twin.limits.limit import MAX_USAGE, Limit, PathRows
from twin.limits.tool_speed import MoveSpeed
from twin.trajectory.joint_state import JointState
from twin.trajectory.trajectory import Trajectory

ACCEPTED_USAGE = (1 + MAX_USAGE) / 2  # on the samples, which leaves the verifier room for rounding
MOVE_SPEED_TOLERANCE = 1.008  # of the 2% that the verifier allows, which leaves the rest to programs
SAMPLES_AROUND = 2  # A violation is a mean over so many samples on each side.
TIGHTER = 0.999  # beyond what a violation calls for, as the next samples will lie elsewhere


class Violation(NamedTuple):
    """Samples between two path parameters broke a limit of some `order`, though its rows were kept.

    For a speed, `allowed` is the speed along the path that would have kept it. Otherwise it is the share of
    the room in those rows that may still be used.
    """

    first: float
    last: float
    order: int
    allowed: float


class PathLimits:
    """It starts with the limits that usually bind, and grows with each violation. No row is ever dropped."""

    def __init__(self, path: Path, limits: Sequence[Limit]) -> None:
        self.arm = limits[0].arm
        self._path, self._limits = path, limits
        self._active = [limit for limit in limits if not limit.seldom_binds]
        self.last_broken = ""  # the name of a limit that the last samples broke
        self._violations: list[Violation] = []
        self._tcp_speeds = np.array([section.tcp_speed for section in path.sections])

    @property
    def speed_changes(self) -> Array:
        """The path parameters at which a limit on the speed begins or ends."""
        changes = self._path.parameters[1:-1][self._tcp_speeds[1:] != self._tcp_speeds[:-1]]
        ends = [end for violation in self._violations for end in (violation.first, violation.last)]
        return np.concatenate([changes, ends])

    def of_order(self, order: int) -> list[Limit]:
        return [limit for limit in self._active if limit.order == order]

    def max_paces(self, points: JointState, extents: Array) -> Array:
        """The highest pace (m) that every limit on a speed allows.

        Args:
            points: points of the path, with their derivatives by any parameter.
            extents: (2, m), the path parameters between which each point speaks for the path.
        """
        usages = [limit.path_rows(points).by_pace[:, 0] for limit in self.of_order(1)]
        tcp_speeds = self._tcp_speeds[self._path.pieces_at(extents)].min(axis=0)
        if (is_set := tcp_speeds < np.inf).any():
            limit = MoveSpeed(self.arm, speeds=tcp_speeds[is_set])
            usages.append(np.zeros(len(points)))
            usages[-1][is_set] = limit.path_rows(points[is_set]).by_pace[:, 0]
        if self._violations:
            rates = np.linalg.norm(points.velocity * self._path.weights, axis=1)
            usages.append((rates / self._allowed(1, extents)) ** 2)
        return 1 / np.maximum(np.max(usages, axis=0), 1e-30)

    def rows(self, order: int, points: JointState, extents: Array) -> PathRows:
        """The columns of all limits of order 2 or 3, side by side. The arguments are as for `max_paces`.

        Raises PlanningError if a limit is broken even at rest.
        """
        parts = []
        for limit in self.of_order(order):
            parts.append(limit.path_rows(points))
            if (np.abs(parts[-1].constant) >= 1).any():
                raise limit.refusal_at_rest(points.position)
        by_pace, by_slope, by_curvature, constant = (np.hstack(field) for field in zip(*parts, strict=True))
        shares = np.minimum(self._allowed(order, extents), 1)[:, None]
        return PathRows(by_pace / shares, by_slope / shares, by_curvature / shares, constant)

    def add_margins_at_jumps(self) -> None:
        """Where a limit on a speed jumps, makes the lower speed hold a little beyond."""
        for limit in self._limits:
            if limit.order == 1:
                for first, last, speed in stretches_at_jumps(self._path, limit):
                    self._violations.append(Violation(first, last, 1, speed))

    def add_violations(self, trajectory: Trajectory, parameters: Array) -> bool:
        """Measures a timing as the verifier does, and adds rows where it breaks a limit. Returns if it did.

        Args:
            trajectory: the path, sampled.
            parameters: the path parameter of each sample.
        """
        states = {order: trajectory.states(order) for order in {limit.order for limit in self._limits}}
        usages = {limit: limit.measure(states[limit.order]).max(axis=1) for limit in self._limits}
        if (own := self._move_speed(parameters)).can_bind:
            usages[own] = own.measure(states[1])[:, 0] / MOVE_SPEED_TOLERANCE
        broken = [limit for limit, usage in usages.items() if usage.max() > ACCEPTED_USAGE]
        self.last_broken = broken[0].name if broken else ""
        if left_out := [limit for limit in broken if limit.seldom_binds and limit not in self._active]:
            self._active += left_out
            return True
        path_speeds = np.diff(parameters) / np.diff(trajectory.time)
        for limit in broken:
            for row in np.flatnonzero(usages[limit] > ACCEPTED_USAGE).tolist():
                first = parameters[max(row - SAMPLES_AROUND, 0)]
                last = parameters[min(row + SAMPLES_AROUND, len(parameters) - 1)]
                share = TIGHTER / usages[limit][row]
                if limit.order == 1:
                    # A smoothed path is shorter, so its parameter may run faster than was allowed before.
                    middle = np.full((2, 1), parameters[row : row + 2].mean())
                    before = min(self._allowed(1, middle)[0], path_speeds[row])
                    violation = Violation(parameters[row], parameters[row + 1], 1, share * before)
                else:
                    before = min(self._allowed(limit.order, parameters[[[row], [row]]])[0], 1)
                    violation = Violation(first, last, limit.order, share * before)
                self._violations.append(violation)
        return bool(broken)

    def _move_speed(self, parameters: Array) -> MoveSpeed:
        """On the steps between samples. One that lies in two sections may have the speed of either."""
        at_samples = self._tcp_speeds[self._path.pieces_at(parameters)]
        return MoveSpeed(self.arm, speeds=np.maximum(at_samples[:-1], at_samples[1:]))

    def _allowed(self, order: int, extents: Array) -> Array:
        # Extents leave gaps between them, in which a short violation must not be lost.
        first, last = extents + np.array([[-0.5], [0.5]]) * (extents[1] - extents[0])
        allowed = np.full(extents.shape[1], np.inf)
        for violation in self._violations:
            if violation.order == order:
                within = (last >= violation.first) & (first <= violation.last)
                allowed[within] = np.minimum(allowed[within], violation.allowed)
        return allowed
