"""Bounds on every eigenvalue at once.

A matrix's *majorant* has the same diagonal, and the magnitudes of the other entries. No eigenvalue
has a real part beyond the majorant's dominant root, which one factorisation bounds.
"""

from evodisp._engine.linalg.matrix import Matrix
from evodisp._engine.linalg.sparse import Sparse, holds_entries
from evodisp._engine.linalg.vectors import copy, fill, total
from evodisp._engine.native import compiled


@compiled
def is_cooperative(matrix: Matrix) -> bool:
    """Whether nothing off the diagonal is negative, so that it is its own majorant."""
    negatives = 0
    if matrix.dense:
        for row in range(matrix.order):
            values = matrix.entries[row * matrix.size : row * matrix.size + matrix.order]
            for column in range(len(values)):
                negatives += values[column] < 0.0
            if negatives > (values[row] < 0.0):
                return False
            negatives = 0
        return True
    if not holds_entries(matrix.sparse):
        return False
    for k in range(matrix.sparse.count):
        negatives += matrix.sparse.values[k] < 0.0
    return negatives == 0


@compiled
def rows_sum_below(matrix: Matrix, bound: float) -> bool:
    """Whether every row sum is below a bound. If so, a cooperative matrix's root is too."""
    order, sparse = matrix.order, matrix.sparse
    if matrix.dense:
        for row in range(order):
            if not total(matrix.entries[row * matrix.size : row * matrix.size + order]) < bound:
                return False
        return True
    if order < matrix.size or not holds_entries(sparse):
        return False
    sums, below = sparse.terms, True
    copy(sparse.diagonal[:order], sums)
    for k in range(sparse.count):
        sums[sparse.rows[k]] += sparse.values[k]
    for row in range(order):
        below &= sums[row] < bound
    return below


@compiled
def _lifted(diagonal: float, mapped: bool) -> float:
    return max(diagonal, -2.0 - diagonal) if mapped else diagonal


@compiled
def _majorize_sparse(sparse: Sparse, mapped: bool) -> None:
    """What an unknown does to itself by way of a total belongs on the diagonal, with its sign."""
    owner, weight, loop = sparse.pattern.walk.seen, sparse.residual, sparse.terms
    rows, columns, values = sparse.rows, sparse.columns, sparse.values
    fill(loop[: sparse.order], 0.0)
    for i in range(sparse.order):
        owner[i] = sparse.size
    for k in range(sparse.count):  # each unknown's first total
        if columns[k] < sparse.order <= rows[k] < owner[columns[k]]:
            owner[columns[k]], weight[columns[k]] = rows[k], values[k]
    for k in range(sparse.count):
        if rows[k] < sparse.order and owner[rows[k]] == columns[k]:
            loop[rows[k]] += min(values[k] * weight[rows[k]], 0.0)
        values[k] = abs(values[k])
    for i in range(sparse.order):  # the entries' magnitudes now add -loop to the diagonal
        sparse.diagonal[i] = _lifted(sparse.diagonal[i] + loop[i], mapped) + loop[i]


@compiled
def majorize(matrix: Matrix, mapped: bool) -> None:
    """Turn A into its majorant. With `mapped`, into |1 + A| - 1, which bounds multipliers."""
    if matrix.dense:
        for row in range(matrix.order):
            values = matrix.entries[row * matrix.size : row * matrix.size + matrix.order]
            diagonal = values[row]
            for column in range(len(values)):
                values[column] = abs(values[column])
            values[row] = _lifted(diagonal, mapped)
    elif holds_entries(matrix.sparse):
        _majorize_sparse(matrix.sparse, mapped)
