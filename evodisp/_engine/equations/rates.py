"""The growth and movement of a morph in an environment, and whether they mean anything."""

from evodisp._engine.equations.community import Morph, residents
from evodisp._engine.equations.description import (
    EFFORT,
    FITNESS,
    GROWTH,
    RATE,
    SUM,
    SURVIVAL,
    TOTAL,
    Block,
)
from evodisp._engine.equations.drivers import show_series
from evodisp._engine.equations.flows import pass_through, sum_flows
from evodisp._engine.equations.interactions import evaluate_total
from evodisp._engine.equations.ranking import follow_rule
from evodisp._engine.equations.system import (
    BAD_LOSS,
    NEGATIVE_MULTIPLIER,
    NEGATIVE_RATE,
    TOO_MANY_LEAVE,
    System,
    clock,
    part,
    species_of,
)
from evodisp._engine.linalg.vectors import add_multiple, copy, fill, largest, total
from evodisp._engine.native import Vector, compiled, entry
from evodisp._engine.tolerances import FRACTION_SLACK, RATE_SLACK


@compiled
def add_up(system: System, state: Vector, totals: Vector) -> None:
    """Each species' total in each compartment."""
    compartments, founders = system.model.compartments, len(system.model.species)
    for place in range(founders * compartments):
        totals[place] = state[place]
    for k in range(founders, residents(system.community)):
        first = system.community.morphs[k].species * compartments
        for i in range(compartments):
            totals[first + i] += state[k * compartments + i]


@compiled
def set_time(system: System, time: float) -> None:
    """Set the clock and the series. Noise is left as its path last showed it."""
    model, environment = system.model, system.environment
    environment[clock(system)] = time
    for k in range(len(model.series)):
        first = model.series[k].first
        show_series(model.series[k], time, environment[first : first + model.patches])


@compiled
def observe(system: System, state: Vector, time: float) -> None:
    """Make a state the environment in which morphs are evaluated."""
    add_up(system, state, system.environment)
    set_time(system, time)
    if system.model.has_totals:
        copy(state[: residents(system.community) * system.model.compartments], system.observed)
    if system.model.has_sites:
        _count_arrivals(system, state)


@compiled
def _count_arrivals(system: System, state: Vector) -> None:
    """Count those who compete for each patch's sites, which only the residents' flows can tell."""
    model, morphs, environment = system.model, system.community.morphs, system.environment
    for k in range(residents(system.community)):
        species = species_of(system, k)
        if species.arrivals:
            express(system, morphs[k])
            pass_through(model, morphs[k], part(system, state, k), morphs[k].arriving)
            arrivals = environment[species.arrivals : species.arrivals + model.patches]
            if k < len(model.species):  # the first of its species
                fill(arrivals, 0.0)
            add_multiple(arrivals, 1.0, morphs[k].arriving[species.nodes - model.patches :])
    for k in range(residents(system.community)):
        blocks = species_of(system, k).blocks
        if species_of(system, k).arrivals:  # the last block is the share that settles
            evaluate_blocks(system, morphs[k], blocks[len(blocks) - 1 :])


@compiled
def evaluate_blocks(system: System, morph: Morph, blocks: list[Block]) -> None:
    for b in range(len(blocks)):
        block, out = blocks[b], system.scratch.terms
        if block.role == GROWTH:
            out = morph.growth[block.first :]
        elif block.role == RATE:
            out = morph.rate[block.first :]
        elif block.role == SURVIVAL:
            out = morph.survival[block.first :]
        elif block.role == FITNESS:
            out = morph.fitness[block.first :]
        elif block.role == EFFORT:
            out = morph.effort[block.first :]
        elif block.role == TOTAL:
            evaluate_total(system, morph, block)
            continue
        system.model.values(block, system.environment, morph.traits, out)
        if block.role == SUM:
            system.environment[block.first] = total(out[: block.count])


@compiled
def slopes_of(system: System, block: Block) -> Vector:
    """A block's derivatives, site by input, as they were last evaluated."""
    return system.slopes[block.slopes_start :]


@compiled
def evaluate_slopes(system: System, morph: Morph, block: Block) -> Vector:
    slopes = slopes_of(system, block)
    system.model.slopes(block, system.environment, morph.traits, slopes)
    return slopes


@entry
def express(system: System, morph: Morph) -> None:
    """Work out all that follows from a morph's traits in the present environment."""
    species = system.model.species[morph.species]
    known = morph.filled == morph.species + 1
    if not known:  # no block covers a pool, or the stages that only other species have
        fill(morph.growth, 0.0)
        fill(morph.fitness, 0.0)
        fill(morph.effort, 0.0)
    evaluate_blocks(system, morph, species.inconstant if known else species.blocks)
    morph.filled = morph.species + 1
    if species.rule:
        follow_rule(species, system.ties.rankings[morph.species], morph)


@compiled
def sum_all_flows(system: System, state: Vector, out: Vector) -> None:
    for k in range(system.community.count):
        first = k * system.model.compartments
        sum_flows(system.model, system.community.morphs[k], state[first:], out[first:])


@compiled
def _fault(system: System, kind: int, morph: Morph, site: int, value: float) -> bool:
    system.halt = kind
    system.fault.species, system.fault.site, system.fault.value = morph.species, site, value
    return False


@compiled
def are_in_range(morph: Morph, routes: int) -> bool:
    """Whether no rate is negative and no loss outside 0 to 1. It has no branch, and so is quick."""
    admissible = 0
    for route in range(routes):
        survival = morph.survival[route]
        admissible += (morph.rate[route] >= 0.0) & (survival >= 0.0) & (survival <= 1.0)
    return admissible == routes


@compiled
def is_admissible(system: System, morph: Morph) -> bool:
    """Whether a morph's rates and losses are admissible. If not, the system halts and says why."""
    species, leaving = system.model.species[morph.species], system.scratch.leaving
    if not (system.model.discrete or species.rule) and are_in_range(morph, len(species.sources)):
        return True
    rate, growth = morph.rate[: species.rule_first], morph.growth[: system.model.compartments]
    slack = RATE_SLACK * max(largest(rate), largest(growth), system.paces[morph.species])
    fill(leaving, 0.0)
    for route in range(len(species.sources)):
        source = species.sources[route]
        value = rate[route] if route < len(rate) else morph.effort[source]
        if not value >= (-slack if species.routes_vary else 0.0):
            return _fault(system, NEGATIVE_RATE, morph, route, value)
        if not -FRACTION_SLACK <= morph.survival[route] <= 1 + FRACTION_SLACK:
            return _fault(system, BAD_LOSS, morph, route, 1.0 - morph.survival[route])
        if system.model.discrete and route >= species.first_taking:
            leaving[source] += value
    if system.model.discrete:
        for i in range(species.nodes):
            if morph.growth[i] < 0.0:
                return _fault(system, NEGATIVE_MULTIPLIER, morph, i, morph.growth[i])
            if leaving[i] > 1 + FRACTION_SLACK:
                return _fault(system, TOO_MANY_LEAVE, morph, i, leaving[i])
    return True


@compiled
def still_admissible(system: System) -> bool:
    """Whether the rates that can change after a morph's birth are still admissible."""
    for k in range(system.community.count):
        changing = system.model.discrete or species_of(system, k).routes_vary
        if changing and not is_admissible(system, system.community.morphs[k]):
            return False
    return True


@entry
def every_morph_admissible(system: System) -> bool:
    for k in range(system.community.count):
        if not is_admissible(system, system.community.morphs[k]):
            return False
    return True
