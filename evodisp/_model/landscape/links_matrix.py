"""Links given as a square matrix, whose rows are the sources unless it says otherwise."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._base.errors import InputError, warn
from evodisp._model.landscape.direction import columns_are_sources
from evodisp._model.landscape.links import Links
from evodisp._model.landscape.options import (
    FILE_KEYS,
    NamedFile,
    check_keys,
    flag_option,
    missing_option,
    name_option,
    named_file,
    open_rows,
    text_option,
)
from evodisp._model.landscape.patches import Patches, numbered_patches, refuse_repeats
from evodisp._tables.cells import Cell, Notation, is_missing, label, quote, read_numbers
from evodisp._tables.code_pages import check_code_page
from evodisp._tables.limits import check_cells, check_links, check_patches
from evodisp._tables.matrix import Square, find_square
from evodisp._tables.missing import IF_TRUE, Missing
from evodisp._tables.names import NameIndex, counts_up
from evodisp._tables.objects import is_frame, is_sparse, to_cell
from evodisp._tables.origin import Origin
from evodisp._tables.table import label_fault

_BINARY_KEYS = {"npy": ("missing",), "mat": ("variable", "missing")}


@dataclass(frozen=True, eq=False)
class _Entries:
    """The cells that are neither 0 nor on the diagonal."""

    size: int
    rows: Integers
    columns: Integers
    values: Floats
    origin: Origin
    names: list[str] | None = None
    corner: str = ""
    absent: int = 0  # cells that were marked as missing, and so are left out

    def place(self, k: int) -> str:
        row, column = self.rows[k], self.columns[k]
        across = quote(self.names[column]) if self.names else column + 1
        return f"{self.origin.place(row)}, column {across}"

    def is_symmetric(self) -> bool:
        forward = np.lexsort((self.columns, self.rows))
        backward = np.lexsort((self.rows, self.columns))
        return (
            np.array_equal(self.rows[forward], self.columns[backward])
            and np.array_equal(self.columns[forward], self.rows[backward])
            and np.array_equal(self.values[forward], self.values[backward])
        )


def links_from_matrix(
    spec: Mapping[str, Any], patches: Patches | None, folder: Path, place: str
) -> tuple[Patches, Links]:
    file = named_file(spec, "matrix", folder, place)
    own_keys = _BINARY_KEYS.get(file.kind if file else "", ("labels", *FILE_KEYS))
    check_keys(spec, ("matrix", "name", "both_ways", "transpose", *own_keys), place)
    name = name_option(spec, "weight", place)
    matrix, labels = spec["matrix"], flag_option(spec, "labels", place)
    both_ways = bool(flag_option(spec, "both_ways", place))
    transpose, missing = flag_option(spec, "transpose", place), missing_option(spec, place)
    if file and file.kind in _BINARY_KEYS:
        entries = _array_entries(_saved_array(file, spec, place), file.name, missing)
    elif file:
        rows = open_rows(file, spec, place)
        square = find_square(rows, patches.names if patches else None, labels, both_ways)
        entries = _square_entries(square, both_ways, missing)
    elif is_frame(matrix):
        entries = _square_entries(_frame_square(matrix, labels, place), both_ways, missing)
    else:
        entries = _array_entries(matrix, place, missing)
    _check_marks(entries, missing)
    patches, patch_of = _match_patches(entries, patches)
    at = _mirrored(entries) if both_ways else np.arange(len(entries.rows))
    reverse = np.arange(len(at)) >= len(entries.rows)
    sources = patch_of[np.where(reverse, entries.columns[at], entries.rows[at])]
    targets = patch_of[np.where(reverse, entries.rows[at], entries.columns[at])]
    if entries.corner and not both_ways and not entries.is_symmetric():
        transpose = columns_are_sources(entries.corner, transpose, entries.origin.source)
    if transpose:
        sources, targets = targets, sources
    check_links(len(at), entries.origin.source)
    order = np.lexsort((targets, sources))
    at = at[order]
    lines = entries.origin.lines[entries.rows[at]]
    origin = Origin(entries.origin.source, lines, entries.origin.unit)
    return patches, Links(sources[order], targets[order], {name: entries.values[at]}, origin=origin)


def _saved_array(file: NamedFile, spec: Mapping[str, Any], place: str) -> Any:
    from evodisp._tables.formats.arrays import read_mat, read_npy

    if file.kind == "npy":
        return read_npy(file.path, file.name)
    return read_mat(file.path, file.name, text_option(spec, "variable", place))


def _check_marks(entries: _Entries, missing: Missing) -> None:
    """Catch marks for no link that were not declared, and zeros that may not be such marks."""
    k = missing.first_suspect(entries.values)
    is_sure = k is not None
    if k is None and (k := missing.first_minus_one(entries.values)) is not None:
        is_sure = entries.is_symmetric()  # as distances and resistances are
    if k is not None:
        mark = label(float(entries.values[k]))
        advice = f"If it means no link, add missing = {mark} beside the file name. {IF_TRUE}"
        if is_sure:
            raise InputError(f"{entries.place(k)}: {mark} marks a missing value. {advice}")
        warn(f"{entries.place(k)}: {mark} is the only negative value, and was kept. {advice}")
    zeros = entries.size * (entries.size - 1) - len(entries.values) - entries.absent
    if entries.absent and zeros and 0 not in missing.numbers and entries.is_symmetric():
        warn(
            f"{entries.origin.source}: {zeros:,} cells off the diagonal are 0, which gives no "
            "link, although `missing` names another mark for that. If those patches touch, write "
            "a small number. If not, add 0 to the marks, as in missing = [-1, 0]."
        )


def _match_patches(entries: _Entries, patches: Patches | None) -> tuple[Patches, Integers]:
    """The patches, and the patch of each row."""
    names, source = entries.names, entries.origin.source
    if patches is None:
        patches = Patches(tuple(names)) if names else numbered_patches(entries.size, source)
        return patches, np.arange(entries.size)
    # Labels 0, 1, 2 that fit no patch are the positions that pandas writes.
    if names is None or (counts_up(names, 0) and "0" not in patches.names and patches.numbered):
        if entries.size != len(patches.names):
            raise InputError(
                f"{source}: the matrix has {entries.size} rows, but there are "
                f"{len(patches.names)} patches. Give one row and one column for each patch."
            )
        return patches, np.arange(entries.size)
    found = patches.locate(names, entries.origin.place)
    refuse_repeats([patches.names[k] for k in found], entries.origin.place)
    for absent in sorted(set(range(len(patches.names))) - set(found))[:1]:
        raise InputError(
            f"{source}: the patch {quote(patches.names[absent])} is not in the matrix. "
            "Add a row and a column for it, of zeros if it has no links."
        )
    return patches, np.array(found, dtype=np.int64)


def _square_entries(square: Square, gaps_allowed: bool, missing: Missing) -> _Entries:
    size = len(square.cells)
    names, order = _match_labels(square)
    cells: list[Cell] = [cell for row in square.cells for cell in row]
    for column, row in enumerate(order):
        cells[row * size + column] = "0"
    if gaps_allowed:
        _fill_from_mirror(cells, order)
    absent = 0
    if missing.words:
        absent = sum(str(cell).lower() in missing.words for cell in cells)
        cells = ["0" if str(cell).lower() in missing.words else cell for cell in cells]

    def place(k: int) -> str:
        row, column = divmod(k, size)
        link = f" ({names[row]} to {names[order[column]]})" if names else ""
        return f"{square.origin.place(row)}, column {square.first_column + column}{link}"

    try:
        values = read_numbers(cells, square.origin.notation, place).reshape(size, size)
    except InputError as error:
        advice = (
            'Write 0 for no link, or declare its mark, as in missing = "NA", or add both_ways = '
            "true if only one half is filled in."
        )
        raise InputError(str(error).replace("Fill it in.", advice)) from None
    marked = missing.among(values) & (values != 0)
    values[marked] = 0
    check_links(int(np.count_nonzero(values)), square.origin.source)
    rows, columns = np.nonzero(values)
    entries = _Entries(size, rows, np.array(order)[columns], values[rows, columns], square.origin)
    return replace(entries, names=names, corner=square.corner, absent=absent + int(marked.sum()))


def _fill_from_mirror(cells: list[Cell], order: list[int]) -> None:
    size, column_of = len(order), np.argsort(order).tolist()
    for k, cell in enumerate(cells):
        if is_missing(cell):
            cells[k] = cells[order[k % size] * size + column_of[k // size]]


def _match_labels(square: Square) -> tuple[list[str] | None, list[int]]:
    """The name of each row, and the row that has each column's name."""
    size, down, across = len(square.cells), square.row_labels, square.column_labels
    if across and any(counts_up(across, 1, prefix) for prefix in ("V", "X")) and across != down:
        # R's names for columns that have none. With rows 2, 1, 3, though, X1 is patch 1.
        if down is None or counts_up(down, 1):
            return (down if across[0] == "X1" else None), list(range(size))
        if across[0] == "V1" and set(down) != set(across):
            across = None

    def column_place(k: int) -> str:
        return f"{square.header_place}, column {square.first_column + k}"

    for labels, place in ((down, square.origin.place), (across, column_place)):
        try:
            _check_labels(labels or [], place, square.origin.guessed_encoding)
        except InputError as error:
            raise InputError(
                f"{error} (The matrix was read with labels in its first "
                f"{'column' if labels is down else 'row'}. Is that so, and is it square?)"
            ) from None
    if down is None or across is None:
        return down or across, list(range(size))
    index, in_r = NameIndex(down), NameIndex([_as_r_names_it(name) for name in down])
    order = []
    for k, name in enumerate(across):
        row = index.find(name)
        row = in_r.find(name) if row is None else row
        if row is None:
            raise InputError(
                f"{column_place(k)}: the column {quote(name)} has no row of that name. Label rows "
                "and columns alike, or add labels = false if the matrix has no labels."
            )
        order.append(row)
    refuse_repeats([down[row] for row in order], column_place)
    return down, order


def _check_labels(labels: list[str], place: Callable[[int], str], guessed: bool) -> None:
    for k, name in enumerate(labels):
        if fault := label_fault(name):
            raise InputError(f"{place(k)}: {fault}")
    if guessed:
        check_code_page(labels, place, is_table=True)
    refuse_repeats(labels, place)


def _as_r_names_it(name: str) -> str:
    """R's `read.csv` turns the header `1` into `X1`, and `Long Pond` into `Long.Pond`."""
    return re.sub(r"[^\w.]", ".", name if name[0].isalpha() else f"X{name}")


def _frame_square(frame: Any, labels: bool | None, place: str) -> Square:
    _check_shape(frame.shape, place)
    check_cells(frame.size, place)
    down, across = ([label(to_cell(n)) for n in axis] for axis in (frame.index, frame.columns))
    counted = [type(axis).__name__ == "RangeIndex" for axis in (frame.index, frame.columns)]
    counted = [c and counts_up(n, 0) for c, n in zip(counted, (down, across), strict=True)]
    if set(down) == set(across) and not all(counted):
        counted = [False, False]
    cells = [list(map(to_cell, row)) for row in frame.to_numpy(dtype=object).tolist()]
    return Square(
        cells,
        Origin(place, np.arange(1, len(cells) + 1), "row", Notation()),
        None if counted[0] or labels is False else down,
        None if counted[1] or labels is False else across,
        place,
        corner=f"{frame.index.name or ''}\\{frame.columns.name or ''}".rstrip("\\"),
    )


def _array_entries(matrix: Any, place: str, missing: Missing) -> _Entries:
    if not is_sparse(matrix):
        try:
            matrix = np.ma.filled(matrix, 0) if np.ma.isMaskedArray(matrix) else np.asarray(matrix)
        except ValueError:
            raise InputError(f"{place}: the rows differ in length. Give a square matrix.") from None
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{place}: the matrix must be a file name, or hold real numbers only.")
    _check_shape(matrix.shape, place)
    size = matrix.shape[0]
    if is_sparse(matrix):
        check_links(matrix.nnz - size, place)
        matrix = matrix.astype(float).tocoo(copy=True)
        matrix.sum_duplicates()
        rows, columns, values = matrix.row, matrix.col, matrix.data
    else:
        linked = (matrix != 0) & ~missing.among(matrix)
        check_links(int(np.count_nonzero(linked) - np.count_nonzero(linked.diagonal())), place)
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns].astype(float)
    filled, marked = (rows != columns) & (values != 0), missing.among(values)
    keep = filled & ~marked
    rows, columns = rows[keep].astype(np.int64), columns[keep].astype(np.int64)
    values = values[keep]
    for k in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(
            f"{place}, row {rows[k] + 1}, column {columns[k] + 1}: {values[k]} is not a finite "
            f"number. Write 0 for no link, or add missing = {values[k]}."
        )
    origin = Origin(place, np.arange(1, size + 1), "row")
    return _Entries(size, rows, columns, values, origin, absent=int((filled & marked).sum()))


def _check_shape(shape: tuple[int, ...], place: str) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(
            f"{place}: the shape {shape} is not that of a square matrix. Give one row and one "
            "column for each patch, or a table with the columns from and to."
        )
    check_patches(shape[0], place)


def _mirrored(entries: _Entries) -> Integers:
    """Every entry, then again those whose opposite cell is 0."""
    forward = entries.rows * entries.size + entries.columns
    backward = entries.columns * entries.size + entries.rows
    _, first, second = np.intersect1d(forward, backward, return_indices=True)
    for k in np.flatnonzero(entries.values[first] != entries.values[second])[:1]:
        one, other = first[k], second[k]
        raise InputError(
            f"{entries.origin.place(entries.rows[one])}: {entries.values[one]} differs from "
            f"{entries.values[other]}, the opposite link at "
            f"{entries.origin.line(entries.rows[other])}. Make them equal, or leave out both_ways."
        )
    every = np.arange(len(forward))
    return np.concatenate([every, np.setdiff1d(every, first)])
