"""Which solids a bolt's hole is in. Holes are seldom drawn, so this is read from where the bolt sits."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from itertools import compress, product

import numpy as np

from twin.arrays import Array, Triangles
from twin.collision.penetration import Pieces
from twin.collision.volume import box_around
from twin.geometry.transforms import invert, move_points
from twin.job.state import Part

_RING = 1.4  # in radii of the shank: outside a clearance hole, and under the head
_ANGLES = (np.arange(8) + 0.37) * np.pi / 4  # off the axes, along which the edges of a tidy mesh run
_FLAT = 5e-5  # metres by which the face that the bolt enters may leave a plane
_SUNK = 0.001  # metres by which a head may lie in the face that it bears on
_HEAD = 1.5  # in radii of the shank
_FLUSH = 0.0005  # metres along the bolt within which two solids begin together
_NEXT = np.array([1, 2, 0])  # corner of a triangle
_PREVIOUS = np.array([2, 0, 1])


class Hole(Enum):
    """Where a solid that a bolt may enter lies. One that is `IN_HEAD` may be a strap over the hole."""

    IN_HEAD, UNDER_HEAD, FARTHER = range(3)


@dataclass(frozen=True)
class _Passage:
    """Where a solid surrounds a bolt, in metres along it from the TCP."""

    entry: float
    exit: float
    flat: bool


def find_holes(
    bolt: Part, world_from_tcp: Array, solids: Mapping[int, Pieces], touched: Collection[int]
) -> dict[int, Hole]:
    """Those of the `touched` solids that may hold the bolt's hole.

    The solid under the head is the first of all `solids` that the head's outline meets along the bolt, with
    any that is flush with it. One that does not surround the shank counts only if none farther on does, as
    it may be a cable that lies across the hole.
    """
    shank, *heads = (shape.cylinder for shape in bolt.shapes if shape.cylinder)
    head = sum(head.length for head in heads)
    candidates = {index: solids[index] for index in touched if index in solids}
    if not candidates:
        return {}
    around = _surrounding(candidates, world_from_tcp, shank.radius, shank.length, head)
    entries = _entries(solids, world_from_tcp, _HEAD * shank.radius, shank.length)
    first = min(entries.values(), default=0.0)
    under_head = {index for index, entry in entries.items() if entry <= first + _FLUSH}

    holes = {}
    for index in candidates:
        if index not in around:
            if index in under_head and entries[index] > head - _SUNK and under_head.issuperset(around):
                holes[index] = Hole.UNDER_HEAD
        elif not around[index]:
            holes[index] = Hole.IN_HEAD
        else:
            holes[index] = Hole.UNDER_HEAD if index in under_head else Hole.FARTHER
    return holes


def _surrounding(
    solids: Mapping[int, Pieces], world_from_tcp: Array, radius: float, length: float, head: float
) -> dict[int, bool]:
    """The solids that surround the shank, and for each whether it surely holds the hole.

    The bolt enters such a solid by a flat face; a curved face, as of a pipe, counts only if nothing else
    holds the bolt. It is doubtful if it lies on top of another and in the head's place, as a strap would.
    """
    ring = _RING * radius * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    found = {index: _passage(solid, world_from_tcp, ring, length) for index, solid in solids.items()}
    around = {index: passage for index, passage in found.items() if passage is not None}
    flat = {index: passage for index, passage in around.items() if passage.flat}
    if not flat:
        return dict.fromkeys(sorted(around, key=lambda index: around[index].exit)[-1:], True)
    deepest = max(passage.exit for passage in flat.values())
    return {index: one.exit == deepest or one.entry > head - _SUNK for index, one in flat.items()}


def _entries(
    solids: Mapping[int, Pieces], world_from_tcp: Array, radius: float, length: float
) -> dict[int, float]:
    """For each solid that a cylinder along the TCP's z meets: the metres from the TCP at which it begins."""
    corners = np.array(list(product((-radius, radius), (-radius, radius), (0, length))))
    box = box_around(move_points(world_from_tcp, corners))
    boxes = np.array([solid.box for solid in solids.values()])
    meets_box = ((boxes[:, 0] <= box[1]) & (boxes[:, 1] >= box[0])).all(axis=1)
    entries = {}
    for index, solid in compress(solids.items(), meets_box):
        triangles = move_points(invert(world_from_tcp), _faces(solid, world_from_tcp, radius))
        lows, highs = _heights_within(triangles, radius)
        on_axis = _crossings(triangles, 1e-3 * radius * np.array([np.cos(_ANGLES[0]), np.sin(_ANGLES[0])]))
        is_met = (highs >= 0) & (lows <= length)
        if (on_axis < 0).sum() % 2 and (on_axis >= 0).any():
            entries[index] = 0.0
        elif is_met.any():
            entries[index] = max(float(lows[is_met].min()), 0.0)
    return entries


def _heights_within(triangles: Triangles, radius: float) -> tuple[Array, Array]:
    """The least and the greatest z of each triangle within a radius of the z axis; infinite if it has none.

    They lie where an edge ends or leaves that cylinder, or where the face is lowest or highest on its wall.
    """
    edges = triangles[:, _NEXT] - triangles
    squares = (edges[..., :2] ** 2).sum(axis=2) + 1e-30
    nearest = -(triangles[..., :2] * edges[..., :2]).sum(axis=2) / squares
    gaps = np.linalg.norm(triangles[..., :2] + nearest[..., None] * edges[..., :2], axis=2)
    half_chords = np.sqrt((radius**2 - gaps**2).clip(0) / squares)
    enters, leaves = np.maximum(nearest - half_chords, 0), np.minimum(nearest + half_chords, 1)
    heights = [triangles[..., 2] + share * edges[..., 2] for share in (enters, leaves)]
    is_within = [(gaps <= radius) & (enters <= leaves)] * 2

    normals = np.cross(edges[:, 0], edges[:, 1])
    slope = np.arctan2(normals[:, 1], normals[:, 0])
    on_wall = radius * np.column_stack([np.cos(slope), np.sin(slope)])
    for points in (on_wall, -on_wall):
        is_hit, height = _heights_at(triangles, points[:, None])
        heights.append(height[:, None])
        is_within.append(is_hit[:, None])
    found, counts = np.hstack(heights), np.hstack(is_within)
    return np.where(counts, found, np.inf).min(axis=1), np.where(counts, found, -np.inf).max(axis=1)


def _passage(solid: Pieces, world_from_tcp: Array, ring: Array, length: float) -> _Passage | None:
    """None unless the solid meets a line along the bolt through each point of the ring (n, 2)."""
    triangles = move_points(invert(world_from_tcp), _faces(solid, world_from_tcp, np.abs(ring).max()))
    entries, exits = [], []
    for is_hit, at_point in zip(*_heights_at(triangles, ring[:, None, None]), strict=True):
        heights = np.sort(at_point[is_hit])
        before, within = heights[heights < 0], heights[(heights >= 0) & (heights <= length)]
        starts_inside = len(before) % 2 == 1 and len(heights) > len(before)
        if not (starts_inside or len(within)):
            return None
        entries.append(before[-1] if starts_inside else within[0])
        exits.append(length if (starts_inside + len(within)) % 2 else within[-1])
    plane = np.column_stack([ring, np.ones(len(ring))])
    deviations = plane @ np.linalg.lstsq(plane, entries, rcond=None)[0] - entries
    middle = _crossings(triangles, ring[0] * 1e-3) - np.mean(entries)
    # A ring on a ball is flat too. A drawn hole, however, has nothing just above the middle of its ring.
    domed = ((middle < -_FLAT) & (middle > -np.abs(ring).max())).any()
    return _Passage(
        float(np.mean(entries)), float(max(exits)), np.abs(deviations).max() < _FLAT and not domed
    )


def _faces(solid: Pieces, world_from_tcp: Array, radius: float) -> Array:
    """The solid's triangles (n, 3, 3) in the world; of a concave mesh, those near the bolt's axis."""
    if solid.is_concave:
        reach = np.linalg.norm(solid.box - world_from_tcp[:3, 3], axis=1).sum()
        ends = move_points(world_from_tcp, np.outer([-reach, reach], [0, 0, 1]))
        return solid.meeting(
            np.array([ends.min(axis=0) - 2 * radius, ends.max(axis=0) + 2 * radius])
        ).vertices
    return _hull_faces(solid)


@lru_cache(maxsize=256)  # Every bolt in a tray asks about the same few solids.
def _hull_faces(solid: Pieces) -> Triangles:
    from scipy.spatial import ConvexHull

    points = solid.vertices[0]
    if solid.radius:
        directions = np.random.default_rng(0).normal(size=(500, 3))
        points = points + solid.radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return points[ConvexHull(points).simplices]


def _crossings(triangles: Array, point: Array) -> Array:
    """The heights, rising, at which the line along z through a point (2) passes triangles (n, 3, 3)."""
    is_hit, heights = _heights_at(triangles, point)
    return np.sort(heights[is_hit])


def _heights_at(triangles: Triangles, points: Array) -> tuple[Array, Array]:
    """Whether (..., n) lines along z through points (..., 1, 2) pass each triangle, and at what z."""
    offsets = triangles[..., :2] - points
    x, y = offsets[..., 0], offsets[..., 1]
    areas = x[..., _NEXT] * y[..., _PREVIOUS] - y[..., _NEXT] * x[..., _PREVIOUS]
    is_hit = (areas > 0).all(axis=-1) | (areas < 0).all(axis=-1)
    return is_hit, (areas * triangles[..., 2]).sum(axis=-1) / np.where(is_hit, areas.sum(axis=-1), 1)
