"""Polylines (k, d) in any number of dimensions. A *place* on one is a fractional row."""

from collections.abc import Iterator
from math import dist
from typing import NamedTuple

import numpy as np

from twin.arrays import Array

_TINY = 1e-30  # stands in for the squared length of a segment that has none
_MAX_SEGMENTS_WITHOUT_TREE = 16  # Trying so few is quicker than a k-d tree, for any number of points.
_MAX_PAIRS_WITHOUT_TREE = 2000  # of a point and a segment; for fewer, building a tree does not pay
_POINTS_AT_ONCE = 1024  # bounds the memory where each point is equally far from many segments
_ROUNDING = 1e-9  # the share by which a search radius is widened


class Span(NamedTuple):
    """The rows from `first` to `last`, none of which is more than `deviation` from their chord."""

    first: int
    last: int
    deviation: float


def along(polyline: Array, places: Array) -> Array:
    """The points (m, d) at some places."""
    rows = np.minimum(np.maximum(places, 0).astype(int), len(polyline) - 1)
    following = np.minimum(rows + 1, len(polyline) - 1)
    return polyline[rows] + (places - rows)[:, None] * (polyline[following] - polyline[rows])


def segment_lengths(polyline: Array, norm: float = 2) -> Array:
    """The length (k - 1) of each segment. With a `norm` of infinity, that is its largest coordinate."""
    segments = polyline[1:] - polyline[:-1]
    if norm == 2:  # NumPy's own norm is slow on short rows.
        return np.sqrt(np.einsum("kd,kd->k", segments, segments))
    return np.asarray(np.linalg.norm(segments, ord=norm, axis=1))


def arc_lengths(polyline: Array, norm: float = 2) -> Array:
    """The length (k) from the first row to each, in the `norm` of `segment_lengths`."""
    return np.concatenate([[0], segment_lengths(polyline, norm).cumsum()])


def total_length(polyline: Array) -> float:
    """The length from the first row to the last."""
    return float(segment_lengths(polyline).sum())


def subdivide(values: Array, parts: int) -> Array:
    """Numbers (k), with each interval between two of them cut into equal parts."""
    places = np.arange(parts * (len(values) - 1) + 1) / parts
    return np.interp(places, np.arange(len(values)), values)


def project_on_segments(offsets: Array, segments: Array) -> tuple[Array, Array]:
    """Where on its own segment each point is nearest. The arguments broadcast.

    Args:
        offsets: From each segment's start to its point (..., d).
        segments: From each segment's start to its end (..., d), which may be the same.

    Returns:
        The share (...) of the way along each segment, and the distance (...) from there to the point.
    """
    squared_lengths = np.maximum((segments**2).sum(axis=-1), _TINY)
    shares = np.clip((offsets * segments).sum(axis=-1) / squared_lengths, 0, 1)
    return shares, np.linalg.norm(offsets - shares[..., None] * segments, axis=-1)


def project(points: Array, polyline: Array) -> tuple[Array, Array]:
    """Where a polyline is nearest to each point. It is exact, however long and uneven the polyline is.

    Args:
        points: Any array (..., d) of points.
        polyline: One row or more (k, d). Rows may repeat.

    Returns:
        The place (...) that is nearest, the first if there are several, and the distance (...) from it.
    """
    if len(polyline) == 1:
        polyline = np.repeat(polyline, 2, axis=0)
    flat = points.reshape(-1, points.shape[-1])
    segment_count = len(polyline) - 1
    if segment_count <= _MAX_SEGMENTS_WITHOUT_TREE or len(flat) * segment_count <= _MAX_PAIRS_WITHOUT_TREE:
        nearest = _nearest_of_all_segments(flat, polyline)
    else:
        nearest = _nearest_segments_by_tree(flat, polyline)
    starts = polyline[nearest]
    shares, distances = project_on_segments(flat - starts, polyline[nearest + 1] - starts)
    shape = points.shape[:-1]
    return (nearest + shares).reshape(shape), distances.reshape(shape)


def distances_to(points: Array, polyline: Array) -> Array:
    """The distance (...) from each of some points (..., d) to a polyline."""
    return project(points, polyline)[1]


def farthest_apart(one: Array, other: Array) -> float:
    """The farthest that a row of either polyline is from the other: for dense rows, Hausdorff's distance."""
    return float(max(distances_to(one, other).max(), distances_to(other, one).max()))


def straight_spans(polyline: Array, tolerance: float) -> Iterator[Span]:
    """Cuts a polyline into spans that are nearly straight, in order, by Douglas and Peucker's method.

    Args:
        polyline: Rows (k, d); or (k, p, d) for p points that move together, and so are all at the same
            share of their chords.
        tolerance: The farthest that a point may be from its chord.
    """
    points = polyline.reshape(len(polyline), -1, polyline.shape[-1])
    pending = [(0, len(points) - 1)]
    while pending:
        first, last = pending.pop()
        offsets = points[first : last + 1] - points[first]
        chords = offsets[-1]
        along_chords = offsets.reshape(len(offsets), -1) @ chords.ravel()
        shares = (along_chords / max(along_chords[-1], _TINY)).clip(0, 1)
        aside = offsets - shares[:, None, None] * chords
        deviations = np.sqrt(np.einsum("kpd,kpd->kp", aside, aside).max(axis=1))
        if deviations.max() > tolerance:
            farthest = first + int(deviations.argmax())
            pending += [(farthest, last), (first, farthest)]
        else:
            yield Span(first, last, float(deviations.max()))


def simplify(polyline: Array, tolerance: float) -> Array:
    """Fewer of a polyline's rows, with both ends, whose segments pass within `tolerance` of all the rest."""
    lasts = [span.last for span in straight_spans(polyline, tolerance)]
    return polyline[[0, *lasts]]


def spaced_rows(polyline: Array, spacing: float) -> Array:
    """The first and last row, and each that is `spacing` from the one kept before. So noise drops out.

    Unlike `simplify`, it keeps rows all along a straight stretch.
    """
    rows = polyline.tolist()
    kept = [0]
    for index, row in enumerate(rows):
        if dist(row, rows[kept[-1]]) >= spacing:
            kept.append(index)
    return np.unique([*kept, len(rows) - 1])


def _nearest_of_all_segments(points: Array, polyline: Array) -> Array:
    _, distances = project_on_segments(points[:, None] - polyline[:-1], np.diff(polyline, axis=0))
    return np.asarray(distances.argmin(axis=1))


def _nearest_segments_by_tree(points: Array, polyline: Array) -> Array:
    """The index (m) of each point's nearest segment, among those that have a sample near enough."""
    from scipy.spatial import KDTree

    segments = np.diff(polyline, axis=0)
    samples, owners, spacing = _samples_of_segments(polyline)
    tree = KDTree(samples)
    nearest = []
    for first in range(0, len(points), _POINTS_AT_ONCE):
        batch = points[first : first + _POINTS_AT_ONCE]
        # The nearest place is no farther than the nearest sample. It is a sample itself, or the foot of a
        # perpendicular within half a spacing of one.
        to_samples, _ = tree.query(batch)
        radii = np.hypot(to_samples, spacing / 2) * (1 + _ROUNDING)
        found = tree.query_ball_point(batch, radii)
        counts = np.array([len(indices) for indices in found])
        rows = np.repeat(np.arange(len(batch)), counts)
        candidates = owners[np.concatenate(found)]
        _, distances = project_on_segments(batch[rows] - polyline[candidates], segments[candidates])
        ranked = candidates[np.lexsort((candidates, distances, rows))]
        nearest.append(ranked[counts.cumsum() - counts])
    return np.concatenate(nearest)


def _samples_of_segments(polyline: Array) -> tuple[Array, Array, float]:
    """Points on the segments, with both ends of each; the segment of each point; and their widest spacing."""
    lengths = segment_lengths(polyline)
    # A row that repeats the one before adds nothing. The first segment stays, so that there is one.
    kept = np.union1d([0], np.flatnonzero(lengths))
    spacing = max(float(lengths[kept].mean()), _TINY)
    parts = np.ceil(lengths[kept] / spacing).astype(int).clip(min=1)
    counts = parts + 1
    owners = np.repeat(kept, counts)
    steps = np.arange(len(owners)) - np.repeat(counts.cumsum() - counts, counts)
    return along(polyline, owners + steps / np.repeat(parts, counts)), owners, spacing
