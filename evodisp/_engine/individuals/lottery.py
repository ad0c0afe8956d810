"""A generation of a species with `sites`: each place is drawn from the expected arrivals."""

import math

import numpy as np

from evodisp._engine.chance.generator import uniform
from evodisp._engine.individuals.crowd import Crowd, join_last, open_compartment
from evodisp._engine.individuals.draws import Deal, binomial, deal, first_above
from evodisp._engine.individuals.rates import value_at
from evodisp._engine.individuals.routes import POOL
from evodisp._engine.individuals.world import (
    BAD_PLACES,
    NO_ROOM,
    TOO_MANY,
    World,
    fault,
    new_mutant,
    rate_of,
    remainder,
    survival_of,
)
from evodisp._engine.native import Indices, Struct, Vector, compiled, entry

_WHOLE = 1e-9  # relative: a number of places may miss a whole one by this much
_FEW_PLACES = 12  # up to here, a group for each individual is quicker than one for each morph


class Lottery(Struct):
    # The entrants of each patch, end to end. The last of a patch stands for the pool.
    start: Indices  # per patch
    end: Indices
    morph: Indices  # per entrant
    weight: Vector
    # The pool, and Walker's (1977) table for drawing from it in one step.
    emigrants: Vector  # per morph
    pooled: int  # how many morphs have any
    listed: Indices  # those morphs
    cumulative: Vector  # per listed morph, as are the rest
    own_share: Vector
    alias: Indices
    queue: Indices


def allocate_lottery(patches: int, entrants: int, morphs: int) -> Lottery:
    return Lottery(
        start=np.zeros(patches),
        end=np.zeros(patches),
        morph=np.zeros(entrants, np.int64),
        weight=np.zeros(entrants),
        **{name: np.zeros(morphs) for name in ("emigrants", "cumulative", "own_share")},
        **{name: np.zeros(morphs, np.int64) for name in ("listed", "alias", "queue")},
    )


@compiled
def _lay_out(world: World, lottery: Lottery, first: int) -> bool:
    """Returns whether there is room for all entrants."""
    routes, used, sizes = world.routes, world.crowd.used[first:], lottery.end
    for patch in range(routes.patches):
        sizes[patch] = used[patch] + 1
    for patch in range(routes.patches):
        for route in range(routes.moves[first + patch], routes.exits[first + patch + 1]):
            if routes.target[route] != POOL:
                sizes[routes.target[route] - first] += used[patch]
    filled = 0
    for patch in range(routes.patches):
        size = sizes[patch]
        lottery.start[patch] = lottery.end[patch] = filled
        filled += size
    return filled <= len(lottery.morph)


@compiled
def _enter(lottery: Lottery, patch: int, morph: int, weight: float) -> None:
    entrant = lottery.end[patch]
    lottery.morph[entrant], lottery.weight[entrant] = morph, weight
    lottery.end[patch] = entrant + 1


@compiled
def _enter_pool(lottery: Lottery, morph: int, weight: float) -> None:
    lottery.listed[lottery.pooled] = morph
    lottery.pooled += (lottery.emigrants[morph] == 0.0) & (weight > 0.0)
    lottery.emigrants[morph] += weight


@compiled
def _expect_arrivals(world: World, lottery: Lottery, first: int) -> None:
    routes, crowd = world.routes, world.crowd
    lottery.pooled = 0
    for source in range(first, first + routes.patches):
        growth, stop, start = routes.exits[source], routes.exits[source + 1], crowd.start[source]
        for group in range(start, start + crowd.used[source]):
            morph, leaving = crowd.morph[group], 0.0
            offspring = crowd.count[group] * rate_of(world, source, growth, morph)
            for route in range(growth + 1, stop):
                rate = rate_of(world, source, route, morph)
                leaving += rate
                arriving = offspring * rate * survival_of(world, route, morph)
                if routes.target[route] == POOL:
                    _enter_pool(lottery, morph, arriving)
                else:
                    _enter(lottery, routes.target[route] - first, morph, arriving)
            _enter(lottery, source - first, morph, offspring * remainder(world, stop - 1, leaving))


@compiled
def _close_pool(lottery: Lottery) -> float:
    """Make the tables, and leave `emigrants` empty. Returns the weight of the whole pool."""
    count, share, queue, whole = lottery.pooled, lottery.own_share, lottery.queue, 0.0
    for k in range(count):
        share[k] = lottery.emigrants[lottery.listed[k]]
        lottery.emigrants[lottery.listed[k]] = 0.0
        whole += share[k]
        lottery.cumulative[k] = whole
    light, heavy = 0, count  # the queue has the light ones before the heavy
    for k in range(count):
        share[k] *= count / whole
        lottery.alias[k] = lottery.listed[k]
        if share[k] < 1.0:
            queue[light] = k
            light += 1
        else:
            heavy -= 1
            queue[heavy] = k
    for position in range(count):
        if position >= heavy or heavy == count:
            break
        taker, giver = queue[position], queue[heavy]
        lottery.alias[taker] = lottery.listed[giver]
        share[giver] -= 1.0 - share[taker]
        heavy += share[giver] < 1.0
    return whole


@compiled
def _draw_from_pool(world: World, lottery: Lottery) -> int:
    spot = uniform(world.generator) * lottery.pooled
    k = int(spot)
    own, alias = lottery.listed[k], lottery.alias[k]
    return alias + (own - alias) * (spot - k < lottery.own_share[k])


@compiled
def _places(world: World, compartment: int) -> int:
    place = world.routes.sites[compartment]
    places = value_at(world.rates, place, 0) * world.rates.individuals
    if places > world.most_individuals:
        fault(world, TOO_MANY, place, places)
        return 0
    if not (places >= 0.0 and abs(places - math.floor(places + 0.5)) <= _WHOLE * max(places, 1.0)):
        fault(world, BAD_PLACES, place, places)
        return 0
    return int(places + 0.5)


@entry
def check_places(world: World, first: int) -> None:
    """In every patch, of the species whose first compartment this is."""
    for patch in range(world.routes.patches):
        _places(world, first + patch)


@compiled
def settle(world: World, young: Crowd, compartment: int, morph: int, count: int) -> None:
    """Newborns join the compartment that was opened last. Some of them are mutants."""
    heredity, fits = world.heredity, True
    if heredity.mutates[compartment]:
        left = count
        while heredity.faithful < left and fits and not world.halt:
            left -= heredity.faithful + 1
            count -= 1
            fits = join_last(young, compartment, new_mutant(world, morph, world.time + 1.0), 1)
        heredity.faithful -= left
    if not fits or (count > 0 and not join_last(young, compartment, morph, count)):
        world.halt = NO_ROOM


@compiled
def _fill_one_by_one(
    world: World, lottery: Lottery, young: Crowd, compartment: int, patch: int, places: int
) -> None:
    start, last, first = lottery.start[patch], lottery.end[patch], young.end
    cumulative, heredity = lottery.weight[start : last + 1], world.heredity
    if first + places > len(young.morph):
        world.halt = NO_ROOM
        return
    for group in range(first, first + places):
        if lottery.pooled > 0:  # drawing one in case is quicker than a branch
            lottery.morph[last] = _draw_from_pool(world, lottery)
        winner = first_above(cumulative, uniform(world.generator) * lottery.weight[last])
        young.morph[group], young.count[group] = lottery.morph[start + winner], 1
    young.end += places
    young.used[compartment] = young.number[compartment] = places
    if heredity.mutates[compartment]:
        while first + heredity.faithful < young.end:
            mutant = first + heredity.faithful
            young.morph[mutant] = new_mutant(world, young.morph[mutant], world.time + 1.0)
            first = mutant + 1
        heredity.faithful -= young.end - first


@compiled
def _fill_by_morph(
    world: World,
    lottery: Lottery,
    drawn: Deal,
    young: Crowd,
    compartment: int,
    patch: int,
    places: int,
) -> None:
    start, last, weight = lottery.start[patch], lottery.end[patch], lottery.weight
    local = (
        binomial(world.generator, places, weight[last - 1] / weight[last]) if last > start else 0
    )
    if local > 0:
        for k in range(deal(world.generator, weight[start:last], local, drawn)):
            settle(
                world, young, compartment, lottery.morph[start + drawn.outcome[k]], drawn.count[k]
            )
    if local < places:
        pool = lottery.cumulative[: lottery.pooled]
        for k in range(deal(world.generator, pool, places - local, drawn)):
            settle(world, young, compartment, lottery.listed[drawn.outcome[k]], drawn.count[k])


@compiled
def hold_lottery(world: World, lottery: Lottery, drawn: Deal, young: Crowd, first: int) -> None:
    """For the species whose first compartment this is."""
    if not _lay_out(world, lottery, first):
        world.halt = NO_ROOM
        return
    _expect_arrivals(world, lottery, first)
    landing = _close_pool(lottery) / world.routes.patches
    for patch in range(world.routes.patches):
        open_compartment(young, first + patch)
        whole = 0.0
        for entrant in range(lottery.start[patch], lottery.end[patch]):
            whole += lottery.weight[entrant]
            lottery.weight[entrant] = whole
        lottery.weight[lottery.end[patch]] = whole + landing
        if whole + landing == math.inf:
            fault(world, TOO_MANY, 0, math.inf)
        if whole + landing > 0.0 and not world.halt:
            places = _places(world, first + patch)
            if places <= _FEW_PLACES:
                _fill_one_by_one(world, lottery, young, first + patch, patch, places)
            else:
                _fill_by_morph(world, lottery, drawn, young, first + patch, patch, places)
