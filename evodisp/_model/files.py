"""A model from a TOML file, or from the same keys in Python."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._base.wording import shortened, shown
from evodisp._model.changes import changed
from evodisp._model.definition import define
from evodisp._model.drivers.tables import SECTIONS, with_drivers
from evodisp._model.expressions.syntax import NAME
from evodisp._model.keys.schema import validated
from evodisp._model.landscape.resolve import resolve_landscape
from evodisp._model.model import Model, model_of
from evodisp._model.species import warn_of_dead_ends
from evodisp._tables.text import read_text

MAX_MODEL_BYTES = 10_000_000
MAX_NAME_LENGTH = 100
_HINTED = 200  # characters of a line that are searched, since some patterns are slow on a long one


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


@doing(Activity.LOADING)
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
    noise: Mapping[str, Mapping[str, Any]] | None = None,
    series: Mapping[str, Mapping[str, Any]] | None = None,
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
        "noise": noise,
        "series": series,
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
        raise InputError(
            f"{name}, line {found[2]}: {shown(line)} is not valid TOML ({shortened(found[1])}). "
            + _toml_hint(line, found[1])
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name}: not a model file. Its brackets are nested too deep, or a number is too long."
        ) from None


def _toml_hint(line: str, complaint: str) -> str:
    if re.search("overwrite|twice|[Dd]uplicate", complaint):
        return "This key is given twice; keep one."
    hints = (hint for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line[:_HINTED]))
    return next(hints, "A model file has [tables] and lines of key = value.")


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
    for section in ("parameters", "species", "traits", *SECTIONS):
        for key in document[section]:
            if not NAME.fullmatch(key) or len(key) > MAX_NAME_LENGTH:
                raise InputError(
                    f"{name}, {section}: {shown(key)} cannot be a name. Use up to "
                    f"{MAX_NAME_LENGTH} letters, digits and _, and do not start with a digit."
                )
    lookup = resolve_landscape(given.get("landscape", {}), folder=folder, place=name).lookup()
    document = with_drivers(document, lookup.landscape.patches, folder, name)
    definition = define(document, lookup, name)
    as_written = values is None or (isinstance(values, Mapping) and not values)
    if values is not None and not as_written:
        definition = changed(definition, values)
    model = model_of(definition, as_written=as_written)
    for species in model.species:
        if any(trait.species == species.name for trait in model.traits):
            warn_of_dead_ends(species, name)
    return model
