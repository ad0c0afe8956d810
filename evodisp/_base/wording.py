"""Phrases and numbers that messages and tables share."""

import math
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

_MOST_COMPARED = 2000  # a suggestion must not cost more than reading the model
_LONGEST_COMPARED = 60  # characters of a name, for the same reason
LONGEST_TEXT = 80  # characters of the user's own text in a message: one line of a terminal
_MOST_DIGITS = 40  # Python refuses to print an integer of thousands
FEW, SEVERAL, MANY = 6, 10, 40  # names listed: as examples, to choose from, and in full


def shown(value: object) -> str:
    """A value as a model file would spell it, cut short."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, int) and abs(value) > 10**_MOST_DIGITS:
        return f"a number of over {_MOST_DIGITS} digits"
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list):
        return "a list" if value else "an empty list"
    return shortened(repr(value))


def shortened(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - len("...")] + "..."


def listed(names: Iterable[str], most: int = 20) -> str:
    first = [shortened(name) for name in islice(names, most + 1)]
    return ", ".join(first[:most]) + (", ..." if len(first) > most else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known name, after a space; or nothing."""
    folded = {_folded(other): other for other in islice(known, _MOST_COMPARED)}
    nearest = get_close_matches(_folded(name), folded, n=1)
    return f" Did you mean {folded[nearest[0]]}?" if nearest else ""


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name[:_LONGEST_COMPARED]).casefold()


def figure_text(value: float, error: float, digits: int = 6) -> str:
    """A number as text. With a standard error, both end at the error's second digit.

    An error far below the last of the `digits` is left out.
    """
    if not 10.0**-digits * abs(value) / 100 < error < math.inf:
        return f"{value:.{digits}g}"
    if not 1e-7 < error < 10:
        return f"{value:.{digits}g} ± {error:.2g}"
    decimals = 1 - math.floor(math.log10(error))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded(value: float | None, digits: int, unknown: str = "-", error: float = 0.0) -> str:
    return unknown if value is None or math.isnan(value) else figure_text(value, error, digits)
