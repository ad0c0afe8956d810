"""Looking for mutants that invade: next to the resident, and over the traits' whole range."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.selection.scan import scan_positions
from evodisp._theory.selection.selection import Resident, Selection

_PAIRED = 12  # components; up to here the Hessian is worked out in full


@dataclass(frozen=True)
class Trial:
    """Mutants of one morph."""

    morph: int
    positions: Floats
    fitness: Floats
    band: Floats  # fitness within this of zero is neutral
    margin: Floats  # fitness within this of zero proves nothing

    @property
    def invades(self) -> bool:
        return bool((self.fitness > self.margin).any())

    @property
    def best(self) -> int:
        return int(np.nan_to_num(self.fitness - self.margin, nan=-np.inf).argmax())


def try_mutants(selection: Selection, resident: Resident, morph: int, positions: Floats) -> Trial:
    """At a singular point, which is found only so exactly: the margin allows for what is left."""
    space, own = selection.space, resident.position[morph]
    positions = np.clip(np.vstack([own, positions]), space.low, space.high)
    strategies = space.strategy(positions)
    found = selection.ecology.fitness(resident.state, morph, strategies)
    held = selection.is_held(resident)[morph]
    slope = (
        abs(resident.gradient[morph]) + (resident.state.kind == "aperiodic") * resident.noise[morph]
    )
    moved = abs(strategies - strategies[0]) / space.stretch(own)
    margin = found.band + abs(found.value[0]) + 2 * moved[:, ~held] @ slope[~held]
    margin += 10 * slope[held & space.logarithmic & (own <= space.low) & (space.min == 0)].sum()
    return Trial(morph, positions, found.value, found.band, margin)


def nearby(selection: Selection, resident: Resident, morph: int) -> Trial:
    """Along each free component, and along the direction in which fitness curves up the most."""
    space, own = selection.space, resident.position[morph]
    free = np.flatnonzero((resident.owned & ~selection.is_held(resident))[morph])
    noisy = resident.state.kind == "aperiodic"
    directions = np.eye(len(own))[free] * space.step
    if 1 < len(free) <= _PAIRED and not noisy:
        steepest = np.linalg.eigh(_hessian(selection, resident, morph, directions))[1][:, -1]
        directions = np.vstack([directions, steepest @ directions])
    elif len(free) > _PAIRED:
        mixes = np.random.default_rng(0).normal(size=(32, len(free))) / np.sqrt(len(free))
        directions = np.vstack([directions[:: 1 + len(free) // 200], mixes @ directions])
    lengths = np.outer([2.0, 10.0] if noisy else [0.1, 0.5], [-1, 1]).ravel()
    return try_mutants(
        selection, resident, morph, own + np.vstack([k * directions for k in lengths])
    )


def _hessian(selection: Selection, resident: Resident, morph: int, directions: Floats) -> Floats:
    count, own = len(directions), resident.position[morph]
    pairs = [(i, i) for i in range(count)] + list(combinations(range(count), 2))
    steps = 0.1 * np.array([directions[i] + directions[j] for i, j in pairs])
    fitness = try_mutants(selection, resident, morph, own + np.vstack([steps, -steps])).fitness
    curves = np.nan_to_num(fitness[1:].reshape(2, -1).sum(axis=0))
    hessian = np.diag(curves[:count] / 4)
    for (i, j), curve in zip(pairs[count:], curves[count:], strict=True):
        hessian[i, j] = hessian[j, i] = (curve - hessian[i, i] - hessian[j, j]) / 2
    return hessian


def anywhere(
    selection: Selection, resident: Resident, morph: int, *, singular: bool = True
) -> Trial:
    """A grid along each component, points scattered over all of them, and a climb from the best."""
    space, own = selection.space, resident.position[morph]
    owned = np.flatnonzero(resident.owned[morph])
    cheap = resident.state.kind == "equilibrium" and resident.state.density.shape[1] <= 100
    random, rows = np.random.default_rng(0), []
    for component in random.permutation(owned)[: 24 if cheap else 3]:
        grid = scan_positions(selection, component, cheap)[:: 1 if cheap else 2]
        rows.append(np.where(np.arange(len(own)) == component, grid[:, None], own))
    if len(owned) > 1:
        centre = space.position(space.initial)
        low, high = np.maximum(space.low, centre - 7), np.minimum(space.high, centre + 7)
        scattered = random.uniform(low, high, (256 if cheap else 16, len(own)))
        rows.append(np.where(resident.owned[morph], scattered, own))

    def attempt(positions: Floats) -> Trial:
        trial = try_mutants(selection, resident, morph, positions)
        # A far mutant can stay in one patch, and so cash in the whole error of a singular point.
        far = 1e4 * trial.band * (resident.state.kind == "equilibrium")
        return replace(trial, margin=trial.margin + far if singular else trial.band)

    trial = attempt(np.vstack(rows))
    for reach in 0.5 ** np.arange(1, 21 if cheap else 4):
        best = trial.positions[np.nan_to_num(trial.fitness[1:], nan=-np.inf).argmax() + 1]
        uphill = resident.owned[morph] * np.ones(len(own))
        if cheap and len(owned) > 1:
            uphill = np.sign(
                selection.ecology.gradient(resident.state, morph, space.strategy(best)).value
            )
        axes = np.eye(len(own))[owned[:24]] if len(owned) > 1 else np.empty((0, len(own)))
        steps = np.vstack([uphill, axes])
        trial = attempt(np.vstack([best, *(best + k * reach * steps for k in (-3, -1, 1, 3))]))
    return trial
