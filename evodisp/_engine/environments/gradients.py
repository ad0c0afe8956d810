"""The selection gradient: the sensitivity of fitness, as a mean over time and over populations.

A morph that keeps itself up in several parts of a landscape, or in cohorts that never meet, has
fitness 0 in each, so that a mutant's fitness has a kink there. The gradient is then the mean over
those parts, by their mean density over time.
"""

import numpy as np

from evodisp._engine.environments.protocol import Gradient
from evodisp._engine.equations.community import copy_to_mutant
from evodisp._engine.equations.system import System
from evodisp._engine.estimate import Estimate
from evodisp._engine.invasion.cycle_values import values_on_cycle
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
_MOST_ENTRIES = 2**25  # of the matrices that carry a morph from sample to sample, on many patches
_ORBIT_NOISE = 1e-8  # of the terms that cancel in a gradient: what integrating an orbit leaves


def gradient_at_equilibrium(
    system: System, rare: InvasionMatrix, result: Sensitivity, morph: int, strategy: Floats | None
) -> Gradient:
    """The gradient at the morph's own strategy, or the slope of a mutant's fitness at another."""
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
        share = np.bincount(label, own * (label > 0))[label] / own[label > 0].sum()
        counted = (label > 0) & (worth > 0)
        values = np.divide(values * share, worth, out=np.zeros_like(own), where=counted)
        weigh_flows(system, result, mutant, own, values)
    net = Estimate.within(result.net.copy(), NO_GROWTH * result.gross)
    return Gradient(net, result.gross.copy())


def gradient_on_cycle(system: System, orbit: Orbit, morph: int) -> Gradient:
    """The mean of the gradient round the cycle. A coarser rule for that mean shows its error."""
    period, discrete = system.community.period, system.model.discrete
    if system.model.forcing.uneven:  # Gauss's rule on each step, and that with one node fewer
        net, gross = _at_gauss_nodes(system, orbit, morph, len(GAUSS_NODES))
        coarser, _ = _at_gauss_nodes(system, orbit, morph, len(GAUSS_NODES) - 1)
    else:
        count = int(period) if discrete else _CYCLE_SAMPLES
        times, weights = (
            np.arange(count, dtype=np.float64) * (period / count),
            np.full(count, 1 / count),
        )
        nets, grosses = _along_orbit(system, orbit, morph, times, weights)
        net, gross = nets.mean(axis=0), grosses.mean(axis=0)
        coarser = net if discrete else nets[::2].mean(axis=0)
    return Gradient(Estimate.within(net, _ORBIT_NOISE * gross + abs(coarser - net)), gross)


def _at_gauss_nodes(system: System, orbit: Orbit, morph: int, nodes: int) -> tuple[Floats, Floats]:
    times, weights = (np.append(0.0, one) for one in sample_times(system, orbit, nodes))
    nets, grosses = _along_orbit(system, orbit, morph, times, weights)
    return weights[1:] @ nets[1:], weights[1:] @ grosses[1:]


def _density(system: System, morph: int) -> Floats:
    return system.community.density.reshape(-1, system.model.compartments)[morph]


def _along_orbit(
    system: System, orbit: Orbit, morph: int, times: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The net and gross gradient at each time, from 0 on. The weights give means over the cycle."""
    count, width = len(times), system.model.compartments
    net, gross = np.full((2, count, system.model.components), np.nan)
    policy = system.model.policy
    too_large = width > policy.most_dense or count * width**2 > _MOST_ENTRIES
    if width > policy.most_for_monodromy and too_large:
        return net, gross
    samples = OrbitSamples(
        times=np.append(times, system.community.period),
        states=np.empty((count + 1, system.community.count * width)),
        carriers=np.empty((count, width**2)),
        net=net,
        gross=gross,
    )
    if sample_orbit(system, orbit, morph, samples):
        result = allocate_sensitivity(system.model)
        carriers = samples.carriers.reshape(count, width, width)
        with np.errstate(all="ignore"):  # values that are not finite make a gradient that is not
            result.values = values_on_cycle(carriers, _density(system, morph), weights)
        weigh_on_orbit(system, result, morph, samples)
    return net, gross


def _origins(density: Floats, sources: Integers, targets: Integers) -> Integers:
    """Number the strongly connected populations that no other feeds. All other nodes get 0."""
    from scipy.sparse import coo_array, csgraph

    lived = density[sources] > 0
    sources, targets = sources[lived], targets[lived]
    graph = coo_array((np.ones(len(sources)), (sources, targets)), shape=(len(density),) * 2)
    label = csgraph.connected_components(graph, connection="strong")[1] + 1
    fed = label[targets][label[sources] != label[targets]]
    return np.where(np.isin(label, fed) | (density == 0), 0, label)
