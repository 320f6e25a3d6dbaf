"""How deep one solid is in another: the shortest shift that would part them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from twin.arrays import Array, Transform, Triangles
from twin.collision.enclosure import encloses
from twin.geometry.convex import Solid, vertices_of
from twin.geometry.polyline import project_on_segments
from twin.geometry.transforms import move_points
from twin.geometry.triangles import area_vectors

_CONVERGED = 1e-6  # metres
_DIRECTIONS = np.array([way for way in product((-1.0, 0.0, 1.0), repeat=3) if any(way)])
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Pieces:
    """One shape as convex pieces: all points within `radius` of the hull of each of `vertices` (n, m, 3).

    The rows of `axes` (3, 3) are the shape's own axes, along which it is likely to be thin.
    """

    vertices: Array
    radius: float
    axes: Array

    @classmethod
    def of(cls, shape: Solid, frame_from_parent: Transform | None = None) -> "Pieces":
        """A convex shape is one piece. Any other mesh has a piece for each triangle."""
        vertices = vertices_of(shape)
        if shape.mesh is not None and (corners := _corners_if_convex(vertices)) is not None:
            vertices = corners[None]
        pieces = cls(vertices, shape.sphere or 0.0, shape.matrix()[:3, :3].T)
        return pieces if frame_from_parent is None else pieces.moved(frame_from_parent)

    @property
    def is_concave(self) -> bool:
        return len(self.vertices) > 1

    @cached_property
    def boxes(self) -> Array:
        """The low and the high corner (2, n, 3) of the box around each piece."""
        return np.array([self.vertices.min(axis=1) - self.radius, self.vertices.max(axis=1) + self.radius])

    @cached_property
    def box(self) -> Array:
        """The low and the high corner (2, 3) of the box around them all."""
        return np.array([self.boxes[0].min(axis=0), self.boxes[1].max(axis=0)])

    def moved(self, a_from_b: Transform) -> "Pieces":
        return Pieces(move_points(a_from_b, self.vertices), self.radius, self.axes @ a_from_b[:3, :3].T)

    def swept(self, first: Array, last: Array) -> "Pieces":
        """What they cover when each vertex moves straight from one pose (4, 4) to another."""
        start, end = self.moved(first), self.moved(last)
        return Pieces(np.concatenate([start.vertices, end.vertices], axis=1), self.radius, start.axes)

    def meeting(self, box: Array) -> "Pieces":
        """Those that reach into a box (2, 3)."""
        low, high = self.boxes
        return Pieces(self.vertices[((low <= box[1]) & (high >= box[0])).all(axis=1)], self.radius, self.axes)


def deepest(ones: Iterable[Pieces], others: Sequence[Pieces], least: float = 0.0) -> float:
    """The greatest depth in metres of one piece in another, or `least` if none is deeper than that."""
    for one, other in product(ones, others):
        if not (one.is_concave or other.is_concave) and _overlap_on_own_axes(one, other) <= least:
            continue
        few, many = sorted((one.meeting(other.box), other.meeting(one.box)), key=lambda p: len(p.vertices))
        for index in range(len(few.vertices)):
            least = _deepest_in(few.vertices[index], few, many.meeting(few.boxes[:, index]), least)
    return least


def buried_depth(ones: Iterable[Pieces], mesh: Pieces) -> float:
    """How far the outermost vertices lie under a closed mesh's surface, which no one triangle shows."""
    vertices = np.vstack([one.vertices.reshape(-1, 3) for one in ones])
    points = vertices[np.unique((vertices @ _DIRECTIONS.T).argmax(axis=0))]
    inside = points[encloses(mesh.vertices, mesh.box, points)]
    return max((_distance_to_surface(point, mesh) for point in inside), default=0.0)


def convex_depth(one: Array, other: Array, least: float = 0.0) -> float:
    """The depth of the hulls of two sets of points (n, 3), or `least` if it is no more than that.

    This is the expanding polytope algorithm: it grows a hull inside their Minkowski difference until the
    face nearest to the origin is a face of the difference. It errs only on the deep side. Hulls that
    are apart have minus their distance as depth, which matters if they are rounded.
    """
    from scipy.spatial import ConvexHull

    points, directions, upper = np.empty((0, 3)), _DIRECTIONS, np.inf
    for _ in range(50):
        support = one[(one @ directions.T).argmax(axis=0)] - other[(other @ directions.T).argmin(axis=0)]
        upper = min(upper, float((support * directions).sum(axis=1).min()))
        if upper <= least:
            break
        # The small push outwards keeps the hull of flat pieces from being flat.
        points = np.vstack([points, support + 1e-8 * directions])
        hull = ConvexHull(points, qhull_options="QJ")
        faces = hull.equations
        directions = faces[-faces[:, 3] < upper - _CONVERGED, :3]
        if faces[:, 3].max() > _CONVERGED:  # From outside, an edge or a corner may be nearest.
            nearest = _nearest_point(points[hull.simplices])
            distance = np.linalg.norm(nearest)
            if -distance < upper - _CONVERGED:
                directions = np.vstack([directions, -nearest / distance])
        if not len(directions):
            break
    return max(upper, least)


def _overlap_on_own_axes(one: Pieces, other: Pieces) -> float:
    """It bounds the depth of two convex shapes, and settles most pairs."""
    axes = np.concatenate([one.axes, other.axes])
    first, second = axes @ one.vertices[0].T, axes @ other.vertices[0].T
    overlaps = np.minimum(first.max(axis=1) - second.min(axis=1), second.max(axis=1) - first.min(axis=1))
    return float(overlaps.min()) + one.radius + other.radius


def _deepest_in(piece: Array, own: Pieces, others: Pieces, least: float) -> float:
    """The overlap along any axis bounds the depth, so likely axes spare most pairs the exact measure."""
    rounding, vertices = own.radius + others.radius, others.vertices
    shared = np.vstack([own.axes, others.axes, _normals(piece[None])])
    axes = np.concatenate([np.tile(shared, (len(vertices), 1, 1)), _normals(vertices)[:, None]], axis=1)
    a, b = axes @ piece.T, axes @ vertices.swapaxes(1, 2)
    bounds = np.minimum(a.max(axis=2) - b.min(axis=2), b.max(axis=2) - a.min(axis=2)).min(axis=1) + rounding
    for index in np.argsort(-bounds):
        if bounds[index] <= least + _CONVERGED:
            break
        depth = convex_depth(piece, vertices[index], least - rounding)
        if depth > least - rounding:  # Otherwise `least` must stay exactly as it is, for callers to compare.
            least = min(depth + rounding, bounds[index])
    return float(least)


def _normals(pieces: Array) -> Array:
    """Of the plane through the first three vertices of each piece (n, m, 3); any axis if there is none."""
    a, b, c = pieces[:, np.arange(3) % pieces.shape[1]].swapaxes(0, 1)
    normals = np.cross(b - a, c - a)
    normals[:, 0] += 1e-30
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _corners_if_convex(triangles: Triangles) -> Array | None:
    """A mesh is a convex solid if it has the area and the volume of its hull."""
    from scipy.spatial import ConvexHull, QhullError

    corners = triangles - triangles[0, 0]
    normals = area_vectors(corners)
    some = corners[:: len(corners) // 1000 + 1].reshape(-1, 3)
    try:
        volume = abs((normals * corners[:, 0]).sum()) / 3
        if volume < 0.999 * ConvexHull(some).volume:  # This spares most large meshes their whole hull.
            return None
        hull = ConvexHull(corners.reshape(-1, 3))
    except QhullError:
        return None
    own = np.linalg.norm(normals, axis=1).sum(), volume
    convex = np.allclose(own, (hull.area, hull.volume), rtol=1e-5, atol=0)
    return triangles.reshape(-1, 3)[hull.vertices] if convex else None


def _distance_to_surface(point: Array, mesh: Pieces) -> float:
    reach = np.linalg.norm(mesh.vertices[:, 0] - point, axis=1).min()
    corners = mesh.meeting(np.array([point - reach, point + reach])).vertices - point
    return float(np.linalg.norm(_nearest_point(corners)))


def _nearest_point(corners: Triangles) -> Array:
    """The point (3) of some triangles that is nearest to the origin."""
    edges, normals = np.roll(corners, -1, axis=1) - corners, _normals(corners)
    shares, _ = project_on_segments(-corners, edges)
    on_edges = (corners + shares[..., None] * edges).reshape(-1, 3)
    on_planes = normals * (corners[:, 0] * normals).sum(axis=1, keepdims=True)
    over_face = (np.cross(corners, edges) @ normals[..., None] > 0).all(axis=(1, 2))
    points = np.vstack([on_edges, on_planes[over_face]])
    return np.asarray(points[np.linalg.norm(points, axis=1).argmin()])
