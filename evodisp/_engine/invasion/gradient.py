"""The selection gradient: the sensitivity of fitness, as a mean over time and over populations.

A morph that keeps itself up in several parts of a landscape has fitness 0 in each, so that a
mutant's fitness has a kink there. The gradient is then the mean over those parts, by density.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from evodisp._engine.equations.community import copy_to_mutant
from evodisp._engine.equations.system import System
from evodisp._engine.invasion.matrix import InvasionMatrix
from evodisp._engine.invasion.sensitivity import (
    OrbitSamples,
    Sensitivity,
    allocate_sensitivity,
    sample_orbit,
    weigh_at_equilibrium,
    weigh_flows,
    weigh_on_orbit,
)
from evodisp._engine.steppers.quadrature import GAUSS_NODES, sample_times
from evodisp._engine.steppers.records import Orbit
from evodisp._engine.tolerances import NO_GROWTH
from evodisp._model.model import Floats, Integers

_CYCLE_SAMPLES = 256
_SQUARINGS = 40  # give 1e12 periods, which mix the most weakly coupled patches
_ORBIT_NOISE = 1e-8  # of the terms that cancel in a gradient: what integrating an orbit leaves


@dataclass(frozen=True)
class Gradient:
    """The selection gradient, per trait component."""

    value: Floats
    gross: Floats  # the size of the terms that cancel in it
    noise: Floats  # values within this of zero have no sign


def gradient_at_equilibrium(
    system: System, rare: InvasionMatrix, result: Sensitivity, morph: int, strategy: Floats | None
) -> Gradient:
    community = system.community
    copy_to_mutant(community, morph)
    mutant, own = community.morphs[community.count], _density(system, morph)
    if strategy is not None:
        mutant.traits[:] = strategy
    whole = weigh_at_equilibrium(system, rare, result, morph, own.copy())
    if not whole and strategy is None and not system.halt:
        species, values = system.model.species[mutant.species], result.values
        used = (mutant.rate * mutant.survival)[: len(species.sources)] > 0
        sources = np.append(np.arange(species.nodes), species.sources[used])
        targets = np.append(species.onward, species.targets[used])
        label = _origins(result.amounts[: species.nodes], sources, targets)[: len(own)]
        worth = np.bincount(label, own * values)[label]
        share = np.bincount(label, own)[label] / own[label > 0].sum()
        counted = (label > 0) & (worth > 0)
        values = np.divide(values * share, worth, out=np.zeros_like(own), where=counted)
        weigh_flows(system, result, mutant, own, values)
    return Gradient(result.net.copy(), result.gross.copy(), NO_GROWTH * result.gross)


def gradient_on_cycle(system: System, orbit: Orbit, morph: int) -> Gradient:
    if system.model.forcing.uneven:
        return _on_pulsed_cycle(system, orbit, morph)
    period, discrete = system.community.period, system.model.discrete
    samples = int(period) if discrete else _CYCLE_SAMPLES
    net, gross = _along_orbit(system, orbit, morph, np.arange(samples + 1.0) * (period / samples))
    size = gross.mean(axis=0)
    coarseness = 0.0 if discrete else abs(net[::2].mean(axis=0) - net.mean(axis=0))
    return Gradient(net.mean(axis=0), size, _ORBIT_NOISE * size + coarseness)


def _on_pulsed_cycle(system: System, orbit: Orbit, morph: int) -> Gradient:
    """The gradient by Gauss's rule on each step. The rule with one node fewer shows its error."""

    def means(times: Floats, weights: Floats) -> list[Floats]:
        ends = np.concatenate([[0], times, [system.community.period]])
        return [weights @ one[1:] for one in _along_orbit(system, orbit, morph, ends)]

    net, gross = means(*sample_times(system, orbit))
    coarser, _ = means(*sample_times(system, orbit, len(GAUSS_NODES) - 1))
    return Gradient(net, gross, _ORBIT_NOISE * gross + abs(coarser - net))


def _density(system: System, morph: int) -> Floats:
    return system.community.density.reshape(-1, system.model.compartments)[morph]


def _along_orbit(system: System, orbit: Orbit, morph: int, times: Floats) -> tuple[Floats, Floats]:
    """The net and gross gradient at each time but the last."""
    count, width = len(times) - 1, system.model.compartments
    net, gross = np.full((2, count, system.model.components), np.nan)
    states, carriers = (
        np.empty((count + 1, system.community.count * width)),
        np.empty((count, width**2)),
    )
    samples = OrbitSamples(times=times, states=states, carriers=carriers, net=net, gross=gross)
    if sample_orbit(system, orbit, morph, samples):
        result = allocate_sensitivity(system.model)
        monodromy = reduce(np.matmul, carriers.reshape(-1, width, width))
        result.values = _values_on_cycle(monodromy, _density(system, morph))
        weigh_on_orbit(system, result, morph, samples)
    return net, gross


def _values_on_cycle(monodromy: Floats, density: Floats) -> Floats:
    """The reproductive values, by squaring, which keeps them positive however weak the links."""
    values = np.zeros(len(monodromy))
    label = (
        np.ones(len(monodromy), int)
        if monodromy.all()
        else _origins(density, *np.nonzero(monodromy > 0))
    )
    for origin in np.unique(label[label > 0]):
        inside = label == origin
        power = monodromy[np.ix_(inside, inside)]
        for _ in range(_SQUARINGS):
            power = power @ power
            power /= power.max() or np.nan  # a population that leaves no one has no values
        own = density[inside]
        values[inside] = power.sum(axis=1) * own.sum() / (power.sum(axis=1) @ own)
    return values


def _origins(density: Floats, sources: Integers, targets: Integers) -> Integers:
    """Number the strongly connected populations that no other feeds. All other nodes get 0."""
    from scipy.sparse import coo_array, csgraph

    lived = density[sources] > 0
    sources, targets = sources[lived], targets[lived]
    graph = coo_array((np.ones(len(sources)), (sources, targets)), shape=(len(density),) * 2)
    label = csgraph.connected_components(graph, connection="strong")[1] + 1
    fed = label[targets][label[sources] != label[targets]]
    return np.where(np.isin(label, fed) | (density == 0), 0, label)
