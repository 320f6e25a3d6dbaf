"""Where two things overlap at a stop, the overlap is a pocket of just that shape. The rest is material.

The *guest* moves, and the pocket is in the *host*. A *seat* is the guest's pose at a stop. A *cut* is a
point that is too deep in one of the two, and as far from the guest at its seats.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Points, Transform, Triangles
from twin.collision.penetration import Pieces, deepest
from twin.collision.volume import (
    Volume,
    Volumes,
    box_around,
    box_depth,
    depths_in,
    overlap_depth,
    surface_points,
    triangle_depth,
)
from twin.geometry.polyline import Span, straight_spans
from twin.geometry.transforms import invert, move_points
from twin.geometry.triangles import area_vectors

SEATED = 0.00106  # metres: a part that is deeper in a solid is seated in it. 1 mm, and a cylinder's prism.
MAX_CUT = 0.00115  # metres. A planner keeps to `SEATED`, and its trajectory may stray by the difference.
_STRAIGHT = 1e-4  # metres by which a body may leave a line that is swept in one piece
_AT_SEAT = 5e-5  # metres
_SLIDING = 0.001  # A face that advances by less than this share of its travel slides along itself.
_MIN_STEP = 1e-4  # metres between two looks at a point that is almost a cut
_LOOKS = 9  # at the rest of a span, to say how deep a cut gets


class Cut(NamedTuple):
    """At a fractional `row` of the guest's way, the two are `depth` metres in each other at a `point`."""

    row: float
    depth: float
    point: Array


def find_cut(guest: Volumes, host: Volumes, way: Transform, seats: Transform, tolerance: float) -> Cut | None:
    """Where the guest cuts into the host by more than `tolerance` metres, if it does.

    Args:
        way: the guest's poses (m, 4, 4) in the host's frame, which is also that of the cut's point.
        seats: its poses (k, 4, 4) at the stops, in the same frame.
    """
    pocket = _Pocket(guest, seats, tolerance)
    for moving in guest:
        corners = _at_poses(way, moving.corners)
        reach = box_around(corners)
        near = [still for still in host if box_depth(reach, still.pieces.box) > tolerance]
        if not near:
            continue
        at_seats = _at_poses(seats, moving.corners)
        from_seats = np.abs(corners[[0, -1], None] - at_seats).max(axis=(2, 3))
        from_seat = from_seats.min(axis=1)
        seat = seats[from_seats.min(axis=0).argmin()]
        near = [still for still in near if not _is_drawn_out(moving, still, way, seat, tolerance)]
        if not near:
            continue
        rows = np.arange(len(way))
        if from_seat[1] < from_seat[0]:  # An approach is followed outwards, as a retreat is.
            rows = rows[::-1]
        for (first, last, _), still in product(straight_sweeps(way[rows], moving.corners), near):
            is_start_clear = first > 0 or from_seat.min() < _AT_SEAT
            cut = pocket.cut_between(moving, still, way[rows[first]], way[rows[last]], is_start_clear)
            if cut is not None:
                return cut._replace(row=float(rows[first] + cut.row * (rows[last] - rows[first])))
    return None


class _Pocket:
    """The space that the guest takes at its seats. The row of a cut is here a share of one straight span."""

    def __init__(self, guest: Volumes, seats: Transform, tolerance: float) -> None:
        self._guest, self._seats, self._tolerance = guest, seats, tolerance
        self._depth_in = cache(self._seated_depth)

    def cut_between(
        self, moving: Volume, still: Volume, start: Transform, end: Transform, is_start_clear: bool
    ) -> Cut | None:
        """If there is no cut at the start, only the faces that advance can make one."""
        faces = _leading_faces(moving, invert(start) @ end) if is_start_clear else moving.surface[0]
        if not len(faces):
            return None
        swept = np.concatenate([move_points(start, faces), move_points(end, faces)], axis=1)
        if not _may_cut(swept, moving, still, self._tolerance):
            return None
        return self._cut_without_pocket(moving, still, start, end) or self._sampled_cut(
            faces, moving, still, start, end, box_around(swept)
        )

    def _seated_depth(self, still: Volume) -> float:
        return max(overlap_depth(one, still, seat) for one in self._guest for seat in self._seats)

    def _distances(self, points: Points) -> Array:
        depths = [depths_in(self._guest, move_points(invert(seat), points)) for seat in self._seats]
        return np.asarray(-np.max(depths, axis=0))

    def _cut_without_pocket(
        self, moving: Volume, still: Volume, start: Transform, end: Transform
    ) -> Cut | None:
        """With no pocket, the penetration depth shows a cut, also of two things too thin to be deep in."""
        if self._depth_in(still) > SEATED:
            return None
        most = self._depth_in(still) + self._tolerance
        if triangle_depth(moving.pieces.swept(start, end), still.pieces, most) <= most:
            return None
        shares = np.linspace(0, 1, _LOOKS)
        stages = [moving.pieces.moved(start + share * (end - start)) for share in shares]
        depths = [triangle_depth(stage, still.pieces, 0.0) for stage in stages]
        worst = int(np.argmax(depths))
        point = stages[worst].box.mean(axis=0).clip(*still.pieces.box)
        return Cut(float(shares[worst]), max(depths[worst], most), point)

    def _sampled_cut(
        self, faces: Triangles, moving: Volume, still: Volume, start: Transform, end: Transform, reach: Array
    ) -> Cut | None:
        """Follows points of the guest's faces through the host, and points of the host through the guest."""

        def depths_beyond(points: Points) -> Array:
            return np.minimum(still.depths(points), self._distances(points))

        guest_from_host = invert(np.array([start, end]))
        own = surface_points(faces, box_around(_at_poses(guest_from_host, still.corners)))
        if cut := _trace(move_points(start, own), move_points(end, own), depths_beyond, self._tolerance):
            return cut
        wall = surface_points(still.surface[0], reach)
        wall = wall[self._distances(wall) > self._tolerance]
        starts, ends = _at_poses(guest_from_host, wall)
        if cut := _trace(starts, ends, moving.depths, self._tolerance):
            return cut._replace(point=move_points(start + cut.row * (end - start), cut.point))
        return None


def _is_drawn_out(moving: Volume, still: Volume, way: Transform, seat: Transform, tolerance: float) -> bool:
    """Whether a shape surely cuts nothing, as it leaves a seat along one of its own axes. Most do.

    Each of its points is then near the shape at its seat, or near what its leading faces sweep on that axis.
    """
    offsets = _at_poses(invert(seat) @ way, moving.corners) - moving.corners
    axes = np.vstack([moving.pieces.axes, -moving.pieces.axes])
    advances = offsets.mean(axis=1) @ axes.T
    nearest = advances.max(axis=0).argmax()
    on_axis = np.outer(advances[:, nearest].clip(0), axes[nearest])
    aside = float(np.linalg.norm(offsets - on_axis[:, None], axis=2).max())
    if aside >= tolerance:
        return False
    seat_from_end = np.eye(4)
    seat_from_end[:3, 3] = advances.max() * axes[nearest]
    faces = _leading_faces(moving, seat_from_end)
    if not len(faces):
        return False
    swept = np.concatenate([move_points(seat, faces), move_points(seat @ seat_from_end, faces)], axis=1)
    return not _may_cut(swept, moving, still, tolerance - aside)


def _may_cut(swept: Array, moving: Volume, still: Volume, tolerance: float) -> bool:
    """A quick test of the volume that some faces sweep, which is given by their vertices (n, 6, 3)."""
    box, points = box_around(swept), swept.reshape(-1, 3)
    if box_depth(box, still.pieces.box) <= tolerance:
        return False
    if still.pieces.is_concave:
        meets_surface = len(still.pieces.meeting(box).vertices) > 0
        return meets_surface or bool(still.depths(points[:1])[0] > 0)
    hull = Pieces(points[None], 0.0, moving.pieces.axes)
    return deepest([hull], [still.pieces], tolerance) > tolerance


def _leading_faces(volume: Volume, start_from_end: Transform) -> Triangles:
    """The triangles that move into new space. Those of a concave mesh may face either way."""
    triangles, planes = volume.surface
    if volume.pieces.radius:  # Its triangles only approximate it.
        return triangles
    travel = move_points(start_from_end, triangles) - triangles
    if planes is None:
        normals = area_vectors(triangles)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
        advances = np.abs((travel * normals[:, None]).sum(axis=2))
    else:
        advances = (travel * planes[:, None, :3]).sum(axis=2)
    sliding = np.minimum(_SLIDING * np.linalg.norm(travel, axis=2), _AT_SEAT)
    return triangles[(advances > sliding + 1e-9).any(axis=1)]


def _trace(starts: Points, ends: Points, depths_of: Callable[[Points], Array], most: float) -> Cut | None:
    """Finds a point that gets deeper than `most` on its straight way, by sphere tracing.

    A depth changes no faster than the point moves, so each point can skip as far as it is from `most`.
    """
    ways = ends - starts
    shares = np.zeros(len(starts))
    while len(starts):
        depths = depths_of(starts + shares[:, None] * ways)
        if depths.max() > most:
            return _deepest_ahead(starts, ways, shares, depths_of)
        is_going = shares < 1
        steps = np.maximum(most - depths, _MIN_STEP) / (np.linalg.norm(ways, axis=1) + 1e-12)
        shares = np.minimum(shares + steps, 1)
        starts, ways, shares = starts[is_going], ways[is_going], shares[is_going]
    return None


def _deepest_ahead(starts: Points, ways: Points, shares: Array, depths_of: Callable[[Points], Array]) -> Cut:
    """The deepest of some looks at each point, from the share of its way that it has reached to the end."""
    cuts = []
    for later in np.linspace(shares, 1, _LOOKS):
        points = starts + later[:, None] * ways
        depths = depths_of(points)
        worst = int(depths.argmax())
        cuts.append(Cut(float(later[worst]), float(depths[worst]), points[worst]))
    return max(cuts, key=lambda cut: cut.depth)


def _at_poses(poses: Transform, points: Points) -> Array:
    """Points (n, 3) at each of some poses (m, 4, 4), as (m, n, 3)."""
    return points @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]


def straight_sweeps(poses: Transform, corners: Points) -> Iterator[Span]:
    """The spans of some poses (m, 4, 4) on which the corners (n, 3) of a body move straight."""
    return straight_spans(_at_poses(poses, corners), _STRAIGHT)
