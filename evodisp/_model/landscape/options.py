"""Checking the keys of `landscape`, and opening the tables that they name."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from evodisp._base.errors import InputError
from evodisp._tables.cells import label, read_number
from evodisp._tables.header import make_table, table_without_header
from evodisp._tables.missing import Missing
from evodisp._tables.objects import frame_table, is_frame, to_cell
from evodisp._tables.rows import DELIMITERS, FileOptions, Rows, read_rows
from evodisp._tables.table import Table

FILE_KEYS = ("sheet", "encoding", "decimal", "delimiter", "missing")


def check_keys(spec: Mapping[str, Any], allowed: Collection[str], place: str) -> None:
    for key in spec:
        if key not in allowed:
            raise InputError(f"{place}.{key}: unknown key. Allowed here: {', '.join(allowed)}.")


def is_count(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def text_option(spec: Mapping[str, Any], key: str, place: str) -> str | None:
    value = spec.get(key)
    if value is None or isinstance(value, str):
        return value
    raise InputError(f"{place}.{key}: {value!r:.60} is not text. Write a name, in quotes.")


def flag_option(spec: Mapping[str, Any], key: str, place: str) -> bool | None:
    value = spec.get(key)
    if value is None or isinstance(value, bool):
        return value
    raise InputError(f"{place}.{key}: {value!r:.60} is neither true nor false (without quotes).")


def missing_option(spec: Mapping[str, Any], place: str) -> Missing:
    value = spec.get("missing")
    if value is None:
        return Missing(suspected=True)
    marks = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(mark, str | Real) and not isinstance(mark, bool) for mark in marks):
        raise InputError(
            f"{place}.missing: {value!r:.60} is not a mark for missing data. Write a number like "
            '-9999, a text like "NA", or a list of those.'
        )
    # An empty cell and NaN are the same gap, in a file and in an array.
    cells = [to_cell(mark) for mark in marks]
    words = [cell.lower() for cell in cells if isinstance(cell, str)]
    numbers = [number for cell in cells if (number := read_number(cell, ".")) is not None]
    if {"", "nan"} & set(words):
        words, numbers = [*words, "", "nan"], [*numbers, math.nan]
    return Missing(tuple(numbers), tuple(words))


def open_rows(
    spec: Mapping[str, Any], key: str, folder: Path, place: str, wanted: Sequence[str] = ()
) -> Rows:
    name = os.fsdecode(spec[key])
    if re.search(r"[\x00-\x1f]", name):
        raise InputError(
            f"{place}.{key}: {name!r} holds a control character, as a backslash gives in double "
            "quotes. Write the path with / instead."
        )
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises on an unknown user)
    if "\\" in name and not os.path.exists(path):  # noqa: PTH110 (Path's raises on a long name)
        path = folder / name.replace("\\", "/")
    return read_rows(path, name, _file_options(spec, place), wanted)


def open_table(spec: Mapping[str, Any], folder: Path, place: str, wanted: Sequence[str]) -> Table:
    file, missing = spec.get("file"), missing_option(spec, place)
    header = _columns_option(spec, place)
    if is_frame(file):
        if header:
            raise InputError(f"{place}.columns: a DataFrame names its own columns. Leave it out.")
        return frame_table(file, place).marked(missing)
    if not is_path(file):
        found = "missing" if file is None else f"{file!r:.60} is not a file name"
        raise InputError(f'{place}.file: {found}. Write file = "table.csv".')
    naming = [spec[key] for key in ("id", "from", "to") if spec.get(key)]
    if header:
        table = table_without_header(open_rows(spec, "file", folder, place), header, naming)
    else:
        table = make_table(open_rows(spec, "file", folder, place, wanted), wanted, naming)
    return table.marked(missing)


def _columns_option(spec: Mapping[str, Any], place: str) -> list[str] | None:
    names = spec.get("columns")
    if names is None:
        return None
    is_list = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    header = [label(name) for name in names] if is_list else []
    if not header or not all(header) or len(set(header)) < len(header):
        raise InputError(
            f"{place}.columns: {names!r:.60} does not name the columns. Give each its own name, "
            'as in ["from", "to", "flow"].'
        )
    return header


def _file_options(spec: Mapping[str, Any], place: str) -> FileOptions:
    sheet = spec.get("sheet")
    if not is_count(sheet):
        sheet = text_option(spec, "sheet", place)
    for key, allowed in (("decimal", (".", ",")), ("delimiter", DELIMITERS)):
        if text_option(spec, key, place) not in (None, *allowed):
            raise InputError(
                f"{place}.{key}: {spec[key]!r} is not one of {', '.join(map(repr, allowed))}."
            )
    encoding = text_option(spec, "encoding", place)
    return FileOptions(sheet, encoding, spec.get("decimal"), spec.get("delimiter"))
