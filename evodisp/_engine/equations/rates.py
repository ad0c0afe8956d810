"""Growth and movement of every morph at a state, and what they add up to."""

from evodisp._engine.equations.records import (
    BAD_LOSS,
    EFFORT,
    FITNESS,
    GROWTH,
    IDEAL,
    NEGATIVE_MULTIPLIER,
    NEGATIVE_RATE,
    RATE,
    SUM,
    SURVIVAL,
    TOO_MANY_LEAVE,
    Block,
    Morph,
    Species,
    System,
)
from evodisp._engine.linalg.vectors import fill, largest, total
from evodisp._engine.native import Vector, compiled, entry


@compiled
def entries(system: System) -> int:
    return system.community.count * system.patches


@compiled
def part(system: System, values: Vector, index: int) -> Vector:
    """A morph's part of a state, or a species' part of the totals."""
    return values[index * system.patches : (index + 1) * system.patches]


@compiled
def species_of(system: System, k: int) -> Species:
    return system.species[system.community.morphs[k].species]


@compiled
def residents(system: System) -> int:
    return system.community.count - system.community.ghost


@compiled
def add_up(system: System, state: Vector, totals: Vector) -> None:
    """Each species' total in each patch."""
    patches, morphs = system.patches, system.community.morphs
    # The founders' places hold one morph of each species, in order.
    for place in range(len(system.species) * patches):
        totals[place] = state[place]
    for k in range(len(system.species), residents(system)):
        first = morphs[k].species * patches
        for i in range(patches):
            totals[first + i] += state[k * patches + i]


@compiled
def observe(system: System, state: Vector, time: float) -> None:
    """Make a state the environment in which morphs are evaluated."""
    add_up(system, state, system.environment)
    system.environment[len(system.environment) - 1] = time


@compiled
def evaluate(system: System, morph: Morph, blocks: list[Block]) -> None:
    for b in range(len(blocks)):
        block, out = blocks[b], system.terms
        if block.role == GROWTH:
            out = morph.growth
        elif block.role == RATE:
            out = morph.rate[block.first :]
        elif block.role == SURVIVAL:
            out = morph.survival[block.first :]
        elif block.role == FITNESS:
            out = morph.fitness
        elif block.role == EFFORT:
            out = morph.effort
        system.values(block, system.environment, morph.traits, out)
        if block.role == SUM:
            system.environment[block.first] = total(out)


@compiled
def follow_rule(system: System, morph: Morph) -> None:
    """Set the rates of the routes that follow a rule, from the ranking of the patches."""
    species, patches = system.species[morph.species], system.patches
    level, tilt, movers = species.level, species.tilt, species.movers
    best, lean = 0, 0.0
    for i in range(patches):
        if level[i] == 0:
            best, lean = best + 1, lean + tilt[i]
    for route in range(species.rule_first, len(species.sources)):
        source, target = species.sources[route], species.targets[route]
        if species.rule == IDEAL:
            share = (1.0 - lean) / best + tilt[target] if level[target] == 0 else 0.0
        elif level[source] == level[target]:
            # Many exchanges give the same net flows. This one is balanced where none is needed.
            both = movers[source] + movers[target]
            balanced = movers[target] / both if both > 0.0 else 0.5
            share = (balanced + tilt[target] - tilt[source]) / patches
        else:
            share = 1.0 / patches if level[target] < level[source] else 0.0
        morph.rate[route] = morph.effort[source] * share


@compiled
def express(system: System, morph: Morph) -> None:
    """Work out all that follows from a morph's traits in the present environment."""
    species = system.species[morph.species]
    known = morph.filled == morph.species + 1
    evaluate(system, morph, species.inconstant if known else species.blocks)
    morph.filled = morph.species + 1
    if species.rule:
        follow_rule(system, morph)


@compiled
def move(system: System, morph: Morph, density: Vector, change: Vector) -> None:
    """A morph's change, or in discrete time its next densities, at the rates as they stand."""
    species, growth = system.species[morph.species], morph.growth
    for i in range(system.patches):
        change[i] = growth[i] * density[i]
    for route in range(len(species.sources)):
        source = species.sources[route]
        leaving = morph.rate[route] * density[source]
        if system.discrete:
            leaving *= growth[source]
        change[source] -= leaving
        change[species.targets[route]] += morph.survival[route] * leaving


@compiled
def flows(system: System, state: Vector, out: Vector) -> None:
    for k in range(system.community.count):
        first = k * system.patches
        move(system, system.community.morphs[k], state[first:], out[first:])


@compiled
def _fault(system: System, kind: int, morph: Morph, site: int, value: float) -> bool:
    system.halt, system.fault_species = kind, morph.species
    system.fault_site, system.fault_value = site, value
    return False


@compiled
def is_lawful(system: System, morph: Morph) -> bool:
    """Whether a morph's rates mean anything. If not, the system halts and says why."""
    species, leaving = system.species[morph.species], system.terms
    rate = morph.rate[: species.rule_first]
    slack = 1e-9 * max(largest(rate), largest(morph.growth), species.pace)
    fill(leaving, 0.0)
    for route in range(len(species.sources)):
        source = species.sources[route]
        value = rate[route] if route < len(rate) else morph.effort[source]
        if not value >= (-slack if species.routes_vary else 0.0):
            return _fault(system, NEGATIVE_RATE, morph, route, value)
        if not -1e-12 <= morph.survival[route] <= 1 + 1e-12:
            return _fault(system, BAD_LOSS, morph, route, 1.0 - morph.survival[route])
        leaving[source] += value
    for i in range(system.patches if system.discrete else 0):
        if morph.growth[i] < 0.0:
            return _fault(system, NEGATIVE_MULTIPLIER, morph, i, morph.growth[i])
        if leaving[i] > 1 + 1e-12:
            return _fault(system, TOO_MANY_LEAVE, morph, i, leaving[i])
    return True


@compiled
def all_lawful(system: System) -> bool:
    """Check what may have changed since each morph was born."""
    for k in range(system.community.count):
        changing = system.discrete or species_of(system, k).routes_vary
        if changing and not is_lawful(system, system.community.morphs[k]):
            return False
    return True


@entry
def every_morph_lawful(system: System) -> bool:
    for k in range(system.community.count):  # noqa: SIM110 (numba has no generators here)
        if not is_lawful(system, system.community.morphs[k]):
            return False
    return True
