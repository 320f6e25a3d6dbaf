"""Whether the arm can reach each stop, found without planning any motion between them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from planners.kinds import kind_named
from planners.motion.effort import STOPS_ONLY
from planners.motion.stop_preview import StopPreview
from planners.scenario import Scenario
from planners.search.run import Run
from twin.cell import Cell
from twin.errors import PlanningError, TwinError
from twin.job.job import Job, Stop
from twin.verification.check import Check


def preview(scenario: Scenario) -> list[StopPreview]:
    """The stops that are known before planning, in order. Some kinds of task have none. Raises InputError."""
    if scenario.cell is None:
        return []
    cell = Cell(scenario.cell)
    return preview_stops(cell, stops_of(scenario, cell))


@contextmanager
def locating_failure(scenario: Scenario) -> Iterator[None]:
    """Makes a PlanningError say what the preview says.

    One with no `failure` gets that of the blocked stop which its message names. One at a stop that a door
    blocks names that door.
    """
    try:
        yield
    except PlanningError as error:
        if refusal := _door_in_place_of(scenario, error):
            raise refusal from None
        if error.failure is None:
            with suppress(TwinError):
                blocked = [stop for stop in preview(scenario) if not stop.ok]
                named = (
                    stop for stop in blocked if re.search(rf"(?<!\w){re.escape(stop.name)}(?!\w)", str(error))
                )
                error.failure = next((stop.failure for stop in named), None)
        raise


def stops_of(scenario: Scenario, cell: Cell) -> list[Stop]:
    return kind_named(scenario.task.kind).stops(scenario, cell)


def preview_stops(cell: Cell, stops: Sequence[Stop]) -> list[StopPreview]:
    """Whether each of some stops can be served, each in its own state of the world."""
    if not stops:
        return []
    from planners.motion.plan_job import plan_job  # late, as it loads numba

    previews = plan_job(cell, Job.of_separate(stops), Run(), STOPS_ONLY).previews
    if not any(one.failure for one in previews) or not cell.description.moving_signals:
        return list(previews)
    turned = with_spins(stops, [one.spin for one in previews])
    return [_with_door_named(cell, stop, one) for stop, one in zip(turned, previews, strict=True)]


def preview_warnings(scenario: Scenario) -> list[Check]:
    """The warnings about people that any plan of a scenario will have. Raises InputError.

    Args:
        scenario: of any kind. One with no stops has none.
    """
    if scenario.cell is None:
        return []
    cell = Cell(scenario.cell)
    return stop_warnings(cell, stops_of(scenario, cell))


def stop_warnings(cell: Cell, stops: Sequence[Stop]) -> list[Check]:
    """As `preview_warnings`, in a cell that is loaded already.

    Args:
        cell: the arm, its zones and its people.
        stops: those that are known before planning.
    """
    if not stops or not (cell.zones or cell.description.people):
        return []
    from twin.verification import cautions, zones  # late, as they load numba

    job = Job.of_separate(stops)
    checks = list(cautions.people(cell))
    if cell.zones:
        checks += [*zones.contact_cautions(cell, job), *zones.missing_shapes(cell, job)]
    return [check for check in checks if check.warning]


def with_spins(stops: Sequence[Stop], spins: Sequence[float]) -> Sequence[Stop]:
    """The stops with the tool turned as their previews say."""
    return Job.through(stops).turned(spins).stops if any(spins) and len(spins) == len(stops) else stops


def _with_door_named(cell: Cell, stop: Stop, shown: StopPreview) -> StopPreview:
    from planners.motion.goals.door_refusals import door_refusal

    if shown.failure is None or not shown.failure.solids:
        return shown
    refusal = door_refusal(cell, stop)
    return shown if refusal is None else replace(shown, detail=str(refusal), failure=refusal.failure)


def _door_in_place_of(scenario: Scenario, error: PlanningError) -> PlanningError | None:
    """The refusal that names a door, if that is what blocks the stop of an error."""
    if scenario.cell is None or error.failure is None or not error.failure.solids:
        return None
    from planners.motion.goals.door_refusals import door_refusal
    from planners.motion.goals.refusals import UnreachableError

    if not isinstance(error, UnreachableError):
        return None
    cell = Cell(scenario.cell)
    named = [stop for stop in stops_of(scenario, cell) if stop.name == error.failure.step]
    return door_refusal(cell, named[0]) if named else None
