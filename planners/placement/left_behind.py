"""Warns of what seems to belong to a thing that a layout moves, and does not move with it.

Such a layout has a verified plan, but for another job: the arm picks from the air where the tray was.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from planners.kinds import kind_named
from planners.placement.drawing import Drawing
from planners.placement.solids import ALWAYS, BASE, Solid, StopPoint
from planners.placement.space import Layout
from planners.placement.spacing import Spacing, widened
from planners.tasks.cycle.task import CycleTask
from twin.arrays import Array, Points, Transform
from twin.cell import Cell
from twin.collision.enclosure import encloses
from twin.collision.penetration import Pieces, deepest
from twin.errors import listed
from twin.geometry.transforms import invert, move_points

NEAR = 0.025  # metres from a solid within which a stop or a smaller thing seems to belong to it
POINT_RADIUS = 1e-4  # metres, so that a stop on the face of a zone is in it


def left_behind(drawing: Drawing, spacing: Spacing, layouts: Sequence[Layout]) -> list[str]:
    """The warnings.

    Args:
        drawing: the cell and its job.
        spacing: it has the solids and the stops as they are drawn.
        layouts: those that are offered, the best first.
    """
    return [
        *_outside_their_frames(drawing, spacing),
        *_out_of_their_zones(drawing, spacing.stops, layouts),
        *_given_as_joints(drawing, layouts),
        *_unmoved_people(drawing),
    ]


def _outside_their_frames(drawing: Drawing, spacing: Spacing) -> Iterator[str]:
    stops = [Solid(stop.name, _ball(stop.point), stop.frame, ALWAYS, False) for stop in spacing.stops]
    things = [*(stop for stop in stops if stop.name != BASE), *spacing.solids]
    for frame in drawing.space.frames:
        holders = [solid for solid in spacing.solids if solid.frame == frame and solid.name != BASE]
        if not holders:
            continue
        boxes = np.array([holder.pieces.box for holder in holders])
        span = np.linalg.norm(np.ptp(boxes, axis=(0, 1)))
        names = []
        for thing in things:
            is_part = thing.moments != ALWAYS
            is_smaller = np.linalg.norm(np.ptp(thing.pieces.box, axis=0)) < span  # A bench is not.
            stays = frame not in drawing.movers_of(thing.frame)
            if stays and (is_part or is_smaller) and _is_near(thing, holders, boxes):
                names.append(thing.name)
        if names:
            problem = f"what is in the frame '{frame}' moves away from {listed(list(dict.fromkeys(names)))}"
            yield f"{problem}; give what belongs to it in that frame"


def _is_near(thing: Solid, holders: list[Solid], boxes: Array) -> bool:
    low, high = thing.pieces.box
    gaps = np.maximum(boxes[:, 0] - high, low - boxes[:, 1]).max(axis=1)
    near = [holders[index] for index in np.flatnonzero(gaps < NEAR)]
    together = [holder.pieces for holder in near if holder.moments & thing.moments]
    return bool(together) and deepest([widened(thing.hull, NEAR)], together) > 0


def _out_of_their_zones(drawing: Drawing, stops: list[StopPoint], layouts: Sequence[Layout]) -> Iterator[str]:
    """The search favours such a layout, as the arm is faster outside the zone."""
    for title, pieces, frame in _volumes(drawing):
        inside = [stop for stop in stops if stop.name != BASE and _holds(pieces, stop.point)]
        for layout in layouts:
            moved: dict[str | None, Transform] = {None: np.eye(4)}
            moved.update(drawing.displacements(layout).items())
            points = [move_points(invert(moved[frame]) @ moved[stop.frame], stop.point) for stop in inside]
            names = [stop.name for stop, at in zip(inside, points, strict=True) if not _holds(pieces, at)]
            if names:
                which = "the best layout" if layout == layouts[0] else "one of the other layouts"
                problem = f"{which} takes {listed(list(dict.fromkeys(names)))} out of {title}"
                yield f"{problem}; if they belong together, give them in one frame"
                break


def _volumes(drawing: Drawing) -> Iterator[tuple[str, Pieces, str | None]]:
    """The zones and the machines' interiors, each in words, as it is drawn, and with its frame."""
    for zone in drawing.cell.zones or ():
        yield f"the zone '{zone.name}'", Pieces.of(zone), zone.frame
    task = drawing.scenario.task
    if isinstance(task, CycleTask):
        for name, station in zip(task.station_names(), task.stations or (), strict=False):
            if station.interior is not None:
                yield f"the interior of {name}", Pieces.of(station.interior), station.interior.frame


def _holds(volume: Pieces, point: Points) -> bool:
    if volume.is_concave:
        return bool(encloses(volume.vertices, volume.box, point[None])[0])
    return deepest([_ball(point)], [volume]) > 0


def _ball(point: Points) -> Pieces:
    return Pieces(point[None, None], POINT_RADIUS, np.eye(3))


def _given_as_joints(drawing: Drawing, layouts: Sequence[Layout]) -> Iterator[str]:
    """A start or a via point may well go with the robot. A stop at which it works may not."""
    is_other_arm = any(layout.model is not None for layout in layouts)
    if not (is_other_arm or drawing.movers_of(drawing.cell.robot.base.frame)):
        return
    scenario = drawing.scenario
    stops = kind_named(scenario.task.kind).stops(scenario, Cell(drawing.cell))
    working = [stop for stop in stops if stop.handling or stop.move.is_cartesian]
    if names := [stop.name for stop in working if stop.goal.joints is not None]:
        problem = "a stop that is given as joints goes with the robot, and not with what it works on"
        yield f"{problem}; give {listed(list(dict.fromkeys(names)))} as a pose"


def _unmoved_people(drawing: Drawing) -> Iterator[str]:
    people = drawing.cell.people
    if people is None:
        return
    if frames := [
        f"'{name}'" for name in drawing.space.frames if name not in drawing.movers_of(people.frame)
    ]:
        yield f"`people.track` does not move with {listed(frames)}; record it again in the new layout"
