"""Whether evolution leads to a singular point, under the mutation process that runs use.

Unless `run.establishment` is set, every mutant that can invade does. Each trait then moves at a
speed that depends on the direction of selection and not on its strength, so the eigenvalues of
the canonical equation do not decide. With `run.establishment` they do.
"""

import numpy as np

from evodisp._engine.evolver import LONGEST, SHORTEST, mutation_variance
from evodisp._model.model import Floats, Integers
from evodisp._theory.rounding import TINY
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.point import Attraction
from evodisp._theory.singular.smooth.moving_kink import along_moving_kink, moving_pivots
from evodisp._theory.singular.smooth.response import Response, flat_directions, response

_WEAK = 1e-5  # of the strongest response: one that may be no response at all
_NIL = 1e-7  # of the largest eigenvalue: what is left of one that is 0
# The mean course of evolution is followed in strides of this share of the distance left. It has
# decided once that distance has changed by the factor.
_STRIDE, _STRIDES, _DECISIVE, _COURSES = 0.02, 1500, 10.0, 8
_MEAN_REACH = (LONGEST - SHORTEST) / np.log(LONGEST / SHORTEST)  # of a trait per patch or link
_JUST_OFF, _WELL_OFF = 0.1, 8.0  # steps from a point, at which the sign of selection is read


def attraction_of(selection: Selection, resident: Resident) -> Attraction:
    """Tell whether a point is convergence stable, from the Jacobian of selection if it can."""
    if moving_pivots(resident).any():
        selection = along_moving_kink(selection)
    found = response(selection, resident, central=True)
    held = selection.is_held(resident)
    pressed = bool((resident.direction * held).any() or resident.pinned.any())
    rate = selection.space.logarithmic & ~selection.space.in_growth
    inert = (resident.owned & (resident.gross == 0) & rate).any()
    if found is None:  # a change of attractor hides the slope: look further out
        return Attraction(_returns(selection, resident, _WELL_OFF), not inert)
    flat, complete = flat_directions(found), len(found.matrix) == len(found.scale)
    components = found.free.nonzero()[1]
    matrix = found.matrix
    if complete:
        variance = mutation_variance(selection.model) / selection.space.unit**2
        matrix = matrix * (found.scale * variance[components])[:, None]
    rates = np.linalg.eigvals(matrix)
    rates = rates[np.argsort(abs(rates))][flat:]
    rates = rates[abs(rates) > _NIL * abs(rates).max(initial=0.0)]
    if len(rates) == 0 and not pressed:
        if len(matrix) and not _is_selected_around(selection, resident):
            return Attraction(False, flat == 0 and not inert, idle=True)
        return Attraction(_returns(selection, resident, _JUST_OFF), not inert)
    attracting: bool | None = bool((rates.real < 0).all())
    if complete and len(rates) > 1 and selection.model.run.establishment is None:
        attracting = _by_direction_alone(selection, found, flat, bool(attracting))
    if attracting and complete and not flat and _leaves_on_one_side(selection, resident, found):
        attracting = False
    return Attraction(attracting, flat == 0 and not inert)


def _leaves_on_one_side(selection: Selection, resident: Resident, found: Response) -> bool:
    """Whether selection passes through the point, as at an inflection. Its slope there is 0, so
    the Jacobian shows only a very weak direction, of either sign.
    """
    _, strengths, directions = np.linalg.svd(found.matrix * found.scale[:, None])
    if len(strengths) < 2 or strengths[-1] > _WEAK * strengths[0]:
        return False
    shift = np.zeros_like(resident.position)
    shift[found.free] = directions[-1] * selection.space.step[found.free.nonzero()[1]]
    leading = np.unravel_index(abs(shift).argmax(), shift.shape)
    for side in (-shift, shift):
        moved = selection.move(selection.step(resident, resident.position + side), resident)
        if moved is not None and moved.direction[leading] * side[leading] > 0:
            return True
    return False


def _is_selected_around(selection: Selection, resident: Resident) -> bool:
    """Whether selection acts a little way off, although its slope is 0, as at the top of -z^4."""
    moved = _displaced(selection, resident, 1.0)
    return moved is not None and selection.is_directional(moved)


def _displaced(selection: Selection, resident: Resident, steps: float) -> Resident | None:
    position = resident.position + steps * selection.space.step * resident.owned
    return selection.move(selection.step(resident, position), resident)


def _returns(selection: Selection, resident: Resident, steps: float) -> bool:
    """Whether selection points back from some mutational steps away, on either side."""
    for side in (-steps, steps):
        moved = _displaced(selection, resident, side)
        if moved is None or ((moved.position - resident.position) * moved.direction > 0).any():
            return False
    return True


def _by_direction_alone(
    selection: Selection, found: Response, flat: int, canonical: bool
) -> bool | None:
    """Where every invader establishes. `canonical` is the canonical equation's answer."""
    jacobian = found.matrix * found.scale[:, None]
    symmetric = np.linalg.eigvalsh(jacobian + jacobian.T)
    if symmetric.max() <= _NIL * abs(symmetric).max() and canonical:
        return True  # strong convergence stability (Leimar 2009), under any mutations
    if not flat and np.linalg.slogdet(-jacobian)[0] < 0:
        return False  # a saddle, under any mutations
    morphs, components = found.free.nonzero()
    # Along a set of singular points there is no way back, and none is needed.
    across = np.linalg.svd(found.balanced)[2][: len(found.matrix) - flat]
    offsets = np.random.default_rng(0).normal(size=(_COURSES, len(across))) @ across
    offsets /= np.linalg.norm(offsets, axis=1, keepdims=True)
    alone, together, same_morph = _mutation_chances(selection, morphs, components)
    step = selection.space.step[components]
    for _ in range(_STRIDES):
        distance = np.linalg.norm(offsets, axis=1, keepdims=True)
        if distance.max() > _DECISIVE or distance.max() < 1 / _DECISIVE:
            return bool(distance.max() < 1)
        pull = offsets @ jacobian.T * step
        strength = np.sqrt((pull**2 * (together > 0)) @ same_morph) + TINY
        velocity = step * (alone * np.sign(pull) + together * pull / strength)
        velocity /= np.linalg.norm(velocity, axis=1, keepdims=True) + TINY
        offsets += _STRIDE * distance * (velocity @ across.T @ across)
    return canonical if canonical == (distance.max() < 1) else None


def _mutation_chances(
    selection: Selection, morphs: Integers, components: Integers
) -> tuple[Floats, Floats, Floats]:
    """For each component, how much it moves by mutations of its own and by those of all its morph's
    traits together; and which components belong to one morph.
    """
    model, owner = selection.model, selection.space.owner
    scalar = np.array([trait.per is None for trait in model.traits for _ in trait.labels])
    chosen = 1 / np.bincount(owner)[owner]
    scalars = np.bincount(owner, scalar)[owner]
    alone = chosen * np.where(scalar, 0.5, _MEAN_REACH)
    together = chosen * scalar * scalars / 2
    return alone[components], together[components], 1.0 * (morphs[:, None] == morphs)
