"""Sets up the selection gradient's compiled parts, and weighs separate populations in it.

A morph that keeps itself up in several parts of a landscape has fitness 0 in each, so that a
mutant's fitness has a kink there. The gradient is then the mean over those parts, by density.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from evodisp._engine import gradient, invasion, structs
from evodisp._engine.workspace import State, Workspace
from evodisp._model.model import Floats, Integers

_CYCLE_SAMPLES = 256
_APERIODIC_SAMPLES = 2**16


@dataclass(frozen=True)
class Gradient:
    """The selection gradient, per trait component."""

    value: Floats
    gross: Floats  # the size of the terms that cancel in it
    noise: Floats  # values within this of zero have no sign


def at_rest(space: Workspace, state: State, morph: int, strategy: Floats | None) -> Gradient:
    net, gross = np.empty((2, state.traits.shape[1]))
    densities, values = np.empty((2, state.density.shape[1]))

    def work(system: structs.System) -> None:
        invasion.copy_to_spare(system, morph)
        spare = system.community.morphs[len(state.species)]
        if strategy is not None:
            spare.traits[:] = strategy
        whole = gradient.resting_gradient(system, morph, densities, values, net, gross)
        if whole or strategy is not None or system.halt:
            return
        species, own = system.species[spare.species], state.density[morph].copy()
        used = (spare.rate * spare.survival)[: len(species.sources)] > 0
        label = _origins(own, species.sources[used], species.targets[used])
        worth = np.bincount(label, own * values)[label]
        share = np.bincount(label, own)[label] / own[label > 0].sum()
        values[:] = np.divide(
            values * share, worth, out=np.zeros_like(own), where=(label > 0) & (worth > 0)
        )
        gradient.accumulate(system, spare, own, values, net, gross)

    space.call(state, work, changes=False)
    return Gradient(net, gross, 1e-11 * gross)


def on_orbit(space: Workspace, state: State, morph: int) -> Gradient:
    patches, components = state.density.shape[1], state.traits.shape[1]
    cycling, discrete = state.attractor == structs.CYCLE, space.model.time == "discrete"
    if cycling:
        samples = int(state.period) if discrete else _CYCLE_SAMPLES
        spacing = state.period / samples
    else:
        samples = max(_APERIODIC_SAMPLES * (4 if discrete else 1) // patches**2, 2**12)
        spacing = 1.0 if discrete else state.period / 16
    states, carriers = np.empty((samples + 1, state.density.size)), np.empty((samples, patches**2))
    net, gross = np.full((2, samples, components), np.nan)

    def work(system: structs.System) -> None:
        if not gradient.sample_orbit(system, morph, spacing, states, carriers):
            return
        values = np.ones(patches)
        if cycling:
            lap = reduce(np.matmul, carriers.reshape(-1, patches, patches))
            values = _values_on_cycle(lap, state.density[morph])
        gradient.orbit_gradient(system, morph, spacing, states, carriers, values, net, gross)

    space.call(state, work)
    size = gross.mean(axis=0)
    if cycling:
        coarseness = 0.0 if discrete else abs(net[::2].mean(axis=0) - net.mean(axis=0))
        return Gradient(net.mean(axis=0), size, 1e-8 * size + coarseness)
    # The last batches still remember the reproductive values that they started from.
    batches = np.array([batch.mean(axis=0) for batch in np.array_split(net, 36)[:32]])
    error = batches.std(axis=0, ddof=1) / np.sqrt(len(batches))
    return Gradient(batches.mean(axis=0), size, invasion.SIGNIFICANT * error + 1e-8 * size)


def _values_on_cycle(lap: Floats, density: Floats) -> Floats:
    """By squaring, which keeps every entry positive however weakly the patches are coupled."""
    values = np.zeros(len(lap))
    label = np.ones(len(lap), int) if lap.all() else _origins(density, *np.nonzero(lap > 0))
    for origin in np.unique(label[label > 0]):
        inside = label == origin
        power = lap[np.ix_(inside, inside)]
        for _ in range(40):
            power = power @ power
            power /= power.max()
        own = density[inside]
        values[inside] = power.sum(axis=1) * own.sum() / (power.sum(axis=1) @ own)
    return values


def _origins(density: Floats, sources: Integers, targets: Integers) -> Integers:
    """Per patch: a number for its population if that takes in nobody from another; else 0."""
    from scipy.sparse import coo_array, csgraph

    lived = density[sources] > 0
    sources, targets = sources[lived], targets[lived]
    graph = coo_array((np.ones(len(sources)), (sources, targets)), shape=(len(density),) * 2)
    label = csgraph.connected_components(graph, connection="strong")[1] + 1
    fed = label[targets][label[sources] != label[targets]]
    return np.where(np.isin(label, fed) | (density == 0), 0, label)
