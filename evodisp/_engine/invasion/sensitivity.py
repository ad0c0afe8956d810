"""The sensitivity of fitness, from the densities u and the reproductive values v: v'(dA)u / v'u."""

import math

import numpy as np

from evodisp._engine.equations.community import Morph, copy_to_mutant, mutant_of, residents
from evodisp._engine.equations.description import SUM, TOTAL, Block, Description
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.flows import flow_ends, flow_slopes
from evodisp._engine.equations.interactions import inner_totals, look_at, meet
from evodisp._engine.equations.rates import evaluate_slopes, express
from evodisp._engine.equations.reach import is_one_population
from evodisp._engine.equations.system import System, density_of, entries, part
from evodisp._engine.equations.transit import list_amounts, set_transit_values
from evodisp._engine.invasion.exponents import travel_with_mutant
from evodisp._engine.invasion.fitness import assemble_at_equilibrium
from evodisp._engine.invasion.matrix import InvasionMatrix, invasion_vector, prepare_vectors
from evodisp._engine.linalg.vectors import copy, dot, fill, scale
from evodisp._engine.native import Struct, Table, Vector, compiled, entry
from evodisp._engine.steppers.records import Orbit


class Sensitivity(Struct):
    """The slope of v'Au in each trait component, and the working space for it."""

    net: Vector
    gross: Vector  # the size of the terms that cancel in it
    worth: Vector  # the same as `net`, per place in the environment
    values: Vector  # the reproductive values
    later_values: Vector  # on an orbit: those of the next sample
    amounts: Vector  # per node, of the morph that was last weighed
    node_values: Vector


def allocate_sensitivity(model: Description) -> Sensitivity:
    net, gross = np.zeros((2, model.components))
    values, later = np.ones((2, model.compartments))
    return Sensitivity(
        net=net,
        gross=gross,
        worth=np.zeros(model.environment_size),
        values=values,
        later_values=later,
        amounts=np.zeros(model.nodes),
        node_values=np.zeros(model.nodes),
    )


@compiled
def _pass_on(
    result: Sensitivity, block: Block, slopes: Vector, site: int, gain: float, loss: float
) -> None:
    """Credit a site's inputs with what one more unit of its value gains and loses."""
    for j in range(block.width):
        slope, place = slopes[site * block.width + j], block.inputs[site * block.width + j]
        if j < block.environment_width:
            result.worth[place] += (gain - loss) * slope
        else:
            result.net[place] += (gain - loss) * slope
            result.gross[place] += (abs(gain) + abs(loss)) * abs(slope)


@compiled
def _weigh_term(system: System, result: Sensitivity, morph: Morph, block: Block) -> None:
    slopes = evaluate_slopes(system, morph, block)
    for site in range(block.count):
        _pass_on(result, block, slopes, site, result.worth[block.first + site], 0.0)


@compiled
def _weigh_total(system: System, result: Sensitivity, morph: Morph, block: Block) -> None:
    """The residents' traits stay as they are, also those of the mutant's own parent."""
    inner = inner_totals(system, morph, block)
    for k in range(residents(system.community)):
        if not meet(system, morph, block, k):
            continue
        _weigh_term(system, result, morph, block)
        for b in range(len(inner)):
            for j in range(residents(system.community)):
                if look_at(system, inner[b], j):
                    _weigh_term(system, result, morph, inner[b])
            fill(result.worth[inner[b].first : inner[b].first + inner[b].count], 0.0)


@entry
def weigh_flows(system: System, result: Sensitivity, morph: Morph, u: Vector, v: Vector) -> None:
    """A flow gains the value of what it gives, and loses the value of what it takes."""
    model, species = system.model, system.model.species[morph.species]
    fill(result.worth, 0.0)
    fill(result.net, 0.0)
    fill(result.gross, 0.0)
    amounts, values = result.amounts, result.node_values
    list_amounts(model, morph, u, amounts)
    copy(v, values)
    set_transit_values(model, morph, values)
    for b in range(len(species.inconstant) - 1, -1, -1):  # each sum or total after its uses
        block = species.inconstant[b]
        if block.role == TOTAL:
            _weigh_total(system, result, morph, block)
            continue
        slopes = evaluate_slopes(system, morph, block)
        if block.role == SUM:
            for site in range(block.count):
                _pass_on(result, block, slopes, site, result.worth[block.first], 0.0)
        for term in range(len(block.flows)):
            flow, site = block.flows[term], block.flow_sites[term]
            source, debited, target = flow_ends(species, flow)
            taken, given = flow_slopes(model, morph, block.role, flow, source, amounts[source])
            _pass_on(result, block, slopes, site, given * values[target], taken * values[debited])


@entry
def weigh_at_equilibrium(
    system: System, rare: InvasionMatrix, result: Sensitivity, parent: int, u: Vector
) -> bool:
    """Find the mutant's selection gradient. `u` starts as a guess at its distribution.

    Returns whether it forms one population; if not, the weight of each is left to rounding.
    """
    mutant, v = mutant_of(system.community), result.values
    assemble_at_equilibrium(system, rare, parent)
    root = prepare_vectors(system, rare)
    invasion_vector(rare, u, False)
    fill(v, 1.0)
    invasion_vector(rare, v, True)
    scale(v, 1.0 / (dot(u, v) * (1.0 + root if system.model.discrete else 1.0)))
    weigh_flows(system, result, mutant, u, v)
    return is_one_population(system, mutant, density_of(system, parent))


class OrbitSamples(Struct):
    """Samples of an orbit, a row for each time. The last ends the period, and has only a state."""

    times: Vector
    states: Table
    carriers: Table  # the matrix, by source, that carries a morph to the next time
    net: Table
    gross: Table


@entry
def sample_orbit(system: System, orbit: Orbit, k: int, samples: OrbitSamples) -> bool:
    """Set the states, and the carriers of morph k."""
    count, times, states = entries(system), samples.times, samples.states
    mutant = part(system, orbit.state, system.community.count)
    copy_to_mutant(system.community, k)
    copy(system.community.density[:count], states[0])
    for sample in range(len(samples.carriers)):
        for source in range(len(mutant)):
            copy(states[sample], orbit.state)
            fill(mutant, 0.0)
            mutant[source] = 1.0
            if not travel_with_mutant(system, orbit, times[sample], times[sample + 1]):
                return False
            scale(mutant, math.exp(orbit.mutant_scale))
            copy(mutant, part(system, samples.carriers[sample], source))
        copy(orbit.state[:count], states[sample + 1])
    return True


@entry
def weigh_on_orbit(system: System, result: Sensitivity, k: int, samples: OrbitSamples) -> None:
    """Find the gradient at each sample, carrying the reproductive values back from the last."""
    morph, v, later = system.community.morphs[k], result.values, result.later_values
    for sample in range(len(samples.carriers) - 1, -1, -1):
        u = part(system, samples.states[sample], k)
        copy(v, later)
        for source in range(len(v)):
            v[source] = dot(later, part(system, samples.carriers[sample], source))
        worth = dot(u, v)
        scale(v, 1.0 / worth)
        scale(later, 1.0 / worth)
        enter_state(system, samples.states[sample], samples.times[sample])
        express(system, morph)
        weigh_flows(system, result, morph, u, later if system.model.discrete else v)
        copy(result.net, samples.net[sample])
        copy(result.gross, samples.gross[sample])
