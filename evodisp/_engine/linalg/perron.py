"""The dominant eigenvalue of a matrix with nothing negative off its diagonal, and its vectors."""

import math

from evodisp._engine.linalg.fronts import solve_fronts_transposed
from evodisp._engine.linalg.matrix import Matrix, factor, gross_rate, solve, solve_transposed
from evodisp._engine.linalg.pattern import unknowns_of
from evodisp._engine.linalg.sparse import analyse, factor_part
from evodisp._engine.linalg.vectors import NEVER_ZERO, copy, fill, largest
from evodisp._engine.native import Vector, compiled
from evodisp._engine.tolerances import LAST_BITS, ROUNDING

LEAST_ENTRY = 1e-200  # of an eigenvector, whose entries are divided by each other
_FIRST_SHIFT = 1e-3  # of the root's scale: fitness is rarely far from zero
_SHIFT_GROWTH = 30  # the most, from a shift that was too low to the next
_FAST = 0.3  # of the last improvement: unless the next is below this, bisection is quicker
_MOST_FACTORISATIONS = 300  # enough for bisection alone
_ROWS_PER_SOLVE, _MOST_SOLVES = 4, 16  # solves cost little beside a large factorisation
_MARGIN_TRIES, _MARGIN_GROWTH, _VECTOR_SOLVES = 12, 10, 4
_WHOLE = -1  # in place of a part of the matrix


@compiled
def root_scale(matrix: Matrix) -> float:
    """The rate that the rounding of a root near 0 is in proportion to.

    The gross rate is a bound, but a poor one where a huge flow leads nowhere.
    """
    return min(gross_rate(matrix), matrix.turnover)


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
def _inverse_iteration(
    matrix: Matrix, vector: Vector, work: Vector, left: bool
) -> tuple[float, float]:
    """Improve a positive vector, after `factor`. Returns bounds on shift minus the root."""
    copy(vector, work)
    if left:
        solve_transposed(matrix, work)
    else:
        solve(matrix, work)
    least, most, top = math.inf, 0.0, largest(work[: len(vector)])
    for i in range(len(vector)):
        ratio = vector[i] / work[i]
        least, most = min(least, ratio), max(most, ratio)
        vector[i] = max(work[i] / top, LEAST_ENTRY)
    return least, most


@compiled
def _iterate_on_part(
    matrix: Matrix, part: int, vector: Vector, work: Vector
) -> tuple[float, float]:
    """Do `_inverse_iteration` on one part. On a large matrix the left vector is quicker."""
    if part == _WHOLE:
        return _inverse_iteration(matrix, vector, work, matrix.large)
    unknowns, order = unknowns_of(matrix.sparse.pattern, part), matrix.order
    for k in range(len(unknowns)):
        work[unknowns[k]] = vector[unknowns[k]] if unknowns[k] < order else 0.0
    solve_fronts_transposed(matrix.sparse.pattern, matrix.sparse.fronts, part, work)
    least, most, top = math.inf, 0.0, 0.0
    for k in range(len(unknowns)):
        top = max(top, work[unknowns[k]])
    for k in range(len(unknowns)):
        i = unknowns[k]
        if i < order:
            ratio = vector[i] / work[i]
            least, most = min(least, ratio), max(most, ratio)
            vector[i] = max(work[i] / top, LEAST_ENTRY)
    return least, most


@compiled
def _lies_above(matrix: Matrix, part: int, shift: float) -> bool:
    """Whether the shift exceeds the root. If so, the factors are ready."""
    if part == _WHOLE:
        return factor(matrix, shift, True)
    return factor_part(matrix.sparse, part, shift, True) > 0.0


@compiled
def _noda(
    matrix: Matrix, part: int, low: float, high: float, vector: Vector, work: Vector
) -> float:
    """Noda's (1971) iteration, with bisection where weak links slow it down.

    The root lies above `low`, and `high` is the matrix's gross rate.
    """
    count = matrix.order if part == _WHOLE else len(unknowns_of(matrix.sparse.pattern, part))
    scale, progress = min(high, matrix.turnover), math.inf
    shift = max(_FIRST_SHIFT * scale, min(2 * low, (low + high) / 2))
    if low < matrix.ceiling < high:
        shift = matrix.ceiling
    for _ in range(_MOST_FACTORISATIONS):
        tolerance = LAST_BITS * max(scale, low)
        if not high - low > tolerance:
            break
        if not _lies_above(matrix, part, shift):
            low = shift
            shift = (low + high) / 2
            if low > tolerance:
                shift = min(shift, _SHIFT_GROWTH * low)
            continue
        for _ in range(min(1 + count // _ROWS_PER_SOLVE, _MOST_SOLVES)):
            least, most = _iterate_on_part(matrix, part, vector, work)
            high, low = min(high, shift - least), max(low, shift - most)
            if not high - low > tolerance:
                break
        if shift - high < _FAST * progress:
            shift, progress = high - tolerance / 2, shift - high
        else:
            shift, progress = (low + high) / 2, math.inf
    return (low + high) / 2


@compiled
def has_own_root(matrix: Matrix, part: int) -> bool:
    """A part that holds only auxiliary unknowns has no eigenvalues."""
    unknowns, found = unknowns_of(matrix.sparse.pattern, part), False
    for k in range(len(unknowns)):
        found |= unknowns[k] < matrix.order
    return found


@compiled
def part_exceeds(matrix: Matrix, part: int, bound: float) -> bool:
    """Whether the root of one strongly connected part exceeds a bound, after `analyse`."""
    return has_own_root(matrix, part) and not _lies_above(matrix, part, bound)


@compiled
def _root_by_parts(matrix: Matrix, gross: float, vector: Vector, work: Vector) -> float:
    """The largest part comes last, when one factorisation may show that its root is lower."""
    pattern, root, largest_part = matrix.sparse.pattern, -gross, 0
    for part in range(pattern.parts):
        if len(unknowns_of(pattern, part)) > len(unknowns_of(pattern, largest_part)):
            largest_part = part
    for turn in range(pattern.parts):
        part = (largest_part + 1 + turn) % pattern.parts
        unknowns = unknowns_of(pattern, part)
        if len(unknowns) == 1 and unknowns[0] < matrix.order:
            root = max(root, matrix.sparse.diagonal[unknowns[0]])
        elif part_exceeds(matrix, part, root):
            root = _noda(matrix, part, root, gross, vector, work)
    return root


@compiled
def dominant_root(matrix: Matrix, vector: Vector, work: Vector) -> float:
    """The dominant eigenvalue, or 0 if there is no room. `vector` and `work` are scratch."""
    if matrix.dense and matrix.order <= 2:
        return _small_root(matrix)
    gross, vector = gross_rate(matrix), vector[: matrix.order]
    fill(vector, 1.0)
    if matrix.dense:
        return _noda(matrix, _WHOLE, -gross, gross, vector, work)
    return _root_by_parts(matrix, gross, vector, work) if analyse(matrix.sparse) else 0.0


@compiled
def factor_at_root(matrix: Matrix, root: float) -> bool:
    """Factor just above the root, for `dominant_vector`. Returns whether that could be done."""
    margin = ROUNDING * max(root_scale(matrix), root) + NEVER_ZERO
    for _ in range(_MARGIN_TRIES):
        if factor(matrix, root + margin, True):
            return True
        margin *= _MARGIN_GROWTH
    return False


@compiled
def dominant_vector(matrix: Matrix, vector: Vector, work: Vector, left: bool) -> None:
    """Turn a positive guess into the right or the left eigenvector, after `factor_at_root`."""
    for _ in range(_VECTOR_SOLVES):
        _inverse_iteration(matrix, vector[: matrix.order], work, left)
