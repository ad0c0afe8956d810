"""The values of a sweep, from the text of `run --vary`."""

import math
from collections.abc import Iterable

import numpy as np

from evodisp._base.errors import InputError
from evodisp._runs.plan import MOST_REPLICATES

_FORMS = "Write NAME=LO:HI:COUNT, NAME=LO:HI:COUNT:log or NAME=a,b,c."
_ROUNDING = 1e-15  # of a range's width: a value this near to 0 was meant to be 0


def parse_vary(options: Iterable[str]) -> dict[str, tuple[float, ...]]:
    """The values of each `--vary` option."""
    vary: dict[str, tuple[float, ...]] = {}
    for option in options:
        place = f"--vary {option}"
        name, _, values = (part.strip() for part in option.partition("="))
        if not name or not values:
            raise InputError(f"{place}: this needs a name and values. {_FORMS}")
        if name in vary:
            raise InputError(f"{place}: {name} is varied twice. List all its values in one --vary.")
        if ":" in values:
            vary[name] = _range(values, place)
        else:
            vary[name] = tuple(_number(text, place) for text in values.split(","))
    return vary


def _range(text: str, place: str) -> tuple[float, ...]:
    parts = [part.strip() for part in text.split(":")]
    logarithmic = parts[3:] == ["log"]
    if len(parts) != 3 and not logarithmic:
        raise InputError(f"{place}: {text!r} is not a range. {_FORMS}")
    low, high, count = (_number(part, place) for part in parts[:3])
    if not count.is_integer() or not 1 <= count <= MOST_REPLICATES:
        raise InputError(
            f"{place}: COUNT is {parts[2]}, but it is the number of values, not the step: a whole "
            f"number from 1 to {MOST_REPLICATES:,}."
        )
    if count == 1 and low != high:
        raise InputError(f"{place}: one value cannot span {low:g} to {high:g}. Ask for 2 or more.")
    if logarithmic and min(low, high) <= 0:
        raise InputError(f"{place}: a log range needs both ends above 0. Raise the lower end.")
    if not math.isfinite(high - low):
        raise InputError(f"{place}: the range is too wide to divide. Narrow it.")
    values = (np.geomspace if logarithmic else np.linspace)(low, high, int(count))
    if not logarithmic:
        values[np.abs(values) < _ROUNDING * abs(high - low)] = 0
    # Rounding gives 0.3 where the arithmetic gave 0.30000000000000004.
    inner = [float(f"{value:.15g}") for value in values[1:-1]]
    return (low, *inner, high)[: int(count)]


def _number(text: str, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {text.strip()!r} is not a finite number. {_FORMS}")
    return value
