"""One contest: a mutant that can invade meets the community."""

import numpy as np

from evodisp._engine.attractors.search import continue_attractor, enter_community, settle_contest
from evodisp._engine.attractors.snapshot import Snapshot, allocate_snapshot, restore, save
from evodisp._engine.attractors.wandering import Search
from evodisp._engine.equations.community import CYCLE, EQUILIBRIUM, EXTINCT, is_settled
from evodisp._engine.equations.reach import spread
from evodisp._engine.equations.system import NO_ROOM, System, density_of, part
from evodisp._engine.evolution.mutation import Mutation
from evodisp._engine.evolution.shortcut import (
    NEAR,
    Shortcut,
    allocate_shortcut,
    inoculate,
    take_shortcut,
)
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.linalg.vectors import copy, fill, largest, total
from evodisp._engine.native import Indices, Struct, compiled, entry

# The codes of `lineage.Outcome`. UNDECIDED is its "unresolved", a name that an attractor has here.
FOUNDER, FAILS, NEUTRAL, REPLACES, COEXISTS, UNDECIDED = range(6)

_ESTABLISHED = 3  # a mutant has grown where it exceeds so many times its inoculum


class Contest(Struct):
    """All that a contest works with."""

    mutation: Mutation
    search: Search
    invasion: Invasion
    shortcut: Shortcut
    before: Snapshot  # with the mutant counted, but at no density
    with_bystanders: Snapshot
    established: Indices  # per compartment


def allocate_contest(system: System, mutation: Mutation, search: Search) -> Contest:
    return Contest(
        mutation=mutation,
        search=search,
        invasion=search.relaxation.invasion,
        shortcut=allocate_shortcut(system, mutation, search.relaxation),
        before=allocate_snapshot(system),
        with_bystanders=allocate_snapshot(system),
        established=np.zeros(system.model.compartments, np.int64),
    )


@compiled
def _forget_empty_patches(system: System, k: int) -> None:
    """Make a morph absent for good where it has no stage. Elsewhere its others may yet return."""
    density, dormant = density_of(system, k), part(system, system.community.dormant, k)
    patches = system.model.patches
    for i in range(len(density)):
        lives = False
        for stage in range(len(density) // patches):
            lives |= density[stage * patches + i % patches] > 0.0
        if not lives:
            dormant[i] = 0.0


@compiled
def _drop_bystanders(system: System, contest: Contest, parent: int) -> None:
    """Give the inoculum back to the parent where the mutant is neutral, as in an unlinked patch.

    Otherwise every mutant that ever invaded would stay on there.
    """
    community, mutant, inoculum = (
        system.community,
        system.community.count - 1,
        system.model.settings.inoculum,
    )
    old, new, kept = density_of(system, parent), density_of(system, mutant), contest.established
    for i in range(len(new)):
        kept[i] = new[i] > _ESTABLISHED * inoculum * old[i]
    spread(system, community.morphs[mutant], kept)
    staying, idle = False, False
    for i in range(len(new)):
        staying |= kept[i] > 0
        idle |= new[i] > 0.0 and not kept[i]
    if not (staying and idle):
        return
    save(system, contest.with_bystanders)
    dormant = part(system, community.dormant, mutant)
    for i in range(len(new)):
        if new[i] > 0.0 and not kept[i]:
            dormant[i] = new[i] * inoculum
            old[i], new[i] = old[i] + new[i], 0.0
    if continue_attractor(system, contest.search.relaxation, NEAR):
        _forget_empty_patches(system, mutant)
    else:
        restore(system, contest.with_bystanders)


@compiled
def _outcome(system: System, parent: int) -> int:
    community = system.community
    old, new = total(density_of(system, parent)), total(density_of(system, community.count - 1))
    if community.attractor not in (EQUILIBRIUM, CYCLE, EXTINCT):
        return UNDECIDED
    if old == 0.0:
        return REPLACES
    if new == 0.0:
        return FAILS
    return COEXISTS


@entry
def resolve_contest(system: System, contest: Contest, parent: int, fitness: float) -> int:
    """Let the mutant in, and return the outcome. If the system halts, nothing has changed.

    One that ends in aperiodic motion is UNDECIDED here, and is left to `paths`.
    """
    community, mutant = system.community, system.community.count
    if mutant + 2 > len(community.morphs):  # the mutant, and one to try others in
        system.halt = NO_ROOM
        return UNDECIDED
    community.count, contest.search.orbit.spent = mutant + 1, 0
    fill(density_of(system, mutant), 0.0)
    copy(part(system, community.dormant, parent), part(system, community.dormant, mutant))
    save(system, contest.before)
    allowed = system.model.settings.shortcuts
    ended = allowed and take_shortcut(system, contest.shortcut, contest.before, parent, fitness)
    if not (ended or system.halt):
        restore(system, contest.before)
        inoculate(system, parent)
        if settle_contest(system, contest.search, fitness) in (EQUILIBRIUM, CYCLE):
            _drop_bystanders(system, contest, parent)
    if system.halt:
        restore(system, contest.before)
        community.count -= 1
        return UNDECIDED
    return _outcome(system, parent)


@compiled
def _move_morph(system: System, source: int, target: int) -> None:
    community, morphs = system.community, system.community.morphs
    morphs[source], morphs[target] = morphs[target], morphs[source]
    copy(density_of(system, source), density_of(system, target))
    copy(part(system, community.dormant, source), part(system, community.dormant, target))


@compiled
def bury_the_dead(system: System, search: Search) -> None:
    """Drop the morphs that are gone. The last of a species stays, empty, in its founder's place."""
    community, founders = system.community, len(system.model.species)
    for k in range(founders, community.count):
        place = community.morphs[k].species
        if largest(density_of(system, place)) == 0.0:
            _move_morph(system, k, place)
            fill(density_of(system, k), 0.0)
    kept = founders
    for k in range(founders, community.count):
        if largest(density_of(system, k)) > 0.0:
            _move_morph(system, k, kept)
            kept += 1
    community.count = kept
    if is_settled(community):
        enter_community(system, search)
