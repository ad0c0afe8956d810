"""Telling the labels of a square matrix in a file from its values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evodisp._base.errors import InputError
from evodisp._tables.cells import Cell, is_number, is_word, label
from evodisp._tables.header import refuse_totals
from evodisp._tables.names import counts_up, loose
from evodisp._tables.origin import Origin
from evodisp._tables.rows import Rows, extent, filled


@dataclass(frozen=True, eq=False)
class Square:
    cells: list[list[Cell]]
    origin: Origin
    row_labels: list[str] | None
    column_labels: list[str] | None
    header_place: str
    first_column: int = 1


def find_square(
    rows: Rows, known: Sequence[str] | None, labelled: bool | None, triangular: bool
) -> Square:
    """`known` are the labels to expect, and `labelled` says whether there are any, if known."""
    refuse_totals(rows, len(rows.cells) - 1)
    top, cells = _rectangle(rows, triangular)
    height, width = len(cells), len(cells[0])
    across, down = [label(cell) for cell in cells[0]], [label(row[0]) for row in cells]
    if height == width:
        has_header = has_row_labels = (
            _has_labels(cells, known, rows.place(top)) if labelled is None else labelled
        )
    else:
        has_header = height == width + 1 and _are_labels(across, known, labelled)
        has_row_labels = width == height + 1 and _are_labels(down, known, labelled)
    if height - has_header != width - has_row_labels or height == has_header:
        raise InputError(
            f"{rows.place(top)}: from here there are {height} rows of {width} cells, labels "
            "included, which is not a square matrix. Give one row and one column for each patch, "
            "or use { file = ... } for a list of links."
        )
    for k in range(top if has_row_labels and not has_header else 0):
        if len({label(cell) for cell in rows.cells[k] if cell != ""} & set(down)) > 1:
            raise InputError(
                f"{rows.place(k)}: this row names patches, but does not label every column. Give "
                "one label for each, on one line."
            )
    lines = np.array(rows.lines[top + has_header :])
    return Square(
        [row[has_row_labels:] for row in cells[has_header:]],
        Origin(rows.source, lines, rows.unit, rows.notation, rows.guessed_encoding),
        down[has_header:] if has_row_labels else None,
        across[has_row_labels:] if has_header else None,
        rows.place(top),
        rows.margin + has_row_labels + 1,
    )


def _rectangle(rows: Rows, triangular: bool) -> tuple[int, list[list[Cell]]]:
    """The first row below any title, and the rows from there on at one width."""
    cells = rows.cells
    tail = cells[len(cells) // 2 :]
    usual = Counter(map(len, reversed(tail))).most_common(1)[0][0]
    width = max(extent(row) for row in tail if triangular or len(row) == usual)
    top = 0
    while top < len(cells) - 1 and _is_title(cells[top], width, len(cells) - top):
        top += 1
    # The last column may be empty but for its label, where the diagonal is left blank.
    width = max(width, extent(cells[top])) if triangular else width
    body = list(cells[top:])
    # R leaves out the corner.
    if len(body) == width > 1 and extent(body[0]) == width - 1 and len(body[0]) < len(body[-1]):
        first_cells = [row[0] for row in body[1:]]
        if any(map(is_word, body[0] + first_cells)) or (
            not triangular and _same(body[0], first_cells)
        ):
            body[0] = ["", *body[0]]
    for k, row in enumerate(body):
        if extent(row) > width or (len(row) < width and not triangular):
            raise InputError(
                f"{rows.place(top + k, min(len(row), width))}: the row has {len(row)} cells, and "
                f"most others have {width}. Give every row one cell for each patch."
            )
        if len(row) != width:
            body[k] = row[:width] + [""] * (width - len(row))
    return top, body


def _is_title(row: list[Cell], width: int, height: int) -> bool:
    if not any(map(is_word, row)):
        return False
    if filled(row) == 1 and row[0] != "" and width > 2:
        return True
    header = filled(row) == width or (row[0] == "" and filled(row) == width - 1)
    return height > width + 1 or (height > width and not header)


def _same(first: Sequence[Cell], second: Sequence[Cell]) -> bool:
    """Whether both hold the same labels, once each."""
    one, other = ([loose(label(cell)) for cell in side if cell != ""] for side in (first, second))
    return len(set(one)) == len(one) == len(other) and set(one) == set(other)


def _are_labels(names: list[str], known: Sequence[str] | None, declared: bool | None) -> bool:
    """Whether one spare row or column holds labels, and is not a sign that another is missing."""
    if declared is not None:
        return declared
    if known is not None and len(names) != len(known) and any(map(is_number, names)):
        return False
    counted = len(names) > 2 and (counts_up(names, 0) or counts_up(names, 1))
    return counted or not any(map(is_number, names)) or _same(names, known or ())


def _has_labels(cells: list[list[Cell]], known: Sequence[str] | None, place: str) -> bool:
    """For as many rows as columns: labels on both sides, or on neither.

    Where labels are numbers, both readings can fit, because the first row of a symmetric matrix
    also repeats its first column.
    """
    corner, across, down = cells[0][0], cells[0][1:], [row[0] for row in cells[1:]]
    if not across:
        return False
    if not is_number(corner) and any(map(is_word, across)) and (is_word(corner) or corner == ""):
        return True
    if all(map(is_word, across)) or all(map(is_word, down)):
        return True
    open_diagonal = not any(is_number(row[k]) for k, row in enumerate(cells))
    marked = not is_number(corner) and not open_diagonal
    if not _same(across, down) or filled(across) < len(across):
        # A corner that is no number may also be a gap on the diagonal, if the count says so.
        return marked and (known is None or len(known) != len(cells))
    if known is not None and len(known) in (len(across), len(cells)):
        return len(known) == len(across) and (marked or _same(across, known))
    names = [loose(label(cell)) for cell in across]
    whole = all(name.isdigit() for name in names)
    if not whole and not marked:
        return False
    if marked and (whole or (is_word(corner) and not re.search(r"\d", str(corner)))):
        return True
    if is_number(corner):
        ordered = sorted(names, key=lambda name: (len(name), name))
        inner = (cell for row in cells[1:] for cell in row[1:] if is_number(cell))
        if not counts_up(ordered, 1) or all(loose(label(cell)).isdigit() for cell in inner):
            return False
    elif whole and counts_up(names, 1) and len(names) > 2:
        inner = (cell for row in cells[1:] for cell in row[1:] if is_number(cell))
        if not all(loose(label(cell)).isdigit() for cell in inner):
            return True
    raise InputError(
        f"{place}: the first row and column could be labels or values. "
        "Add labels = true or labels = false beside the file name."
    )
