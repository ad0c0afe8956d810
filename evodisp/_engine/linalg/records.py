"""The records of linear algebra."""

from evodisp._engine.native import Indices, Struct, Table, Vector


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


class Matrix(Struct):
    """A matrix A, to solve (shift - A) x = b with.

    Unknowns from `order` up to `size` are auxiliary: each is a weighted sum of earlier unknowns,
    with the weights in its row. They keep totals and sums from making a sparse matrix dense.
    """

    order: int
    size: int
    dense: bool
    entries: Vector  # size by size
    factors: Vector  # order by order
    pivots: Indices
    gross: Vector  # per row: the sum of the magnitudes added to it
    sparse: Sparse


class Spectrum(Struct):
    matrix: Vector
    real: Vector
    imaginary: Vector
    basis: Table
