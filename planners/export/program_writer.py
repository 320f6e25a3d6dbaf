"""Chooses a program's instructions, verifies the motion that they cause, and has them printed."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from planners.export.instructions import Halt, Instruction, Listing
from planners.export.job_body import JobBody, job_body, repeats_for_ever
from planners.export.legs import ProgramLeg, legs_of
from planners.export.move_chooser import MoveChooser
from planners.export.notes import Notes
from planners.export.opening import off_on_error, opening_instructions
from planners.export.printer import Printer, ProgramFormat
from planners.export.rail import RailMove, for_controller, parts_of, with_rail_standing
from planners.export.spline_fitter import Fit, SplineFitter
from planners.export.stop_actions import StopActions
from planners.kinds import kind_named
from planners.record import Plan
from twin.cell import Cell
from twin.errors import PlanningError
from twin.geometry.polyline import farthest_apart
from twin.robot.arm import Arm
from twin.trajectory.route import Route
from twin.trajectory.trajectory import Trajectory
from twin.verification.check import Check
from twin.verification.motion import verify_cycles, verify_motion

MAX_SMOOTH_DEVIATION = 0.001  # metres between the TCP and its planned path
MAX_HALTING_DEVIATION = 0.1  # likewise, for a program that halts at each corner
FITS = (
    Fit(1.5e-4, 1.007),
    Fit(1e-5, 1.002),  # for a leg with no room to spare
    Fit(1e-5, 1.002, overruns=True, slowing=1.01),  # An overrun adds a little to the speed of its approach.
    Fit(1e-5, 1.002, overruns=True, slowing=1.025),  # for a leg that brakes late for a move's speed
)
PATIENT_ATTEMPTS = 4  # After these, every leg is written more closely, not just those that have failed.
AT_A_HALT = 0.02  # seconds; a check that fails so near a halt may be due to the leg on either side


@dataclass(frozen=True)
class Program:
    """A program whose own motion is verified.

    Args:
        text: not yet stamped.
        motion: what it causes in one pass.
        arrivals: the seconds at which that reaches each stop.
        checks: those that the motion has passed.
        deviation: the TCP's greatest distance from the planned path, in metres.
    """

    text: str
    motion: Trajectory
    arrivals: tuple[float, ...]
    checks: tuple[Check, ...]
    deviation: float


class ProgramWriter:
    """Writes a plan's programs in one language.

    Args:
        plan: one with a trajectory.
        cell: the plan's.
        checks: those that the plan has just passed.
        printer: one that serves the cell's arm.
    """

    def __init__(self, plan: Plan, cell: Cell, checks: Sequence[Check], printer: Printer) -> None:
        job = kind_named(plan.scenario.task.kind).job(plan, cell)
        assert job is not None and plan.trajectory is not None and plan.route is not None
        self._printed_arm = cell.arm.own if cell.arm.called_rail else cell.arm
        controller = printer.controller(self._printed_arm)
        self._name = plan.scenario.name
        self._cell = cell
        self._job = job
        self._printer = printer
        self._signals = cell.description.signals or {}
        self._stops = [StopActions(cell.arm, cell.description, stop) for stop in job.stops]
        self._legs = legs_of(cell, job, plan.trajectory, plan.route, controller.corrects_poses)
        self._opening = opening_instructions(cell.description, job, self._legs[0])
        self._notes = Notes(plan, checks, cell, job, self._stops, controller, printer.formats)
        self._controller = controller
        self._fitters: dict[Arm, list[SplineFitter]] = {}  # for each TCP

    def write(self, format: ProgramFormat) -> Program:
        """The program in one of the printer's formats. A leg that fails a check is written more closely.

        Raises PlanningError if the controller cannot do a leg, or no way to write it passes.
        """
        options = [self._ways_to_write(leg, format) for leg in self._legs]
        ways = [next(ways_of_leg) for ways_of_leg in options]
        for attempt in range(PATIENT_ATTEMPTS + len(FITS) + 1):
            body = job_body(self._job, self._signals, self._stops, self._legs, ways)
            deviations = self._deviations(body)
            checks = [*self._verify(body, format), self._check_path(body, deviations, format)]
            failed = [check for check in checks if not check.passed]
            if not failed:
                return self._program(body, checks, max(deviations), format)
            blamed = self._legs_at(body, failed) if attempt < PATIENT_ATTEMPTS else range(len(ways))
            closer = {leg: way for leg in blamed if (way := next(options[leg], None)) is not None}
            if not closer:
                break
            ways = [closer.get(leg, way) for leg, way in enumerate(ways)]
        raise self._failure(failed, format)

    def _ways_to_write(self, leg: ProgramLeg, format: ProgramFormat) -> Iterator[Sequence[Instruction]]:
        """At least one, and each is closer to the plan than the one before."""
        arm = leg.start.arm
        player = self._controller.spline_player
        if arm not in self._fitters:
            self._fitters[arm] = [] if player is None else [SplineFitter(arm, player, fit) for fit in FITS]
        fitters = self._fitters[arm]
        if not format.is_smooth or not fitters:
            try:
                yield _written(leg, MoveChooser(arm, self._controller).moves)
            except PlanningError as reason:
                if not fitters:
                    problem = f"{format.name} cannot do the way from '{leg.start.stop.name}'"
                    fix = "it has only moves with an exact stop, so change the job there"
                    raise PlanningError(f"{problem}: {reason}; {fix}") from None
        for fitter in fitters:
            yield _written(leg, partial(self._spline, fitter))

    def _spline(self, fitter: SplineFitter, leg: ProgramLeg) -> list[Instruction]:
        in_passing = [stop.instructions for stop in self._stops[leg.first + 1 : leg.last]]
        return fitter.instructions(leg, in_passing)

    def _legs_at(self, body: JobBody, failed: Sequence[Check]) -> Sequence[int]:
        """The indices of the legs that may be at fault. A check with no time may be any leg's."""
        begins = body.motion.time[list(body.rows[:-1])].tolist()
        blamed = set()
        for check in failed:
            if check.time is None:
                return range(len(self._legs))
            for time in (check.time - AT_A_HALT, check.time + AT_A_HALT):
                blamed.add(max(bisect_right(begins, time) - 1, 0))
        return sorted(blamed)

    def _deviations(self, body: JobBody) -> list[float]:
        """For each leg, the Hausdorff distance in metres between the TCP's path and its planned one."""
        deviations = []
        for leg, (first, last) in zip(self._legs, pairwise(body.rows), strict=True):
            arm = leg.start.arm
            points = arm.tcp_pose(body.motion.joints[first : last + 1])[:, :3, 3]
            planned = arm.tcp_pose(leg.motion.joints)[:, :3, 3]
            deviations.append(farthest_apart(points, planned))
        return deviations

    def _verify(self, body: JobBody, format: ProgramFormat) -> list[Check]:
        cell = copy(self._cell)
        if not format.is_smooth:
            cell.arm = cell.arm.without_jerk_limit()
        route = Route(arrivals=body.arrivals, waypoints=())
        checks = verify_motion(cell, self._job, body.motion, route, with_waypoints=False)
        if len(body.cycles.time) > len(body.motion.time):
            checks += verify_cycles(cell, self._job, body.cycles, route)
        return checks

    def _check_path(self, body: JobBody, deviations: Sequence[float], format: ProgramFormat) -> Check:
        worst = int(np.argmax(deviations))
        allowed = MAX_SMOOTH_DEVIATION if format.is_smooth else MAX_HALTING_DEVIATION
        detail = (
            f"the TCP deviates {deviations[worst] * 1000:.2f} mm after {self._legs[worst].start.stop.name}"
        )
        begins, ends = body.motion.time[list(body.rows[worst : worst + 2])]
        middle = float(begins + ends) / 2
        return Check(name="planned path", passed=deviations[worst] <= allowed, detail=detail, time=middle)

    def _failure(self, failed: Sequence[Check], format: ProgramFormat) -> PlanningError:
        causes = "; ".join(f"{check.name}: {check.detail}" for check in failed)
        halting = [other.name for other in self._printer.formats if not other.is_smooth]
        if format.is_smooth and halting:
            fix = f"export {halting[0]} instead"
        else:
            fix = "plan again, with another seed or more room"
        return PlanningError(f"the program's own motion fails verification ({causes}); {fix}")

    def _program(
        self, body: JobBody, checks: Sequence[Check], deviation: float, format: ProgramFormat
    ) -> Program:
        instructions = [*self._opening, *body.instructions]
        if not repeats_for_ever(self._job):
            instructions.append(Halt())
        notes = self._notes.of(format, instructions, body.motion, checks, deviation)
        instructions = for_controller(self._cell.arm, instructions)
        listing = Listing(self._name, self._printed_arm, notes, instructions, off_on_error(self._signals))
        return Program(self._printer.text(listing), body.motion, body.arrivals, tuple(checks), deviation)


def _written(leg: ProgramLeg, write: Callable[[ProgramLeg], Sequence[Instruction]]) -> list[Instruction]:
    """The moves of any called rail on a leg, and the rest of it as a function writes that."""
    instructions: list[Instruction] = []
    for part in parts_of(leg):
        instructions += [part] if isinstance(part, RailMove) else with_rail_standing(part, write(part))
    return instructions
