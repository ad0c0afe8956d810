"""Checking the keys of `landscape`, and opening the tables that they name."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from evodisp._base.errors import InputError
from evodisp._tables.header import make_table
from evodisp._tables.objects import frame_table, is_frame
from evodisp._tables.rows import DELIMITERS, FileOptions, Rows, read_rows
from evodisp._tables.table import Table

FILE_KEYS = ("sheet", "encoding", "decimal", "delimiter")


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
    file = spec.get("file")
    if is_frame(file):
        return frame_table(file, place)
    if not is_path(file):
        found = "missing" if file is None else f"{file!r:.60} is not a file name"
        raise InputError(f'{place}.file: {found}. Write file = "table.csv".')
    naming = [spec[key] for key in ("id", "from", "to") if spec.get(key)]
    return make_table(open_rows(spec, "file", folder, place, wanted), wanted, naming)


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
