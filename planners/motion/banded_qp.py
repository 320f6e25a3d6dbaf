"""The quadratic program of one step, and an interior-point method that uses its band.

The unknowns are the changes to a spline's control points, row by row, and last the change to the duration.
Each constraint touches four control points in a row. So the Newton system is a band with one border.
The inner loops run over slices or unsigned indices: numba does not vectorise an index that may be negative.
"""

from typing import NamedTuple

import numpy as np

from planners.motion.bspline import ORDER
from twin.arrays import Array
from twin.by_reference import by_reference
from twin.compiling import inline, inner, lean_kernel

STIFFNESS = 1e8  # A constraint gives way by its multiplier over this, so every program has a solution.
MAX_GAP = 1e-4  # seconds of duality gap at which it has converged
MAX_RESIDUAL = 1e-6  # of any constraint, likewise
MAX_ITERATIONS = 30  # after which the point that it has reached is returned
CORRECTORS = 1  # steps that follow the predictor in each iteration; only the last is taken
MIN_FIRST_SLACK = 0.02  # so that it starts well inside every constraint
FIRST_GAP = 0.3  # seconds, shared evenly among the constraints
BOUNDARY_FACTOR = 1.01  # A step ends short of a zero slack or multiplier by this factor.
MIN_PIVOT = 1e-12  # of the band, which rounding may leave indefinite
DURATION_DAMPING = 1e-9  # for a program in which no constraint depends on the duration


class Rows(NamedTuple):
    """Linear functions of the unknowns: `values` · changes + `by_time` · change of duration + `offsets`.

    Args:
        firsts: (r), the unknown to which each row's first value belongs.
        strides: (r). With 1, all of a row's values count. Otherwise only one in so many does, for each of the
            four control points, and the others are zero.
        values: (r, width of the band), the derivatives by the unknowns from the first on.
        by_time: (r), the derivative by the duration, per second.
        offsets: (r), the value with no change.
    """

    firsts: Array
    strides: Array
    values: Array
    by_time: Array
    offsets: Array

    @staticmethod
    def contiguous(firsts: Array, values: Array, offsets: Array) -> "Rows":
        """Rows with a stride of one, that do not depend on the duration. The arguments are the class's."""
        strides = np.ones(len(firsts), np.int64)
        by_time = np.zeros(len(firsts))
        return Rows(firsts, strides, values, by_time, offsets.astype(float))

    @staticmethod
    def stacked(parts: list["Rows"]) -> "Rows":
        """The rows of several sets as one.

        Args:
            parts: one or more, all of one width.
        """
        columns = zip(*parts, strict=True)
        return Rows(*(np.concatenate(column) for column in columns))

    def where(self, chosen: Array) -> "Rows":
        """Some of the rows.

        Args:
            chosen: a mask (r), or indices.
        """
        return Rows(*(column[chosen] for column in self))


@by_reference
class _Solver(NamedTuple):
    """What the method works on. In a band, `[i, k]` is the entry k right of the diagonal in row i."""

    hessian: Array  # the band of the objective
    band: Array  # that of the Newton system, and then its Cholesky factor
    # For each unknown, with the duration last:
    changes: Array
    step: Array
    gradient: Array  # of the Lagrangian
    border: Array  # the duration's column of the Newton system
    solved_border: Array  # the band's inverse times that
    # For each constraint:
    slacks: Array
    duals: Array
    slack_steps: Array
    dual_steps: Array
    residuals: Array
    weights: Array  # in the Newton system
    targets: Array  # for the slack times the dual


def solve(limits: Rows, squares: Rows, damping: Array) -> tuple[Array, float]:
    """The changes to the control points, and that to the duration in seconds, which cost the least.

    The cost is the duration, plus half the sum of the `squares` squared and of the damped changes squared.

    Args:
        limits: the rows that must be at most zero.
        squares: the rows that should be near zero. They do not depend on the duration.
        damping: for each unknown but the duration, the weight of its change squared.
    """
    size = len(damping)
    width = limits.values.shape[1]
    count = len(limits.offsets)
    solver = _Solver(
        hessian=np.zeros((size, width)),
        band=np.zeros((size, width)),
        changes=np.zeros(size + 1),
        step=np.zeros(size + 1),
        gradient=np.zeros(size + 1),
        border=np.zeros(size + 1),
        solved_border=np.zeros(size + 1),
        slacks=np.zeros(count),
        duals=np.zeros(count),
        slack_steps=np.zeros(count),
        dual_steps=np.zeros(count),
        residuals=np.zeros(count),
        weights=np.zeros(count),
        targets=np.zeros(count),
    )
    solver.hessian[:, 0] = damping
    _solve(limits, squares, solver, CORRECTORS)
    return solver.changes[:-1], float(solver.changes[-1])


@lean_kernel
def _solve(limits: Rows, squares: Rows, solver: _Solver, correctors: int) -> None:
    """Mehrotra's method. With `correctors` as an argument, the compiler makes one copy of their loop."""
    count = len(solver.slacks)
    for row in range(len(squares.offsets)):
        _add_square(squares, row, 1.0, solver.hessian)
    for row in range(count):
        solver.slacks[row] = max(-limits.offsets[row], MIN_FIRST_SLACK)
        solver.duals[row] = FIRST_GAP / count / solver.slacks[row]

    for _ in range(MAX_ITERATIONS):
        _set_objective(squares, solver)
        gap, max_residual = _add_limits(limits, solver)
        if gap < MAX_GAP and max_residual < MAX_RESIDUAL:
            return
        pivot = _factorise_system(solver)
        for correction in range(1 + correctors):
            _find_step(limits, solver, pivot)
            length = _step_length(limits, solver)
            # The less of the gap that the predictor closes, the nearer to the centre the corrector aims.
            centring = (_gap_after(solver, length) / gap) ** 3 * gap / count
            _set_targets(solver, length, centring)
            if correction == correctors:
                _take_step(solver, length)


@inline
def _set_objective(squares: Rows, solver: _Solver) -> None:
    """Starts the Newton system and the gradient with the objective's part."""
    hessian = solver.hessian
    band = solver.band
    changes = solver.changes
    gradient = solver.gradient
    size = len(hessian)
    for index in range(size + 1):
        gradient[index] = 0.0
        solver.border[index] = 0.0
    gradient[size] = 1.0
    for index in range(size):
        for column in range(band.shape[1]):
            entry = hessian[index, column]
            other = min(index + column, size)
            band[index, column] = entry
            gradient[index] += entry * changes[other]
            if column > 0:  # It also stands below the diagonal.
                gradient[other] += entry * changes[index]
    for row in range(len(squares.offsets)):
        _add_row(squares, row, squares.offsets[row], gradient)


@inline
def _add_limits(limits: Rows, solver: _Solver) -> tuple[float, float]:
    """Adds the constraints' part. Returns the duality gap and the largest residual."""
    slacks = solver.slacks
    duals = solver.duals
    residuals = solver.residuals
    weights = solver.weights
    gap = 0.0
    max_residual = 0.0
    for row in range(len(slacks)):
        value = _value(limits, row, solver.changes) + limits.offsets[row]
        residuals[row] = value + slacks[row] - duals[row] / STIFFNESS
        weights[row] = 1 / (slacks[row] / duals[row] + 1 / STIFFNESS)
        gap += slacks[row] * duals[row]
        max_residual = max(max_residual, abs(residuals[row]))
        solver.targets[row] = 0.0
        _add_square(limits, row, weights[row], solver.band)
        _add_row(limits, row, weights[row] * limits.by_time[row], solver.border)
        _add_row(limits, row, duals[row], solver.gradient)
    return gap, max_residual


@inline
def _factorise_system(solver: _Solver) -> float:
    """Factorises the band, and returns the duration's pivot: the Schur complement of the band."""
    border = solver.border
    solved = solver.solved_border
    size = len(solver.band)
    _factorise(solver.band)
    for index in range(size):
        solved[index] = border[index]
    _substitute(solver.band, solved)
    return border[size] + DURATION_DAMPING - _dot(border, solved, size)


@inline
def _find_step(limits: Rows, solver: _Solver, pivot: float) -> None:
    """Solves the Newton system for the step of the unknowns towards the targets."""
    step = solver.step
    size = len(solver.band)
    for index in range(size + 1):
        step[index] = -solver.gradient[index]
    for row in range(len(solver.slacks)):
        miss = solver.residuals[row] + solver.targets[row] / solver.duals[row] - solver.slacks[row]
        _add_row(limits, row, -solver.weights[row] * miss, step)
    _substitute(solver.band, step)
    step[size] = (step[size] - _dot(solver.border, step, size)) / pivot
    solved = solver.solved_border
    for index in range(size):
        step[index] -= solved[index] * step[size]


@inline
def _step_length(limits: Rows, solver: _Solver) -> float:
    """Sets the steps of the slacks and the duals, and returns the share of them that keeps all positive."""
    slacks = solver.slacks
    duals = solver.duals
    slack_steps = solver.slack_steps
    dual_steps = solver.dual_steps
    overshoot = 1.0
    for row in range(len(slacks)):
        wanted = solver.targets[row] / duals[row] - slacks[row]
        miss = _value(limits, row, solver.step) + solver.residuals[row] + wanted
        dual_steps[row] = solver.weights[row] * miss
        slack_steps[row] = wanted - slacks[row] / duals[row] * dual_steps[row]
        slack_overshoot = -BOUNDARY_FACTOR * slack_steps[row] / slacks[row]
        dual_overshoot = -BOUNDARY_FACTOR * dual_steps[row] / duals[row]
        overshoot = max(overshoot, slack_overshoot, dual_overshoot)
    return 1 / overshoot


@inline
def _gap_after(solver: _Solver, length: float) -> float:
    """The duality gap that a share of the step would leave."""
    slacks = solver.slacks
    duals = solver.duals
    slack_steps = solver.slack_steps
    dual_steps = solver.dual_steps
    gap = 0.0
    for row in range(len(slacks)):
        slack = slacks[row] + length * slack_steps[row]
        dual = duals[row] + length * dual_steps[row]
        gap += slack * dual
    return gap


@inline
def _set_targets(solver: _Solver, length: float, centring: float) -> None:
    """Aims the corrector at the central path, less the second-order error of a share of the step."""
    slack_steps = solver.slack_steps
    dual_steps = solver.dual_steps
    targets = solver.targets
    for row in range(len(targets)):
        targets[row] = centring - length * slack_steps[row] * dual_steps[row]


@inline
def _take_step(solver: _Solver, length: float) -> None:
    _add_scaled(solver.slacks, length, solver.slack_steps)
    _add_scaled(solver.duals, length, solver.dual_steps)
    _add_scaled(solver.changes, length, solver.step)


@inline
def _value(rows: Rows, row: int, unknowns: Array) -> float:
    """Of one row, without its offset."""
    values = rows.values[row]
    own = unknowns[rows.firsts[row] :]
    total = rows.by_time[row] * unknowns[-1]
    if rows.strides[row] == 1:
        return total + _dot(values, own, len(values))
    for control in range(ORDER):
        index = np.uintp(control * rows.strides[row])
        total += values[index] * own[index]
    return total


@inline
def _add_row(rows: Rows, row: int, factor: float, vector: Array) -> None:
    values = rows.values[row]
    own = vector[rows.firsts[row] :]
    vector[-1] += factor * rows.by_time[row]
    if rows.strides[row] == 1:
        _add_scaled(own, factor, values)
        return
    for control in range(ORDER):
        index = np.uintp(control * rows.strides[row])
        own[index] += factor * values[index]


@inner
def _add_square(rows: Rows, row: int, weight: float, band: Array) -> None:
    """Adds a row's outer product with itself to a band."""
    values = rows.values[row]
    lines = band[rows.firsts[row] :]
    stride = rows.strides[row]
    if stride == 1:
        _add_outer_product(lines, weight, values)
        return
    for control in range(ORDER):
        index = np.uintp(control * stride)
        for other in range(ORDER - control):
            offset = np.uintp(other * stride)
            lines[index, offset] += weight * values[index] * values[index + offset]


@inline
def _add_outer_product(lines: Array, weight: float, values: Array) -> None:
    for index in range(len(values)):
        _add_scaled(lines[index], weight * values[index], values[index:])


@inner
def _factorise(band: Array) -> None:
    """As LDLᵀ, in place. The diagonal ends up as the inverse of D, and the rest as D Lᵀ."""
    for row in range(len(band)):
        inverse = 1 / max(band[row, 0], MIN_PIVOT)
        band[row, 0] = inverse
        _add_outer_product(band[row + 1 :], -inverse, band[row][1 : len(band) - row])


@inner
def _substitute(band: Array, vector: Array) -> None:
    """Solves with a factorised band, in place: forwards, then backwards."""
    for row in range(len(band)):
        _add_scaled(vector[row + 1 :], -vector[row] * band[row, 0], band[row][1 : len(band) - row])
    for row in range(len(band) - 1, -1, -1):
        entries = band[row][1 : len(band) - row]
        vector[row] = (vector[row] - _dot(entries, vector[row + 1 :], len(entries))) * band[row, 0]


@inline
def _add_scaled(vector: Array, factor: float, other: Array) -> None:
    for index in range(len(other)):
        vector[index] += factor * other[index]


@inline
def _dot(one: Array, other: Array, size: int) -> float:
    total = 0.0
    for index in range(size):
        total += one[index] * other[index]
    return total
