"""Invasion fitness and the selection gradient, on a path of fixed length.

Under noise every call meets the same draws, so that both are smooth in the traits.
"""

from dataclasses import replace

import numpy as np

from evodisp._engine.equations.community import STOCHASTIC
from evodisp._engine.estimate import Estimate
from evodisp._engine.invasion.exponents import NO_PARENT
from evodisp._engine.paths.batches import standard_error
from evodisp._engine.paths.morphs import steps_apart
from evodisp._engine.paths.path import Effort, Measurement, Mutants, Path
from evodisp._engine.paths.persistence import is_dying_out
from evodisp._engine.state import State
from evodisp._model.model import Floats

_NUDGE = 1e-3  # of a mutation's step, to either side
_ROUNDING = 1e-5  # of the fitness that counts as neutral: what rounding leaves in a difference


def fitness_on_path(
    path: Path, state: State, parent: int, strategies: Floats, length: float, shares: bool = False
) -> Measurement:
    """The fitness of mutants of one morph. If that is absent, they start in every patch.

    Each is measured against the living morph that is most like it. Shares in a coalition may drift
    for longer than a path lasts, and that drift would pass for a distant mutant's fitness.
    """
    count, species = len(strategies), int(state.species[parent])
    mutants = Mutants.of(state, np.full(count, parent), strategies)
    if not state.density[parent].any():
        mutants.parents[:] = NO_PARENT
        model = path.space.model
        places = model.by_stage(mutants.starts)[:, : len(model.species[species].stages)]
        places[:, :, : 1 if model.species[species].shared else None] = 1.0
    elif len(kin := np.flatnonzero(state.lives & (state.species == species))) > 1:
        kin = np.append(parent, kin)  # which wins a tie
        steps = steps_apart(path.space, species, strategies[:, None], state.traits[kin])
        mutants.parents[:] = kin[steps.argmin(axis=1)]
    effort = Effort(length, fixed=True, forgiving=count > 1, shares=shares)
    return path.measure(state, mutants, effort)


def gradient_on_path(
    path: Path, state: State, morph: int, length: float
) -> tuple[Estimate, Floats]:
    """The net and the gross gradient, from mutants on either side, batch by batch.

    On more than a usual path, the shares of a coalition must be stationary too. Near where
    branching begins they settle very slowly, and the gradient is NaN if no path is long enough.
    """
    is_coalition = len(state.species) > len(path.space.model.species)
    shares = length > 1 and is_coalition and state.attractor == STOCHASTIC
    strategy, mutation = state.traits[morph], path.space.mutation
    own = path.space.description.species[state.species[morph]].components
    nudge = _NUDGE * mutation.step * np.where(mutation.logarithmic, strategy, 1.0)
    shifts = np.multiply.outer([-1, 1], np.diag(nudge)[own]).swapaxes(0, 1)
    pairs = np.clip(strategy + shifts, mutation.lowest, mutation.highest)
    found = fitness_on_path(path, state, morph, pairs.reshape(2 * len(own), -1), length, shares)
    # Beyond a limit on the rates, the morph itself stands in for the mutant.
    admissible = ~np.isnan(found.value).reshape(-1, 2)
    ends = np.where(admissible, pairs[np.arange(len(own)), :, own], strategy[own, None])
    gains = np.where(admissible[:, :, None], found.batches.reshape(len(own), 2, -1), 0.0)
    span = ends[:, 1] - ends[:, 0]
    span[span == 0] = np.inf
    batches = np.zeros((len(strategy), gains.shape[2]))
    batches[own] = (gains[:, 1] - gains[:, 0]) / span[:, None]
    lives = found.state.is_settled and found.state.density[morph].any()
    is_adrift = shares and path.course(found, of_morphs=True).is_drifting.any()
    if not lives or is_adrift or is_dying_out(path, found, int(state.species[morph])):
        batches[own] = np.nan
    net = mean_of_batches(batches)
    # The terms that cancel are those of one period after another, and of the two sides at a peak.
    gross = net.standard_error * np.sqrt(length * path.duration(state) / state.period)
    gross[own] += abs(gains.mean(axis=2)).sum(axis=1) / span
    tolerance = np.zeros(len(strategy))
    tolerance[own] = _ROUNDING * found.tolerance.max() / span * (gross[own] > 0)
    return replace(net, tolerance=tolerance), gross


def mean_of_batches(batches: Floats, tolerance: float = 0.0) -> Estimate:
    """The mean of each row, whose columns are the values in successive stretches of a path."""
    errors = np.array([standard_error(row) for row in np.ascontiguousarray(batches, float)])
    return Estimate(batches.mean(axis=1), np.full(len(batches), tolerance), errors, batches)
