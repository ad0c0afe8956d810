"""Sparse LU with a pivot from any row of a part, where the fronts offer no good one.

It goes column by column (Gilbert and Peierls 1988), with pruning (Eisenstat and Liu 1993).
"""

import numpy as np

from evodisp._engine.linalg.pattern import Pattern
from evodisp._engine.native import Indices, Struct, Vector, compiled

# The diagonal stays the pivot down to this share of the largest candidate: leaving it adds fill.
_DIAGONAL_PREFERENCE = 1e-3


class Pivoted(Struct):
    """The entries within parts, by column, and their LU factors."""

    starts: Indices
    column_rows: Indices
    column_values: Vector
    row_units: Vector  # what each row was multiplied by
    lower_starts: Indices
    lower_rows: Indices
    lower_values: Vector
    upper_starts: Indices
    upper_rows: Indices
    upper_values: Vector
    diagonal: Vector
    step_of_row: Indices
    row_of_step: Indices
    pruned: Indices
    visited: Indices
    reach: Indices
    stack: Indices
    cursor: Indices
    work: Vector
    full: bool  # it ran out of room


def allocate_pivoted(size: int, count: int, fill: int) -> Pivoted:
    per_unknown = "starts lower_starts upper_starts step_of_row row_of_step pruned"
    arrays = (
        (count, np.int64, "column_rows"),
        (count, np.float64, "column_values"),
        (fill, np.int64, "lower_rows upper_rows"),
        (fill, np.float64, "lower_values upper_values"),
        (size + 1, np.int64, f"{per_unknown} visited reach stack cursor"),
        (size + 1, np.float64, "diagonal work row_units"),
    )
    return Pivoted(
        **{name: np.zeros(n, kind) for n, kind, names in arrays for name in names.split()}
    )


@compiled
def sort_by_column(
    pattern: Pattern, lu: Pivoted, rows: Indices, columns: Indices, values: Vector
) -> None:
    starts, cursor = lu.starts, lu.cursor
    within = pattern.entries[: pattern.first_entry[pattern.fronts]]
    for column in range(pattern.size + 1):
        starts[column] = 0
    for k in range(len(within)):
        starts[columns[within[k]] + 1] += 1
    for column in range(pattern.size):
        starts[column + 1] += starts[column]
        cursor[column] = starts[column]
    for k in range(len(within)):
        place = cursor[columns[within[k]]]
        cursor[columns[within[k]]] = place + 1
        lu.column_rows[place], lu.column_values[place] = rows[within[k]], values[within[k]]


@compiled
def _search(lu: Pivoted, start: int, step: int, top: int) -> int:
    """Put the rows that `start` fills in front of `reach[top]`, each before those it changes."""
    stack, cursor, visited = lu.stack, lu.cursor, lu.visited
    if visited[start] == step:
        return top
    visited[start], stack[0], cursor[0] = step, start, -1
    depth = 0
    while depth >= 0:
        earlier = lu.step_of_row[stack[depth]]
        descended = False
        if earlier >= 0:
            end = lu.pruned[earlier]
            end = end if end >= 0 else lu.lower_starts[earlier + 1]
            for place in range(max(cursor[depth], lu.lower_starts[earlier]), end):
                row = lu.lower_rows[place]
                if visited[row] != step:
                    cursor[depth] = place + 1
                    depth += 1
                    visited[row], stack[depth], cursor[depth] = step, row, -1
                    descended = True
                    break
        if not descended:
            top -= 1
            lu.reach[top] = stack[depth]
            depth -= 1
    return top


@compiled
def _prune(lu: Pivoted, earlier: int, pivot: int) -> None:
    """Where a column of L holds the new pivot row, later searches need only its pivot rows."""
    rows, values = lu.lower_rows, lu.lower_values
    head, tail = lu.lower_starts[earlier], lu.lower_starts[earlier + 1]
    place = head
    while place < tail and rows[place] != pivot:
        place += 1
    if place == tail:
        return
    while head < tail:
        if lu.step_of_row[rows[head]] >= 0:
            head += 1
        else:
            tail -= 1
            rows[head], rows[tail] = rows[tail], rows[head]
            values[head], values[tail] = values[tail], values[head]
    lu.pruned[earlier] = tail


@compiled
def _eliminate(lu: Pivoted, step: int, top: int, size: int) -> int:
    """Apply the earlier columns to this one and store its part of U. Returns the largest row."""
    work, lower_rows, lower_values = lu.work, lu.lower_rows, lu.lower_values
    count = lu.upper_starts[step]
    best, height = -1, 0.0
    for k in range(top, size):
        row = lu.reach[k]
        earlier, value = lu.step_of_row[row], work[row]
        if earlier >= 0:
            lu.upper_rows[count], lu.upper_values[count] = earlier, value
            count += 1
            for place in range(lu.lower_starts[earlier], lu.lower_starts[earlier + 1]):
                work[lower_rows[place]] -= lower_values[place] * value
        elif abs(value) > height:
            best, height = row, abs(value)
    lu.upper_starts[step + 1] = count
    return best


@compiled
def factor_pivoted(
    pattern: Pattern, lu: Pivoted, diagonal: Vector, order: int, unit: float
) -> bool:
    """False if it is singular. `unit` brings the rows from `order` on to the size of the others."""
    work, reach, size = lu.work, lu.reach, pattern.size
    for row in range(size):
        lu.step_of_row[row], lu.visited[row], lu.pruned[row] = -1, -1, -1
        lu.row_units[row] = 1.0 if row < order else unit
    lu.lower_starts[0], lu.upper_starts[0] = 0, 0
    for step in range(size):
        column = pattern.steps[step]
        top = _search(lu, column, step, size)
        for place in range(lu.starts[column], lu.starts[column + 1]):
            top = _search(lu, lu.column_rows[place], step, top)
        used = max(lu.lower_starts[step], lu.upper_starts[step])
        if used + size - top > len(lu.lower_rows):
            lu.full = True
            return False
        for k in range(top, size):
            work[reach[k]] = 0.0
        work[column] = diagonal[column] * lu.row_units[column]
        for place in range(lu.starts[column], lu.starts[column + 1]):
            row = lu.column_rows[place]
            work[row] -= lu.column_values[place] * lu.row_units[row]
        pivot = _eliminate(lu, step, top, size)
        if pivot < 0:
            return False
        near = abs(work[column]) >= _DIAGONAL_PREFERENCE * abs(work[pivot])
        if near and lu.step_of_row[column] < 0:
            pivot = column
        lu.step_of_row[pivot], lu.row_of_step[step] = step, pivot
        lu.diagonal[step] = 1.0 / work[pivot]
        count = lu.lower_starts[step]
        for k in range(top, size):
            if lu.step_of_row[reach[k]] < 0:
                lu.lower_rows[count] = reach[k]
                lu.lower_values[count] = work[reach[k]] * lu.diagonal[step]
                count += 1
        lu.lower_starts[step + 1] = count
        for place in range(lu.upper_starts[step], lu.upper_starts[step + 1]):
            if lu.pruned[lu.upper_rows[place]] < 0:
                _prune(lu, lu.upper_rows[place], pivot)
    return True


@compiled
def solve_pivoted(pattern: Pattern, lu: Pivoted, part: int, x: Vector) -> None:
    """As `solve_fronts`."""
    work, first = lu.work, pattern.first_step[pattern.first_front[part]]
    last = pattern.first_step[pattern.first_front[part + 1]]
    for step in range(first, last):
        x[pattern.steps[step]] *= lu.row_units[pattern.steps[step]]
    rows, values, starts = lu.lower_rows, lu.lower_values, lu.lower_starts
    for step in range(first, last):
        value = x[lu.row_of_step[step]]
        work[step] = value
        for place in range(starts[step], starts[step + 1]):
            x[rows[place]] -= values[place] * value
    rows, values, starts = lu.upper_rows, lu.upper_values, lu.upper_starts
    for step in range(last - 1, first - 1, -1):
        value = work[step] * lu.diagonal[step]
        x[pattern.steps[step]] = value
        for place in range(starts[step], starts[step + 1]):
            work[rows[place]] -= values[place] * value
