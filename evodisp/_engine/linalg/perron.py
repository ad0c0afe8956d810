"""The dominant eigenvalue of a matrix with nothing negative off its diagonal, and its vector."""

import math

from evodisp._engine.linalg.matrix import Matrix, factor, gross_rate, solve
from evodisp._engine.linalg.vectors import NEVER_ZERO, copy, fill, largest
from evodisp._engine.native import Vector, compiled

LEAST_ENTRY = 1e-200  # of an eigenvector, whose entries are divided by each other
# These three are shares of the matrix's gross rate.
_ROUNDING = 4e-16  # the root can be known no better
_FIRST_SHIFT = 1e-3  # fitness is rarely far from zero, and a wrong guess costs one factorisation
_MARGIN = 1e-14  # a shift this far above the root is regular, and finds the vector at once
_SHIFT_GROWTH = 30  # the most, from a shift that was too low to the next
_FAST = 0.3  # of the last improvement: unless the next is below this, bisection is quicker
_MOST_FACTORISATIONS = 300  # enough for bisection alone
_ROWS_PER_SOLVE, _MOST_SOLVES = 4, 16  # solves cost little beside a large factorisation
_MARGIN_TRIES, _MARGIN_GROWTH, _VECTOR_SOLVES = 12, 10, 4


@compiled
def _small_root(matrix: Matrix) -> float:
    first, second = matrix.entries, matrix.entries[matrix.size :]
    if matrix.order == 1:
        return first[0]
    half = (first[0] - second[1]) / 2
    return (first[0] + second[1]) / 2 + math.sqrt(half * half + first[1] * second[0])


@compiled
def root_exceeds(matrix: Matrix, bound: float) -> bool:
    if matrix.dense and matrix.order <= 2:
        return _small_root(matrix) > bound
    return not factor(matrix, bound, True)


@compiled
def _inverse_iteration(matrix: Matrix, vector: Vector, work: Vector) -> tuple[float, float]:
    """Improve a positive vector, after `factor`. Returns bounds on shift minus the root."""
    copy(vector, work)
    solve(matrix, work)
    least, most, top = math.inf, 0.0, largest(work[: len(vector)])
    for i in range(len(vector)):
        ratio = vector[i] / work[i]
        least, most = min(least, ratio), max(most, ratio)
        vector[i] = max(work[i] / top, LEAST_ENTRY)
    return least, most


@compiled
def dominant_root(matrix: Matrix, vector: Vector, work: Vector) -> float:
    """Noda's (1971) iteration, with bisection where a reducible matrix slows it down."""
    order = matrix.order
    if matrix.dense and order <= 2:
        return _small_root(matrix)
    high = gross_rate(matrix)
    low, tolerance = -high, _ROUNDING * high
    vector = vector[:order]
    fill(vector, 1.0)
    shift, progress = _FIRST_SHIFT * high, math.inf
    for _ in range(_MOST_FACTORISATIONS):
        if not high - low > tolerance or matrix.sparse.full:
            break
        if not factor(matrix, shift, True):
            low = shift
            shift = (low + high) / 2
            if low > tolerance:
                shift = min(shift, _SHIFT_GROWTH * low)
            continue
        for _ in range(min(1 + order // _ROWS_PER_SOLVE, _MOST_SOLVES)):
            least, most = _inverse_iteration(matrix, vector, work)
            high, low = min(high, shift - least), max(low, shift - most)
        if shift - high < _FAST * progress:
            shift, progress = high - tolerance / 2, shift - high
        else:
            shift, progress = (low + high) / 2, math.inf
    return (low + high) / 2


@compiled
def dominant_vector(matrix: Matrix, root: float, vector: Vector, work: Vector) -> None:
    """Turn a positive guess into the eigenvector."""
    margin = _MARGIN * gross_rate(matrix) + NEVER_ZERO
    for _ in range(_MARGIN_TRIES):
        if factor(matrix, root + margin, True):
            for _ in range(_VECTOR_SOLVES):
                _inverse_iteration(matrix, vector[: matrix.order], work)
            return
        margin *= _MARGIN_GROWTH
    fill(vector[: matrix.order], math.nan)
