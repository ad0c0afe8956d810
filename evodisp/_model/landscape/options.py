"""Checking the keys of `landscape`, and opening the tables that they name."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from evodisp._base.errors import InputError
from evodisp._tables.cells import label, read_number
from evodisp._tables.formats.kinds import FEATURES, RASTERS, Kind, kind_of
from evodisp._tables.header import make_table, table_without_header
from evodisp._tables.missing import Missing
from evodisp._tables.objects import frame_table, is_frame, to_cell
from evodisp._tables.rows import DELIMITERS, FileOptions, Rows, read_rows
from evodisp._tables.table import Table

FILE_KEYS = ("sheet", "encoding", "decimal", "delimiter", "missing")
_ADDRESS = re.compile(r"[a-z][a-z0-9+]+://|/vsi\w+[/?]", re.IGNORECASE)
# What each kind of file holds, and how a model names it.
_USES = {
    RASTERS: ("a raster", 'For a patch in each cell, write patches = { file = "NAME" }.'),
    FEATURES: ("a layer of features", 'For a patch in each, write patches = { file = "NAME" }.'),
    ("GraphML",): ("a graph", 'Write links = { file = "NAME" }.'),
    ("npy", "mat"): ("an array", 'For a square matrix, write links = { matrix = "NAME" }.'),
}


@dataclass(frozen=True)
class NamedFile:
    path: Path
    name: str  # as the model spells it
    kind: Kind


def check_keys(spec: Mapping[str, Any], allowed: Collection[str], place: str) -> None:
    for key in spec:
        if key not in allowed:
            raise InputError(f"{place}.{key}: unknown key. Allowed here: {', '.join(allowed)}.")


def is_count(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def text_option(spec: Mapping[str, Any], key: str, place: str) -> str | None:
    value = spec.get(key)
    if value is None or isinstance(value, str):
        return value
    raise InputError(f"{place}.{key}: {value!r:.60} is not text. Write a name, in quotes.")


def name_option(spec: Mapping[str, Any], default: str, place: str) -> str:
    """What expressions call the values of a matrix or a raster."""
    name = text_option(spec, "name", place) or default
    if not name.isidentifier():
        raise InputError(
            f"{place}.name: {name!r} cannot be used in an expression. Use letters, digits and _."
        )
    return name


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


def named_file(spec: Mapping[str, Any], key: str, folder: Path, place: str) -> NamedFile | None:
    """The local file that `key` names; None if it holds something other than a name."""
    if not isinstance(spec.get(key), str | os.PathLike):
        return None
    name = os.fsdecode(spec[key])
    if re.search(r"[\x00-\x1f]", name):
        raise InputError(
            f"{place}.{key}: {name!r} holds a control character, as a backslash gives in double "
            "quotes. Write the path with / instead."
        )
    if _ADDRESS.match(name):
        raise InputError(
            f"{place}.{key}: {name!r:.60} is an address, and only local files are read. Download "
            "it, and name the copy."
        )
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises on an unknown user)
    if "\\" in name and not os.path.exists(path):  # noqa: PTH110 (Path's raises on a long name)
        path = folder / name.replace("\\", "/")
    return NamedFile(path, name, kind_of(path, name))


def open_rows(
    file: NamedFile, spec: Mapping[str, Any], place: str, wanted: Sequence[str] = ()
) -> Rows:
    for kinds, (what, use) in _USES.items():
        if file.kind in kinds:
            raise InputError(
                f"{file.name}: this is {what} ({file.kind}), and not a table or a matrix in "
                f"text. {use.replace('NAME', file.name)}"
            )
    return read_rows(file.path, file.name, _file_options(spec, place), wanted)


def open_table(
    file: NamedFile | None, spec: Mapping[str, Any], place: str, wanted: Sequence[str]
) -> Table:
    given, missing = spec.get("file"), missing_option(spec, place)
    header = _columns_option(spec, place)
    if is_frame(given):
        if header:
            raise InputError(f"{place}.columns: a DataFrame names its own columns. Leave it out.")
        return frame_table(given, place).marked(missing)
    if file is None:
        found = "missing" if given is None else f"{given!r:.60} is not a file name"
        raise InputError(f'{place}.file: {found}. Write file = "table.csv".')
    naming = [spec[key] for key in ("id", "from", "to") if spec.get(key)]
    if header:
        table = table_without_header(open_rows(file, spec, place), header, naming)
    else:
        table = make_table(open_rows(file, spec, place, wanted), wanted, naming)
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
