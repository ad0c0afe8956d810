"""The arguments that commands share, and their text as values."""

import math
import re
from collections.abc import Iterable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

import evodisp
from evodisp._base.errors import InputError, warn

if TYPE_CHECKING:
    from evodisp._model.model import Model

# The name of a patch, in brackets, may itself hold an equals sign.
_ASSIGNMENT = re.compile(r"([^=\[]*(?:\[.*?\])?)\s*=(.*)", re.DOTALL)


class ContestMode(StrEnum):
    auto = "auto"
    integrate = "integrate"


Source = Annotated[str, Argument(metavar="MODEL", help="A model file, or a name in the catalog.")]
RunFile = Annotated[str, Argument(metavar="FILE", help="A file that `evodisp run` wrote.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter or a trait's initial value: r=2, 'K=[100,50]' or 'K[2]=3*r'. "
        "Repeatable.",
    ),
]
Contest = Annotated[
    ContestMode | None,
    Option(help="integrate never takes the checked shortcut. Default: the model's."),
]
Individuals = Annotated[
    float | None,
    Option(metavar="N", help="Individuals per unit of density. Default: the model's, if any."),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Local cores to use. Default: every usable one.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON value in place of text.")]
PathSeed = Annotated[
    int | None, Option("--seed", metavar="N", help="Chooses the path under noise or chaos.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]
FigureFile = Annotated[
    str, Option("--output", "-o", metavar="FIGURE", help="A .png, .svg or .pdf file to write.")
]


def whole_number(text: str) -> int:
    """Read a count, which people also write as 1e5."""
    if not re.fullmatch(r"-?\d{1,30}|\d{1,15}[eE]\+?\d{1,2}", text):
        raise BadParameter(f"{text!r} is not a whole number, like 5000 or 1e5.")
    digits, _, power = text.lower().partition("e")
    return int(digits) * 10 ** int(power or 0)


def model_from(source: str, settings: list[str] | None, varied: Iterable[str] = ()) -> "Model":
    """The model with the values of `--set`. `varied` are the texts of any `--vary`."""
    values = assignments(settings or (), "--set")
    model = evodisp.load_model(source, values=values or None)
    for option in varied:
        if (found := _ASSIGNMENT.fullmatch(option)) and (name := found[1].strip()) in values:
            warn(f"{name} is both set and varied, and --vary {option} takes the place of --set.")
    return model


def given(**options: Any) -> dict[str, Any]:
    """Only the options that the user gave, so that each default lives in one place."""
    return {name: value for name, value in options.items() if value is not None}


def assignments(options: Iterable[str], flag: str) -> dict[str, Any]:
    """Read options of the form NAME=VALUE. A value is a number, a formula, or a list of those."""
    values: dict[str, Any] = {}
    for option in options:
        found = _ASSIGNMENT.fullmatch(option)
        name, text = (found[1].strip(), found[2].strip()) if found else ("", "")
        if not name or not text:
            raise InputError(f"{flag} {option}: this needs a name and a value. Write NAME=VALUE.")
        if name in values:
            raise InputError(f"{flag} {option}: {name} is given twice. Keep one of them.")
        if re.fullmatch(r"-?\d+,\d+", text):
            warn(
                f"{flag} {option}: read as a list of two values. Write {name}=[{text}] for that, "
                f"or {name}={text.replace(',', '.')} for one number."
            )
        bracketed = text.startswith("[") and text.endswith("]")
        parts = [_number_or_formula(part) for part in _split(text[1:-1] if bracketed else text)]
        values[name] = parts if bracketed or len(parts) > 1 else parts[0]
    return values


def interval(option: str) -> tuple[str, float, float]:
    """The parts of `--vary NAME=LO:HI`."""
    found = _ASSIGNMENT.fullmatch(option)
    name, ends = (found[1].strip(), found[2].split(":")) if found else ("", [])
    if not name or len(ends) != 2:
        raise InputError(
            f"--vary {option}: this needs a name and the two ends of a range. Write NAME=LO:HI."
        )
    low, high = (_number_or_formula(end) for end in ends)
    if isinstance(low, str) or isinstance(high, str):
        raise InputError(f"--vary {option}: LO and HI must be finite numbers, as in {name}=0.1:2.")
    return name, low, high


def _split(text: str) -> list[str]:
    """Split at the commas that are not inside a function's or a patch's brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _number_or_formula(text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text.strip()
    return number if math.isfinite(number) else text.strip()
