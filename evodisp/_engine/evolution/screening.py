"""Work in bulk: many mutants, in one resident or in a row of them."""

import math

from evodisp._engine.attractors.extinction import can_regrow, restore, save
from evodisp._engine.attractors.search import continue_attractor, enter_community
from evodisp._engine.equations.rates import is_lawful, part
from evodisp._engine.equations.records import FAILS, NEGATIVE_RATE, Mutation, System
from evodisp._engine.evolution.contest import resolve_contest
from evodisp._engine.invasion.fitness import (
    copy_to_spare,
    fitness_of_invader,
    invasion_fitness,
    neutral_band,
    spare,
)
from evodisp._engine.linalg.vectors import copy, largest
from evodisp._engine.native import Indices, Table, Vector, compiled, entry


@compiled
def _lawful_fitness(system: System, parent: int, forgiving: bool) -> float:
    """If `forgiving`, a mutant whose rates mean nothing gets NaN and does not halt the system."""
    fitness = invasion_fitness(system, parent)
    if not system.halt:
        is_lawful(system, spare(system))
    if system.halt >= NEGATIVE_RATE and forgiving:
        system.halt = 0
        return math.nan
    return fitness


@entry
def fitness_of_many(system: System, parent: int, strategies: Table, results: Table) -> None:
    """Per strategy: the fitness, its standard error and its neutral band."""
    copy_to_spare(system, parent)
    for row in range(len(strategies)):
        copy(strategies[row], spare(system).traits)
        results[row, 0] = _lawful_fitness(system, parent, len(strategies) > 1)
        results[row, 1], results[row, 2] = system.fitness_error, neutral_band(system)
        if system.halt:
            return


@entry
def contests_of_many(
    system: System, mutation: Mutation, parent: int, strategies: Table, outcomes: Indices
) -> None:
    """Per strategy: the outcome of its contest with the same residents."""
    community = system.community
    for row in range(len(strategies)):
        copy_to_spare(system, parent)
        copy(strategies[row], spare(system).traits)
        fitness, outcomes[row] = fitness_of_invader(system, parent), FAILS
        if fitness > 0.0:
            outcomes[row] = resolve_contest(system, mutation, parent, fitness)
            if system.halt:
                return
            restore(system, system.before_contest)
            community.count -= 1
            enter_community(system)


@entry
def fill_rows(
    system: System,
    k: int,
    component: int,
    values: Vector,
    start: int,
    stop: int,
    fitness: Table,
    band: Table,
) -> int:
    """As `Ecology.pairwise`."""
    traits, row, step = system.community.morphs[k].traits, start, 1 if stop > start else -1
    system.orbit.effort = 0
    while True:
        copy_to_spare(system, k)
        for column in range(len(values)):
            spare(system).traits[component] = values[column]
            fitness[row, column] = _lawful_fitness(system, k, True)
            band[row, column] = neutral_band(system)
        row += step
        if row == stop or system.halt:
            break
        save(system, system.before_contest)
        traits[component] = values[row]
        followed = continue_attractor(system, 0.5) and not can_regrow(system)
        if not followed or largest(part(system, system.community.density, k)) == 0.0:
            system.halt = 0 if system.halt >= NEGATIVE_RATE else system.halt
            traits[component] = values[row - step]
            restore(system, system.before_contest)
            break
        enter_community(system)
    return abs(row - start)
