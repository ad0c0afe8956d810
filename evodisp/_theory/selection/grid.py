"""The values at which one trait is tried, over its whole range."""

import math
from functools import lru_cache

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.selection.selection import Selection

THOUSANDFOLD = 7.0  # on a log scale: how far on either side a search is at its finest
_DENSE, _SPARSE = (0.25, 60), (0.6, 24)  # a grid's widest spacing there, and its fewest points
_EVEN_POINTS = 40  # on either side on a linear scale, beyond which the spacing grows


def scan_positions(
    selection: Selection, component: int, dense: bool, centre: float | None = None
) -> Floats:
    """A grid over a component's whole range, finest around `centre` or its initial value."""
    space = selection.space
    low, high = space.low[component], space.high[component]
    if centre is None:
        centre = space.position(space.initial)[component]
    spacing, fewest = _DENSE if dense else _SPARSE
    fine = min(spacing, (high - low) / fewest)
    reach = THOUSANDFOLD if space.logarithmic[component] else _EVEN_POINTS * fine
    offsets = _offsets(float(fine), float(reach), math.ceil(max(high - centre, centre - low)))
    positions = (centre + offsets).clip(low, high)
    return positions[np.append(True, positions[1:] > positions[:-1])]


@lru_cache
def _offsets(fine: float, reach: float, extent: int) -> Floats:
    """In order, to `extent` on either side: `fine` apart within `reach`, and then ever wider."""
    offsets = [0.0]
    while offsets[-1] < extent:
        offsets.append(offsets[-1] + fine * max(1.0, (offsets[-1] / reach) ** 2))
    return np.append(np.negative(offsets[:0:-1]), offsets)
