"""Placing a singular point by the signs of selection alone, where the gradient has no even slope.

The point lies between the last residents on either side at which selection has a sign. If those
touch, selection reverses without vanishing: at a kink in fitness, or where the attractor jumps.
"""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.ecology import SIGNIFICANT
from evodisp._model.expressions import tree
from evodisp._model.model import Model
from evodisp._theory.numerics.bisection import Bracket, bisect
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.noisy.slopes import REACHES

# The gradient on a path is a difference over this many steps to either side, which blurs a kink.
_BLUR = 1e-3
_HALVINGS = 8  # of the way from a resident with a sign to one without
_NEAREST = 0.1  # steps: selection that is followed by its signs ends within this of a kink


@dataclass(frozen=True, eq=False)
class Reversal:
    """Where selection on one component changes its sign, with the others held still."""

    resident: Resident  # on a kink, the component is pinned
    standard_error: float
    attracts: bool
    is_kink: bool


def reversal(selection: Selection, resident: Resident, component: Mask) -> Reversal | None:
    """None if selection has no opposite signs nearby, or has them because the attractor changes."""
    step = float(selection.space.step[component.nonzero()[1][0]])
    steps = np.where(component, step, 0.0)
    if not (selection.model.stochastic or _has_corners(selection.model)):
        return None
    if (outer := _opposite_signs(selection, resident, steps)) is None:
        return None
    blur = _BLUR * step
    if (inner := _narrowed(selection, *outer, component, blur)) is None:
        return None
    low, high = inner
    gap = float((high.position - low.position)[component][0])
    middle = _moved(selection, (low.position + high.position) / 2, low)
    if middle is None:
        return None
    error, attracts = (gap / 2 + blur) / SIGNIFICANT, bool(low.direction[component][0] > 0)
    sides = _sides_of_a_kink(selection, middle, _BLUR * steps) if gap < 4 * blur else None
    if sides is None:
        # Among chaotic residents lie windows of cycles, so a stretch without a sign shows nothing.
        return Reversal(middle, error, attracts, False) if selection.model.stochastic else None
    if _has_jumped(outer[0], *sides, outer[1]):
        return None
    # The model's formulas may say exactly where the kink is.
    exact = _moved(selection, selection.step(sides[0], sides[1].position), middle)
    if exact and exact.pinned[component][0]:
        return Reversal(exact, 0.0, attracts, True)
    return Reversal(_pinned(middle, component), error, attracts, True)


def _has_corners(model: Model) -> bool:
    """Whether a formula has a function such as `min`, without which fitness has no kink."""
    formulas = (one.node for species in model.species for one in species.expressions())
    nodes = (node for formula in formulas for node in tree.walk(formula))
    return any(isinstance(node, tree.Apply) and node.operator.corner for node in nodes)


def _sides_of_a_kink(
    selection: Selection, middle: Resident, blur: Floats
) -> tuple[Resident, Resident] | None:
    """The residents just outside the blur, if most of the gradient's change is between them.

    A smooth gradient makes there only a quarter of its change over four times that distance.
    """
    row = [_moved(selection, middle.position + times * blur, middle) for times in (-8, -2, 2, 8)]
    if len(found := [one for one in row if one]) < len(row):
        return None
    first, low, high, last = (one.gradient.value[blur > 0][0] for one in found)
    return (found[1], found[2]) if abs(high - low) > abs(last - first) / 2 else None


def _pinned(resident: Resident, component: Mask) -> Resident:
    """The resident with a component on a kink, where selection holds it still."""
    gradient = replace(resident.gradient, value=np.where(component, 0.0, resident.gradient.value))
    return replace(resident, gradient=gradient, pinned=resident.pinned | component)


def _moved(selection: Selection, position: Floats, near: Resident) -> Resident | None:
    moved = selection.move(selection.space.within(position), near)
    return moved if moved and moved.accuracy is near.accuracy else None


def _opposite_signs(
    selection: Selection, resident: Resident, step: Floats
) -> tuple[Resident, Resident] | None:
    """Residents below and above, as near as can be, that selection drives in opposite ways."""
    ends = [resident, resident]
    for reach in (_NEAREST, *REACHES):
        for k, side in enumerate((-reach, reach)):
            way = Bracket(ends[k].position, resident.position + side * step, ends[k])
            # Where the resident is lost within this reach, the last one before that stands in.
            ends[k] = (
                _moved(selection, way.outside, way.found)
                or bisect(
                    way,
                    lambda *at: _moved(selection, *at),
                    halvings=resident.accuracy.edge_halvings,
                ).found
            )
        if (ends[0].direction * ends[1].direction)[step > 0][0] < 0:
            return ends[0], ends[1]
    return None


def _narrowed(
    selection: Selection, low: Resident, high: Resident, component: Mask, width: float
) -> tuple[Resident, Resident] | None:
    """The last residents on either side with a sign. None if another regime lies between."""

    def with_same_sign(position: Floats, near: Resident) -> Resident | None:
        moved = _moved(selection, position, near)
        return moved if moved and (moved.direction == near.direction)[component][0] else None

    while abs(high.position - low.position).max() > width:
        middle = _moved(selection, (low.position + high.position) / 2, low)
        if middle is None:
            return None
        if not middle.direction[component][0]:
            ways = (Bracket(end.position, middle.position, end) for end in (low, high))
            low, high = (
                bisect(way, with_same_sign, halvings=_HALVINGS, width=width).found for way in ways
            )
            break
        is_below = (middle.direction == low.direction)[component][0]
        low, high = (middle, high) if is_below else (low, middle)
    return low, high


def _has_jumped(*residents: Resident) -> bool:
    """Of four residents in a row, whether the mean densities change more between the inner two,
    which touch, than on both sides of them together.
    """
    first, low, high, last = (one.environment.mean_densities for one in residents)
    beside = abs(low.value - first.value) + abs(last.value - high.value)
    return bool((abs(high.value - low.value) > beside + low.error + high.error).any())
