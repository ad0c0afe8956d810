"""The values at which one trait is tried, over its whole range."""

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
    offsets, reach = [0.0], THOUSANDFOLD if space.logarithmic[component] else _EVEN_POINTS * fine
    while offsets[-1] < max(high - centre, centre - low):
        offsets.append(offsets[-1] + fine * max(1.0, (offsets[-1] / reach) ** 2))
    return np.unique(np.clip(centre + np.outer([-1, 1], offsets), low, high))
