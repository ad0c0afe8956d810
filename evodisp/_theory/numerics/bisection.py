"""Bisection for the edge of a region, such as the traits at which a resident lives."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from evodisp._base.arrays import Floats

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
