"""What kind of point a singular one is, and where branching leads."""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._engine.evolver import mutation_variance
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial, nearby
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.selection.singular import descend, flat_directions, response

_LARGEST_COALITION = 8


@dataclass(frozen=True, eq=False)
class Singular:
    resident: Resident
    kind: str  # ess, branching, repeller or, where noise hides it, unresolved
    attracting: bool
    neutral: bool  # every nearby mutant has fitness 0
    isolated: bool  # it is a point, and not one of a set
    invader: Trial | None  # nearby


def classify(selection: Selection, resident: Resident, attracting: bool | None = None) -> Singular:
    """`attracting` may be known already, from the signs of selection on either side."""
    trials = [nearby(selection, resident, morph) for morph in resident.evolving]
    invader = next((trial for trial in trials if trial.invades), None)
    pressed = (resident.direction * selection.is_held(resident)).any()
    flat = all((abs(trial.fitness) <= trial.margin).all() for trial in trials)
    isolated, idle = True, False
    if attracting is None:
        attracting, isolated, idle = _convergence(selection, resident)
    if resident.state.kind == "aperiodic":
        repels = all(
            (t.fitness[1:] < -t.margin[1:]).sum() >= (len(t.fitness) - 1) / 2 for t in trials
        )
        if invader is None and not repels:
            return Singular(resident, "unresolved", attracting, False, isolated, None)
    neutral = flat and (not pressed or any(len(trial.fitness) > 1 for trial in trials))
    if invader is not None:
        kind = "branching" if attracting else "repeller"
    else:
        # Where all mutants are neutral, the point is an ESS only if it invades its neighbours.
        kind = "ess" if attracting or idle or not neutral else "repeller"
    return Singular(resident, kind, attracting, neutral, isolated, invader)


def _convergence(selection: Selection, resident: Resident) -> tuple[bool, bool, bool]:
    """Whether the canonical equation leads here; whether the point is isolated; and whether
    there is no selection around it at all.
    """
    found = response(selection, resident, central=True)
    pressed = bool((resident.direction * selection.is_held(resident)).any())
    inert = (resident.owned & (resident.gross == 0) & selection.space.logarithmic).any()
    if found is None:  # noise, or a change of attractor, hides the slope: look further out
        return _returns(selection, resident, 8.0), not inert, False
    count, flat = len(found.matrix), flat_directions(found)
    matrix = found.matrix
    if count == len(found.scale):
        variance = mutation_variance(selection.model) / selection.space.unit**2
        matrix = matrix * (found.scale * variance[found.free.nonzero()[1]])[:, None]
    rates = np.linalg.eigvals(matrix)
    rates = rates[np.argsort(abs(rates))][flat:]
    rates = rates[abs(rates) > 1e-7 * abs(rates).max(initial=0.0)]
    idle = len(rates) == 0 and not pressed
    if idle and count == 0:  # gross selection vanishes too, as at one patch's optimum
        return _returns(selection, resident, 0.1), not inert, False
    attracting = not idle and bool((rates.real < 0).all())
    return attracting, flat == 0 and not inert, idle


def _returns(selection: Selection, resident: Resident, steps: float) -> bool:
    """Whether selection points back from some mutational steps away, on either side."""
    for side in (-1.0, 1.0):
        position = resident.position + side * steps * selection.space.step * resident.owned
        moved = selection.move(
            np.clip(position, selection.space.low, selection.space.high), resident
        )
        if moved is None or ((moved.position - resident.position) * moved.direction).sum() > 0:
            return False
    return True


def coalition_after(selection: Selection, point: Singular) -> Singular | None:
    """Split where selection is disruptive, and follow it, until no morph can be invaded."""
    while point.invader is not None:
        resident, trial = point.resident, point.invader
        if len(resident.evolving) >= _LARGEST_COALITION:
            return None
        offset = trial.positions[trial.best] - resident.position[trial.morph]
        offset *= 1.0 / abs(offset / selection.space.step).max()
        position = np.vstack([resident.position, resident.position[trial.morph] + offset])
        position[trial.morph] -= offset
        rows = [*range(len(resident.position)), trial.morph]
        density = resident.state.density[rows]
        density[[trial.morph, -1]] /= 2
        state = resident.state
        state = replace(
            state, species=state.species[rows], density=density, dormant=state.dormant[rows]
        )
        split = selection.settle(
            np.clip(position, selection.space.low, selection.space.high), state
        )[1]
        end = None if split is None else descend(selection, split)
        if end is None:
            return None
        point = classify(selection, end)
    return point


def members(selection: Selection, resident: Resident) -> Floats:
    """The evolving morphs' strategies in order, with NaN for the traits of other species."""
    strategies = np.where(resident.owned, selection.space.reported(resident.position), np.nan)
    strategies = strategies[resident.evolving]
    return strategies[np.lexsort(np.nan_to_num(strategies, nan=np.inf).T[::-1])]
