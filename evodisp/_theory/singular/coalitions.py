"""Where evolutionary branching leads: to a dimorphism, or a larger protected polymorphism."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import State
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial, within_a_step
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import classify, descend
from evodisp._theory.singular.point import Singular, members

_LARGEST_COALITION = 40  # morphs; the cost of following one grows as their fourth power
_SPLITS = (1.0, 0.2, 0.04)  # shares of the usual distance between two new branches
_MOST_STEPS = 200  # of mutation, within which a morph may be lost from a coalition
_MOST_POPULATIONS = 2000  # of a coalition with more than one split


def coalition_after(selection: Selection, point: Singular) -> Singular | None:
    """Where branching ends, since no morph can be invaded; None if theory finds no such place."""
    return ending([point, *coalitions_after(selection, point)])


def ending(points: list[Singular]) -> Singular | None:
    """The last of some successive coalitions, if no nearby mutant invades it."""
    return points[-1] if points and points[-1].invader is None else None


def coalitions_after(selection: Selection, point: Singular) -> Iterator[Singular]:
    """Split where selection is disruptive, and follow it to the next singular coalition."""
    met = [point]
    while point.invader is not None and len(met) < _LARGEST_COALITION:
        pair = _two_branches(selection, point.resident, point.invader)
        end = pair and _coalition_from(selection, pair)
        if end is None:
            return
        point = classify(selection, end)
        if point.invader is not None and not point.is_placed:
            return  # it is no singular coalition, so mutants may invade without its branching
        if point.invader is None:
            trials = (within_a_step(selection, point.resident, k) for k in point.resident.evolving)
            point = replace(point, invader=next((one for one in trials if one.invades), None))
        if any(_has_returned(selection, earlier, point) for earlier in met):
            return  # branching and extinction take turns for ever
        met.append(point)
        yield point


def _has_returned(selection: Selection, earlier: Singular, point: Singular) -> bool:
    ours, theirs = (members(selection, one.resident) for one in (earlier, point))
    return ours.shape == theirs.shape and bool(
        (selection.space.distance(ours, theirs) < point.resident.accuracy.same_point).all()
    )


def _two_branches(selection: Selection, resident: Resident, trial: Trial) -> Resident | None:
    """The community just after a morph has split. Where fitness is skewed, only two branches that
    are very close invade each other.
    """
    for share in _SPLITS:
        position, state = split(selection, resident, trial, share)
        if is_too_large(selection, state):
            break
        if pair := selection.settle(position, state)[1]:
            return pair
    return None


def _coalition_from(selection: Selection, resident: Resident) -> Resident | None:
    """The singular coalition that selection leads to, without the morphs lost on the way."""
    for _ in range(len(resident.evolving)):
        if end := descend(selection, resident):
            return end
        fewer = _until_a_morph_is_lost(selection, resident)
        if fewer is None:
            break
        resident = fewer
    return None


def _until_a_morph_is_lost(selection: Selection, resident: Resident) -> Resident | None:
    """Follow selection a mutation at a time, and return those that are left if a morph dies out."""
    for _ in range(_MOST_STEPS if resident.accuracy.is_smooth else 0):
        pull = resident.gradient.value * selection.is_free(resident) * abs(resident.direction)
        if not pull.any():
            break
        change = selection.space.step * pull / abs(pull).max()
        position = selection.step(resident, resident.position + change)
        try:
            state, moved = selection.settle(position, resident.state)
        except InputError:
            break
        if moved is None:
            return survivors(selection, state)
        resident = moved
    return None


def survivors(selection: Selection, state: State) -> Resident | None:
    """The community without the morphs that have died out. None if an evolving species has."""
    rows = np.argsort(~state.lives, kind="stable")
    leaders = rows[np.unique(state.species[rows], return_index=True)[1]]  # one of each species
    rows = np.append(leaders, np.setdiff1d(np.flatnonzero(state.lives), leaders))
    if not state.is_settled or len(rows) == len(state.species):
        return None
    return selection.settle(selection.space.position(state.traits[rows]), state.with_morphs(rows))[
        1
    ]


def is_too_large(selection: Selection, state: State) -> bool:
    """Whether following selection on this coalition would take hours."""
    splits = len(state.species) - len(selection.model.species)
    return splits > 1 and selection.environment(state).cost.populations > _MOST_POPULATIONS


def split(
    selection: Selection, resident: Resident, trial: Trial, share: float = 1.0
) -> tuple[Floats, State]:
    """The community with a morph in two, along the direction of its fittest nearby mutant.

    They lie apart by this `share` of the usual distance.
    """
    own = resident.position[trial.morph]
    offset = trial.positions[trial.best] - own
    from_zero = (own <= selection.space.vanishing) & (offset > 0)
    if not from_zero.any():
        offset *= share * resident.accuracy.split / abs(offset / selection.space.step).max()
    pair = np.array([own - offset, own + offset])
    return with_second_morph(selection, resident, trial.morph, pair)


def with_second_morph(
    selection: Selection, resident: Resident, morph: int, pair: Floats
) -> tuple[Floats, State]:
    """Positions and densities, yet to be settled, with a pair sharing one morph's density."""
    state, both = resident.state, [morph, -1]
    rows = [*range(len(resident.position)), morph]
    position, divided = resident.position[rows], state.with_morphs(rows)
    pair = np.clip(pair, selection.space.low, selection.space.high)
    position[both] = selection.surfaces_of(state, morph).admissible(pair)
    divided.density[both] /= 2
    return position, divided
