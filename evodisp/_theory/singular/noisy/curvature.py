"""Whether selection is disruptive, on a resident that never repeats."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from evodisp._engine.ecology import Estimate, mean_of_batches
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.noisy.location import Located, newton_steps
from evodisp._theory.singular.noisy.slopes import FAINT, MOST_COMPONENTS, shifted

_NEARBY = (0.5, 2.0)  # steps to either side: the second serves where the first shows no sign
_BESIDE = 0.5  # steps by which the resident is moved, to see how that changes
_EFFORTS = (0, 2, 4, 6)  # doublings of the path, for as long as fitness has no sign


def curvature(selection: Selection, point: Located, morph: int) -> Trial:
    """Nearby mutants in opposite pairs, each with its pair's mean fitness.

    What is left of the gradient cancels in that mean, and so does most of the error.
    """
    for length in _NEARBY:
        trial = _at_length(selection, point, morph, length)
        if trial.invades or not (point.is_placed and trial.fitness.is_unresolved.any()):
            break
    return trial


def _at_length(selection: Selection, point: Located, morph: int, length: float) -> Trial:
    """Pairs in each component, in mixes of two, and in the most disruptive direction."""
    space, resident = selection.space, point.resident
    free = np.flatnonzero(selection.is_acting(resident)[morph])[:MOST_COMPONENTS]
    own = resident.position[morph]
    strategy, step = space.strategy(own), space.step * space.stretch(own)
    room = np.minimum(strategy - space.strategy(space.low), space.strategy(space.high) - strategy)
    axes = np.diag(np.minimum(length * step, room))[free]
    pairs = list(combinations(range(len(free)), 2))
    shifts = np.vstack([axes, *((axes[i] + axes[j]) / 2 for i, j in pairs)])
    trial = _in_pairs(selection, point, morph, shifts)
    if not pairs or trial.invades:
        return trial
    means = np.nan_to_num(trial.fitness.value[1 : 1 + len(shifts)])
    hessian = np.diag(means[: len(free)])
    for (i, j), mean in zip(pairs, means[len(free) :], strict=True):
        hessian[i, j] = hessian[j, i] = (4 * mean - means[i] - means[j]) / 2
    steepest = np.linalg.eigh(hessian)[1][:, -1] @ axes
    return _in_pairs(selection, point, morph, np.vstack([shifts, steepest]))


def _in_pairs(selection: Selection, point: Located, morph: int, shifts: Floats) -> Trial:
    """The trial of opposite mutants, with each batch corrected to its own singular point.

    That allows for the error in the point's place. Where all mutants would be neutral without
    noise, as at most ESSs of dispersal, it also cancels nearly all of the means' own error.
    """
    resident = point.resident
    if not len(shifts):
        nothing = Estimate.within(np.zeros(1), np.zeros(1))
        return Trial(morph, resident.position[[morph]], nothing, nothing)
    acting = selection.is_acting(resident)
    changes = None if point.slopes is None else _changes(selection, resident, morph, shifts)
    for effort in _EFFORTS if point.is_placed else _EFFORTS[:1]:
        batches, neutral = _pair_means(selection, resident, morph, shifts, effort)
        if point.slopes is not None and changes is not None:
            batches += changes @ newton_steps(selection, resident, acting, point.slopes, effort)
        means = mean_of_batches(batches, neutral)
        if means.is_positive.any() or not (means.is_unresolved | np.isnan(means.value)).any():
            break
    positions = np.vstack([resident.position[morph], _opposite(selection, resident, morph, shifts)])
    fitness = mean_of_batches(np.vstack([np.zeros_like(batches[:1]), batches, batches]), neutral)
    if point.slopes is not None:
        # Fitness that chance hides is neutral, if it is seen to be faint whatever its sign.
        squares = ((positions - positions[0]) ** 2).sum(axis=1)
        faint = FAINT * np.linalg.norm(point.slopes, 2) * squares / 2
        is_neutral = fitness.is_unresolved & (abs(fitness.value) + fitness.error < faint)
        fitness = replace(fitness, tolerance=np.where(is_neutral, faint, fitness.tolerance))
    return Trial(morph, positions, fitness, fitness)


def _changes(selection: Selection, resident: Resident, morph: int, shifts: Floats) -> Floats:
    """The slope of each pair's mean fitness in each acting component of the resident."""
    columns = []
    for owner, c in np.argwhere(selection.is_acting(resident)).tolist():
        means, places = [], []
        for side in (-_BESIDE, _BESIDE):
            shift = np.zeros_like(resident.position)
            shift[owner, c] = side * selection.space.step[c]
            moved = shifted(selection, resident, shift)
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
    """Each pair's mean fitness by batch, NaN if one is not admissible; and what is neutral."""
    strategies = selection.space.strategy(_opposite(selection, resident, morph, shifts))
    found = resident.environment.fitness(morph, strategies, effort)
    assert found.batches is not None, "the resident never repeats"
    batches = np.where(np.isfinite(found.value)[:, None], found.batches, np.nan)
    return batches.reshape(2, len(shifts), -1).mean(axis=0), found.tolerance.max()


def has_valley(resident: Resident) -> bool:
    """Whether a mutant midway between two morphs of a species is seen to fail."""
    state = resident.state
    for species in np.unique(state.species[resident.evolving]).tolist():
        pairs = list(combinations(state.traits[state.species == species], 2))
        for effort in _EFFORTS[:-1] if pairs else ():
            found = resident.environment.fitness(species, np.mean(pairs, axis=1), effort)
            if found.is_negative.any():
                return True
            if found.is_positive.all():
                break
    return False
