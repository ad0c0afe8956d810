"""Bisection for the edge of a region, such as the traits at which a resident lives."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask

Place = TypeVar("Place", float, Floats)
Found = TypeVar("Found")

_TO_ROUNDING = 64  # halvings, after which any two numbers have met


class Bracket(NamedTuple, Generic[Place, Found]):
    """Two places on either side of an edge."""

    inside: Place
    outside: Place
    found: Found  # what there is at `inside`


def bisect(
    bracket: Bracket[Place, Found],
    probe: Callable[[Place, Found], Found | None],
    *,
    halvings: int = _TO_ROUNDING,
    width: float = 0.0,
) -> Bracket[Place, Found]:
    """Halve a bracket so many times, or until no coordinate of it is wider than `width`.

    `probe` gives what there is at a place, or None if that is outside. It is also handed what was
    found at the nearest place inside, to continue from.
    """
    inside, outside, found = bracket
    for _ in range(halvings):
        if np.abs(outside - inside).max() <= width:
            break
        middle = (inside + outside) / 2
        if (there := probe(middle, found)) is None:
            outside = middle
        else:
            inside, found = middle, there
    return Bracket(inside, outside, found)


def bisect_each(
    holds: Callable[[Floats], Mask | bool], low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Bisect many brackets at once, to the neighbouring floats between which `holds` turns false.

    It halves the count of floats between the ends, so it takes as long for any unit or range.
    """

    def ordinal(values: Floats) -> Integers:
        return np.sign(values).astype(np.int64) * abs(values).view(np.int64)

    def number(ordinals: Integers) -> Floats:
        return np.sign(ordinals) * abs(ordinals).view(np.float64)

    below, above = ordinal(low), ordinal(high)
    for _ in range(_TO_ROUNDING):
        middle = below // 2 + above // 2 + (below & above & 1)
        true = holds(number(middle))
        below, above = np.where(true, middle, below), np.where(true, above, middle)
    return number(below), number(above)
