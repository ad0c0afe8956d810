"""Who competes for the sites of each patch: the young that are expected to stay or to arrive."""

import math

import numpy as np

from evodisp._engine.individuals.discrete.pool import Pool, allocate_pool, enter_pool
from evodisp._engine.individuals.rates import IN_ENVIRONMENT
from evodisp._engine.individuals.routes import POOL
from evodisp._engine.individuals.world import World, rate_of, remainder, survival_of
from evodisp._engine.native import Indices, Struct, Vector, compiled

SPARE_ENTRANTS = 4  # so many may be read from the start of any patch, however few it has


class Entrants(Struct):
    """The young of each morph that each patch expects."""

    start: Indices  # per patch: the first of its entrants, who lie end to end
    end: Indices
    morph: Indices  # per entrant
    cumulative: Vector  # likewise: the young expected of it, and of those before it in its patch
    pool: Pool
    # For species that are `Routes.on_islands`:
    staying: Vector  # per morph: the share of its young that stays,
    landing: Vector  # and that lands from the pool
    known: int  # how many morphs have these shares


def allocate_entrants(patches: int, entrants: int, morphs: int) -> Entrants:
    return Entrants(
        start=np.zeros(patches),
        end=np.zeros(patches),
        morph=np.zeros(entrants + SPARE_ENTRANTS, np.int64),
        cumulative=np.zeros(entrants + SPARE_ENTRANTS),
        pool=allocate_pool(morphs),
        staying=np.zeros(morphs),
        landing=np.zeros(morphs),
    )


@compiled
def _lay_out(world: World, entrants: Entrants, first: int) -> bool:
    """Give each patch its stretch of the list of entrants. Returns whether all fit."""
    routes, used, sizes = world.routes, world.crowd.used[first:], entrants.end
    for patch in range(routes.patches):
        sizes[patch] = used[patch]
    for patch in range(routes.patches):
        for route in range(routes.moves[first + patch], routes.exits[first + patch + 1]):
            if routes.target[route] != POOL:
                sizes[routes.target[route] - first] += used[patch]
    filled = 0
    for patch in range(routes.patches):
        size = sizes[patch]
        entrants.start[patch] = entrants.end[patch] = filled
        filled += size
    return filled + SPARE_ENTRANTS <= len(entrants.morph)


@compiled
def _enter(entrants: Entrants, patch: int, morph: int, expected: float) -> None:
    k = entrants.end[patch]
    before = entrants.cumulative[k - 1] if k > entrants.start[patch] else 0.0
    entrants.morph[k], entrants.cumulative[k] = morph, before + expected
    entrants.end[patch] = k + 1


@compiled
def expect_by_route(world: World, entrants: Entrants, first: int) -> bool:
    """List the entrants of the species that starts at `first`. Returns whether all fit."""
    routes, crowd, pool = world.routes, world.crowd, entrants.pool
    if not _lay_out(world, entrants, first):
        return False
    for source in range(first, first + routes.patches):
        growth, stop, start = routes.exits[source], routes.exits[source + 1], crowd.start[source]
        for group in range(start, start + crowd.used[source]):
            morph, leaving = crowd.morph[group], 0.0
            young = crowd.count[group] * rate_of(world, source, growth, morph)
            for route in range(growth + 1, stop):
                rate = rate_of(world, source, route, morph)
                leaving += rate
                arriving = young * rate * survival_of(world, route, morph)
                if routes.target[route] == POOL:
                    enter_pool(pool, morph, arriving)
                else:
                    _enter(entrants, routes.target[route] - first, morph, arriving)
            _enter(entrants, source - first, morph, young * remainder(world, stop - 1, leaving))
    return True


@compiled
def _learn_shares(world: World, entrants: Entrants) -> None:
    routes, heredity = world.routes, world.heredity
    for morph in range(entrants.known, heredity.count):
        if not routes.on_islands[heredity.species[morph]]:
            continue
        source, leaving, landing = heredity.species[morph] * routes.compartments, 0.0, 0.0
        for route in range(routes.moves[source], routes.exits[source + 1]):
            rate = rate_of(world, source, route, morph)
            leaving += rate
            landing += rate * survival_of(world, route, morph)
        entrants.staying[morph] = remainder(world, routes.exits[source + 1] - 1, leaving)
        entrants.landing[morph] = landing
    entrants.known = heredity.count


@compiled
def _has_plain_growth(world: World, first: int) -> bool:
    """Whether growth is admissible in every patch, and the same for all morphs."""
    rates, place = world.rates, world.routes.rate[world.routes.exits[first]]
    faults = 0
    for patch in range(world.routes.patches):
        growth = rates.environment[place + patch]
        faults += (not growth >= 0.0) | (growth == math.inf)
    return faults == 0 and rates.found[place] == IN_ENVIRONMENT


@compiled
def expect_on_islands(world: World, entrants: Entrants, first: int) -> bool:
    """List the entrants more quickly, where a morph leaves every patch alike.

    Returns whether growth is plain enough for that.
    """
    routes, crowd, pool = world.routes, world.crowd, entrants.pool
    if not _has_plain_growth(world, first):
        return False
    _learn_shares(world, entrants)
    growths, count = world.rates.environment[routes.rate[routes.exits[first]] :], 0
    for patch in range(routes.patches):
        start, growth, whole = crowd.start[first + patch], growths[patch], 0.0
        entrants.start[patch] = count
        for group in range(start, start + crowd.used[first + patch]):
            morph, expected = crowd.morph[group], crowd.count[group] * growth
            whole += expected * entrants.staying[morph]
            entrants.morph[count], entrants.cumulative[count] = morph, whole
            enter_pool(pool, morph, expected * entrants.landing[morph])
            count += 1
        entrants.end[patch] = count
    return True
