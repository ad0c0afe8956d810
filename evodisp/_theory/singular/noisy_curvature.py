"""Whether selection is disruptive, on a resident that never repeats."""

from itertools import combinations

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT, errors_of
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.singular.noisy import MOST_COMPONENTS, Located, acting, newton_steps

_NEARBY = 0.5  # steps to either side; further ones would have no less error for their fitness
_BESIDE = 0.5  # steps by which the resident is moved, to see how that changes
_EFFORTS = (0, 2, 4, 6)  # doublings of the path, for as long as fitness has no sign


def curvature(selection: Selection, point: Located, morph: int) -> Trial:
    """Nearby mutants in opposite pairs, each with its pair's mean fitness.

    What is left of the gradient cancels in that mean, and so does most of the error.
    """
    space, resident = selection.space, point.resident
    free = np.flatnonzero(acting(selection, resident)[morph])[:MOST_COMPONENTS]
    own = resident.position[morph]
    strategy, step = space.strategy(own), space.step * space.stretch(own)
    room = np.minimum(strategy - space.strategy(space.low), space.strategy(space.high) - strategy)
    axes = np.diag(np.minimum(_NEARBY * step, room))[free]
    pairs = list(combinations(range(len(free)), 2))
    shifts = np.vstack([axes, *((axes[i] + axes[j]) / 2 for i, j in pairs)])
    trial = _in_pairs(selection, point, morph, shifts)
    if not pairs or trial.invades:
        return trial
    means = np.nan_to_num(trial.fitness[1 : 1 + len(shifts)])
    hessian = np.diag(means[: len(free)])
    for (i, j), mean in zip(pairs, means[len(free) :], strict=True):
        hessian[i, j] = hessian[j, i] = (4 * mean - means[i] - means[j]) / 2
    steepest = np.linalg.eigh(hessian)[1][:, -1] @ axes
    return _in_pairs(selection, point, morph, np.vstack([shifts, steepest]))


def _in_pairs(selection: Selection, point: Located, morph: int, shifts: Floats) -> Trial:
    """Each batch is corrected to the point where it has selection vanish.

    That allows for the error in the point's place. Where all mutants would be neutral without
    noise, as at most ESSs of dispersal, it also cancels nearly all of the means' own error.
    """
    resident = point.resident
    if not len(shifts):
        return Trial(morph, resident.position[[morph]], *np.zeros((4, 1)))
    changes = None if point.slopes is None else _changes(selection, resident, morph, shifts)
    for effort in _EFFORTS if point.is_placed else _EFFORTS[:1]:
        batches, neutral = _pair_means(selection, resident, morph, shifts, effort)
        if point.slopes is not None and changes is not None:
            batches += changes @ newton_steps(selection, resident, point.slopes, effort)
        means, errors = batches.mean(axis=1), errors_of(batches)
        bands = np.maximum(SIGNIFICANT * errors, neutral)
        if (means > bands).any() or ((means < -bands) | (bands == neutral)).all():
            break
    positions = np.vstack([resident.position[morph], _opposite(selection, resident, morph, shifts)])
    both_ways = (np.concatenate([[0.0], half, half]) for half in (means, bands, bands, errors))
    return Trial(morph, positions, *both_ways)


def _changes(selection: Selection, resident: Resident, morph: int, shifts: Floats) -> Floats:
    """Pair by acting component: the slope of its mean in the resident's position."""
    columns = []
    for owner, c in np.argwhere(acting(selection, resident)).tolist():
        means, places = [], []
        for side in (-_BESIDE, _BESIDE):
            position = resident.position.copy()
            position[owner, c] += side * selection.space.step[c]
            moved = selection.move(selection.step(resident, position), resident)
            moved = moved if moved and moved.state.is_irregular else resident
            means.append(_pair_means(selection, moved, morph, shifts, 0)[0].mean(axis=1))
            places.append(moved.position[owner, c])
        columns.append((means[1] - means[0]) / (places[1] - places[0] or np.inf))
    return np.nan_to_num(columns).T


def _opposite(selection: Selection, resident: Resident, morph: int, shifts: Floats) -> Floats:
    """Positions whose traits are shifted one way, and then the other."""
    space = selection.space
    strategies = space.strategy(resident.position[morph]) + np.vstack([shifts, -shifts])
    positions = space.position(np.clip(strategies, space.min, space.max))
    if binding := resident.bindings.get(morph):
        return selection.surfaces_of(resident.state, morph).restored(positions, binding)
    return positions


def _pair_means(
    selection: Selection, resident: Resident, morph: int, shifts: Floats, effort: int
) -> tuple[Floats, float]:
    """Pair by batch, and NaN if one breaks the model's rules; and the fitness that is neutral."""
    strategies = selection.space.strategy(_opposite(selection, resident, morph, shifts))
    found = selection.ecology.fitness(resident.state, morph, strategies, effort)
    batches = np.where(np.isfinite(found.value)[:, None], found.batches, np.nan)
    return batches.reshape(2, len(shifts), -1).mean(axis=0), found.neutral


def has_valley(selection: Selection, resident: Resident) -> bool:
    """Whether a mutant midway between two morphs of a species is seen to fail."""
    state = resident.state
    for species in np.unique(state.species[resident.evolving]).tolist():
        pairs = list(combinations(state.traits[state.species == species], 2))
        for effort in _EFFORTS[:-1] if pairs else ():
            found = selection.ecology.fitness(state, species, np.mean(pairs, axis=1), effort)
            if (found.value < -found.band).any():
                return True
            if (found.value > found.band).all():
                break
    return False
