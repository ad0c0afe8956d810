"""The one error that bad input raises."""


class InputError(ValueError):
    """Bad input. The message gives the place, the value, the rule and the way out."""
