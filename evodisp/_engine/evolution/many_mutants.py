"""Many mutants at one call, in one resident or in a row of them."""

import math

from evodisp._engine.attractors.search import continue_attractor, enter_community
from evodisp._engine.attractors.snapshot import Snapshot, restore, save
from evodisp._engine.attractors.wandering import Search
from evodisp._engine.equations.community import copy_to_mutant, mutant_of
from evodisp._engine.equations.rates import is_admissible
from evodisp._engine.equations.system import System, density_of, forgive_fault
from evodisp._engine.evolution.contest import FAILS, Contest, resolve_contest
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.invasion.fitness import fitness_of_invader, invasion_fitness, neutral_band
from evodisp._engine.linalg.vectors import copy, largest
from evodisp._engine.native import Indices, Struct, Table, Vector, compiled, entry

FOLLOWED = 0.5  # the largest relative change in a density from one resident to the next


@compiled
def _fitness_if_admissible(system: System, invasion: Invasion, parent: int) -> float:
    fitness = invasion_fitness(system, invasion, parent)
    if not system.halt:
        is_admissible(system, mutant_of(system.community))
    return fitness


@entry
def fitness_of_many(
    system: System, invasion: Invasion, parent: int, strategies: Table, results: Table
) -> None:
    """Give each strategy a row of results: fitness, its standard error and its neutral band.

    Among several, a mutant whose rates mean nothing gets NaN and does not halt the system.
    """
    copy_to_mutant(system.community, parent)
    for row in range(len(strategies)):
        copy(strategies[row], mutant_of(system.community).traits)
        fitness = _fitness_if_admissible(system, invasion, parent)
        results[row, 0] = math.nan if len(strategies) > 1 and forgive_fault(system) else fitness
        results[row, 1], results[row, 2] = invasion.error, neutral_band(system, invasion)
        if system.halt:
            return


@entry
def contests_of_many(
    system: System, contest: Contest, parent: int, strategies: Table, outcomes: Indices
) -> None:
    """Find the outcome of each strategy's contest with the same residents."""
    community = system.community
    for row in range(len(strategies)):
        copy_to_mutant(community, parent)
        copy(strategies[row], mutant_of(community).traits)
        fitness, outcomes[row] = fitness_of_invader(system, contest.invasion, parent), FAILS
        if fitness > 0.0:
            outcomes[row] = resolve_contest(system, contest, parent, fitness)
            if system.halt:
                return
            restore(system, contest.before)
            community.count -= 1
            enter_community(system, contest.search)


class Pairwise(Struct):
    """A table of resident by mutant, along one component of one morph's strategy."""

    morph: int
    component: int
    values: Vector
    fitness: Table
    band: Table
    last_resident: Snapshot


@entry
def fill_rows(system: System, search: Search, table: Pairwise, start: int, stop: int) -> int:
    """Fill the table's rows from `start` towards `stop`, while the resident can be continued.

    Returns how many were filled.
    """
    community, invasion, k = system.community, search.relaxation.invasion, table.morph
    traits, row, step = community.morphs[k].traits, start, 1 if stop > start else -1
    while True:
        copy_to_mutant(community, k)
        for column in range(len(table.values)):
            mutant_of(community).traits[table.component] = table.values[column]
            fitness = _fitness_if_admissible(system, invasion, k)
            table.fitness[row, column] = math.nan if forgive_fault(system) else fitness
            table.band[row, column] = neutral_band(system, invasion)
        row += step
        if row == stop or system.halt:
            break
        save(system, table.last_resident)
        traits[table.component] = table.values[row]
        followed = continue_attractor(system, search.relaxation, FOLLOWED)
        if not followed or largest(density_of(system, k)) == 0.0:
            forgive_fault(system)
            traits[table.component] = table.values[row - step]
            restore(system, table.last_resident)
            break
        enter_community(system, search)
    return abs(row - start)
