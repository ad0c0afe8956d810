"""Continuous time, exactly: events are proposed at the ceilings, and thinned to the true rates.

A proposal concerns one individual, so its cost does not grow with the number of morphs.
"""

import math

from evodisp._engine.chance.generator import uniform
from evodisp._engine.chance.path import advance_noise, next_change
from evodisp._engine.equations.rates import set_time
from evodisp._engine.individuals.continuous.ceilings import (
    Ceilings,
    bound_everything,
    follow_number,
    follow_traits,
    surround_population,
)
from evodisp._engine.individuals.crowd import add_alone, add_to_its_morph, group_of, remove_one
from evodisp._engine.individuals.draws import NEVER, exponential, first_above
from evodisp._engine.individuals.rates import value_at
from evodisp._engine.individuals.routes import BECOMES, BIRTH, DEATH, IDEAL, MYOPIC, POOL
from evodisp._engine.individuals.world import (
    NO_BOUND,
    NO_ROOM,
    TOO_MANY,
    World,
    fault,
    new_mutant,
    rate_of,
    set_clock,
    survival_of,
)
from evodisp._engine.native import Indices, Struct, compiled, entry

_PROPOSALS_PER_PLACE = 8  # in a window of time, so that bounding it anew is a minor cost
_SHORTEST_WINDOW = 1e-13  # relative to the time, whose rounding it must exceed
_LONGEST_WINDOW = 1e15
_TIE = 1e-12  # relative: fitnesses this close are equal to a rule


class Events(Struct):
    """The bounds on the rates, and when the next event is to be proposed."""

    ceilings: Ceilings
    apart: Indices  # per compartment: whether each individual has a group of its own
    first_of_stage: Indices  # per compartment: that of its stage in the first patch
    timed: bool  # whether some rate uses t
    window: float  # the time for which such rates are bounded at once
    opened: int  # `World.work` when they last were
    patience: int  # and when they are to be again, at the latest
    expiry: float  # of the ceilings
    due: float  # the next proposal, or else the expiry
    alive: int
    proposed: int
    accepted: int


@compiled
def _next_row(world: World) -> float:
    """When the first series changes next."""
    series, soonest = world.drivers.model.series, math.inf
    for k in range(len(series)):
        every = series[k].every
        rows = math.floor(world.time / every) + 1
        soonest = min(soonest, (rows + (rows * every <= world.time)) * every)
    return soonest


@compiled
def _open_window(world: World, events: Events) -> None:
    """Bound the rates from now on, for a time that is short enough to keep them finite."""
    advance_noise(world.drivers, world.noise, world.time)
    row_ends = _next_row(world)
    if row_ends < math.inf:  # at its very start, rounding might choose the row before
        set_time(world.drivers, (world.time + row_ends) / 2.0)
    change = min(next_change(world.drivers, world.noise), row_ends)
    shortest = _SHORTEST_WINDOW * max(world.time, 1.0)
    while True:
        events.window = max(events.window, shortest)
        events.expiry = min(change, world.time + events.window) if events.timed else change
        bound_everything(world, events.ceilings, events.expiry)
        if world.halt != NO_BOUND or not events.timed or events.window <= shortest:
            break
        world.halt = 0
        events.window /= 2.0
    events.opened = world.work
    events.patience = world.work + 4 * _fair_share(world) if events.timed else NEVER


@compiled
def _fair_share(world: World) -> int:
    return _PROPOSALS_PER_PLACE * len(world.rates.environment)


@compiled
def _renew(world: World, events: Events) -> None:
    """Open the next window, halved or doubled so that it holds a fair share of proposals."""
    if world.work - events.opened > 2 * _fair_share(world):
        events.window /= 2.0
    elif world.work - events.opened < _fair_share(world):
        events.window = min(2.0 * events.window, _LONGEST_WINDOW)
    world.work += len(world.rates.environment)
    _open_window(world, events)


@compiled
def _schedule(world: World, events: Events) -> None:
    ceiling = events.ceilings.tree[1]
    wait = exponential(world.generator) / ceiling if ceiling > 0.0 else math.inf
    events.due = min(world.time + wait, events.expiry)


@entry
def begin_events(world: World, events: Events) -> None:
    """Bound the rates and draw the time of the first proposal, after `begin`."""
    events.alive = events.proposed = events.accepted = events.ceilings.bounded = 0
    for compartment in range(len(world.crowd.number)):
        events.alive += world.crowd.number[compartment]
    surround_population(world, events.ceilings)
    _open_window(world, events)
    _schedule(world, events)


@compiled
def _note_number(world: World, ceilings: Ceilings, compartment: int) -> None:
    number = world.crowd.number[compartment]
    world.rates.environment[compartment] = number / world.rates.individuals
    if not ceilings.fewest[compartment] <= number <= ceilings.most[compartment]:
        follow_number(world, ceilings, compartment)


@compiled
def _add(world: World, events: Events, compartment: int, morph: int) -> None:
    if events.apart[compartment]:
        fits = add_alone(world.crowd, compartment, morph)
    else:
        fits = add_to_its_morph(world.crowd, compartment, morph)
    events.alive += 1
    _note_number(world, events.ceilings, compartment)
    if not fits:
        world.halt = NO_ROOM


@compiled
def _remove(world: World, events: Events, compartment: int, group: int) -> None:
    remove_one(world.crowd, compartment, group)
    events.alive -= 1
    _note_number(world, events.ceilings, compartment)


@compiled
def _give_birth(world: World, events: Events, compartment: int, morph: int) -> None:
    heredity = world.heredity
    heredity.faithful -= heredity.mutates[compartment]
    if heredity.faithful < 0:
        morph = new_mutant(world, morph, world.time)
        follow_traits(world, events.ceilings, morph)
    _add(world, events, compartment, morph)
    if events.alive > world.most_individuals:
        fault(world, TOO_MANY, 0, events.alive)


@compiled
def _is_fitter(fitness: float, other: float) -> bool:
    return fitness - other > _TIE * (abs(fitness) + abs(other))


@compiled
def _best_patch(world: World, first: int, morph: int) -> int:
    """One of the fittest at random, among the compartments of a stage."""
    choice, best, ties = first, value_at(world.rates, world.routes.fitness[first], morph), 1
    for compartment in range(first + 1, first + world.routes.patches):
        fitness = value_at(world.rates, world.routes.fitness[compartment], morph)
        if _is_fitter(fitness, best):
            choice, best, ties = compartment, fitness, 1
        elif not _is_fitter(best, fitness):
            ties += 1
            if uniform(world.generator) * ties < 1.0:
                choice = compartment
    return choice


@compiled
def _destination(world: World, events: Events, source: int, route: int, morph: int) -> int:
    routes, first = world.routes, events.first_of_stage[source]
    if routes.kind[route] == IDEAL:
        return _best_patch(world, first, morph)
    if routes.kind[route] != MYOPIC and routes.target[route] != POOL:
        return routes.target[route]
    sampled = first + int(uniform(world.generator) * routes.patches)
    if routes.kind[route] != MYOPIC:
        return sampled
    there = value_at(world.rates, routes.fitness[sampled], morph)
    here = value_at(world.rates, routes.fitness[source], morph)
    return sampled if _is_fitter(there, here) else source


@compiled
def _transfer(world: World, events: Events, source: int, route: int, group: int) -> None:
    """Carry out a change of stage or a move."""
    kind, morph = world.routes.kind[route], world.crowd.morph[group]
    set_clock(world, world.time)
    target = _destination(world, events, source, route, morph)
    if kind in (IDEAL, MYOPIC) and target == source:
        return
    arrives = kind == BECOMES or uniform(world.generator) < survival_of(world, route, morph)
    if arrives and target == source:
        return
    if arrives:
        _add(world, events, target, morph)  # first, so that the last mover is not taken for dead
    _remove(world, events, source, group)


@compiled
def _propose(world: World, events: Events) -> None:
    ceilings, routes, crowd = events.ceilings, world.routes, world.crowd
    tree, node = ceilings.tree, 1
    left = uniform(world.generator) * tree[1]
    while node < ceilings.leaves:
        beyond = left - tree[2 * node]
        node = 2 * node + (left >= tree[2 * node])
        left = beyond if beyond >= 0.0 else left
    source = node - ceilings.leaves
    if tree[node] == 0.0:  # only by rounding
        return
    individual = int(uniform(world.generator) * ceilings.most[source])
    if individual >= crowd.number[source]:
        return
    first, level = routes.exits[source], left / ceilings.most[source]
    route = first + first_above(ceilings.cumulative[first : routes.exits[source + 1]], level)
    level = ceilings.cumulative[route] - level  # even from 0 to this route's own ceiling
    group = group_of(crowd, source, individual)
    if level >= ceilings.known.low[routes.rate[route]]:
        set_clock(world, world.time)
        if level >= rate_of(world, source, route, crowd.morph[group]):
            return
    events.accepted += 1
    if routes.kind[route] == DEATH:
        _remove(world, events, source, group)
    elif routes.kind[route] == BIRTH:
        _give_birth(world, events, routes.target[route], crowd.morph[group])
    else:
        _transfer(world, events, source, route, group)


@entry
def run_events(world: World, events: Events, until: float, most_work: int) -> bool:
    """Go on, and return whether `until` was reached. Where it pauses changes nothing."""
    while not world.halt and world.work < most_work and world.heredity.count < world.most_morphs:
        if events.due > until:
            return True
        world.time = events.due
        if events.due < events.expiry:
            world.work += 1
            events.proposed += 1
            _propose(world, events)
        if (events.due >= events.expiry or world.work >= events.patience) and not world.halt:
            _renew(world, events)
        _schedule(world, events)
    return False
