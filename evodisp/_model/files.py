"""A model from a TOML file, or from the same keys in Python."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from evodisp._model.assemble import assemble
from evodisp._model.changes import changed
from evodisp._model.definition import define
from evodisp._model.errors import InputError
from evodisp._model.ground import Ground
from evodisp._model.landscape import ResolvedLandscape, resolve_landscape
from evodisp._model.model import Floats, Model
from evodisp._model.schema import validated
from evodisp._model.syntax import NAME
from evodisp._model.text import read_text
from evodisp._model.wording import shortened, shown

MAX_MODEL_BYTES = 10_000_000
MAX_NAME_LENGTH = 100
_STRUCTURAL = ("id", "x", "y", "longitude", "latitude")

# Patterns in the line that TOML refuses, with the usual cause.
_TOML_HINTS = {
    r"[“”‘’„]": "Use straight quotes, \", not a word processor's.",
    r"=\s*-?\d+,\d+\s*(#.*)?$": "Decimals take a point, as in 0.5.",
    r"[=\[,]\s*-?\.\d|\d\.\s*($|[,\]}])": "A decimal point needs a digit on both sides, as in 0.5.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case.",
    r'"[^"]*\\': "In a path, write / for each backslash.",
    r"""=\s*[^\s"'\[{][^"']*[A-Za-z*/^(]|=\s*[^\W\d]""": 'Put text or a formula in quotes, "...".',
}
# TOML wants quotes around a key like λ, which nobody expects. Strings and comments are passed over.
_STRING_OR_WORD = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*'
    r"|(?P<word>[\w\u0300-\u036f-]+)(?P<key>(?=[ \t]*[=.]|[ \t]*\]\]?[ \t]*(?:#|\n|$)))?"
    r"|(?P<space>[\u00a0\u2007\u202f\u200b\ufeff])",
    re.DOTALL,
)


def read_model(
    path: str | PathLike[str], *, values: Mapping[str, Any] | None = None, name: str | None = None
) -> Model:
    path = Path(path)
    name = name or path.name
    if path.is_file() and (size := path.stat().st_size) > MAX_MODEL_BYTES:
        raise InputError(
            f"{name}: the file has {size:,} bytes, and the limit for a model file is "
            f"{MAX_MODEL_BYTES:,}. Put long lists in a table file."
        )
    return _model(_toml(read_text(path), name), name, path.parent, values)


def build_model(
    *,
    landscape: Mapping[str, Any] | None = None,
    species: Mapping[str, Mapping[str, Any]] | None = None,
    parameters: Mapping[str, Any] | None = None,
    traits: Mapping[str, Mapping[str, Any]] | None = None,
    run: Mapping[str, Any] | None = None,
    title: str = "",
    description: str = "",
    citation: str = "",
    time: str = "continuous",
    period: float | str | None = None,
) -> Model:
    """A checked model from the keys of a model file, with dicts for its tables.

    An array or a Series may stand for a list. Paths are relative to the current folder.
    """
    document = {
        "landscape": landscape,
        "species": species,
        "parameters": parameters,
        "traits": traits,
        "run": run,
        "title": title,
        "description": description,
        "citation": citation,
        "time": time,
        "period": period,
    }
    given = {key: value for key, value in document.items() if value is not None}
    return _model(given, "model", Path(), None)


def _toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text if text.isascii() else _STRING_OR_WORD.sub(_as_toml, text))
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        if not found:
            raise InputError(
                f"{name}: not valid TOML: {error}. Look for an unclosed quote or bracket."
            ) from None
        line = text.split("\n")[int(found[2]) - 1].strip()
        hints = (hint for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line[:200]))
        hint = "A model file has [tables] and lines of key = value."
        if re.search("overwrite|twice|[Dd]uplicate", found[1]):
            hint = "This key is given twice; keep one."
        else:
            hint = next(hints, hint)
        raise InputError(
            f"{name}, line {found[2]}: {shown(line)} is not valid TOML ({shortened(found[1])}). "
            f"{hint}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name}: not a model file. Its brackets are nested too deep, or a number is too long."
        ) from None


def _as_toml(found: re.Match[str]) -> str:
    if found["space"]:
        return " "
    if found["key"] is not None and not found["word"].isascii():
        return f'"{found["word"]}"'
    return found[0]


def _model(
    given: Mapping[str, Any], name: str, folder: Path, values: Mapping[str, Any] | None
) -> Model:
    document = validated(given, name)
    for section in ("parameters", "species", "traits"):
        for key in document[section]:
            if not NAME.fullmatch(key) or len(key) > MAX_NAME_LENGTH:
                raise InputError(
                    f"{name}, {section}: {shown(key)} cannot be a name. Use up to "
                    f"{MAX_NAME_LENGTH} letters, digits and _, and do not start with a digit."
                )
    spec = given.get("landscape", {})
    if not isinstance(spec, Mapping):
        raise InputError(
            f"{name}, landscape: found {shown(spec)} where a table with the keys patches and "
            "links should be."
        )
    ground = _ground(resolve_landscape(spec, folder=folder, place=name), spec)
    definition = define(document, ground, name)
    if values is None or (isinstance(values, Mapping) and not values):
        return assemble(definition, as_written=True)
    return assemble(changed(definition, values))


def _ground(resolved: ResolvedLandscape, spec: Mapping[str, Any]) -> Ground:
    def numbers(column: Any) -> Floats | str:
        try:
            return column.numbers().copy()
        except InputError as error:
            return str(error)

    landscape, patches = resolved.landscape, spec.get("patches")
    faults = {
        name: fault
        for name, column in resolved.link_columns.items()
        if name not in landscape.link_parameters and isinstance(fault := numbers(column), str)
    }
    keys = patches if isinstance(patches, Mapping) else {}
    return Ground(
        landscape,
        patch_columns={name: numbers(column) for name, column in resolved.patch_columns.items()},
        link_faults=faults,
        structural=frozenset(str(keys[key]).casefold() for key in _STRUCTURAL if key in keys),
        origin=replace(resolved, patch_columns={}, link_columns={}),
    )
