"""Sets up the selection gradient's compiled parts, and weighs separate populations in it.

A morph that keeps itself up in several parts of a landscape has fitness 0 in each, so that a
mutant's fitness has a kink there. The gradient is then the mean over those parts, by density.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from evodisp._engine.equations import records
from evodisp._engine.invasion import fitness as invasion
from evodisp._engine.invasion import sensitivity
from evodisp._engine.steppers import quadrature
from evodisp._engine.workspace import State, Workspace
from evodisp._model.model import Floats, Integers

_CYCLE_SAMPLES = 256
_APERIODIC_SAMPLES = 2**16
_BATCHES = 36  # of an aperiodic orbit, whose spread gives the standard error
_ORBIT_NOISE = 1e-8  # of the terms that cancel: what integrating an orbit leaves in a gradient


@dataclass(frozen=True)
class Gradient:
    """The selection gradient, per trait component."""

    value: Floats
    gross: Floats  # the size of the terms that cancel in it
    noise: Floats  # values within this of zero have no sign


def at_rest(space: Workspace, state: State, morph: int, strategy: Floats | None) -> Gradient:
    net, gross = np.empty((2, state.traits.shape[1]))
    densities, values = np.empty((2, state.density.shape[1]))

    def work(system: records.System) -> None:
        invasion.copy_to_spare(system, morph)
        spare = system.community.morphs[len(state.species)]
        if strategy is not None:
            spare.traits[:] = strategy
        whole = sensitivity.resting_gradient(system, morph, densities, values, net, gross)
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
        sensitivity.accumulate(system, spare, own, values, net, gross)

    space.call(state, work, changes=False)
    return Gradient(net, gross, 1e-11 * gross)


def on_orbit(space: Workspace, state: State, morph: int) -> Gradient:
    if space.timetable.uneven:
        return _on_pulsed_orbit(space, state, morph)
    cycling, discrete = state.attractor == records.CYCLE, space.model.time == "discrete"
    if cycling:
        samples = int(state.period) if discrete else _CYCLE_SAMPLES
        spacing = state.period / samples
    else:
        samples = _aperiodic_samples(state, 4 if discrete else 1)
        spacing = 1.0 if discrete else state.period / 16
    net, gross = _along_orbit(
        space, state, morph, np.arange(samples + 1, dtype=np.float64) * spacing
    )
    size = gross.mean(axis=0)
    if not cycling:
        return _from_batches(net, size)
    coarseness = 0.0 if discrete else abs(net[::2].mean(axis=0) - net.mean(axis=0))
    return Gradient(net.mean(axis=0), size, _ORBIT_NOISE * size + coarseness)


def _on_pulsed_orbit(space: Workspace, state: State, morph: int) -> Gradient:
    """By Gauss's rule on each step. On a cycle, the rule with one node fewer shows the error."""
    times, weights = sample_times(space, state)
    if state.attractor == records.CYCLE:
        net, gross = _lap_means(space, state, morph, times, weights, 1)
        fewer = sample_times(space, state, len(quadrature.GAUSS_NODES) - 1)
        coarseness = abs(_lap_means(space, state, morph, *fewer, 1)[0] - net)
        return Gradient(net[0], gross[0], _ORBIT_NOISE * gross[0] + coarseness[0])
    laps = _BATCHES * max(_aperiodic_samples(state, 4) // (_BATCHES * len(times)), 2)
    net, gross = _lap_means(space, state, morph, times, weights, laps)
    return _from_batches(net, gross.mean(axis=0))


def sample_times(
    space: Workspace, state: State, nodes: int = len(quadrature.GAUSS_NODES)
) -> tuple[Floats, Floats]:
    """Times within a lap of an unevenly forced orbit, and their weights in its means."""
    count = space.call(state, quadrature.lay_mesh)
    mesh = space.system.timetable.mesh[:count, None]
    shares, weights = quadrature.gauss_rule(nodes)
    lengths = np.diff(mesh, axis=0)
    return (mesh[:-1] + lengths * shares).ravel(), (lengths * weights).ravel() / state.period


def _lap_means(
    space: Workspace, state: State, morph: int, times: Floats, weights: Floats, laps: int
) -> tuple[Floats, Floats]:
    """The net and gross gradient, lap by component."""
    every = (np.arange(laps)[:, None] * state.period + times).ravel()
    samples = _along_orbit(space, state, morph, np.concatenate([[0], every, [laps * state.period]]))
    net, gross = (weights @ one[1:].reshape(laps, len(times), -1) for one in samples)
    return net, gross


def _aperiodic_samples(state: State, factor: int) -> int:
    return max(_APERIODIC_SAMPLES * factor // state.density.shape[1] ** 2, 2**12)


def _along_orbit(
    space: Workspace, state: State, morph: int, times: Floats
) -> tuple[Floats, Floats]:
    """The net and gross gradient at each time but the last, which on a cycle ends the lap."""
    samples, patches = len(times) - 1, state.density.shape[1]
    states, carriers = np.empty((samples + 1, state.density.size)), np.empty((samples, patches**2))
    net, gross = np.full((2, samples, state.traits.shape[1]), np.nan)

    def work(system: records.System) -> None:
        if not sensitivity.sample_orbit(system, morph, times, states, carriers):
            return
        values = np.ones(patches)
        if state.attractor == records.CYCLE:
            lap = reduce(np.matmul, carriers.reshape(-1, patches, patches))
            values = _values_on_cycle(lap, state.density[morph])
        sensitivity.orbit_gradient(system, morph, times, states, carriers, values, net, gross)

    space.call(state, work)
    return net, gross


def _from_batches(net: Floats, size: Floats) -> Gradient:
    # The last batches still remember the reproductive values that they started from.
    batches = np.array([batch.mean(axis=0) for batch in np.array_split(net, _BATCHES)[:-4]])
    error = batches.std(axis=0, ddof=1) / np.sqrt(len(batches))
    return Gradient(batches.mean(axis=0), size, invasion.SIGNIFICANT * error + _ORBIT_NOISE * size)


def _values_on_cycle(lap: Floats, density: Floats) -> Floats:
    """By squaring, which keeps every entry positive however weakly the patches are coupled."""
    values = np.zeros(len(lap))
    label = np.ones(len(lap), int) if lap.all() else _origins(density, *np.nonzero(lap > 0))
    for origin in np.unique(label[label > 0]):
        inside = label == origin
        power = lap[np.ix_(inside, inside)]
        for _ in range(40):
            power = power @ power
            power /= power.max() or np.nan  # a population that leaves no one has no values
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
