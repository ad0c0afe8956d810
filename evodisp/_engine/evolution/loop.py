"""The mutation-invasion loop."""

import math

import numpy as np

from evodisp._engine.attractors.snapshot import restore
from evodisp._engine.equations.community import (
    APERIODIC,
    CYCLE,
    UNRESOLVED,
    is_settled,
    mutant_of,
)
from evodisp._engine.equations.rates import is_admissible
from evodisp._engine.equations.system import (
    NO_ROOM,
    System,
    density_of,
    forgive_fault,
    part,
    species_of,
)
from evodisp._engine.evolution.census import Census, take_census
from evodisp._engine.evolution.contest import Contest, bury_the_dead, resolve_contest
from evodisp._engine.evolution.limits import Limits, is_beyond_limits, put_on_limit
from evodisp._engine.evolution.mutation import ESTABLISHES, Mutation, propose
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.invasion.fitness import fitness_of_invader
from evodisp._engine.linalg.vectors import copy, largest
from evodisp._engine.native import Indices, Struct, Table, Vector, compiled, entry

_PATIENCE = 5  # contests in a row without an attractor, after which a replicate stops
_SAMPLES, _PATH_SAMPLES = 128, 512  # for the means: of a cycle, and of motion that never repeats
_MOST_ROWS, _MOST_DENSITIES = 512, 2**20  # in a record, before Python collects it


class Record(Struct):
    """The part of a lineage that is yet to be collected. The arrays are those of `Lineage`."""

    mutations: int
    failed: int
    unestablished: int
    next_id: int
    stalled: int  # how many contests in a row have found no attractor
    torn: bool  # the community has changed, and the change is not yet recorded
    deferred: bool  # the next mutant's contest turns aperiodic, and is left to `paths`
    census: Census
    contests: int  # the rows that are filled: each has a mutant, and the community after it
    birth: Indices
    parent: Indices
    species: Indices
    fitness: Vector
    fitness_error: Vector
    outcome: Indices
    traits: Table
    attractor: Indices
    period: Vector
    size: Indices
    effective: Table
    fitness_gap: Vector
    members: int  # likewise, for the next two
    member_ids: Indices
    member_density: Table


def allocate_record(system: System) -> Record:
    morphs, model = len(system.community.morphs), system.model
    rows = max(min(_MOST_ROWS, _MOST_DENSITIES // (morphs * model.compartments)), 2)
    numbers = "birth parent species fitness fitness_error outcome attractor period size fitness_gap"
    return Record(
        **{name: np.zeros(rows) for name in numbers.split()},
        traits=np.empty((rows, model.components)),
        effective=np.empty((rows, model.components)),
        member_ids=np.empty(rows * morphs, np.int64),
        member_density=np.empty((rows * morphs, model.compartments)),
    )


@compiled
def _screen(system: System, invasion: Invasion, limits: Limits, parent: int) -> float:
    """The mutant's invasion fitness, or 0 if it cannot invade."""
    mutant, fitness = mutant_of(system.community), fitness_of_invader(system, invasion, parent)
    if is_beyond_limits(system, limits):
        forgive_fault(system)
        put_on_limit(system, limits, parent)
        fitness = fitness_of_invader(system, invasion, parent)
    if fitness > 0.0 and not system.halt:
        is_admissible(system, mutant)
    return 0.0 if forgive_fault(system) else fitness  # rates that mean nothing are not viable


@entry
def record_community(system: System, record: Record) -> None:
    community, census, row, first = system.community, record.census, record.contests, record.members
    take_census(system, census, _PATH_SAMPLES if community.attractor == APERIODIC else _SAMPLES)
    if system.halt:
        return
    for k in range(community.count):
        density = part(system, census.density, k)
        if largest(density) > 0.0 or not species_of(system, k).evolves:
            record.member_ids[record.members] = community.morphs[k].id
            copy(density, record.member_density[record.members])
            record.members += 1
    record.attractor[row] = community.attractor
    record.period[row] = community.period if community.attractor == CYCLE else math.nan
    record.size[row], record.fitness_gap[row] = record.members - first, census.fitness_gap
    copy(census.effective, record.effective[row])
    record.contests += 1


@compiled
def _run_contest(
    system: System, contest: Contest, record: Record, parent: int, fitness: float
) -> None:
    community, mutant, row = system.community, mutant_of(system.community), record.contests
    mutant.id = record.next_id
    record.birth[row], record.species[row] = record.mutations + 1, mutant.species
    record.parent[row] = community.morphs[parent].id
    record.fitness[row], record.fitness_error[row] = fitness, contest.invasion.error
    copy(mutant.traits, record.traits[row])
    record.outcome[row] = resolve_contest(system, contest, parent, fitness)
    if system.halt:
        return
    if community.attractor == APERIODIC:
        restore(system, contest.before)
        community.count, record.deferred = community.count - 1, True
        return
    record.stalled = record.stalled + 1 if community.attractor == UNRESOLVED else 0
    if 0 < record.stalled < _PATIENCE:  # a narrow window without an answer ends no run
        restore(system, contest.before)
    bury_the_dead(system, contest.search)
    record_community(system, record)
    record.next_id += 1
    record.torn = system.halt != 0


@entry
def can_evolve(system: System, mutation: Mutation) -> bool:
    """Whether the community has an attractor on which every evolving species lives."""
    for e in range(len(mutation.evolving)):
        if largest(density_of(system, mutation.evolving[e])) == 0.0:
            return False
    return is_settled(system.community)


@compiled
def _needs_means(system: System) -> bool:
    """Whether there are several morphs to draw a parent from, on a cycle.

    Mutants arise at all its phases, so a parent is then drawn by its mean density.
    """
    community = system.community
    return community.attractor == CYCLE and community.count > len(system.model.species)


@entry
def evolve(system: System, contest: Contest, limits: Limits, record: Record, draws: Table) -> None:
    """Try a mutant for each row of draws, until the record is full or the system halts."""
    community, mutation = system.community, contest.mutation
    if _needs_means(system):  # the same census as follows each contest
        take_census(system, record.census, _SAMPLES)
        if system.halt:
            return
    for row in range(len(draws)):
        densities = record.census.density if _needs_means(system) else community.density
        parent = propose(system, mutation, densities, draws[row])
        fitness = _screen(system, contest.invasion, limits, parent)
        if system.halt:
            return
        if not fitness > 0.0:
            record.failed += 1
        elif 0.0 < mutation.establishment * fitness <= draws[row, ESTABLISHES]:
            record.unestablished += 1
        else:
            if community.count + 2 > len(community.morphs):  # the mutant, and one to try others in
                system.halt = NO_ROOM
            full = record.members + community.count >= len(record.member_ids)
            if system.halt or full or record.contests == len(record.birth):
                return
            _run_contest(system, contest, record, parent, fitness)
            if system.halt or record.deferred:
                return
        record.mutations += 1
        if fitness > 0.0 and not can_evolve(system, mutation):
            return
