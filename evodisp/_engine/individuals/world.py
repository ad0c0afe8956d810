"""All that events and generations share, and rates that are checked as they are used."""

import math

from evodisp._engine.chance.generator import Generator, uniform
from evodisp._engine.chance.path import NoisePath, advance_noise, start_noise
from evodisp._engine.equations.rates import set_time
from evodisp._engine.equations.system import System, clock
from evodisp._engine.evolution.mutation import Mutation, mutate
from evodisp._engine.individuals.crowd import Crowd
from evodisp._engine.individuals.draws import failures
from evodisp._engine.individuals.rates import Rates, observe, value_at, work_out_inborn
from evodisp._engine.individuals.routes import BIRTH, DEATH, MOVE, Routes
from evodisp._engine.linalg.vectors import copy
from evodisp._engine.native import Indices, Struct, Vector, compiled, entry
from evodisp._engine.tolerances import FRACTION_SLACK, RATE_SLACK

# Why compiled code stopped. For the second line, `World.place` says which value is the cause.
NO_ROOM, EXTINCT, TOO_MANY = range(1, 4)
NO_BOUND, BAD_RATE, BAD_LOSS, BAD_SURVIVAL, TOO_MANY_LEAVE, BAD_PLACES = range(4, 10)


class Heredity(Struct):
    """The morphs in their order of birth, and how new ones arise. Their traits are in `Rates`."""

    count: int
    species: Indices  # per morph, as are the next two
    parent: Indices
    birth: Vector
    mutation: Mutation
    chance: float  # that a birth mutates
    faithful: int  # the births that are still to come before the next mutant's
    mutates: Indices  # per compartment
    components: Indices  # those of each species, end to end
    first_component: Indices  # per species and one more
    draws: Vector  # scratch, for one mutation


class World(Struct):
    """The individuals, their model, and the time that they have reached."""

    routes: Routes
    rates: Rates
    crowd: Crowd
    heredity: Heredity
    generator: Generator
    drivers: System  # of which only the noise, the series and the environment are set
    noise: NoisePath
    time: float
    work: int  # events proposed, or groups followed through a generation
    most_morphs: int  # with this many it pauses, so that the dead can be cleared out
    most_individuals: int
    needed: Indices  # per species: whether it halts once that one is gone
    halt: int  # 0 while all is well
    place: int
    value: float


@compiled
def fault(world: World, cause: int, place: int, value: float) -> None:
    if not world.halt:
        world.halt, world.place, world.value = cause, place, value


@compiled
def _refuse_rate(world: World, compartment: int, place: int, morph: int, rate: float) -> None:
    """Report a rate that is not admissible, unless it is 0 but for rounding."""
    routes, largest = world.routes, 0.0
    for route in range(routes.exits[compartment], routes.exits[compartment + 1]):
        largest = max(largest, value_at(world.rates, routes.rate[route], morph))
    if not -RATE_SLACK * largest <= rate <= 0.0:
        fault(world, BAD_RATE, place, rate)


@compiled
def rate_of(world: World, compartment: int, route: int, morph: int) -> float:
    place = world.routes.rate[route]
    rate = value_at(world.rates, place, morph)
    if 0.0 <= rate < math.inf:
        return rate
    _refuse_rate(world, compartment, place, morph, rate)
    return 0.0


@compiled
def survival_of(world: World, route: int, morph: int) -> float:
    """The chance that one who takes a move survives it."""
    loss = value_at(world.rates, world.routes.loss[route], morph)
    if not -FRACTION_SLACK <= loss <= 1.0 + FRACTION_SLACK:
        fault(world, BAD_LOSS, world.routes.loss[route], loss)
        return 0.0
    return max(1.0 - loss, 0.0)


@compiled
def remainder(world: World, last_route: int, leaving: float) -> float:
    """The fraction that takes none of some routes, in discrete time."""
    if leaving > 1.0 + FRACTION_SLACK:
        fault(world, TOO_MANY_LEAVE, world.routes.rate[last_route], leaving)
    return max(1.0 - leaving, 0.0)


@compiled
def new_mutant(world: World, parent: int, birth: float) -> int:
    """Make a mutant of a parent, and return its morph."""
    heredity, rates, morph = world.heredity, world.rates, world.heredity.count
    heredity.faithful = failures(world.generator, heredity.chance)
    if morph == len(heredity.parent):
        world.halt = NO_ROOM
        return parent
    species = heredity.species[parent]
    heredity.count += 1
    heredity.species[morph], heredity.parent[morph], heredity.birth[morph] = species, parent, birth
    for k in range(len(heredity.draws)):
        heredity.draws[k] = uniform(world.generator)
    copy(rates.traits[parent], rates.traits[morph])
    start, stop = heredity.first_component[species], heredity.first_component[species + 1]
    mutate(heredity.mutation, heredity.components[start:stop], rates.traits[morph], heredity.draws)
    work_out_inborn(rates, morph, morph + 1)
    return morph


@compiled
def set_clock(world: World, time: float) -> None:
    world.drivers.environment[clock(world.drivers)] = time


@entry
def look_around(world: World, time: float) -> None:
    """Bring the environment to a time, before which nothing more happens."""
    advance_noise(world.drivers, world.noise, time)
    set_time(world.drivers, time)
    observe(world.rates)


@entry
def begin(world: World) -> None:
    """Get ready to run, after Python has put a population in place."""
    world.halt = world.work = 0
    if len(world.noise.draws) > 0 and world.noise.draws[0] == 0:
        start_noise(world.drivers, world.noise)
    world.heredity.faithful = failures(world.generator, world.heredity.chance)
    work_out_inborn(world.rates, 0, world.heredity.count)
    look_around(world, world.time)


@entry
def turnover(world: World, start: int, stop: int) -> float:
    """The rate of births and deaths in these compartments. It checks all their rates."""
    crowd, routes, result = world.crowd, world.routes, 0.0
    for compartment in range(start, stop):
        first = crowd.start[compartment]
        for group in range(first, first + crowd.used[compartment]):
            for route in range(routes.exits[compartment], routes.exits[compartment + 1]):
                rate = rate_of(world, compartment, route, crowd.morph[group])
                result += crowd.count[group] * rate * (routes.kind[route] in (BIRTH, DEATH))
    return result


@entry
def list_emigration(world: World, time: float, out: Vector) -> None:
    """Each founder's per-capita rate of leaving each compartment; NaN under a rule."""
    routes = world.routes
    set_clock(world, time)
    for founder in range(len(routes.staged)):
        first = founder * routes.compartments
        for compartment in range(first, first + routes.compartments):
            out[compartment] = 0.0
            for route in range(routes.moves[compartment], routes.exits[compartment + 1]):
                rate = value_at(world.rates, routes.rate[route], founder)
                out[compartment] += rate if routes.kind[route] == MOVE else math.nan
