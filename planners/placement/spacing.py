"""The rule that solids which move against each other keep a gap, and the floor that a layout takes."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from planners.placement.drawing import Drawing
from planners.placement.solids import Solid, outermost, solids_of
from planners.placement.space import Layout
from twin.arrays import Array, Points, Transform
from twin.collision.penetration import Pieces, buried_depth, deepest
from twin.geometry.transforms import invert, move_points

TOLERANCE = 1e-4  # metres by which two solids may come too near, for the rounding of curved shapes


class Crowding(NamedTuple):
    """Two solids, by name, that are so many `metres` nearer than they may be."""

    one: str
    other: str
    metres: float

    def __str__(self) -> str:
        return f"{self.one} is {1000 * self.metres:.0f} mm too near to {self.other}"


class Spacing:
    """Two solids must keep the gap, or else come no nearer and go no deeper than they are drawn.

    Both are one rule on their *intrusion*: the gap less their signed distance, or 0 if they keep it.

    Args:
        drawing: the cell and its job.
        model: the arm, or None for the cell's own.
    """

    def __init__(self, drawing: Drawing, model: str | None) -> None:
        self._drawing = drawing
        self.solids, self.stops = solids_of(drawing, model)
        self._frames = [None, *drawing.space.frames]
        self._carriers = np.array([self._frames.index(solid.frame) for solid in self.solids], int)
        corners = [list(product(*solid.pieces.box.T)) for solid in self.solids]
        self._corners = np.reshape(corners, (-1, 8, 3))
        self._pairs = np.argwhere(self._carriers[:, None] > self._carriers)
        self._drawn_intrusions: dict[tuple[int, int, float], float] = {}
        self._floor_points = self._points_on_floor()

    def crowding(self, layout: Layout, gap: float) -> Crowding | None:
        """The first two solids that break the rule in a layout, if any do.

        Args:
            layout: any, also outside the ranges.
            gap: in metres. With 0, only solids that go into each other count.
        """
        displacements = self._displacements(layout)
        for first, second in self._near_pairs(displacements, gap):
            one, other = self.solids[first], self.solids[second]
            if not one.moments & other.moments:
                continue
            relative = invert(displacements[self._carriers[second]]) @ displacements[self._carriers[first]]
            if np.abs(relative - np.eye(4)).max() < 1e-9:
                continue
            allowed = self._drawn_intrusion(first, second, gap) + TOLERANCE
            intrusion = _intrusion(one, other, relative, gap, allowed)
            if intrusion > allowed:
                return Crowding(one.name, other.name, intrusion - allowed + TOLERANCE)
        return None

    def floor_outline(self, layout: Layout) -> Points:
        """The convex outline (n, 2), from above, of the robot's base, the stops and all that may move."""
        moved = map(move_points, self._displacements(layout), self._floor_points)
        return outermost(np.vstack(list(moved))[:, :2])

    def floor_area(self, layout: Layout) -> float:
        """The square metres within `floor_outline`."""
        x, y = self.floor_outline(layout).T
        return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)

    def outlines(self, layout: Layout) -> list[tuple[Solid, Points]]:
        """Each solid with its convex outline (n, 2) from above."""
        displacements = self._displacements(layout)
        return [
            (solid, outermost(move_points(displacements[carrier], _corners_of(solid))[:, :2]))
            for solid, carrier in zip(self.solids, self._carriers, strict=True)
        ]

    def _displacements(self, layout: Layout) -> Array:
        """One (frames, 4, 4) for what stays, and then for each frame that may move."""
        by_name = self._drawing.displacements(layout)
        return np.array([np.eye(4), *(by_name[name] for name in self._drawing.space.frames)])

    def _near_pairs(self, displacements: Array, gap: float) -> list[list[int]]:
        """Those whose boxes are within the gap."""
        own = displacements[self._carriers]
        corners = self._corners @ own[:, :3, :3].swapaxes(1, 2) + own[:, None, :3, 3]
        low, high = corners.min(axis=1), corners.max(axis=1)
        first, second = self._pairs.T
        apart = np.maximum(low[first] - high[second], low[second] - high[first]).max(axis=1)
        return list(self._pairs[apart < gap].tolist())

    def _drawn_intrusion(self, first: int, second: int, gap: float) -> float:
        key = first, second, gap
        if key not in self._drawn_intrusions:
            self._drawn_intrusions[key] = _intrusion(
                self.solids[first], self.solids[second], np.eye(4), gap, 0
            )
        return self._drawn_intrusions[key]

    def _points_on_floor(self) -> list[Points]:
        """For what stays, and then for each frame that may move."""
        points = []
        for frame in self._frames:
            own = [stop.point[None] for stop in self.stops if stop.frame == frame]
            own += [_corners_of(solid) for solid in self.solids if solid.frame == frame and solid.takes_floor]
            points.append(outermost(np.vstack([np.empty((0, 3)), *own])))
        return points


def _corners_of(solid: Solid) -> Points:
    """Points whose hull is about the solid's, with its rounding."""
    hull = solid.hull
    if not hull.radius:
        return hull.vertices[0]
    directions = np.vstack([np.eye(3), -np.eye(3)])
    return np.asarray(hull.vertices[0][:, None] + hull.radius * directions).reshape(-1, 3)


def _intrusion(one: Solid, other: Solid, relative: Transform, gap: float, least: float) -> float:
    """In metres, once `one` is displaced against the other; or `least` if it is no more than that."""
    if one.pieces.vertices.size > other.pieces.vertices.size:  # The smaller is quicker to move.
        one, other, relative = other, one, invert(relative)
    of_hulls = deepest([widened(one.hull.moved(relative), gap)], [other.hull], least)
    if of_hulls <= least or not (one.pieces.is_concave or other.pieces.is_concave):
        return of_hulls
    moved = one.pieces.moved(relative)
    for inner, outer, is_mesh in ((moved, other.pieces, other.is_mesh), (other.pieces, moved, one.is_mesh)):
        if is_mesh and outer.is_concave and (depth := buried_depth([inner], outer)):
            least = max(least, gap + depth)
    return deepest([widened(moved, gap)], [other.pieces], least)


def widened(pieces: Pieces, metres: float) -> Pieces:
    """All that is within some metres of some pieces."""
    return replace(pieces, radius=pieces.radius + metres)
