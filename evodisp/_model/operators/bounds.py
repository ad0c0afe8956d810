"""Interval arithmetic: the least and the greatest result, given those of each operand.

Where an operator is undefined over part of an interval, the bounds hold for the rest. Where it is
undefined over all of it, a bound is NaN. These rules are compiled too, so they are written as
`table` describes.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from evodisp._base.arrays import Floats, Mask

Bounds = tuple[Floats, Floats]  # the least value, and the greatest

_TURN = 2 * np.pi


def rising(function: Callable[..., Floats]) -> Callable[..., Bounds]:
    """The rule for a function that never falls as any of its operands rises."""
    return lambda *operands: (
        function(*(low for low, _ in operands)),
        function(*(high for _, high in operands)),
    )


def rising_from_zero(function: Callable[[Floats], Floats]) -> Callable[[Bounds], Bounds]:
    """The rule for a rising function that is undefined below 0."""
    return lambda x: (function(np.maximum(x[0], 0.0)), function(x[1]))


def rising_with_size(function: Callable[..., Floats]) -> Callable[..., Bounds]:
    """The rule for a function that ignores its operands' signs, and rises with their sizes."""
    return lambda *operands: rising(function)(*map(size, operands))


def wave(function: Callable[[Floats], Floats], crest: float) -> Callable[[Bounds], Bounds]:
    """The rule for a function that is 1 at `crest`, -1 half a turn later, and so on."""

    def bounds(x: Bounds) -> Bounds:
        low, high = x

        def passes(angle: float) -> Mask:
            turns_on = np.floor((high - angle) / _TURN) > np.floor((low - angle) / _TURN)
            return turns_on | (low == np.inf) | (high == -np.inf)

        least, most = _extremes([function(low), function(high)])
        return np.where(passes(crest + np.pi), -1.0, least), np.where(passes(crest), 1.0, most)

    return bounds


def size(x: Bounds) -> Bounds:
    low, high = x
    return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)


def product(x: Bounds, y: Bounds) -> Bounds:
    """An infinite bound is never reached, so 0 times it is 0."""
    return _extremes([np.where((a == 0) | (b == 0), 0.0, a * b) for a in x for b in y])


def quotient(x: Bounds, y: Bounds) -> Bounds:
    low, high = y
    has_pole = ((low < 0) & (high > 0)) | (high == 0)
    least = np.where(has_pole, -np.inf, 1 / high)
    return product(x, (least, np.where(has_pole | (low == 0), np.inf, 1 / low)))


def power(base: Bounds, exponent: Bounds) -> Bounds:
    """Only a whole exponent takes a negative base. An even one ignores the base's sign."""
    (low, high), (first, last) = base, exponent
    is_whole = (first == last) & (first == np.floor(first))
    is_even = is_whole & (first == 2 * np.floor(first / 2))
    defined = np.where(is_whole, low, np.maximum(low, 0.0)), high
    # Adding 0 turns -0 into 0, whose negative powers are positive.
    ends = [np.where(is_even, *pair) + 0.0 for pair in zip(size(base), defined, strict=True)]
    least, most = _extremes([a**b for a in ends for b in exponent])
    has_pole = (ends[0] < 0) & (high >= 0) & (first < 0)
    is_unbounded = has_pole | ((low < 0) & (first < last))
    return np.where(is_unbounded, -np.inf, least), np.where(is_unbounded, np.inf, most)


def _extremes(values: list[Floats]) -> Bounds:
    return reduce(np.minimum, values), reduce(np.maximum, values)
