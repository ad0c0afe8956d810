"""Keeping to the forcing's timetable."""

import math

from evodisp._engine.equations.description import Forcing
from evodisp._engine.native import compiled

_SAME_TIME = 1e-15  # relative: a stop this close has been reached, but for rounding


@compiled
def is_instant(forcing: Forcing, time: float, step: float) -> bool:
    """Whether a step is as short as one across a jump in the forcing, which no error can judge."""
    return forcing.instant > 0.0 and step <= forcing.instant + _SAME_TIME * time


@compiled
def next_stop(forcing: Forcing, time: float) -> float:
    """The first time after this one at which a step must end."""
    stops, period = forcing.stops, forcing.period
    if len(stops) == 0:
        return math.inf
    time *= 1.0 + _SAME_TIME
    origin = period * math.floor(time / period) if period > 0.0 else 0.0
    low, high = 0, len(stops)
    while low < high:
        middle = (low + high) // 2
        if origin + stops[middle] > time:
            high = middle
        else:
            low = middle + 1
    if low < len(stops):
        return origin + stops[low]
    return origin + period + stops[0] if period > 0.0 else math.inf
