"""The errors for bad input and for failing to compile, and the warning for input in doubt."""

import warnings


class InputError(ValueError):
    """Bad input. The message gives the place, the value, the rule and the way out."""


class CompileError(RuntimeError):
    """No machine code could be had. The message names the versions that work."""


def warn(message: str) -> None:
    """Say which of two readings was taken, and how to settle it."""
    warnings.warn(message, stacklevel=2)
