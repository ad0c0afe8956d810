"""Assembling a matrix A, and solving (shift - A) x = b, densely or sparsely."""

import math

import numpy as np

from evodisp._engine.linalg.dense import (
    eliminate,
    substitute_backwards,
    substitute_forwards,
    through_lower_transposed,
    through_upper_transposed,
)
from evodisp._engine.linalg.sparse import (
    Sparse,
    add_entry,
    allocate_sparse,
    factor_sparse,
    solve_sparse,
    solve_sparse_transposed,
)
from evodisp._engine.linalg.vectors import add_multiple, fill, largest
from evodisp._engine.native import Indices, Struct, Vector, compiled, entry
from evodisp._engine.policy import Policy


class Matrix(Struct):
    """A matrix A, to solve (shift - A) x = b with.

    Unknowns from `order` up to `size` are auxiliary: each is a weighted sum of earlier unknowns,
    with the weights in its row. They keep totals and sums from making a sparse matrix dense.
    """

    order: int
    size: int
    dense: bool
    large: bool  # whether its order is at least `least_large`, which is as in `Policy`
    least_large: int
    entries: Vector  # size by size
    factors: Vector  # order by order
    pivots: Indices
    gross: Vector  # per row: the sum of the magnitudes added to it
    ceiling: float  # what its dominant root is known not to exceed
    turnover: float  # a limit to `root_scale`, where one is known
    sparse: Sparse


def allocate_matrix(
    policy: Policy, size: int, most_dense: int, additions: int = 0, fill: int = 0
) -> Matrix:
    """Room for `size` unknowns, or in the dense form for up to `most_dense` of them.

    `additions` and `fill` are guesses at the entries of its sparse form, and of a factor.
    """
    square = min(size, most_dense) ** 2
    may_be_sparse = size > policy.most_always_dense and additions > 0
    return Matrix(
        least_large=policy.least_large,
        entries=np.zeros(square),
        factors=np.zeros(square),
        pivots=np.zeros(size, np.int64),
        gross=np.zeros(size),
        sparse=allocate_sparse(size, additions, fill) if may_be_sparse else Sparse(),
    )


@compiled
def begin_matrix(matrix: Matrix, order: int, size: int, dense: bool) -> None:
    matrix.order, matrix.size, matrix.dense = order, size, dense
    matrix.large = order >= matrix.least_large
    matrix.ceiling, matrix.turnover = math.inf, math.inf
    fill(matrix.gross[:size], 0.0)
    if dense:
        fill(matrix.entries[: size * size], 0.0)
    else:
        matrix.sparse.order, matrix.sparse.size, matrix.sparse.count = order, size, 0
        fill(matrix.sparse.diagonal[:size], 0.0)


@compiled
def add(matrix: Matrix, row: int, column: int, value: float) -> None:
    matrix.gross[row] += abs(value)
    if matrix.dense:
        matrix.entries[row * matrix.size + column] += value
    else:
        add_entry(matrix.sparse, row, column, value)


@compiled
def finish_matrix(matrix: Matrix) -> None:
    order, size, entries = matrix.order, matrix.size, matrix.entries
    if not matrix.dense:
        return
    # A dense matrix gains nothing from auxiliary unknowns: substitute them.
    for auxiliary in range(size - 1, order - 1, -1):
        for row in range(order):
            weight = entries[row * size + auxiliary]
            if weight != 0.0:
                target = entries[row * size : row * size + auxiliary]
                add_multiple(target, weight, entries[auxiliary * size :])


@compiled
def gross_rate(matrix: Matrix) -> float:
    return largest(matrix.gross[: matrix.order])


@entry
def factor(matrix: Matrix, shift: float, positive: bool) -> bool:
    """Factor shift - A; False if it is singular.

    With `positive`, rows keep their order and each pivot must be above zero. Where no entry off
    A's diagonal is negative, that succeeds exactly if shift exceeds A's dominant eigenvalue.
    """
    order, size = matrix.order, matrix.size
    if not matrix.dense:
        return factor_sparse(matrix.sparse, shift, positive)
    factors, entries = matrix.factors, matrix.entries
    for row in range(order):
        for column in range(order):
            factors[row * order + column] = -entries[row * size + column]
        factors[row * order + row] += shift
    if matrix.large:
        return eliminate(factors, order, matrix.pivots[:order], positive) > 0.0
    for k in range(order):
        best = k
        if not positive:
            height = abs(factors[k * order + k])
            for row in range(k + 1, order):
                if abs(factors[row * order + k]) > height:
                    best, height = row, abs(factors[row * order + k])
        matrix.pivots[k] = best
        top = factors[k * order : (k + 1) * order]
        if best != k:
            other = factors[best * order :]
            for column in range(order):
                top[column], other[column] = other[column], top[column]
        if not (top[k] if positive else abs(top[k])) > 0.0:
            return False
        inverse = 1.0 / top[k]
        top[k] = inverse
        for row in range(k + 1, order):
            multiplier = factors[row * order + k] * inverse
            if multiplier != 0.0:
                factors[row * order + k] = multiplier
                rest = factors[row * order + k + 1 : (row + 1) * order]
                add_multiple(rest, -multiplier, top[k + 1 :])
    return True


@entry
def solve(matrix: Matrix, x: Vector) -> None:
    """Replace b by x, after `factor`. `x` has room for the auxiliary unknowns."""
    order, factors = matrix.order, matrix.factors
    if not matrix.dense:
        fill(x[order : matrix.size], 0.0)
        solve_sparse(matrix.sparse, x[: matrix.size])
        return
    if matrix.large:
        substitute_forwards(factors, order, x[:order])
        substitute_backwards(factors, matrix.pivots[:order], x[:order])
        return
    for row in range(order):
        other = matrix.pivots[row]
        value = x[other]
        x[other] = x[row]
        for column in range(row):
            value -= factors[row * order + column] * x[column]
        x[row] = value
    for row in range(order - 1, -1, -1):
        value = x[row]
        for column in range(order - 1, row, -1):
            value -= factors[row * order + column] * x[column]
        x[row] = value * factors[row * order + row]


@compiled
def solve_transposed(matrix: Matrix, x: Vector) -> None:
    """Solve with the transpose of shift - A, after `factor` with `positive`."""
    order = matrix.order
    if matrix.dense:
        through_upper_transposed(matrix.factors, order, x[:order])
        through_lower_transposed(matrix.factors, order, x[:order])
    else:
        fill(x[order : matrix.size], 0.0)
        solve_sparse_transposed(matrix.sparse, x[: matrix.size])
