"""A sparse matrix by its entries, its factors, and the room that they need.

What is worked out from the pattern is kept until the pattern changes. No number is kept from one
matrix to the next, so a result does not depend on what was solved before.
"""

import numpy as np

from evodisp._engine.linalg.fronts import (
    Fronts,
    allocate_fronts,
    factor_fronts,
    solve_fronts,
    solve_fronts_transposed,
)
from evodisp._engine.linalg.pattern import (
    Pattern,
    allocate_pattern,
    fill_fronts,
    inflow_of,
    plan_fronts,
    unknowns_of,
)
from evodisp._engine.linalg.pivoted import (
    FACTOR,
    SAFE_PIVOT,
    SOLVE,
    Pivoted,
    ask_scipy,
    connect,
    raise_if_unanswered,
)
from evodisp._engine.linalg.vectors import copy, scatter
from evodisp._engine.native import Indices, Struct, Vector, compiled

_FIRST_ROOM = 2**15  # numbers in each array: so few cost less than doing work again for more
_SLACK = 1.2  # times what was wanted, so that a slightly larger matrix fits too
_BACKWARD_ERROR = 1e-11  # of a row's terms: about what safe pivots may leave in a solution


class Room(Struct):
    """The longest that each kind of array has been wanted."""

    unknowns: int
    entries: int
    members: int
    factors: int
    square: int
    borders: int


class Sparse(Struct):
    """A sparse matrix as a list of its entries, with their pattern and their factors."""

    order: int  # as in `Matrix`
    size: int
    diagonal: Vector
    count: int  # of entries off the diagonal; several may share a place
    rows: Indices
    columns: Indices
    values: Vector
    sequence: Indices  # the order of elimination
    known: bool  # whether every entry so far is where `pattern` has it
    pattern: Pattern
    shifted: Vector  # the diagonal of shift - A
    fronts: Fronts
    pivoted: Pivoted
    has_pivoted: bool  # whether that holds the factors, since the fronts had no good pivots
    probe: Vector  # these three test the factors
    residual: Vector
    terms: Vector
    room: Room
    full: bool  # it ran out of room, or SciPy did not answer


def allocate_sparse(size: int, entries: int, fill: int) -> Sparse:
    """Room for up to `size` unknowns.

    A small matrix starts with room for its likely `entries` and `fill`, and a large one gets what
    it turns out to need.
    """
    fill = min(4 * fill, _FIRST_ROOM)
    room = Room(unknowns=min(size, _FIRST_ROOM), entries=min(entries, _FIRST_ROOM))
    room.members = room.factors = room.square = room.borders = fill
    sparse = Sparse(diagonal=np.zeros(size), sequence=np.zeros(size, np.int64), room=room)
    _allocate_arrays(sparse)
    return sparse


def make_room(sparse: Sparse) -> None:
    """Give it all that it has wanted, once it is `full`. What it held is lost."""
    sparse.full = False
    raise_if_unanswered(sparse.pivoted)
    _allocate_arrays(sparse)


def _allocate_arrays(sparse: Sparse) -> None:
    room = sparse.room
    size = min(int(_SLACK * room.unknowns), len(sparse.diagonal))
    count, members, factors, square, borders = (
        int(_SLACK * wanted)
        for wanted in (room.entries, room.members, room.factors, room.square, room.borders)
    )
    # First, so that old and new are not both in memory.
    sparse.pattern, sparse.fronts, sparse.pivoted = Pattern(), Fronts(), Pivoted()
    sparse.rows, sparse.columns = np.zeros((2, count), np.int64)
    sparse.values = np.zeros(count)
    sparse.shifted, sparse.probe, sparse.residual, sparse.terms = np.zeros((4, size))
    sparse.pattern = allocate_pattern(size, count, members)
    sparse.fronts = allocate_fronts(size, factors, square, borders)
    entries = {"rows": sparse.rows, "columns": sparse.columns, "values": sparse.values}
    shown = Pivoted(pattern=sparse.pattern, diagonal=sparse.shifted, x=sparse.probe, **entries)
    sparse.pivoted, sparse.known = connect(shown), False


@compiled
def add_entry(sparse: Sparse, row: int, column: int, value: float) -> None:
    """Add to an entry. One that does not fit is still counted, to tell how much room is wanted."""
    count = sparse.count
    if row == column:
        sparse.diagonal[row] += value
    elif value != 0.0:
        sparse.count = count + 1
        if count < len(sparse.values):
            sparse.values[count] = value
            if sparse.rows[count] != row or sparse.columns[count] != column:
                sparse.rows[count], sparse.columns[count], sparse.known = row, column, False


@compiled
def holds_entries(sparse: Sparse) -> bool:
    """Whether there is room for the matrix itself. If not, it is `full`."""
    room = sparse.room
    room.unknowns, room.entries = max(room.unknowns, sparse.size), max(room.entries, sparse.count)
    if sparse.size > len(sparse.shifted) or sparse.count > len(sparse.values):
        sparse.full = True
    return not sparse.full


@compiled
def _holds_factors(sparse: Sparse) -> bool:
    room, pattern, fronts = sparse.room, sparse.pattern, sparse.fronts
    room.members = max(room.members, pattern.first_member[pattern.fronts])
    room.factors = max(room.factors, pattern.first_factor[pattern.fronts])
    room.square = max(room.square, pattern.widest * pattern.widest)
    room.borders = max(room.borders, pattern.deepest)
    if room.members > len(pattern.members) or room.factors > len(fronts.factors):
        sparse.full = True
    if room.square > len(fronts.square) or room.borders > len(fronts.borders):
        sparse.full = True
    return not sparse.full


@compiled
def analyse(sparse: Sparse) -> bool:
    """Bring `pattern` up to date. False if there is no room."""
    if not holds_entries(sparse):
        return False
    pattern = sparse.pattern
    known = sparse.known and pattern.size == sparse.size and pattern.count == sparse.count
    for step in range(sparse.size):
        known &= pattern.sequence[step] == sparse.sequence[step]
        pattern.sequence[step] = sparse.sequence[step]
    if known:
        return True
    rows, columns = sparse.rows[: sparse.count], sparse.columns[: sparse.count]
    pattern.size, pattern.count = sparse.size, sparse.count
    plan_fronts(pattern, rows, columns)
    sparse.known = _holds_factors(sparse)
    if sparse.known:
        fill_fronts(pattern, rows, columns)
    return sparse.known


@compiled
def _shift_part(sparse: Sparse, part: int, shift: float) -> None:
    unknowns = unknowns_of(sparse.pattern, part)
    for k in range(len(unknowns)):
        i = unknowns[k]
        sparse.shifted[i] = (shift if i < sparse.order else 1.0) - sparse.diagonal[i]


@compiled
def factor_part(sparse: Sparse, part: int, shift: float, positive: bool) -> float:
    """Factor one part, after `analyse`. Returns the weakest pivot, as `eliminate` does."""
    _shift_part(sparse, part, shift)
    pattern, fronts = sparse.pattern, sparse.fronts
    return factor_fronts(pattern, fronts, part, sparse.shifted, sparse.values, positive)


@compiled
def solve_sparse(sparse: Sparse, x: Vector) -> None:
    pattern = sparse.pattern
    if sparse.has_pivoted:
        copy(x, sparse.pivoted.x)
        sparse.full |= not ask_scipy(sparse.pivoted, SOLVE)
        copy(sparse.pivoted.x[: len(x)], x)
        return
    for part in range(pattern.parts):
        inflow = inflow_of(pattern, part)
        for k in range(len(inflow)):
            x[sparse.rows[inflow[k]]] += sparse.values[inflow[k]] * x[sparse.columns[inflow[k]]]
        solve_fronts(pattern, sparse.fronts, part, x)


@compiled
def solve_sparse_transposed(sparse: Sparse, x: Vector) -> None:
    """Solve the transposed system, from downstream, with factors made with `positive`."""
    pattern = sparse.pattern
    for part in range(pattern.parts - 1, -1, -1):
        solve_fronts_transposed(pattern, sparse.fronts, part, x)
        inflow = inflow_of(pattern, part)
        for k in range(len(inflow)):
            x[sparse.columns[inflow[k]]] += sparse.values[inflow[k]] * x[sparse.rows[inflow[k]]]


@compiled
def _solves_accurately(sparse: Sparse) -> bool:
    """Whether the factors solve one system to within the rounding of each row's terms."""
    x, residual, terms = sparse.probe[: sparse.size], sparse.residual, sparse.terms
    for i in range(len(x)):
        x[i] = 1.5 + scatter(i) / 2
        residual[i] = sparse.shifted[i] * x[i]
    for k in range(sparse.count):
        residual[sparse.rows[k]] -= sparse.values[k] * x[sparse.columns[k]]
    copy(residual[: len(x)], x)
    solve_sparse(sparse, x)
    for i in range(len(x)):
        terms[i] = abs(residual[i]) + abs(sparse.shifted[i] * x[i])
        residual[i] -= sparse.shifted[i] * x[i]
    for k in range(sparse.count):
        term = sparse.values[k] * x[sparse.columns[k]]
        residual[sparse.rows[k]] += term
        terms[sparse.rows[k]] += abs(term)
    accurate = True
    for i in range(len(x)):
        accurate &= abs(residual[i]) <= _BACKWARD_ERROR * terms[i]
    return accurate


@compiled
def factor_sparse(sparse: Sparse, shift: float, positive: bool) -> bool:
    """Factor shift - A as `matrix.factor` does. Factors with a weak pivot are tested first."""
    if not analyse(sparse):
        return False
    sparse.has_pivoted, weakest = False, 1.0
    for part in range(sparse.pattern.parts):
        weakest = min(weakest, factor_part(sparse, part, shift, positive))
        if positive and weakest == 0.0:
            return False
    if weakest >= SAFE_PIVOT or (weakest > 0.0 and _solves_accurately(sparse)):
        return True
    sparse.has_pivoted = True
    sparse.full |= not ask_scipy(sparse.pivoted, FACTOR)
    return sparse.pivoted.regular and not sparse.full
