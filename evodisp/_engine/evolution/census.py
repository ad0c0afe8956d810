"""A community's summary: mean densities, effective strategy, distance from being ideal free."""

import math

from evodisp._engine.equations.rates import entries, express, observe, part, species_of
from evodisp._engine.equations.records import (
    APERIODIC,
    CYCLE,
    FITNESS,
    RATE,
    SURVIVAL,
    Census,
    System,
)
from evodisp._engine.linalg.vectors import add_multiple, copy, dot, fill, total
from evodisp._engine.native import Vector, compiled, entry
from evodisp._engine.steppers.orbit import begin_orbit, travel_lap
from evodisp._engine.steppers.quadrature import GAUSS_NODES, GAUSS_WEIGHTS, lay_mesh

_FLUX, _FLUX_WEIGHT, _MEAN, _MEAN_WEIGHT = range(4)  # rows of `Census.weights`


@compiled
def _fitness_gap(system: System, state: Vector, k: int) -> float:
    """What the average individual would gain in the best patch, relative to the rates there are."""
    morph, blocks = system.community.morphs[k], species_of(system, k).blocks
    density, best, gross = part(system, state, k), -math.inf, 0.0
    for i in range(system.patches):
        best = max(best, morph.fitness[i])
        gross += density[i] * abs(morph.fitness[i] - system.discrete)
    for b in range(len(blocks)):
        block = blocks[b]
        if block.role == FITNESS:
            system.slopes(block, system.environment, morph.traits)
            for i in range(system.patches):
                for place in range(i * block.width, i * block.width + block.environment_width):
                    if block.inputs[place] < len(system.environment) - 1:
                        value = system.environment[block.inputs[place]]
                        gross += density[i] * abs(block.slopes[place] * value)
    shortfall = best * total(density) - dot(density, morph.fitness)
    return shortfall / gross if shortfall > 0.0 and gross > 0.0 else 0.0


@compiled
def _sample(system: System, census: Census, state: Vector, time: float, weight: float) -> None:
    observe(system, state, time)
    add_multiple(census.density[: entries(system)], weight, state)
    gap = 0.0
    for s in range(len(system.species)):
        species_gap, everyone = 0.0, total(part(system, system.environment, s))
        for k in range(system.community.count):
            morph = system.community.morphs[k]
            if morph.species == s:
                express(system, morph)
                add_multiple(part(system, census.fitness, k), weight, morph.fitness)
                if system.species[s].judged and everyone > 0.0:
                    share = total(part(system, state, k)) / everyone
                    species_gap += share * _fitness_gap(system, state, k)
        gap = max(gap, species_gap)
    census.fitness_gap += weight * gap


@compiled
def _sample_by_steps(system: System, census: Census, laps: int) -> None:
    state, mesh, period = system.orbit.state, system.timetable.mesh, system.community.period
    steps = lay_mesh(system) - 1
    copy(system.community.density[: entries(system)], state)
    begin_orbit(system, state, 0.0)
    for lap in range(laps):
        for step in range(steps):
            length = mesh[step + 1] - mesh[step]
            for node in range(len(GAUSS_NODES)):
                time = lap * period + mesh[step] + GAUSS_NODES[node] * length
                travel_lap(system, state, time)
                _sample(system, census, state, time, GAUSS_WEIGHTS[node] * length / (laps * period))


@compiled
def _weigh_traits(system: System, census: Census, k: int) -> None:
    """Weigh a morph's traits by the flux that they govern, and by the density that they act on."""
    morph, species, weights = system.community.morphs[k], species_of(system, k), census.weights
    density = part(system, census.density, k)
    for b in range(len(species.blocks)):
        block = species.blocks[b]
        if block.width == block.environment_width:
            continue
        on_routes = block.role in (RATE, SURVIVAL)
        if block.role == RATE and not block.varies:
            system.slopes(block, system.environment, morph.traits)
        for site in range(block.count):
            patch = species.sources[block.first + site] if on_routes else site
            for place in range(
                site * block.width + block.environment_width, (site + 1) * block.width
            ):
                component, weight, row = block.inputs[place], density[patch], _MEAN
                if block.role == RATE:
                    weight, row = (
                        weight * (1.0 if block.varies else abs(block.slopes[place])),
                        _FLUX,
                    )
                    if system.discrete and system.community.attractor not in (CYCLE, APERIODIC):
                        weight *= morph.growth[patch]
                weights[row, component] += weight * morph.traits[component]
                weights[row + 1, component] += weight
    for c in range(len(species.components)):  # for a trait that acts only where nobody lives
        weight = 1e-100 * total(density)
        weights[_MEAN, species.components[c]] += weight * morph.traits[species.components[c]]
        weights[_MEAN_WEIGHT, species.components[c]] += weight


@entry
def take_census(system: System, census: Census, samples: int) -> None:
    """Evenly spaced samples give a cycle's means with an error that falls exponentially."""
    community, count = system.community, entries(system)
    fill(census.density[:count], 0.0)
    fill(census.fitness[:count], 0.0)
    census.fitness_gap = 0.0
    if community.attractor in (CYCLE, APERIODIC) and system.timetable.uneven:
        _sample_by_steps(system, census, 1 if community.attractor == CYCLE else 4 * samples)
    elif community.attractor in (CYCLE, APERIODIC):
        spacing = community.period / samples
        if community.attractor == APERIODIC:
            samples, spacing = 16 * samples, community.period * 0.381966
        if system.discrete:
            samples, spacing = (
                int(community.period) if community.attractor == CYCLE else samples,
                1.0,
            )
        state = system.orbit.state
        copy(community.density[:count], state)
        begin_orbit(system, state, 0.0)
        for sample in range(samples):
            travel_lap(system, state, sample * spacing)
            _sample(system, census, state, sample * spacing, 1.0 / samples)
    else:
        _sample(system, census, community.density, 0.0, 1.0)
    for row in range(len(census.weights)):
        fill(census.weights[row], 0.0)
    for k in range(community.count):
        _weigh_traits(system, census, k)
    for c in range(len(census.effective)):
        row = _FLUX if census.weights[_FLUX_WEIGHT, c] > 0.0 else _MEAN
        census.effective[c] = census.weights[row, c] / census.weights[row + 1, c]
