"""Kinks that move with the densities, as in Liebig's law of the minimum.

Such a kink has no fixed surface. It shows only as a reversal of selection, and is found anew by
bisection whenever the other traits change.
"""

from dataclasses import replace

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.selection.selection import Resident, Selection

_WIDTH = 1e-12  # relative: how closely a kink is located
_ERROR = 1e-9  # of the gross gradient: what that width leaves uncertain in the gradient along it
_BRACKETS = (2.0, 20.0)  # times the others' change: how far the kink is looked for


def reversal(selection: Selection, left: Resident, right: Resident) -> Resident | None:
    """The kink between two residents that selection drives in opposite directions, if it is one.

    The component whose gradient jumps the most is pinned, and the others get their gradient along
    the kink. None where selection reverses because the attractor changes.
    """
    jump = abs(left.gradient - right.gradient) * (left.direction * right.direction < 0)
    if left.state.is_irregular or right.state.is_irregular or not jump.any():
        return None
    pivot = np.unravel_index(jump.argmax(), jump.shape)
    while abs(right.position - left.position).max() > _WIDTH * (1 + abs(left.position).max()):
        middle = selection.move((left.position + right.position) / 2, left)
        if middle is None:
            return None
        on_left = middle.gradient[pivot] * left.gradient[pivot] > 0
        left, right = (middle, right) if on_left else (left, middle)
    if not selection.is_same_attractor(left.state, right.state):
        return None
    # Of all the mixtures of the two sides' gradients, the one that does not cross the kink.
    share = left.gradient[pivot] / (left.gradient[pivot] - right.gradient[pivot])
    gradient = left.gradient + share * (right.gradient - left.gradient)
    gross, pinned = np.maximum(left.gross, right.gross), left.pinned.copy()
    gradient[pivot], pinned[pivot] = 0.0, True
    noise = left.noise + _ERROR * gross
    return replace(left, gradient=gradient, gross=gross, noise=noise, pinned=pinned)


def moving_pivots(resident: Resident) -> np.ndarray:
    """Per morph and component: whether a moving kink pins it, and not a fixed surface."""
    moving = resident.pinned.copy()
    for morph, binding in resident.bindings.items():
        moving[morph, binding.pivots] = False
    return moving


class AlongKink(Selection):
    """Selection on residents that stay on a moving kink, for as long as it holds them."""

    def __init__(self, selection: Selection) -> None:
        vars(self).update(vars(selection))
        self._free = selection

    def move(self, position: Floats, origin: Resident, *, settle: bool = True) -> Resident | None:
        pivot, free = moving_pivots(origin), self._free
        change = abs(position - origin.position).max() + _ERROR
        for bracket in _BRACKETS if pivot.any() else ():
            ends = (position + side * bracket * change * pivot for side in (-1, 1))
            low, high = (
                free.move(np.clip(end, free.space.low, free.space.high), origin, settle=False)
                for end in ends
            )
            if low and high and low.direction[pivot].sum() > 0 > high.direction[pivot].sum():
                return reversal(free, low, high)
        return free.move(position, origin, settle=settle)
