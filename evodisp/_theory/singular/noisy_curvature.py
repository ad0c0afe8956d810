"""Whether selection is disruptive, on a resident that never repeats."""

from itertools import combinations

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.singular.noisy import MOST_COMPONENTS, Located

_NEARBY = 0.5  # steps to either side; further ones would have no less error for their fitness
_EFFORTS = (0, 2, 4, 6)  # doublings of the path, for as long as fitness has no sign


def curvature(selection: Selection, point: Located, morph: int) -> Trial:
    """Nearby mutants in opposite pairs, each with its pair's mean fitness.

    What is left of the gradient cancels in that mean, and so does most of the error.
    """
    space, resident = selection.space, point.resident
    free = np.flatnonzero(selection.is_free(resident)[morph] & (resident.gross[morph] > 0))[
        :MOST_COMPONENTS
    ]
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
    """The margin also allows for the error in the point's own place."""
    resident = point.resident
    if not len(shifts):
        return Trial(morph, resident.position[[morph]], *np.zeros((4, 1)))
    beside = resident.position + SIGNIFICANT * np.nan_to_num(point.error)
    other = selection.move(selection.step(resident, beside), resident) if point.is_placed else None
    for effort in _EFFORTS if point.is_placed else _EFFORTS[:1]:
        means, bands, errors = _pair_means(selection, resident, morph, shifts, effort)
        if (means > bands).any() or ((means < -bands) | (SIGNIFICANT * errors < bands)).all():
            break
    margins = bands
    if other is not None and other.state.is_irregular:
        margins = bands + abs(_pair_means(selection, other, morph, shifts, effort)[0] - means)
    positions = np.vstack([resident.position[morph], _opposite(selection, resident, morph, shifts)])
    both_ways = (np.concatenate([[0.0], half, half]) for half in (means, bands, margins, errors))
    return Trial(morph, positions, *both_ways)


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
) -> tuple[Floats, Floats, Floats]:
    """Per pair: its mean fitness, the band within which that has no sign, and its error."""
    strategies = selection.space.strategy(_opposite(selection, resident, morph, shifts))
    found = selection.ecology.fitness(resident.state, morph, strategies, effort)
    errors = np.linalg.norm(found.deviations.reshape(2, len(shifts), -1).mean(axis=0), axis=1)
    bands = np.maximum(SIGNIFICANT * errors, found.neutral)
    return found.value.reshape(2, -1).mean(axis=0), bands, errors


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
