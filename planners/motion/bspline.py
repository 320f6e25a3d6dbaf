"""Clamped cubic B-splines, as linear maps from their control points.

SciPy's are not used: the solvers need the four weights of each point, and its module is slow to import.
"""

from functools import cached_property

import numpy as np

from twin.arrays import Array

ORDER = 4  # the control points that shape one interval

# Each matrix takes the powers 1, t, t², t³ to their derivatives of one order.
_DIFFERENTIATION = [np.linalg.matrix_power(np.diag([1.0, 2.0, 3.0], 1), order) for order in range(ORDER)]


def windows(intervals: Array) -> Array:
    """The numbers (m, 4) of the control points that shape each of some intervals."""
    return intervals[:, None] + np.arange(ORDER)


class Basis:
    """The basis functions over rising `knots`. There are two more of them than knots."""

    def __init__(self, knots: Array) -> None:
        self.knots = knots
        self.size = len(knots) + 2
        self._padded = np.concatenate([knots[[0, 0, 0]], knots, knots[[-1, -1, -1]]])
        self._polynomials = self._interval_polynomials()
        self._windows = windows(np.arange(len(knots) - 1))

    @property
    def greville(self) -> Array:
        """The parameter (size) around which each control point has its greatest effect."""
        padded = self._padded
        return (padded[1:-3] + padded[2:-2] + padded[3:-1]) / 3

    @property
    def spreads(self) -> Array:
        """How far (size) each control point of the parabola t²/2 lies under it, at its `greville`."""
        inner = np.array([self._padded[1:-3], self._padded[2:-2], self._padded[3:-1]])
        return np.asarray(inner.var(axis=0) / 4)

    @cached_property
    def derivatives(self) -> list[Array]:
        """Three matrices, which take control points to those of the first three derivatives.

        Each derivative lies between its own control points, and the last two reach theirs.
        """
        matrices, matrix = [], np.eye(self.size)
        for order in range(1, ORDER):
            degree = ORDER - order
            widths = self._padded[ORDER:-order] - self._padded[order:-ORDER]
            matrix = degree * np.diff(matrix, axis=0) / widths[:, None]
            matrices.append(matrix)
        return matrices

    def intervals_at(self, parameters: Array) -> Array:
        """The interval (m) of each parameter, which is also its first control point."""
        return np.searchsorted(self.knots[1:-1], parameters, "right")

    def weights(self, parameters: Array, intervals: Array, order: int = 0) -> Array:
        """The weights (m, 4) of each interval's control points, in a derivative of some `order`."""
        polynomials = self._polynomials if order == 0 else _DIFFERENTIATION[order] @ self._polynomials
        return self._evaluate(polynomials, parameters, intervals)

    def at(self, controls: Array, parameters: Array, order: int = 0) -> Array:
        """The points (m, n) of the curve with control points (size, n), or of one of its derivatives."""
        polynomials = self._polynomials @ controls[self._windows]
        if order:
            polynomials = _DIFFERENTIATION[order] @ polynomials
        return self._evaluate(polynomials, parameters, self.intervals_at(parameters))

    def fit(self, parameters: Array, points: Array, fixed: int) -> Array:
        """The control points of the curve that is nearest to points (m, n), by least squares.

        Args:
            parameters: where (m) on the curve each point belongs.
            points: the first and the last are the curve's ends.
            fixed: so many control points at each end are that end's point.
        """
        intervals = self.intervals_at(parameters)
        design = np.zeros((len(parameters), self.size))
        np.put_along_axis(design, windows(intervals), self.weights(parameters, intervals), axis=1)
        controls = np.zeros((self.size, points.shape[1]))
        controls[:fixed] = points[0]
        controls[-fixed:] = points[-1]
        free = design[:, fixed:-fixed]
        controls[fixed:-fixed] = np.linalg.solve(free.T @ free, free.T @ (points - design @ controls))
        return controls

    def _evaluate(self, polynomials: Array, parameters: Array, intervals: Array) -> Array:
        since = (parameters - self.knots[intervals])[:, None]
        terms = polynomials.swapaxes(0, 1).take(intervals, axis=1)
        return np.asarray(terms[0] + since * (terms[1] + since * (terms[2] + since * terms[3])))

    def _interval_polynomials(self) -> Array:
        """The coefficients (interval, power, function) of the basis functions, by Cox and de Boor."""
        starts = self.knots[:-1, None]
        intervals = np.arange(len(starts))[:, None]
        polynomials = np.zeros((len(starts), ORDER, 1))
        polynomials[:, 0] = 1
        for degree in range(1, ORDER):
            lowest = intervals + ORDER - degree + np.arange(degree)
            low, high = self._padded[lowest], self._padded[lowest + degree]
            scaled = polynomials / (high - low)[:, None]
            rising = scaled * (starts - low)[:, None]
            rising[:, 1:] += scaled[:, :-1]
            raised = np.zeros((len(starts), ORDER, degree + 1))
            raised[..., 1:] += rising
            raised[..., :-1] += polynomials - rising
            polynomials = raised
        return polynomials
