"""The errors for bad input and for failing to compile, and the warning for input in doubt."""

import warnings
from numbers import Integral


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
