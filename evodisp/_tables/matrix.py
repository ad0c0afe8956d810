"""Telling the labels of a square matrix in a file from its values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evodisp._base.errors import InputError, warn
from evodisp._tables.cells import Cell, is_number, is_word, label, read_number
from evodisp._tables.header import refuse_totals
from evodisp._tables.names import counts_up, loose
from evodisp._tables.origin import Origin
from evodisp._tables.rows import Rows, extent, filled

_SETTLE = "Add labels = true or labels = false beside the file name."
_SLACK = 1.01  # distances that were rounded may break the triangle inequality by this factor
_MOST_COMPARED = 100  # rows and columns, which are enough to show that it is broken


@dataclass(frozen=True, eq=False)
class Square:
    cells: list[list[Cell]]
    origin: Origin
    row_labels: list[str] | None
    column_labels: list[str] | None
    header_place: str
    first_column: int = 1
    corner: str = ""  # the cell above the row labels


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
        if labelled is None and known is None and not (has_header or has_row_labels):
            has_header = _is_row_of_ids(cells, "row", rows.place(top))
            flipped = [list(column) for column in zip(*cells, strict=True)]
            has_row_labels = _is_row_of_ids(flipped, "column", rows.place(top))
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
    return Square(
        [row[has_row_labels:] for row in cells[has_header:]],
        rows.origin(slice(top + has_header, None)),
        down[has_header:] if has_row_labels else None,
        across[has_row_labels:] if has_header else None,
        rows.place(top),
        rows.margin + has_row_labels + 1,
        across[0] if has_header and has_row_labels else "",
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


def _is_row_of_ids(cells: list[list[Cell]], side: str, place: str) -> bool:
    """Whether a spare first row holds ids with gaps, like 1, 2, 4, above an empty diagonal."""
    names, body = [loose(label(cell)) for cell in cells[0]], cells[1:]
    if len(body) != len(names) or len(names) < 2 or not _rise(names):
        return False
    if any(read_number(row[k], ".") or read_number(row[k], ",") for k, row in enumerate(body)):
        return False
    warn(
        f"{place}: the first {side} holds whole numbers, and was read as labels. If that is right, "
        "add labels = true beside the file name."
    )
    return True


def _rise(names: list[str]) -> bool:
    """Whether they are whole numbers, each above the last."""
    whole = all(name.isdigit() for name in names)
    return whole and names == sorted(set(names), key=lambda name: (len(name), name))


def _could_be_distances(cells: list[list[Cell]]) -> bool:
    """Whether the first row and the others obey the triangle inequality, as labels seldom do."""
    part = [row[:_MOST_COMPARED] for row in cells[:_MOST_COMPARED]]
    values = np.array(
        [[read_number(cell, ".") or read_number(cell, ",") or 0 for cell in row] for row in part]
    )
    first, inner = values[0, 1:], values[1:, 1:]
    too_long = inner > _SLACK * (first[:, None] + first)
    too_short = (inner > 0) & (first[:, None] > _SLACK * (inner + first))
    return not (too_long | too_short).any()


def _has_labels_beside_a_number(cells: list[list[Cell]], names: list[str], place: str) -> bool:
    """Circuitscape writes 0 in the corner, as the diagonal of a matrix without labels has."""
    inner = {cell for row in cells[1:] for cell in row[1:]}
    all_whole = all(loose(label(cell)).isdigit() for cell in inner if is_number(cell))
    several = len(names) > 1
    labelled = several and _rise(names) and not all_whole and not _could_be_distances(cells)
    ordered = sorted(names, key=lambda name: (len(name), name))
    if not labelled and not all_whole and counts_up(ordered, 1):
        raise InputError(f"{place}: the first row and column could be labels or values. {_SETTLE}")
    if several and (_rise(names) or not all_whole or not _could_be_distances(cells)):
        warn(
            f"{place}: the first row and column could be labels or values, and were read as "
            f"{'labels' if labelled else 'values'}. {_SETTLE}"
        )
    return labelled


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
        return _has_labels_beside_a_number(cells, names, place)
    if whole and counts_up(names, 1) and len(names) > 2:
        inner = (cell for row in cells[1:] for cell in row[1:] if is_number(cell))
        if not all(loose(label(cell)).isdigit() for cell in inner):
            return True
    raise InputError(f"{place}: the first row and column could be labels or values. {_SETTLE}")
