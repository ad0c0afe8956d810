"""The one error that bad input raises, and the warning for input that is only in doubt."""

import warnings


class InputError(ValueError):
    """Bad input. The message gives the place, the value, the rule and the way out."""


def warn(message: str) -> None:
    """Say which of two readings was taken, and how to settle it."""
    warnings.warn(message, stacklevel=2)
