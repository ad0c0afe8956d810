"""Following selection by its signs alone, where noise or chaos hides how it responds."""

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.selection.selection import Selection

_FIRST, _FINEST = 2.0, 0.05  # strides, in mutational steps
_LONGEST, _LONGEST_FALL = 0.5, 1.5  # of a position: a rate on its way to 0 has far to go
_GAIN = 1.5  # in a stride that keeps its direction; one that turns back is halved
_STRIDES = 200  # enough to cross the whole range
_LIFT = 3.0  # factors of e above the next: a rate that is near 0, and whose selection shows
_TRACE = 1e-4  # of its yardstick: a lower rate acts too seldom for a path to show it


def _least_shown(selection: Selection, resident: Resident) -> Floats:
    """For each component, the position below which a rate is as good as 0 on a path."""
    space = selection.space
    rates = space.logarithmic & (space.min == 0)
    least = space.position(_TRACE * yardsticks(selection, resident, rates))
    return np.where(rates, least, -np.inf)


def off_zero(selection: Selection, resident: Resident) -> Floats:
    """A resident's position, with rates of 0 raised to where a path shows the selection on them."""
    if not (resident.position <= selection.space.low)[resident.owned].any():
        return resident.position
    return np.maximum(resident.position, _least_shown(selection, resident) + _LIFT)


def follow_signs(selection: Selection, resident: Resident) -> Resident | None:
    """Go to where selection has no sign, or keeps changing it. None if it leads to no resident.

    Each component has a stride of its own, as in the method of Riedmiller and Braun (1993).
    """
    space = selection.space
    strides = np.tile(_FIRST * space.step, (len(resident.position), 1))
    heading, start, least = np.zeros_like(strides), resident, _least_shown(selection, resident)
    for _ in range(_STRIDES):
        signs = resident.direction * selection.is_free(resident)
        turned = signs * heading < 0
        strides *= np.where(turned, 0.5, np.where(signs * heading > 0, _GAIN, 1.0))
        falling = (signs < 0) & (resident.position < least)
        strides = np.minimum(strides, np.where(falling, _LONGEST_FALL, _LONGEST))
        change = signs * strides * (strides > _FINEST * space.step)
        if not change.any():
            return _without_traces(selection, resident, start, least)
        while (moved := _moved(selection, resident, change)) is None:
            change, strides = change / 2, np.where(change, strides / 2, strides)
            if (abs(change) < _FINEST * space.step).all():
                return None
        heading = np.sign(moved.position - resident.position) * ~turned
        resident = moved
    return None


def _moved(selection: Selection, resident: Resident, change: Floats) -> Resident | None:
    """The resident after a change. If a morph is lost when all change, one changes alone."""
    changing = np.flatnonzero(change.any(axis=1))
    alone = [change * (np.arange(len(change)) == morph)[:, None] for morph in changing]
    for attempt in [change, *(alone if len(alone) > 1 else [])]:
        if moved := selection.move(selection.step(resident, resident.position + attempt), resident):
            return moved
    return None


def _without_traces(
    selection: Selection, end: Resident, start: Resident, least: Floats
) -> Resident:
    """Put on 0 the rates that are below the least that a path can show.

    So too those that lose their sign just above it, unless selection at that least is upwards.
    """
    is_rising = (end.position >= start.position) & (end.direction > 0)
    gone = end.owned & (end.position < least) & ~is_rising
    faint = end.owned & ~is_rising & (least <= end.position) & (end.position < least + _LIFT)
    if faint.any() and (lower := selection.move(np.where(faint, least, end.position), end)):
        gone |= faint & (lower.direction <= 0)
    if not (gone & ~selection.is_held(end)).any():
        return end
    return selection.move(np.where(gone, selection.space.low, end.position), end) or end
