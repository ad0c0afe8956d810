"""The kinds of value that a model's keys take. Each check raises ValueError, without the place."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.wording import shown

# A number or a formula; or one of those per patch or link, in order or by name.
Quantity = float | str | list[float | str] | dict[str, float | str]
Checked = TypeVar("Checked")

_DEEPEST = 8  # no key of a model lies deeper
_LARGEST_ID = 10**18  # of a patch: it fits 64 bits


def plain(value: Any, place: str, depth: int = 0) -> Any:
    """Arrays, Series, tuples and NumPy numbers as the values that a TOML file would give."""
    if type(value) in (float, int, str, bool) or value is None:
        return value
    if depth > _DEEPEST:
        raise InputError(f"{place}: lists or tables are nested more than {_DEEPEST} deep.")
    if isinstance(value, Mapping):
        return _table(list(value.items()), place, depth)
    if isinstance(value, list | tuple | range):
        return [plain(item, place, depth + 1) for item in value]
    if isinstance(value, np.floating):
        return float(value)
    if hasattr(value, "tolist"):
        labels = getattr(value, "index", None)
        # A Series with labels of its own is matched by label, never by position.
        if labels is not None and not callable(labels) and list(labels) != list(range(len(labels))):
            return _table(list(zip(labels, value.tolist(), strict=True)), place, depth)
        return plain(value.tolist(), place, depth + 1)
    return value


def _table(items: list[tuple[Any, Any]], place: str, depth: int) -> dict[str, Any]:
    table = {}
    for key, item in items:
        if str(key) in table:
            raise InputError(f"{place}: {shown(str(key))} is given twice. Keep one.")
        table[str(key)] = plain(item, place, depth + 1)
    return table


def checked(check: Callable[[Any], Checked], value: Any, place: str) -> Checked:
    """The value as one of the checks below returns it, or else an error that gives the place."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        hint = " Write it without quotes; a formula is not allowed here." * isinstance(value, str)
        raise ValueError(f"found {shown(value)} where a number should be.{hint}")
    if not abs(value) <= np.finfo(float).max.item():
        raise ValueError(f"{shown(value)} is not allowed. Every number must be finite.")
    return float(value)


def or_none(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else check(value)


def upper_bound(value: Any) -> float | None:
    return None if isinstance(value, float) and value == math.inf else number(value)


def expression(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        hint = " Give values per patch a name in [parameters], and use that name."
        raise ValueError(
            f"found {shown(value)} where a number or a formula in quotes should be."
            + hint * isinstance(value, list | dict)
        )
    return number(value)


def quantity(value: Any) -> Quantity:
    if isinstance(value, list):
        return [_entry(item, str(k + 1)) for k, item in enumerate(value)]
    if isinstance(value, dict):
        return {key: _entry(item, shown(key)) for key, item in value.items()}
    return expression(value)


def _entry(value: Any, label: str) -> float | str:
    try:
        return value if isinstance(value, str) else number(value)
    except ValueError as error:
        raise ValueError(f"in entry {label}, {error}") from None


def patches(value: Any) -> list[int | str]:
    named = value if isinstance(value, list) and value else [value]
    for patch in named:
        if type(patch) not in (int, str) or (isinstance(patch, int) and abs(patch) > _LARGEST_ID):
            raise ValueError(f"found {shown(patch)} where a patch's name or number should be.")
    return named
