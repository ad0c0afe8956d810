"""Errors for bad input and failed compiling, the warning for doubt, and checks of arguments."""

import os
import warnings
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from evodisp._base.wording import listed, shown, suggestion


class InputError(ValueError):
    """Bad input. The message gives the place, the value, the rule and the way out."""


class CompileError(RuntimeError):
    """No machine code could be had. The message names the versions that work."""


def warn(message: str) -> None:
    """Say which of two readings was taken, and how to settle it."""
    warnings.warn(message, stacklevel=2)


def checked_index(noun: str, value: object, last: int, owner: str) -> int:
    """The user's number for one of several things, which are counted from 0 to `last`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= last:
        has = f"whose {noun}s are numbered 0 to {last}" if last >= 0 else "which has none"
        raise InputError(f"{noun} {value} is not in {owner}, {has}.")
    return int(value)


def require_known(name: object, known: Sequence[str], place: str, noun: str, nouns: str) -> None:
    """Refuse a name that is not one of the `known` ones, and suggest the nearest."""
    if name not in known:
        raise InputError(
            f"{place}: there is no {noun} {shown(name)}.{suggestion(str(name), known)} "
            f"The {nouns} are {listed(known)}."
        )


def as_path(value: Any, place: str, example: str = "run.h5") -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise InputError(f"{place}: {value!r} is not a path. Give a file's name, like {example}.")
    return Path(os.path.expanduser(value))  # noqa: PTH111, since Path's raises on an unknown user
