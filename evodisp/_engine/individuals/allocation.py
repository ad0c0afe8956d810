"""The records of one model's individuals, and a population's way into and out of them."""

import numpy as np

from evodisp._engine.chance.generator import Generator
from evodisp._engine.chance.path import allocate_noise_path
from evodisp._engine.cloud import Ancestry, Survivors
from evodisp._engine.equations.description import TOTAL, Description
from evodisp._engine.equations.drivers import describe_noises, describe_series
from evodisp._engine.equations.system import System
from evodisp._engine.evolution.mutation import draws_per_mutation, mutation_of
from evodisp._engine.individuals.continuous.ceilings import allocate_ceilings
from evodisp._engine.individuals.continuous.events import Events
from evodisp._engine.individuals.crowd import Crowd, merge_groups
from evodisp._engine.individuals.formulas import Formulas
from evodisp._engine.individuals.population import Chance
from evodisp._engine.individuals.routes import Routes
from evodisp._engine.individuals.world import Heredity, World
from evodisp._model.model import Integers, Model


def owners(model: Model) -> Integers:
    """The species of each trait component."""
    names = [species.name for species in model.species]
    return np.array([names.index(t.species) for t in model.traits for _ in t.labels], np.int64)


def allocate_world(model: Model, routes: Routes, formulas: Formulas, mutating: bool) -> World:
    """The records of a model's individuals, with no room for anybody yet."""
    rates, places, owner = formulas.rates(), formulas.places, owners(model)
    components = np.bincount(owner, minlength=len(model.species))
    evolves = (components > 0) & mutating
    drivers = Description(
        patches=routes.patches,
        first_driver=places.first_driver,
        series=describe_series(model, places.drivers),
        noises=describe_noises(model, places.drivers),
    )
    heredity = Heredity(
        mutation=mutation_of(model),
        chance=model.run.mutation_rate * mutating,
        mutates=np.repeat(evolves, model.compartments),
        components=np.argsort(owner, kind="stable"),
        first_component=np.append(0, np.cumsum(components)),
        draws=np.zeros(draws_per_mutation(model)),
    )
    return World(
        routes=routes,
        rates=rates,
        heredity=heredity,
        generator=Generator(state=np.zeros(4)),
        drivers=System(model=drivers, environment=rates.environment[: places.size]),
        noise=allocate_noise_path(drivers, np.zeros(4, np.int64)),
        needed=evolves,
    )


def allocate_events(world: World) -> Events:
    routes, rates = world.routes, world.rates
    summed = np.zeros(len(routes.staged), bool)
    summed[[formula.species for formula in rates.formulas if formula.role == TOTAL]] = True
    ceilings = allocate_ceilings(world, bool(summed.any()))
    clock, compartments = len(world.drivers.environment) - 1, np.arange(len(routes.moves))
    # Among many morphs, an individual is found at once only if each has a group of its own. But
    # a total goes through every group.
    varied = world.heredity.mutates * (world.heredity.chance > 0)
    return Events(
        ceilings=ceilings,
        apart=varied * np.repeat(~summed, routes.compartments),
        first_of_stage=compartments - compartments % routes.patches,
        timed=ceilings.first_reader[clock + 1] > ceilings.first_reader[clock],
    )


def allocate_crowd(world: World, groups: int, morphs: int) -> Crowd:
    """Room for so many groups and morphs. Memory that is never touched costs nothing."""
    sizes = dict.fromkeys(("number", "start", "used", "room"), len(world.routes.moves))
    sizes |= {"morph": groups, "count": groups, "place": morphs}
    return Crowd(**{name: np.zeros(size, np.int64) for name, size in sizes.items()})


def make_room(world: World, groups: int, morphs: int) -> None:
    """Give the world room for so many groups and morphs. It forgets who was there."""
    heredity, rates = world.heredity, world.rates
    world.crowd = rates.crowd = allocate_crowd(world, groups, morphs)
    heredity.species, heredity.parent = np.zeros((2, morphs), np.int64)
    heredity.birth = np.zeros(morphs)
    rates.traits = np.zeros((morphs, len(heredity.components)))
    rates.inborn = np.zeros((morphs, len(rates.inborn_places)))


def taken_apart(groups: Survivors, apart: Integers) -> Survivors:
    """The same individuals, each in a group of its own in the compartments that are marked."""
    is_apart = apart[groups.compartment] > 0
    if not is_apart.any():
        return groups
    parts = np.where(is_apart, groups.count, 1)
    columns = groups.morph, groups.compartment, np.where(is_apart, 1, groups.count)
    return Survivors(*(np.repeat(column, parts) for column in columns))


def put_groups(crowd: Crowd, groups: Survivors) -> None:
    """Put groups into a crowd, with room in each compartment for half as many again."""
    size = len(crowd.number)
    used = crowd.used[:] = np.bincount(groups.compartment, minlength=size)
    crowd.number[:] = np.bincount(groups.compartment, groups.count, minlength=size)
    spare = used // 2
    crowd.room[:] = used + spare
    crowd.start[:] = np.cumsum(crowd.room) - crowd.room
    crowd.end = int(crowd.start[-1] + crowd.room[-1])
    at = np.arange(len(groups.morph)) + (np.cumsum(spare) - spare)[groups.compartment]
    crowd.morph[at], crowd.count[at] = groups.morph, groups.count


def read_groups(crowd: Crowd, scratch: Crowd) -> Survivors:
    merge_groups(crowd, scratch)
    compartment = np.repeat(np.arange(len(scratch.used)), scratch.used)
    morph, count = (values[: scratch.end].copy() for values in (scratch.morph, scratch.count))
    return Survivors(morph, compartment, count)


def put_morphs(world: World, ancestry: Ancestry) -> None:
    heredity = world.heredity
    count = heredity.count = len(ancestry.id)
    heredity.species[:count], heredity.parent[:count] = ancestry.species, ancestry.parent
    heredity.birth[:count], world.rates.traits[:count] = ancestry.birth, ancestry.traits
    world.rates.summing[:] = 0


def put_chance(world: World, chance: Chance) -> None:
    noise = world.noise
    world.generator.state[:], noise.generator.state[:] = chance.individuals, chance.noise
    noise.draws[:], noise.values[:] = chance.noise_draws, chance.noise_values
