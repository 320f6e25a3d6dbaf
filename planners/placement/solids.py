"""The solids of a cell as it is drawn, each with the frame that moves it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from planners.kinds import kind_named
from planners.placement.drawing import Drawing
from planners.scenario import Scenario
from twin.arrays import Points, Transform
from twin.cell import Cell
from twin.collision.penetration import Pieces
from twin.collision.swept import ridden_pieces, swept_pieces
from twin.description.obstacle import Obstacle
from twin.geometry.transforms import move_points
from twin.job.job import Stop
from twin.job.state import RestingPart
from twin.robot.chain import Link
from twin.robot.rail_chain import CARRIAGE

PROBE = 1e-4  # metres by which a frame is shifted, to see what moves with it
ALWAYS = -1  # the moments of a solid that is there throughout
BASE = "the robot's base"


@dataclass(frozen=True, eq=False)
class Solid:
    """One shape of an obstacle, of the robot's base or of a resting part; a door is all that it sweeps.

    Attributes:
        name: that of what it belongs to.
        pieces: in the world, as it is drawn.
        frame: the innermost of the frames that may move in which it is, if any.
        moments: a bit for each state of the job in which it is there.
        is_mesh: whether the pieces may be the triangles of a surface.
    """

    name: str
    pieces: Pieces
    frame: str | None
    moments: int
    is_mesh: bool

    @property
    def takes_floor(self) -> bool:
        """Whether it counts towards the floor area. What stays does not, as it may be the floor itself."""
        return self.frame is not None or self.name == BASE

    @cached_property
    def hull(self) -> Pieces:
        """One convex piece that holds it."""
        if not self.pieces.is_concave:
            return self.pieces
        return Pieces(
            outermost(self.pieces.vertices.reshape(-1, 3))[None], self.pieces.radius, self.pieces.axes
        )


class StopPoint(NamedTuple):
    """Where the TCP is at a stop as it is drawn, and the frame that moves it."""

    name: str
    point: Points
    frame: str | None


class _Thing(NamedTuple):
    """Anything that has a place. Its shapes are only worked out for the cell as it is drawn."""

    name: str
    point: Points
    shapes: Callable[[], list[tuple[Pieces, bool]]] | None = None
    moments: int = ALWAYS


def solids_of(drawing: Drawing, model: str | None) -> tuple[list[Solid], list[StopPoint]]:
    """The solids and the stops of a cell as it is drawn.

    Which frame moves each is found by trying. So it holds however a thing is tied to a frame: by a pattern,
    by the hole of an obstacle, by a dock, or by joint positions.

    Args:
        drawing: the cell and its job.
        model: the arm, or None for the cell's own.
    """
    drawn = drawing.space.as_drawn(model)
    things = list(_things_in(drawing.scenario_at(drawn)))
    frames: list[str | None] = [None] * len(things)
    for name in sorted(drawing.space.frames, key=drawing.depth_of):
        probed = drawing.scenario_at(drawn.shifted(drawing.space.frames.index(name), 0, PROBE))
        points = np.array([thing.point for thing in _things_in(probed)])
        for index, thing in enumerate(things):
            shift = np.linalg.norm(points[index] - thing.point)
            if shift > 2 * PROBE:  # A pattern has changed its order.
                shift = np.linalg.norm(points - thing.point, axis=1).min()
            if shift > PROBE / 2:
                frames[index] = name

    solids, stops = [], []
    for thing, frame in zip(things, frames, strict=True):
        if thing.shapes is None:
            stops.append(StopPoint(thing.name, thing.point, frame))
        else:
            solids += [
                Solid(thing.name, pieces, frame, thing.moments, mesh) for pieces, mesh in thing.shapes()
            ]
    return solids, stops


def outermost(points: Points) -> Points:
    """The corners of the convex hull of points (n, 2 or 3); in the plane, in order. All, if they are flat."""
    with suppress(QhullError, ValueError):
        return points[ConvexHull(points).vertices]
    return points


def _things_in(scenario: Scenario) -> Iterator[_Thing]:
    assert scenario.cell is not None
    cell = Cell(scenario.cell)
    # The volumes around a person's track are left out: they are found anew in each place, and differ.
    for obstacle in (*scenario.cell.obstacles, *cell.fixed_links, *scenario.cell.keep_out_zones):
        yield _Thing(obstacle.name, obstacle.matrix()[:3, 3], partial(_obstacle_shapes, obstacle))

    arm = cell.arm
    poses = arm.frame_poses(arm.home)
    base_frames = (0,) if arm.rail is None else (0, CARRIAGE)
    for link in arm.chain.links:
        if link.frame in base_frames:
            yield _Thing(BASE, poses[link.frame][:3, 3], partial(_link_shapes, link, poses[link.frame]))
    yield _Thing(BASE, arm.base_pose(arm.home)[:3, 3])  # The base counts as floor, also if it has no shape.

    kind = kind_named(scenario.task.kind)
    stops = kind.stops(scenario, cell)
    opening = kind.opening(scenario, cell)
    for stop in stops:
        yield _Thing(stop.name, stop.goal.world_from_tcp[:3, 3])
    for item, moments in _resting_parts([*(opening.stops if opening else ()), *stops]).items():
        yield _Thing(item.part.name, item.world_from_part[:3, 3], partial(_part_shapes, item), moments)


def _resting_parts(stops: list[Stop]) -> dict[RestingPart, int]:
    moments: dict[RestingPart, int] = {}
    states = [state for stop in dict.fromkeys(stops) for state in stop.states]
    for number, state in enumerate(states):
        for item in state.resting:
            moments[item] = moments.get(item, 0) | 1 << number
    return moments


def _obstacle_shapes(obstacle: Obstacle) -> list[tuple[Pieces, bool]]:
    if obstacle.signal is None:
        return [(Pieces.of(obstacle), obstacle.mesh is not None)]
    vertices, radius = swept_pieces(obstacle, np.eye(4))
    return [(Pieces(vertices, radius, obstacle.matrix()[:3, :3].T), False)]


def _link_shapes(link: Link, world_from_link: Transform) -> list[tuple[Pieces, bool]]:
    axes = world_from_link[:3, :3].T
    return [
        (Pieces(move_points(world_from_link, piece.vertices)[None], piece.radius, axes), False)
        for piece in link.pieces
    ]


def _part_shapes(item: RestingPart) -> list[tuple[Pieces, bool]]:
    if item.carrier is None:
        return [
            (Pieces.of(shape, item.world_from_part), shape.mesh is not None) for shape in item.part.shapes
        ]
    axes = item.world_from_part[:3, :3].T
    return [(Pieces(vertices, radius, axes), False) for vertices, radius in ridden_pieces(item, np.eye(4))]
