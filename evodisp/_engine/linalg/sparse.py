"""Sparse LU, column by column (Gilbert and Peierls 1988), with pruning (Eisenstat and Liu 1993)."""

import numpy as np

from evodisp._engine.native import Indices, Struct, Vector, compiled

# The diagonal stays the pivot down to this share of the largest candidate: leaving it adds fill.
_DIAGONAL_PREFERENCE = 1e-3


class Sparse(Struct):
    """A matrix by entries and by columns, with its LU factors."""

    count: int
    rows: Indices
    columns: Indices
    values: Vector
    starts: Indices
    column_rows: Indices
    column_values: Vector
    sequence: Indices  # the order of elimination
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


def allocate_sparse(size: int, additions: int, fill: int) -> Sparse:
    per_unknown = "starts sequence lower_starts upper_starts step_of_row row_of_step pruned"
    arrays = (
        (additions, np.int64, "rows columns column_rows"),
        (additions, np.float64, "values column_values"),
        (fill, np.int64, "lower_rows upper_rows"),
        (fill, np.float64, "lower_values upper_values"),
        (size + 1, np.int64, f"{per_unknown} visited reach stack cursor"),
        (size + 1, np.float64, "diagonal work"),
    )
    return Sparse(
        **{name: np.zeros(n, kind) for n, kind, names in arrays for name in names.split()}
    )


@compiled
def sort_by_column(sparse: Sparse, size: int) -> None:
    starts, cursor, columns = sparse.starts, sparse.cursor, sparse.columns
    for column in range(size + 1):
        starts[column] = 0
    for k in range(sparse.count):
        starts[columns[k] + 1] += 1
    for column in range(size):
        starts[column + 1] += starts[column]
        cursor[column] = starts[column]
    for k in range(sparse.count):
        place = cursor[columns[k]]
        cursor[columns[k]] = place + 1
        sparse.column_rows[place] = sparse.rows[k]
        sparse.column_values[place] = sparse.values[k]


@compiled
def _search(sparse: Sparse, start: int, step: int, top: int) -> int:
    """Put the rows that `start` fills in front of `reach[top]`, each before those it changes."""
    stack, cursor, visited = sparse.stack, sparse.cursor, sparse.visited
    if visited[start] == step:
        return top
    visited[start], stack[0], cursor[0] = step, start, -1
    depth = 0
    while depth >= 0:
        earlier = sparse.step_of_row[stack[depth]]
        descended = False
        if earlier >= 0:
            end = sparse.pruned[earlier]
            end = end if end >= 0 else sparse.lower_starts[earlier + 1]
            for place in range(max(cursor[depth], sparse.lower_starts[earlier]), end):
                row = sparse.lower_rows[place]
                if visited[row] != step:
                    cursor[depth] = place + 1
                    depth += 1
                    visited[row], stack[depth], cursor[depth] = step, row, -1
                    descended = True
                    break
        if not descended:
            top -= 1
            sparse.reach[top] = stack[depth]
            depth -= 1
    return top


@compiled
def _prune(sparse: Sparse, earlier: int, pivot: int) -> None:
    """Where a column of L holds the new pivot row, later searches need only its pivot rows."""
    rows, values = sparse.lower_rows, sparse.lower_values
    head, tail = sparse.lower_starts[earlier], sparse.lower_starts[earlier + 1]
    place = head
    while place < tail and rows[place] != pivot:
        place += 1
    if place == tail:
        return
    while head < tail:
        if sparse.step_of_row[rows[head]] >= 0:
            head += 1
        else:
            tail -= 1
            rows[head], rows[tail] = rows[tail], rows[head]
            values[head], values[tail] = values[tail], values[head]
    sparse.pruned[earlier] = tail


@compiled
def _eliminate(sparse: Sparse, step: int, top: int, size: int) -> int:
    """Apply the earlier columns to this one and store its part of U. Returns the largest row."""
    work, lower_rows, lower_values = sparse.work, sparse.lower_rows, sparse.lower_values
    count = sparse.upper_starts[step]
    best, height = -1, 0.0
    for k in range(top, size):
        row = sparse.reach[k]
        earlier, value = sparse.step_of_row[row], work[row]
        if earlier >= 0:
            sparse.upper_rows[count], sparse.upper_values[count] = earlier, value
            count += 1
            for place in range(sparse.lower_starts[earlier], sparse.lower_starts[earlier + 1]):
                work[lower_rows[place]] -= lower_values[place] * value
        elif abs(value) > height:
            best, height = row, abs(value)
    sparse.upper_starts[step + 1] = count
    return best


@compiled
def factor_sparse(
    sparse: Sparse, order: int, size: int, shift: float, unit: float, positive: bool
) -> bool:
    """As `matrix.factor`. `unit` brings the auxiliary rows to the size of the others."""
    work, reach = sparse.work, sparse.reach
    for row in range(size):
        sparse.step_of_row[row], sparse.visited[row], sparse.pruned[row] = -1, -1, -1
    sparse.lower_starts[0], sparse.upper_starts[0] = 0, 0
    for step in range(size):
        column = sparse.sequence[step]
        top = _search(sparse, column, step, size)
        for place in range(sparse.starts[column], sparse.starts[column + 1]):
            top = _search(sparse, sparse.column_rows[place], step, top)
        used = max(sparse.lower_starts[step], sparse.upper_starts[step])
        if sparse.full or used + size - top > len(sparse.lower_rows):
            sparse.full = True
            return False
        for k in range(top, size):
            work[reach[k]] = 0.0
        work[column] = shift if column < order else unit
        for place in range(sparse.starts[column], sparse.starts[column + 1]):
            row = sparse.column_rows[place]
            work[row] -= sparse.column_values[place] * (1.0 if row < order else unit)
        pivot = _eliminate(sparse, step, top, size)
        if pivot < 0 or (positive and not work[column] > 0.0):
            return False
        near = abs(work[column]) >= _DIAGONAL_PREFERENCE * abs(work[pivot])
        if positive or (near and sparse.step_of_row[column] < 0):
            pivot = column
        sparse.step_of_row[pivot], sparse.row_of_step[step] = step, pivot
        sparse.diagonal[step] = 1.0 / work[pivot]
        count = sparse.lower_starts[step]
        for k in range(top, size):
            if sparse.step_of_row[reach[k]] < 0:
                sparse.lower_rows[count] = reach[k]
                sparse.lower_values[count] = work[reach[k]] * sparse.diagonal[step]
                count += 1
        sparse.lower_starts[step + 1] = count
        for place in range(sparse.upper_starts[step], sparse.upper_starts[step + 1]):
            if sparse.pruned[sparse.upper_rows[place]] < 0:
                _prune(sparse, sparse.upper_rows[place], pivot)
    return True


@compiled
def solve_sparse(sparse: Sparse, x: Vector) -> None:
    work = sparse.work
    rows, values, starts = sparse.lower_rows, sparse.lower_values, sparse.lower_starts
    for step in range(len(x)):
        value = x[sparse.row_of_step[step]]
        work[step] = value
        for place in range(starts[step], starts[step + 1]):
            x[rows[place]] -= values[place] * value
    rows, values, starts = sparse.upper_rows, sparse.upper_values, sparse.upper_starts
    for step in range(len(x) - 1, -1, -1):
        value = work[step] * sparse.diagonal[step]
        x[sparse.sequence[step]] = value
        for place in range(starts[step], starts[step + 1]):
            work[rows[place]] -= values[place] * value
