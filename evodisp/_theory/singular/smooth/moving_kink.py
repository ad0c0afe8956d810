"""Kinks that move with the densities, as in Liebig's law of the minimum.

Such a kink has no fixed surface. It shows only as a reversal of selection, and is found anew by
bisection whenever the other traits change.
"""

from dataclasses import replace

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.numerics.bisection import Bracket, bisect
from evodisp._theory.selection.resident import Resident, make_same_environment
from evodisp._theory.selection.selection import Selection

_WIDTH = 1e-12  # relative: how closely a kink is located
_ERROR = 1e-9  # of the gross gradient: what that width leaves uncertain in the gradient along it
_BRACKETS = (2.0, 20.0)  # times the others' change: how far the kink is looked for


def reversal(selection: Selection, left: Resident, right: Resident) -> Resident | None:
    """The kink between two residents that selection drives in opposite directions, if it is one.

    The component whose gradient jumps the most is pinned, and the others get their gradient along
    the kink. None where selection reverses because the attractor changes.
    """
    jump = abs(left.gradient.value - right.gradient.value) * (left.direction * right.direction < 0)
    if not (left.accuracy.is_smooth and right.accuracy.is_smooth and jump.any()):
        return None
    pivot = np.unravel_index(jump.argmax(), jump.shape)

    def on_left(position: Floats, near: Resident) -> Resident | None:
        moved = selection.move(position, near)
        is_alike = moved and moved.gradient.value[pivot] * near.gradient.value[pivot] > 0
        return moved if is_alike else None

    width = _WIDTH * (1 + abs(left.position).max())
    _, beyond, left = bisect(Bracket(left.position, right.position, left), on_left, width=width)
    across = selection.move(beyond, left)
    if across is None or not make_same_environment(left.environment, across.environment):
        return None
    # Of all the mixtures of the two sides' gradients, take the one that does not cross the kink.
    ours, theirs = left.gradient.value, across.gradient.value
    if ours[pivot] * theirs[pivot] > 0:  # the reversal was that of another attractor
        return None
    mixed = ours + ours[pivot] / (ours[pivot] - theirs[pivot]) * (theirs - ours)
    gross, pinned = np.maximum(left.gross, across.gross), left.pinned.copy()
    mixed[pivot], pinned[pivot] = 0.0, True
    gradient = replace(left.gradient, value=mixed).widened(_ERROR * gross)
    return replace(left, gradient=gradient, gross=gross, pinned=pinned)


def moving_pivots(resident: Resident) -> np.ndarray:
    """For each morph and component, whether a moving kink pins it, and not a fixed surface."""
    moving = resident.pinned.copy()
    for morph, binding in resident.bindings.items():
        moving[morph, binding.pivots] = False
    return moving


def along_moving_kink(selection: Selection) -> Selection:
    """Selection on residents that stay on a moving kink, for as long as it holds them."""

    def on_kink(position: Floats, origin: Resident) -> Resident | None:
        pivot, space = moving_pivots(origin), selection.space
        change = abs(position - origin.position).max() + _ERROR
        for bracket in _BRACKETS if pivot.any() else ():
            ends = (space.within(position + side * bracket * change * pivot) for side in (-1, 1))
            low, high = (selection.move(end, origin, settle=False) for end in ends)
            if low and high and low.direction[pivot].sum() > 0 > high.direction[pivot].sum():
                return reversal(selection, low, high)
        return None

    return selection.constrained(on_kink)
