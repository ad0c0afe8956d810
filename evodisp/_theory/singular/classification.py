"""What kind of point a singular one is, and where branching leads."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT, State
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import (
    Trial,
    nearby,
    off_bounds,
    sees_every_direction,
    within_a_step,
)
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.singular.attraction import Attraction, attraction
from evodisp._theory.singular.descent import descend
from evodisp._theory.singular.noisy import Located, acting, locate
from evodisp._theory.singular.noisy_curvature import curvature, has_valley

_LARGEST_COALITION = 40  # morphs; the cost of following one grows as their fourth power
_MOST_POPULATIONS = 2000  # of a coalition with more than one split
_NOISY_SPLIT = 4.0  # steps to either side: on nearer morphs, selection may be lost in its error


@dataclass(frozen=True, eq=False)
class Singular:
    resident: Resident
    kind: str  # ess, branching, repeller or, where it could not be told, unresolved
    attracting: bool | None  # None where it could not be told
    neutral: bool  # every nearby mutant has fitness 0
    isolated: bool  # it is a point, and not one of a set
    invader: Trial | None  # nearby
    error: Floats | None = None  # of a resident that never repeats, in its position

    @property
    def is_placed(self) -> bool:
        """Whether it is known how far off its position may be."""
        return self.error is None or bool(np.isfinite(self.error).all())


def classify(selection: Selection, resident: Resident, attracting: bool | None = None) -> Singular:
    """`attracting` may be known already, from the signs of selection on either side."""
    morphs = resident.evolving.tolist()
    noisy = _located(selection, resident) if resident.state.is_irregular else None
    resident = noisy.resident if noisy else resident
    trials = [
        curvature(selection, noisy, morph) if noisy else nearby(selection, resident, morph)
        for morph in morphs
    ]
    held = selection.is_held(resident)
    leaving = [off_bounds(selection, resident, morph) for morph in morphs if held[morph].any()]
    invader = next((trial for trial in trials + leaving if trial.invades), None)
    if attracting is not None:
        found = Attraction(attracting, True)
    elif noisy:
        inert = (selection.is_free(resident) & (resident.gross == 0)).any()
        found = Attraction(noisy.attracting, not inert)
    else:
        found = attraction(selection, resident)
    # Where some components are held, it is the mutants in the others that may be neutral.
    telling = [trial for trial in trials if len(trial.fitness) > 1] or leaving
    neutral = invader is None and all(trial.is_flat for trial in telling)
    if invader is not None:
        kind = {True: "branching", False: "repeller", None: "unresolved"}[found.attracting]
    elif not (
        _is_beyond_noise(noisy, trials, leaving)
        if noisy
        else _is_conclusive(selection, resident, trials)
    ):
        kind, neutral = "unresolved", False
    elif neutral and not found.idle:
        # Where all mutants are neutral, the point is an ESS only if it invades its neighbours.
        kind = {True: "ess", False: "repeller", None: "unresolved"}[found.attracting]
    else:
        kind = "ess"
    error = noisy.error if noisy else None
    return Singular(resident, kind, found.attracting, neutral, found.isolated, invader, error)


def _located(selection: Selection, resident: Resident) -> Located:
    """Morphs that are alike keep their shares for longer than a path lasts, and so may seem to be
    a singular coalition. In a true one, the mutants between them fail.
    """
    point = locate(selection, resident)
    free = acting(selection, point.resident)
    kinds = np.bincount(resident.state.species[free.any(axis=1)], minlength=1).max()
    if kinds > 1 and point.is_placed and not has_valley(selection, point.resident):
        return Located(point.resident, np.where(free, np.nan, 0.0), None)
    return point


def _is_beyond_noise(point: Located, trials: list[Trial], leaving: list[Trial]) -> bool:
    """Whether the point has a place, each nearby pair is seen not to invade, and bounds to hold."""
    curved = all(
        ((trial.fitness < -trial.margin) | (SIGNIFICANT * trial.error < trial.band))[1:].all()
        for trial in trials
    )
    held = all(
        point.resident.direction[trial.morph].any() or (trial.fitness < -trial.margin).any()
        for trial in leaving
    )
    return curved and held and point.is_placed


def _is_conclusive(selection: Selection, resident: Resident, trials: list[Trial]) -> bool:
    """Whether finding no nearby invader means that there is none."""
    return all(
        trial.is_flat or sees_every_direction(selection, resident, trial.morph) for trial in trials
    )


def doubt(point: Singular) -> str:
    """Why the kind of a point is unresolved."""
    if point.resident.state.is_irregular and not point.is_placed:
        return (
            "selection jumps there, or its slope is within its standard error, which a higher "
            "run.precision lowers"
        )
    if point.resident.state.is_irregular:
        return (
            "nearby mutants' fitness is within its standard error, which a higher run.precision "
            "lowers"
        )
    if point.attracting is None:
        return "theory cannot tell whether evolution leads there"
    return "on a cycle there are too many traits to try mutants in every direction"


def coalition_after(selection: Selection, point: Singular) -> Singular | None:
    """Where branching ends, since no morph can be invaded; None if theory finds no such place."""
    return ending([point, *coalitions_after(selection, point)])


def ending(points: list[Singular]) -> Singular | None:
    return points[-1] if points and points[-1].invader is None else None


def coalitions_after(selection: Selection, point: Singular) -> Iterator[Singular]:
    """Split where selection is disruptive, and follow it to the next singular coalition."""
    while point.invader is not None and len(point.resident.evolving) < _LARGEST_COALITION:
        position, state = split(selection, point.resident, point.invader)
        pair = None if is_too_large(selection, state) else selection.settle(position, state)[1]
        end = None if pair is None else descend(selection, pair)
        if end is None:
            return
        point = classify(selection, end)
        if point.invader is not None and not point.is_placed:
            return  # it is no singular coalition, so mutants may invade without its branching
        if point.invader is None and not point.resident.state.is_irregular:
            trials = (within_a_step(selection, point.resident, k) for k in point.resident.evolving)
            point = replace(point, invader=next((one for one in trials if one.invades), None))
        yield point


def is_too_large(selection: Selection, state: State) -> bool:
    """Whether following selection on this coalition would take hours."""
    splits = len(state.species) - len(selection.model.species)
    return splits > 1 and selection.populations(state) > _MOST_POPULATIONS


def split(selection: Selection, resident: Resident, trial: Trial) -> tuple[Floats, State]:
    """The community with a morph in two, along the direction of its fittest nearby mutant."""
    own = resident.position[trial.morph]
    offset = trial.positions[trial.best] - own
    from_zero = (own <= selection.space.vanishing) & (offset > 0)
    if not from_zero.any():  # a step to either side
        steps = _NOISY_SPLIT if resident.state.is_irregular else 1.0
        offset *= steps / abs(offset / selection.space.step).max()
    pair = np.array([own - offset, own + offset])
    return with_second_morph(selection, resident, trial.morph, pair)


def with_second_morph(
    selection: Selection, resident: Resident, morph: int, pair: Floats
) -> tuple[Floats, State]:
    """Positions and densities, yet to be settled, with a pair sharing one morph's density."""
    state, both = resident.state, [morph, -1]
    rows = [*range(len(resident.position)), morph]
    position, density = resident.position[rows], state.density[rows]
    pair = np.clip(pair, selection.space.low, selection.space.high)
    position[both] = selection.surfaces_of(state, morph).lawful(pair)
    density[both] /= 2
    return position, replace(
        state, species=state.species[rows], density=density, dormant=state.dormant[rows]
    )


def standard_errors(selection: Selection, point: Singular) -> Floats:
    """Of the strategy of the first morph of each species; 0 where the resident repeats."""
    space = selection.space
    firsts = space.owner, np.arange(len(space.owner))
    if point.error is None:
        return np.zeros(len(space.owner))
    return point.error[firsts] * space.stretch(point.resident.position[firsts])


def members(selection: Selection, resident: Resident) -> Floats:
    """The evolving morphs' strategies in order, with NaN for the traits of other species."""
    return _in_order(selection, resident, selection.space.reported(resident.position))


def member_errors(selection: Selection, point: Singular) -> Floats:
    """The standard errors of `members`; 0 where the resident repeats, and NaN where unknown."""
    resident, space = point.resident, selection.space
    errors = space.stretch(resident.position) * (0.0 if point.error is None else point.error)
    if point.error is not None and point.kind == "unresolved":
        # A trait may have come to its bound by chance, if selection there has no sign.
        signless = selection.is_held(resident) & (resident.direction == 0) & ~resident.pinned
        errors[signless & (resident.position > space.vanishing)] = np.nan
    return _in_order(selection, point.resident, errors)


def _in_order(selection: Selection, resident: Resident, values: Floats) -> Floats:
    """The rows of the evolving morphs, by their traits."""
    traits = np.where(resident.owned, selection.space.reported(resident.position), np.inf)
    order = np.lexsort(traits[resident.evolving].T[::-1])
    return np.where(resident.owned, values, np.nan)[resident.evolving][order]
