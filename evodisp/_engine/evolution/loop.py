"""The mutation-invasion loop."""

import math

from evodisp._engine.attractors.extinction import restore
from evodisp._engine.equations.rates import is_lawful, part
from evodisp._engine.equations.records import (
    ATTRACTOR,
    BIRTH,
    EXTINCT,
    GAP,
    INVASION,
    INVASION_ERROR,
    KIND,
    NEGATIVE_RATE,
    NO_ROOM,
    OUTCOME,
    PARENT,
    PERIOD,
    SIZE,
    UNRESOLVED,
    Mutation,
    Record,
    System,
)
from evodisp._engine.evolution.census import take_census
from evodisp._engine.evolution.contest import bury_the_dead, resolve_contest
from evodisp._engine.evolution.limits import is_beyond_limits, put_on_limit
from evodisp._engine.invasion.fitness import copy_to_spare, fitness_of_invader, spare
from evodisp._engine.linalg.vectors import copy, largest, total
from evodisp._engine.native import Table, Vector, compiled, entry

# A mutation's uniform random numbers; after them come two for each normal one. Every mutation
# takes the same count, so that the place in the stream follows from the mutation's number.
_SPECIES, _PARENT, _COMPONENT, _TOGETHER, _REACH, _ESTABLISHES, FIRST_NORMAL = range(7)
SHORTEST, LONGEST = 0.1, 30.0  # in steps: the reach of a trait per patch or link is log-uniform
PATIENCE = 5  # contests in a row without an attractor, after which a replicate stops
_SAMPLES = 128  # per cycle, for the means


@compiled
def _choose_parent(system: System, mutation: Mutation, draws: Vector) -> int:
    """Each evolving species is as likely as the next, and within it each individual."""
    community = system.community
    s = mutation.evolving[int(draws[_SPECIES] * len(mutation.evolving))]
    if community.count == len(system.species):
        return s
    everyone = 0.0
    for k in range(community.count):
        if community.morphs[k].species == s:
            everyone += total(part(system, community.density, k))
    left = draws[_PARENT] * everyone
    for k in range(community.count):
        if community.morphs[k].species == s:
            left -= total(part(system, community.density, k))
            if left < 0.0:
                return k
    return s


@compiled
def _mutate(mutation: Mutation, traits: Vector, c: int, reach: float, draws: Vector) -> None:
    normal = math.sqrt(-2.0 * math.log(1.0 - draws[0])) * math.cos(2.0 * math.pi * draws[1])
    change = reach * mutation.step[c] * normal
    value = traits[c] * math.exp(change) if mutation.logarithmic[c] else traits[c] + change
    traits[c] = min(max(value, mutation.lowest[c]), mutation.highest[c])


@compiled
def propose(system: System, mutation: Mutation, draws: Vector) -> int:
    """Make the spare morph a mutant, and return its parent.

    Half the mutations change one trait, so that weak selection is not drowned by strong, and half
    change them all. Of a trait per patch or link one component changes, by a step of widely
    varying reach: hundreds of rates have far to go at first, and need fine steps at last.
    """
    parent = _choose_parent(system, mutation, draws)
    copy_to_spare(system, parent)
    mutant, normals = spare(system), draws[FIRST_NORMAL:]
    components = system.species[mutant.species].components
    chosen = components[int(draws[_COMPONENT] * len(components))]
    if not mutation.single[chosen]:
        _mutate(
            mutation,
            mutant.traits,
            chosen,
            SHORTEST * (LONGEST / SHORTEST) ** draws[_REACH],
            normals,
        )
    elif draws[_TOGETHER] < 0.5:
        _mutate(mutation, mutant.traits, chosen, 1.0, normals)
    else:
        for c in range(len(components)):
            if mutation.single[components[c]]:
                _mutate(mutation, mutant.traits, components[c], 1.0, normals)
                normals = normals[2:]
    return parent


@compiled
def _screen(system: System, mutation: Mutation, parent: int) -> float:
    """The mutant's invasion fitness, or 0 if it cannot invade."""
    fitness = fitness_of_invader(system, parent)
    if is_beyond_limits(system):
        if system.halt >= NEGATIVE_RATE:
            system.halt = 0
        put_on_limit(system, mutation, parent)
        fitness = fitness_of_invader(system, parent)
    # A mutant whose rates still mean nothing is not viable.
    if system.halt >= NEGATIVE_RATE or (fitness > 0.0 and not is_lawful(system, spare(system))):
        system.halt, fitness = 0, 0.0
    return fitness


@entry
def record_community(system: System, record: Record) -> None:
    community, row = system.community, record.contest_rows[record.contests]
    take_census(system, record.census, _SAMPLES)
    if system.halt:
        return
    first = record.members
    for k in range(community.count):
        density = part(system, record.census.density, k)
        if largest(density) > 0.0 or not system.species[community.morphs[k].species].evolves:
            record.member_ids[record.members] = community.morphs[k].id
            copy(density, record.member_density[record.members])
            record.members += 1
    row[ATTRACTOR], row[PERIOD] = community.attractor, community.period
    row[SIZE], row[GAP] = record.members - first, record.census.fitness_gap
    copy(record.census.effective, record.effective[record.contests])
    record.contests += 1


@compiled
def _run_contest(
    system: System, mutation: Mutation, record: Record, parent: int, fitness: float
) -> None:
    mutant, row = spare(system), record.contest_rows[record.contests]
    mutant.id = record.next_id
    row[BIRTH], row[PARENT] = record.mutations + 1, system.community.morphs[parent].id
    row[KIND], row[INVASION], row[INVASION_ERROR] = mutant.species, fitness, system.fitness_error
    copy(mutant.traits, record.traits[record.contests])
    row[OUTCOME] = resolve_contest(system, mutation, parent, fitness)
    if not system.halt:
        record.torn = True
        record.stalled = record.stalled + 1 if system.community.attractor == UNRESOLVED else 0
        if 0 < record.stalled < PATIENCE:  # a narrow window without an answer ends no run
            restore(system, system.before_contest)
        bury_the_dead(system)
        record_community(system, record)
        record.next_id, record.torn = record.next_id + 1, system.halt != 0


@entry
def can_evolve(system: System, mutation: Mutation) -> bool:
    """Whether the community has an attractor on which every evolving species lives."""
    for e in range(len(mutation.evolving)):
        if largest(part(system, system.community.density, mutation.evolving[e])) == 0.0:
            return False
    return system.community.attractor < EXTINCT


@entry
def evolve(system: System, mutation: Mutation, record: Record, draws: Table) -> None:
    """Try a mutant for each row of draws, until the record is full or the system halts."""
    community = system.community
    for row in range(len(draws)):
        parent = propose(system, mutation, draws[row])
        fitness = _screen(system, mutation, parent)
        if system.halt:
            return
        if not fitness > 0.0:
            record.failed += 1
        elif 0.0 < mutation.establishment * fitness <= draws[row, _ESTABLISHES]:
            record.unestablished += 1
        else:
            if community.count + 2 > len(community.morphs):
                system.halt = NO_ROOM
            full = record.members + community.count >= len(record.member_ids)
            if system.halt or full or record.contests == len(record.contest_rows):
                return
            _run_contest(system, mutation, record, parent, fitness)
            if system.halt:
                return
        record.mutations += 1
        if fitness > 0.0 and not can_evolve(system, mutation):
            return
