"""A community's summary: mean densities, effective strategy, distance from being ideal free."""

import math

import numpy as np

from evodisp._engine.chance.path import NoisePath
from evodisp._engine.equations.community import CYCLE, oscillates
from evodisp._engine.equations.description import FITNESS, RATE, SUM, SURVIVAL, TOTAL
from evodisp._engine.equations.flows import movers
from evodisp._engine.equations.rates import evaluate_slopes, express, observe, slopes_of
from evodisp._engine.equations.system import System, entries, part, species_of
from evodisp._engine.equations.transit import list_amounts
from evodisp._engine.linalg.vectors import add_multiple, dot, fill, total
from evodisp._engine.native import Struct, Table, Vector, compiled, entry
from evodisp._engine.steppers.depths import keep_afloat
from evodisp._engine.steppers.orbit import STEPS_PER_PERIOD, begin_on_copy, step_in_noise
from evodisp._engine.steppers.quadrature import GAUSS_NODES, GAUSS_WEIGHTS, lay_mesh
from evodisp._engine.steppers.records import Orbit
from evodisp._engine.tolerances import VANISHED

GOLDEN_SECTION = 0.381966  # of a period: samples this far apart never fall in step with the orbit
_SAMPLES_PER_PERIOD = 4  # that a period with pulses counts as, where the orbit never repeats
_FLUX, _FLUX_WEIGHT, _MEAN, _MEAN_WEIGHT = range(4)  # rows of `Census.weights`


class Census(Struct):
    """A community's means over time, and the working space in which they are taken."""

    density: Vector  # per population: the time mean
    fitness: Vector
    log_fitness: Vector  # on an orbit in discrete time: the mean of its log
    effective: Vector  # per trait component
    weights: Table
    amounts: Vector  # per node
    fitness_gap: float
    orbit: Orbit
    noise: NoisePath


def allocate_census(system: System, orbit: Orbit, noise: NoisePath) -> Census:
    density, fitness, log_fitness = np.zeros((3, len(system.community.density)))
    weights, effective = (
        np.zeros((_MEAN_WEIGHT + 1, system.model.components)),
        np.zeros(system.model.components),
    )
    return Census(
        density=density,
        fitness=fitness,
        log_fitness=log_fitness,
        effective=effective,
        weights=weights,
        amounts=np.zeros(system.model.nodes),
        orbit=orbit,
        noise=noise,
    )


@compiled
def _fitness_gap(system: System, state: Vector, k: int) -> float:
    """What the average individual would gain in the best patch, relative to the rates there are."""
    morph, blocks = system.community.morphs[k], species_of(system, k).blocks
    density, best, gross = part(system, state, k)[: system.model.patches], -math.inf, 0.0
    replacement = 1.0 if system.model.discrete else 0.0
    for i in range(len(density)):
        best = max(best, morph.fitness[i])
        gross += density[i] * abs(morph.fitness[i] - replacement)
    for b in range(len(blocks)):
        block = blocks[b]
        if block.role == FITNESS:
            slopes = evaluate_slopes(system, morph, block)
            for i in range(block.count):
                for place in range(i * block.width, i * block.width + block.environment_width):
                    if block.inputs[place] < system.model.first_driver:
                        value = system.environment[block.inputs[place]]
                        gross += density[i] * abs(slopes[place] * value)
    shortfall = best * total(density) - dot(density, morph.fitness)
    return shortfall / gross if shortfall > 0.0 and gross > 0.0 else 0.0


@compiled
def _add_logs(sums: Vector, weight: float, values: Vector) -> None:
    for i in range(len(sums)):
        sums[i] += weight * math.log(values[i]) if values[i] > 0.0 else -math.inf


@compiled
def _sample(system: System, census: Census, state: Vector, time: float, weight: float) -> None:
    observe(system, state, time)
    add_multiple(census.density[: entries(system)], weight, state)
    gap = 0.0
    for s in range(len(system.model.species)):
        species = system.model.species[s]
        species_gap, everyone = 0.0, total(part(system, system.environment, s))
        if species.judged and not species.growth_tells:  # no patch has a fitness to compare
            census.fitness_gap = math.nan
        for k in range(system.community.count):
            morph = system.community.morphs[k]
            if morph.species == s:
                express(system, morph)
                add_multiple(part(system, census.fitness, k), weight, morph.fitness)
                if system.model.discrete and oscillates(system.community):
                    _add_logs(part(system, census.log_fitness, k), weight, morph.fitness)
                if species.judged and species.growth_tells and everyone > 0.0:
                    share = total(part(system, state, k)) / everyone
                    species_gap += share * _fitness_gap(system, state, k)
        gap = max(gap, species_gap)
    census.fitness_gap += weight * gap


@compiled
def _travel(system: System, census: Census, state: Vector, until: float) -> None:
    orbit = census.orbit
    if system.community.attractor != CYCLE:
        for morph in range(system.community.count):
            keep_afloat(system, orbit, state, morph)
    for _ in range(STEPS_PER_PERIOD):
        if orbit.stepper.time >= until or not step_in_noise(
            system, orbit, census.noise, state, until
        ):
            return


@compiled
def _sample_by_steps(system: System, census: Census, periods: int) -> None:
    orbit, mesh, period = census.orbit, census.orbit.mesh, system.community.period
    steps = lay_mesh(system, orbit) - 1
    state = begin_on_copy(system, orbit)
    for repeat in range(periods):
        for step in range(steps):
            length = mesh[step + 1] - mesh[step]
            for node in range(len(GAUSS_NODES)):
                time = repeat * period + mesh[step] + GAUSS_NODES[node] * length
                _travel(system, census, state, time)
                _sample(
                    system, census, state, time, GAUSS_WEIGHTS[node] * length / (periods * period)
                )


@compiled
def _sample_evenly(system: System, census: Census, samples: int) -> None:
    """Evenly spaced samples give a cycle's means with an error that falls exponentially."""
    period, discrete = system.community.period, system.model.discrete
    if system.community.attractor == CYCLE:
        samples = int(period) if discrete else samples
        spacing = period / samples
    else:
        spacing = 1.0 if discrete else period * GOLDEN_SECTION
    state = begin_on_copy(system, census.orbit)
    for sample in range(samples):
        _travel(system, census, state, sample * spacing)
        _sample(system, census, state, sample * spacing, 1.0 / samples)


@compiled
def _weigh_traits(system: System, census: Census, k: int) -> None:
    """Weigh a morph's traits by the flux that they govern, and by the density that they act on."""
    morph, species, weights = system.community.morphs[k], species_of(system, k), census.weights
    density, at_equilibrium = part(system, census.density, k), not oscillates(system.community)
    list_amounts(system.model, morph, density, census.amounts)
    for b in range(len(species.blocks)):
        block = species.blocks[b]
        if block.width == block.environment_width or block.role == TOTAL:
            continue
        by_slope = block.role == RATE and not block.varies
        if by_slope:
            evaluate_slopes(system, morph, block)
        row = _FLUX if block.role == RATE else _MEAN
        for site in range(block.count):
            source = site if block.role == SUM else block.first + site
            taking = block.role == RATE and source >= species.first_taking
            if block.role in (RATE, SURVIVAL):
                source = species.sources[source]
            for j in range(block.environment_width, block.width):
                place, weight = site * block.width + j, census.amounts[source]
                if by_slope:
                    weight *= abs(slopes_of(system, block)[place])
                if taking and at_equilibrium:
                    weight = movers(system.model, morph, source, weight)
                weights[row, block.inputs[place]] += weight * morph.traits[block.inputs[place]]
                weights[row + 1, block.inputs[place]] += weight
    weight = VANISHED * total(density)  # for a trait that acts only where nobody lives
    for c in range(len(species.components)):
        weights[_MEAN, species.components[c]] += weight * morph.traits[species.components[c]]
        weights[_MEAN_WEIGHT, species.components[c]] += weight


@entry
def take_census(system: System, census: Census, samples: int) -> None:
    community = system.community
    fill(census.density[: entries(system)], 0.0)
    fill(census.fitness[: entries(system)], 0.0)
    fill(census.log_fitness[: entries(system)], 0.0)
    census.fitness_gap = 0.0
    if not oscillates(community):
        _sample(system, census, community.density, 0.0, 1.0)
    elif system.model.forcing.uneven:
        periods = 1 if community.attractor == CYCLE else samples // _SAMPLES_PER_PERIOD
        _sample_by_steps(system, census, periods)
    else:
        _sample_evenly(system, census, samples)
    for row in range(len(census.weights)):
        fill(census.weights[row], 0.0)
    for k in range(community.count):
        _weigh_traits(system, census, k)
    for c in range(len(census.effective)):
        row = _FLUX if census.weights[_FLUX_WEIGHT, c] > 0.0 else _MEAN
        census.effective[c] = census.weights[row, c] / census.weights[row + 1, c]
