"""A generation of a species with `sites`: each place is drawn from the expected arrivals."""

import math

import numpy as np

from evodisp._engine.chance.generator import uniform
from evodisp._engine.individuals.crowd import Crowd, join_last, open_compartment
from evodisp._engine.individuals.discrete.entrants import (
    SPARE_ENTRANTS,
    Entrants,
    allocate_entrants,
    expect_by_route,
    expect_on_islands,
)
from evodisp._engine.individuals.discrete.pool import close_pool, emigrant_at
from evodisp._engine.individuals.draws import Deal, allocate_deal, binomial, deal, first_above
from evodisp._engine.individuals.rates import value_at
from evodisp._engine.individuals.world import (
    BAD_PLACES,
    NO_ROOM,
    TOO_MANY,
    World,
    fault,
    new_mutant,
)
from evodisp._engine.linalg.vectors import TINY
from evodisp._engine.native import Indices, Struct, Vector, compiled, entry
from evodisp._engine.policy import current_policy

_WHOLE = 1e-9  # relative: a number of places may miss a whole one by this much


class Lottery(Struct):
    """The working space for filling one species' sites."""

    entrants: Entrants
    young: Crowd
    drawn: Deal
    first: int  # the species' first compartment
    few: int  # the most places that are filled one by one
    landing: float  # the young that each patch expects from the pool
    spots: Vector  # per place that is filled on its own: a uniform draw
    vacant: Indices  # those of them that go to immigrants
    beyond: Vector  # for each of those: how far its draw went beyond the natives


def allocate_lottery(world: World, young: Crowd) -> Lottery:
    groups, morphs, policy = len(young.morph), len(young.place), current_policy()
    mutates = world.heredity.chance > 0.0
    return Lottery(
        entrants=allocate_entrants(world.routes.patches, groups, morphs),
        few=policy.most_drawn_singly_with_mutation if mutates else policy.most_drawn_singly,
        young=young,
        drawn=allocate_deal(max(groups, morphs)),
        spots=np.zeros(groups),
        beyond=np.zeros(groups),
        vacant=np.zeros(groups, np.int64),
    )


@compiled
def _places(world: World, place: int) -> int:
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
    """Check the number of places in every patch, for the species that starts at `first`."""
    for patch in range(world.routes.patches):
        _places(world, world.routes.sites[first + patch])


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
def _local(entrants: Entrants, patch: int) -> float:
    """The young that a patch expects, apart from those from the pool."""
    end = entrants.end[patch]
    return entrants.cumulative[end - 1] if end > entrants.start[patch] else 0.0


@compiled
def _count_places(world: World, lottery: Lottery) -> int:
    """Set each patch's number. Returns the sum of those that are few."""
    first, environment = lottery.first, world.rates.environment
    sites, places, singles = math.nan, 0, 0
    for patch in range(world.routes.patches):
        expected = _local(lottery.entrants, patch) + lottery.landing
        place = world.routes.sites[first + patch]
        if expected > TINY and environment[place] != sites:  # as a rule, all patches have as many
            sites, places = environment[place], _places(world, place)
        if not expected < math.inf:
            fault(world, TOO_MANY, 0, expected)
        number = lottery.young.number[first + patch] = places if expected > TINY else 0
        singles += number if number <= lottery.few else 0
    return singles


@compiled
def _draw_natives(world: World, lottery: Lottery) -> int:
    """Fill the patches with few places, and list the places that go to immigrants instead.

    Returns how many those are. Nothing here branches on a random number.
    """
    entrants, young, spots, vacant = lottery.entrants, lottery.young, lottery.spots, lottery.vacant
    winners, drawn, immigrants = young.morph[young.end :], 0, 0
    for patch in range(world.routes.patches):
        compartment, start, end = lottery.first + patch, entrants.start[patch], entrants.end[patch]
        places = young.number[compartment]
        if places > lottery.few:
            continue
        young.start[compartment], young.used[compartment] = young.end + drawn, places
        cumulative, local = entrants.cumulative, _local(entrants, patch)
        whole, last = local + lottery.landing, max(end - 1, start)
        # Most such patches have at most four entrants, whose limits then stay in registers.
        one, two = cumulative[start], cumulative[min(start + 1, last)]
        three, is_short = cumulative[min(start + 2, last)], end - start <= SPARE_ENTRANTS
        for k in range(drawn, drawn + places):
            spot = spots[k] * whole
            if is_short:
                winner = int(one <= spot) + int(two <= spot) + int(three <= spot)
            else:
                winner = first_above(cumulative[start:end], spot)
            winners[k] = entrants.morph[start + winner]
            vacant[immigrants], lottery.beyond[immigrants] = k, spot - local
            immigrants += spot >= local
        drawn += places
    return immigrants


@compiled
def _fill_one_by_one(world: World, lottery: Lottery, singles: int) -> None:
    young, pool, heredity = lottery.young, lottery.entrants.pool, world.heredity
    winners, spots, generator = young.morph[young.end :], lottery.spots, world.generator
    for k in range(singles):
        spots[k] = uniform(generator)
    immigrants, stretch = _draw_natives(world, lottery), pool.count / lottery.landing
    for k in range(immigrants):
        winners[lottery.vacant[k]] = emigrant_at(pool, lottery.beyond[k] * stretch)
    for group in range(young.end, young.end + singles):
        young.count[group] = 1
    young.end += singles
    if heredity.mutates[lottery.first]:
        passed = 0
        while passed + heredity.faithful < singles:
            mutant = passed + heredity.faithful
            winners[mutant] = new_mutant(world, winners[mutant], world.time + 1.0)
            passed = mutant + 1
        heredity.faithful -= singles - passed


@compiled
def _fill_by_morph(world: World, lottery: Lottery, patch: int, places: int) -> None:
    entrants, young, drawn = lottery.entrants, lottery.young, lottery.drawn
    start, pool, compartment = entrants.start[patch], entrants.pool, lottery.first + patch
    local = _local(entrants, patch)
    open_compartment(young, compartment)
    natives = binomial(world.generator, places, local / (local + lottery.landing))
    if natives > 0:
        cumulative = entrants.cumulative[start : entrants.end[patch]]
        for k in range(deal(world.generator, cumulative, natives, drawn)):
            morph = entrants.morph[start + drawn.outcome[k]]
            settle(world, young, compartment, morph, drawn.count[k])
    if places - natives > pool.count:
        cumulative = pool.cumulative[: pool.count]
        for k in range(deal(world.generator, cumulative, places - natives, drawn)):
            settle(world, young, compartment, pool.morph[drawn.outcome[k]], drawn.count[k])
        return
    for _ in range(places - natives):
        immigrant = emigrant_at(pool, uniform(world.generator) * pool.count)
        settle(world, young, compartment, immigrant, 1)


@compiled
def hold_lottery(world: World, lottery: Lottery, species: int) -> None:
    routes, entrants, young = world.routes, lottery.entrants, lottery.young
    first = lottery.first = species * routes.compartments
    entrants.pool.count = 0
    is_done = routes.on_islands[species] != 0 and expect_on_islands(world, entrants, first)
    if not is_done and not expect_by_route(world, entrants, first):
        world.halt = NO_ROOM
        return
    lottery.landing = close_pool(entrants.pool) / routes.patches
    singles = _count_places(world, lottery)
    if young.end + singles > len(young.morph):
        world.halt = NO_ROOM
    if world.halt:
        return
    _fill_one_by_one(world, lottery, singles)
    for patch in range(routes.patches):
        if young.number[first + patch] > lottery.few:
            _fill_by_morph(world, lottery, patch, young.number[first + patch])
