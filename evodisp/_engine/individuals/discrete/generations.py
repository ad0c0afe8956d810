"""Discrete time: each group's survivors and young are drawn together, and then shared out."""

import numpy as np

from evodisp._engine.individuals.crowd import Crowd, join_last, open_compartment
from evodisp._engine.individuals.discrete.lottery import (
    Lottery,
    allocate_lottery,
    hold_lottery,
    settle,
)
from evodisp._engine.individuals.draws import (
    Deal,
    allocate_deal,
    binomial,
    deal,
    deal_evenly,
    poisson,
)
from evodisp._engine.individuals.routes import BIRTH, NONE, POOL
from evodisp._engine.individuals.world import (
    BAD_SURVIVAL,
    EXTINCT,
    NO_ROOM,
    TOO_MANY,
    World,
    fault,
    look_around,
    rate_of,
    remainder,
    survival_of,
)
from evodisp._engine.native import Indices, Struct, Vector, compiled, entry
from evodisp._engine.tolerances import FRACTION_SLACK


class Generations(Struct):
    """The working space in which the next generation is made."""

    young: Crowd  # the next generation
    lottery: Lottery
    drawn: Deal
    landed: Deal
    cumulative: Vector  # per outcome of leaving one compartment
    # Those of one species who have arrived, as a chain for each compartment.
    arrivals: int
    latest: Indices  # per compartment; -1 for none
    earlier: Indices  # per arrival, as are the rest
    morph: Indices
    count: Indices
    newborn: Indices


def allocate_generations(world: World, young: Crowd) -> Generations:
    routes = world.routes
    groups, outcomes = len(young.morph), int(np.diff(routes.exits).max()) + 2
    return Generations(
        young=young,
        lottery=allocate_lottery(world, young),
        drawn=allocate_deal(outcomes),
        landed=allocate_deal(routes.patches),
        cumulative=np.zeros(outcomes),
        latest=np.zeros(len(young.number)),
        **{name: np.zeros(groups, np.int64) for name in ("earlier", "morph", "count", "newborn")},
    )


@compiled
def _arrive(
    world: World, step: Generations, target: int, morph: int, count: int, newborn: bool
) -> None:
    k = step.arrivals
    if k == len(step.morph):
        world.halt = NO_ROOM
        return
    step.morph[k], step.count[k], step.newborn[k] = morph, count, newborn
    step.earlier[k], step.latest[target] = step.latest[target], k
    step.arrivals += 1


@compiled
def _move(
    world: World, step: Generations, source: int, patch: int, morph: int, count: int, newborn: bool
) -> None:
    """Share individuals out among arriving by each route, staying, and being lost on the way."""
    routes, cumulative, drawn, landed = world.routes, step.cumulative, step.drawn, step.landed
    first, moves = routes.moves[source], routes.exits[source + 1] - routes.moves[source]
    if count == 0:
        return
    if moves == 0:
        _arrive(world, step, source, morph, count, newborn)
        return
    leaving = arriving = 0.0
    for k in range(moves):
        rate = rate_of(world, source, first + k, morph)
        leaving += rate
        arriving += rate * survival_of(world, first + k, morph)
        cumulative[k] = arriving
    staying = remainder(world, first + moves - 1, leaving)
    cumulative[moves], cumulative[moves + 1] = arriving + staying, max(leaving, arriving) + staying
    for k in range(deal(world.generator, cumulative[: moves + 2], count, drawn)):
        outcome = drawn.outcome[k]
        if outcome > moves:
            continue
        target = source if outcome == moves else routes.target[first + outcome]
        if target != POOL:
            _arrive(world, step, target, morph, drawn.count[k], newborn)
            continue
        for j in range(deal_evenly(world.generator, routes.patches, drawn.count[k], landed)):
            target = source - patch + landed.outcome[j]
            _arrive(world, step, target, morph, landed.count[j], newborn)


@compiled
def _offspring(world: World, source: int, route: int, group: int) -> int:
    mean = world.crowd.count[group] * rate_of(world, source, route, world.crowd.morph[group])
    if mean > 2.0 * world.most_individuals:
        fault(world, TOO_MANY, 0, mean)
        return 0
    return poisson(world.generator, mean)


@compiled
def _live_in_stage(world: World, step: Generations, source: int, patch: int, group: int) -> None:
    routes, morph, growth = world.routes, world.crowd.morph[group], world.routes.exits[source]
    survival = rate_of(world, source, growth, morph)
    if survival > 1.0 + FRACTION_SLACK:
        fault(world, BAD_SURVIVAL, routes.rate[growth], survival)
    left, changing = binomial(world.generator, world.crowd.count[group], survival), 0.0
    for route in range(growth + 1, routes.moves[source]):
        if routes.kind[route] == BIRTH:
            born = _offspring(world, source, route, group)
            _move(world, step, routes.target[route], patch, morph, born, True)
            continue
        rate = rate_of(world, source, route, morph)
        chance = rate / (1.0 - changing) if changing < 1.0 else 1.0
        changed = binomial(world.generator, left, chance)
        _move(world, step, routes.target[route], patch, morph, changed, False)
        left -= changed
        changing += rate
    remainder(world, routes.moves[source] - 1, changing)
    _move(world, step, source, patch, morph, left, False)


@compiled
def _reproduce(world: World, step: Generations, species: int) -> None:
    """Make the next generation of a species without sites."""
    routes, crowd, young = world.routes, world.crowd, step.young
    first = species * routes.compartments
    step.arrivals, patch = 0, 0
    for compartment in range(first, first + routes.compartments):
        step.latest[compartment] = -1
    for source in range(first, first + routes.compartments):
        for group in range(crowd.start[source], crowd.start[source] + crowd.used[source]):
            if routes.staged[species]:
                _live_in_stage(world, step, source, patch, group)
            else:
                born = _offspring(world, source, routes.exits[source], group)
                _move(world, step, source, patch, crowd.morph[group], born, True)
        patch = patch + 1 if patch + 1 < routes.patches else 0
    for target in range(first, first + routes.compartments):
        open_compartment(young, target)
        k = step.latest[target]
        while k >= 0 and not world.halt:
            if step.newborn[k]:
                settle(world, young, target, step.morph[k], step.count[k])
            elif not join_last(young, target, step.morph[k], step.count[k]):
                world.halt = NO_ROOM
            k = step.earlier[k]


@compiled
def _take_over(world: World, young: Crowd) -> None:
    crowd, compartments, alive = world.crowd, world.routes.compartments, 0.0
    for species in range(len(world.needed)):
        number = 0
        for compartment in range(species * compartments, (species + 1) * compartments):
            number += young.number[compartment]
            crowd.number[compartment] = young.number[compartment]
            crowd.start[compartment] = young.start[compartment]
            crowd.used[compartment] = young.used[compartment]
        alive += number
        if world.needed[species] and number == 0:
            world.halt = EXTINCT
    for group in range(young.end):
        crowd.morph[group] = young.morph[group]
    for group in range(young.end):
        crowd.count[group] = young.count[group]
    world.time += 1.0
    world.work += young.end + len(crowd.number)
    if alive > world.most_individuals:
        world.halt = TOO_MANY


@entry
def run_generations(world: World, step: Generations, until: float, most_work: int) -> bool:
    """Go on, and return whether `until` was reached. A fault leaves the last whole generation."""
    routes = world.routes
    while not world.halt and world.work < most_work and world.heredity.count < world.most_morphs:
        if world.time + 1.0 > until:
            return True
        look_around(world, world.time)
        step.young.end = 0
        for species in range(len(routes.staged)):
            if routes.sites[species * routes.compartments] == NONE:
                _reproduce(world, step, species)
            else:
                hold_lottery(world, step.lottery, species)
        if not world.halt:
            _take_over(world, step.young)
    return False
