"""The dominant eigenvalue of a matrix with nothing negative off its diagonal, and its vector."""

import math

from evodisp._engine.linalg.matrix import factor, gross_rate, solve
from evodisp._engine.linalg.records import Matrix
from evodisp._engine.linalg.vectors import copy, fill, largest
from evodisp._engine.native import Vector, compiled


@compiled
def _small_root(matrix: Matrix) -> float:
    a = matrix.entries
    if matrix.order == 1:
        return a[0]
    half = (a[0] - a[3]) / 2
    return (a[0] + a[3]) / 2 + math.sqrt(half * half + a[1] * a[2])


@compiled
def root_exceeds(matrix: Matrix, bound: float) -> bool:
    if matrix.dense and matrix.order <= 2:
        return _small_root(matrix) > bound
    return not factor(matrix, bound, True)


@compiled
def inverse_iteration(matrix: Matrix, vector: Vector, work: Vector) -> tuple[float, float]:
    """Improve a positive vector, after `factor`. Returns bounds on shift minus the root."""
    copy(vector, work)
    solve(matrix, work)
    least, most, top = math.inf, 0.0, largest(work[: len(vector)])
    for i in range(len(vector)):
        ratio = vector[i] / work[i]
        least, most = min(least, ratio), max(most, ratio)
        vector[i] = max(work[i] / top, 1e-200)
    return least, most


@compiled
def dominant_root(matrix: Matrix, vector: Vector, work: Vector) -> float:
    """Noda's (1971) iteration, with bisection where a reducible matrix slows it down."""
    order = matrix.order
    if matrix.dense and order <= 2:
        return _small_root(matrix)
    high = gross_rate(matrix)
    low, tolerance = -high, 4e-16 * high
    vector = vector[:order]
    fill(vector, 1.0)
    # Fitness is rarely far from zero, and a wrong guess costs one factorisation.
    shift, progress = 1e-3 * high, math.inf
    for _ in range(300):
        if not high - low > tolerance or matrix.sparse.full:
            break
        if not factor(matrix, shift, True):
            low = shift
            shift = min((low + high) / 2, 30 * low) if low > tolerance else (low + high) / 2
            continue
        for _ in range(1 + min(order // 4, 15)):  # these cost little beside a large factorisation
            least, most = inverse_iteration(matrix, vector, work)
            high, low = min(high, shift - least), max(low, shift - most)
        before, progress = progress, shift - high
        shift = high - tolerance / 2 if progress < 0.3 * before else (low + high) / 2
        progress = progress if progress < 0.3 * before else math.inf
    return (low + high) / 2


@compiled
def dominant_vector(matrix: Matrix, root: float, vector: Vector, work: Vector) -> None:
    """Turn a positive guess into the eigenvector."""
    margin = 1e-14 * gross_rate(matrix) + 1e-300
    for _ in range(12):
        if factor(matrix, root + margin, True):
            for _ in range(4):
                inverse_iteration(matrix, vector[: matrix.order], work)
            return
        margin *= 10
    fill(vector[: matrix.order], math.nan)
