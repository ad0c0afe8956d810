"""Which way round a table holds a series, and its numbers as time by patch."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._base.wording import FEW, listed, suggestion
from evodisp._tables.cells import is_number, is_word, label, listing, quote
from evodisp._tables.names import NameIndex, without_unit
from evodisp._tables.table import Column, Table
from evodisp._tables.times import are_even, check_even, form_of, names_times

_PATCH_NAMES = re.compile(r"(.*_)?(id|site|patch|pond|reef|node|label)|.*name", re.IGNORECASE)
_CALENDAR = ("year", "month", "day")


def names_patches(header: str) -> bool:
    return _PATCH_NAMES.fullmatch(without_unit(header)) is not None


def series_values(table: Table, patches: tuple[str, ...]) -> Floats:
    """A table's numbers as time by patch, or as one column where all patches share them."""
    columns, index = list(table.columns.all), NameIndex(patches)
    columns[1:] = [one for one in columns[1:] if not _holds_remarks(one, index)]
    for ids in (one for one in columns[1:] if _names_rows(one, index)):
        # A column without a name is then the row count that R and pandas add.
        return _from_rows([ids, *(c for c in columns if c.name and c is not ids)], patches, index)
    if _has_patches_in_rows(columns, index, len(patches)):
        return _from_rows(columns, patches, index)
    times = [one for one in columns if _patch_of(one, index) is None and names_times(one.name)]
    if not times and _starts_with_times(columns, index, len(patches)):
        times = columns[:1]
    values = [one for one in columns if one not in times]
    if not values and len(columns) > 1:
        values = [times.pop()]  # as in `year,T`
    elif not values and columns[0].name.casefold() == "t":
        values, times = times, []
    _check_times(times, table)
    if len(values) == 1 and _patch_of(values[0], index) is None:
        return values[0].numbers()[:, None]
    found = [_patch_of(one, index) for one in values]
    source = table.origin.source
    order = _in_order(found, [one.name for one in values], patches, lambda _: source, source)
    return np.column_stack([values[k].numbers() for k in order])


def _patch_of(column: Column, index: NameIndex) -> int | None:
    """The patch that a header names. R adds an X before a digit, and people add a unit."""
    name = column.name
    spellings = (name, re.sub(r"^X(?=\d)", "", name), re.sub(r"\s*[(\[].*[)\]]$", "", name))
    return next((patch for one in spellings if (patch := index.find(one)) is not None), None)


def _names_rows(column: Column, index: NameIndex) -> bool:
    """Whether a column, wherever it stands, says which patch each row is."""
    if _patch_of(column, index) is not None or not names_patches(column.name):
        return False
    return any(index.find(label(cell)) is not None for cell in column.cells)


def _holds_remarks(column: Column, index: NameIndex) -> bool:
    """Whether it has only words, and they are neither times nor patches."""
    if _patch_of(column, index) is not None or names_times(column.name):
        return False
    words = any(map(is_word, column.cells)) and not any(map(is_number, column.cells))
    return words and form_of(column.name) != "0" and not _names_rows(column, index)


def _has_patches_in_rows(columns: list[Column], index: NameIndex, count: int) -> bool:
    first, *others = columns
    if not others or (first.name and names_times(first.name)):
        return False
    if _patch_of(first, index) is not None:
        return False
    if names_patches(first.name):
        return True
    if len(others) == 1 or any(names_times(column.name) for column in others):
        return False
    in_rows = len({index.find(label(cell)) for cell in first.cells} - {None})
    in_header = len({_patch_of(column, index) for column in others} - {None})
    if in_rows == in_header == len(first.cells) == len(others) == count:
        raise InputError(
            f"{first.origin.source}: both the rows and the columns could be the patches. Head the "
            "first column with time or with patch, to say which it holds."
        )
    return in_rows / len(first.cells) > in_header / len(others)


def _starts_with_times(columns: list[Column], index: NameIndex, count: int) -> bool:
    """Whether the first column holds times, although its name does not say so."""
    if len(columns) == 1 or _patch_of(columns[0], index) is not None:
        return False
    labels = [label(cell) for cell in columns[0].cells]
    if len(labels) > 2 and are_even(labels):
        return True
    return all(form_of(name) != "0" for name in labels) and len(columns) == count + 1


def _check_times(times: list[Column], table: Table) -> None:
    by_name = {without_unit(column.name).casefold().removesuffix("s"): column for column in times}
    named = [column for column in times if column.name] or times
    calendar = [by_name[name] for name in _CALENDAR if name in by_name]
    if "year" in by_name and "month" in by_name:
        named = calendar
    elif len(named) > 1:
        # Of several, such as year and week, only one that never repeats can show a gap.
        named = [one for one in named if len(set(one.cells)) == len(one.cells)][:1]
    if not named:
        _refuse_empty_lines(table)
        return
    rows = zip(*(column.cells for column in named), strict=True)
    labels = ["-".join(map(label, row)) for row in rows]
    if "" in labels:
        raise InputError(f"{named[0].place(labels.index(''))}: the time is missing. Fill it in.")
    check_even(labels, named[0].place)


def _refuse_empty_lines(table: Table) -> None:
    """Without times, an empty line is the only sign of a gap."""
    steps = np.diff(table.origin.lines)
    for row in np.flatnonzero(steps > steps.min(initial=np.iinfo(steps.dtype).max))[:1]:
        raise InputError(
            f"{table.origin.place(row + 1)}: there are no values just above this row, which may be "
            "a gap in the series. Fill it in, or delete what is empty."
        )


def _from_rows(columns: list[Column], patches: tuple[str, ...], index: NameIndex) -> Floats:
    ids, *times = columns
    names, source = ids.labels(), ids.origin.source
    order = _in_order([index.find(name) for name in names], names, patches, ids.place, source)
    labels = [column.name for column in times]
    usual = Counter(map(form_of, labels)).most_common(1)[0][0]
    for name in labels:
        if form_of(name) != usual:
            like = next(other for other in labels if form_of(other) == usual)
            raise InputError(
                f"{source}: the column {quote(name)} is not a time like {quote(like)}. With a row "
                "for each patch, every column but the first is a time. Delete the others."
            )
    check_even(labels, lambda _: f"{source}, header")
    return np.array([replace(one, row_names=names).numbers()[order] for one in times])


def _in_order(
    found: Sequence[int | None],
    names: Sequence[str],
    patches: tuple[str, ...],
    place: Callable[[int], str],
    source: str,
) -> list[int]:
    """For each patch, which of the rows or columns is its own."""
    own: dict[int, int] = {}
    for k, patch in enumerate(found):
        if patch is None:
            raise InputError(
                f"{place(k)}: {quote(names[k])} is not one of the patches ({listing(patches)})."
                f"{suggestion(names[k], patches)} Beside its times, a series has values for each "
                "patch, or one column for all."
            )
        if own.setdefault(patch, k) != k:
            raise InputError(f"{place(k)}: the patch {quote(names[k])} is given twice. Keep one.")
    if len(own) < len(patches):
        missing = listed((name for k, name in enumerate(patches) if k not in own), FEW)
        raise InputError(
            f"{source}: there are no values for patch {missing}. Give them for every patch, or "
            "one column for all under another name."
        )
    return [own[patch] for patch in range(len(patches))]
