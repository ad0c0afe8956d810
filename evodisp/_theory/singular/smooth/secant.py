"""The last steps to a singular point of one free component, which need no response."""

import numpy as np

from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection

_CLOSING = 0.5  # the most of selection that a step may leave, which makes the next step shorter


def close_in(selection: Selection, before: Resident, resident: Resident) -> Resident:
    """Carry on from a step by the secant method, for as long as that converges quickly."""
    free = selection.is_free(resident)
    if np.count_nonzero(free) != 1 or not (_is_plain(before, free) and _is_plain(resident, free)):
        return resident
    earlier, pull = _pull(before, free), _pull(resident, free)
    step = (resident.position - before.position)[free].item()
    while abs(pull) < _CLOSING * abs(earlier) and resident.direction[free].item():
        step *= pull / (earlier - pull)
        position = selection.step(resident, resident.position + step * free)
        moved = selection.move(position, resident, settle=False)
        if moved is None or not _is_plain(moved, free) or (selection.is_free(moved) != free).any():
            break
        earlier, pull = pull, _pull(moved, free)
        if abs(pull) < abs(earlier):
            resident = moved
    return resident


def _is_plain(resident: Resident, free: np.ndarray) -> bool:
    """Whether selection on it is smooth and has an effect, and no kink or limit holds it."""
    is_smooth = resident.accuracy.is_smooth
    return is_smooth and not np.count_nonzero(resident.pinned) and resident.gross[free].item() > 0


def _pull(resident: Resident, free: np.ndarray) -> float:
    """The gradient as a share of its gross size, which does not fall as a rate goes to 0."""
    return float(resident.gradient.value[free].item() / resident.gross[free].item())
