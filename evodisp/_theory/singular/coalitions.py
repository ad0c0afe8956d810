"""Where evolutionary branching leads: to a dimorphism, or a larger protected polymorphism."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial, within_a_step
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import classify, descend
from evodisp._theory.singular.point import Singular

_LARGEST_COALITION = 40  # morphs; the cost of following one grows as their fourth power
_MOST_POPULATIONS = 2000  # of a coalition with more than one split


def coalition_after(selection: Selection, point: Singular) -> Singular | None:
    """Where branching ends, since no morph can be invaded; None if theory finds no such place."""
    return ending([point, *coalitions_after(selection, point)])


def ending(points: list[Singular]) -> Singular | None:
    """The last of some successive coalitions, if no nearby mutant invades it."""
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
        if point.invader is None:
            trials = (within_a_step(selection, point.resident, k) for k in point.resident.evolving)
            point = replace(point, invader=next((one for one in trials if one.invades), None))
        yield point


def is_too_large(selection: Selection, state: State) -> bool:
    """Whether following selection on this coalition would take hours."""
    splits = len(state.species) - len(selection.model.species)
    return splits > 1 and selection.environment(state).cost.populations > _MOST_POPULATIONS


def split(selection: Selection, resident: Resident, trial: Trial) -> tuple[Floats, State]:
    """The community with a morph in two, along the direction of its fittest nearby mutant."""
    own = resident.position[trial.morph]
    offset = trial.positions[trial.best] - own
    from_zero = (own <= selection.space.vanishing) & (offset > 0)
    if not from_zero.any():
        offset *= resident.accuracy.split / abs(offset / selection.space.step).max()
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
    position[both] = selection.surfaces_of(state, morph).admissible(pair)
    density[both] /= 2
    return position, replace(
        state, species=state.species[rows], density=density, dormant=state.dormant[rows]
    )
