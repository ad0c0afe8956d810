"""What kind of point a singular one is, and where branching leads."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial, nearby, off_bounds, sees_every_direction
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.singular.attraction import Attraction, attraction
from evodisp._theory.singular.descent import descend

_LARGEST_COALITION = 40  # morphs; the cost of following one grows as their fourth power


@dataclass(frozen=True, eq=False)
class Singular:
    resident: Resident
    kind: str  # ess, branching, repeller or, where it could not be told, unresolved
    attracting: bool | None  # None where it could not be told
    neutral: bool  # every nearby mutant has fitness 0
    isolated: bool  # it is a point, and not one of a set
    invader: Trial | None  # nearby


def classify(selection: Selection, resident: Resident, attracting: bool | None = None) -> Singular:
    """`attracting` may be known already, from the signs of selection on either side."""
    morphs = resident.evolving.tolist()
    trials = [nearby(selection, resident, morph) for morph in morphs]
    held = selection.is_held(resident)
    leaving = [off_bounds(selection, resident, morph) for morph in morphs if held[morph].any()]
    invader = next((trial for trial in trials + leaving if trial.invades), None)
    found = attraction(selection, resident) if attracting is None else Attraction(attracting, True)
    # Where some components are held, it is the mutants in the others that may be neutral.
    telling = [trial for trial in trials if len(trial.fitness) > 1] or leaving
    neutral = invader is None and all(trial.is_flat for trial in telling)
    if invader is not None:
        kind = {True: "branching", False: "repeller", None: "unresolved"}[found.attracting]
    elif not _is_conclusive(selection, resident, trials):
        kind, neutral = "unresolved", False
    elif neutral and not found.idle:
        # Where all mutants are neutral, the point is an ESS only if it invades its neighbours.
        kind = {True: "ess", False: "repeller", None: "unresolved"}[found.attracting]
    else:
        kind = "ess"
    return Singular(resident, kind, found.attracting, neutral, found.isolated, invader)


def _is_conclusive(selection: Selection, resident: Resident, trials: list[Trial]) -> bool:
    """Whether finding no nearby invader means that there is none."""
    if resident.state.kind == "aperiodic":
        # Within the noise, half the mutants at least must be seen to fail.
        failing = [(trial.fitness < -trial.margin)[1:] for trial in trials]
        return all(fails.sum() >= len(fails) / 2 for fails in failing)
    return all(
        trial.is_flat or sees_every_direction(selection, resident, trial.morph) for trial in trials
    )


def doubt(point: Singular) -> str:
    """Why the kind of a point is unresolved."""
    if point.resident.state.kind == "aperiodic":
        return "on this aperiodic resident nearby mutants' fitness is within its standard error"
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
        pair = selection.settle(*split(selection, point.resident, point.invader))[1]
        end = None if pair is None else descend(selection, pair)
        if end is None:
            return
        point = classify(selection, end)
        yield point


def split(selection: Selection, resident: Resident, trial: Trial) -> tuple[Floats, State]:
    """The community with a morph in two, along the direction of its fittest nearby mutant."""
    own = resident.position[trial.morph]
    offset = trial.positions[trial.best] - own
    from_zero = (own <= selection.space.vanishing) & (offset > 0)
    if not from_zero.any():  # a step to either side
        offset *= 1.0 / abs(offset / selection.space.step).max()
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


def members(selection: Selection, resident: Resident) -> Floats:
    """The evolving morphs' strategies in order, with NaN for the traits of other species."""
    strategies = np.where(resident.owned, selection.space.reported(resident.position), np.nan)
    strategies = strategies[resident.evolving]
    return strategies[np.lexsort(np.nan_to_num(strategies, nan=np.inf).T[::-1])]
