"""One contest: a mutant that can invade meets the community."""

from evodisp._engine.attractors.extinction import can_regrow, inoculate, restore, save
from evodisp._engine.attractors.search import continue_attractor, enter_community, settle_contest
from evodisp._engine.equations.rates import part
from evodisp._engine.equations.reach import spread
from evodisp._engine.equations.records import (
    APERIODIC,
    COEXISTS,
    EXTINCT,
    FAILS,
    REPLACES,
    UNDECIDED,
    Mutation,
    System,
)
from evodisp._engine.evolution.shortcut import NEAR, take_shortcut
from evodisp._engine.linalg.vectors import copy, fill, largest, total
from evodisp._engine.native import compiled, entry


@compiled
def _drop_bystanders(system: System, parent: int) -> None:
    """Take back the inoculum where the mutant is neutral, as in a patch without links.

    Otherwise every mutant that ever invaded would stay on there.
    """
    community, mutant, kept = system.community, system.community.count - 1, system.marks
    old, new = part(system, community.density, parent), part(system, community.density, mutant)
    for i in range(system.patches):
        kept[i] = new[i] > 3 * system.settings.inoculum * old[i]
    spread(system, community.morphs[mutant], kept)
    staying, idle = False, False
    for i in range(system.patches):
        staying, idle = staying or kept[i] > 0, idle or (new[i] > 0.0 and not kept[i])
    if not (staying and idle):
        return
    save(system, system.before_settling)
    for i in range(system.patches):
        if not kept[i]:
            community.dormant[mutant * system.patches + i] = new[i] * system.settings.inoculum
            old[i], new[i] = old[i] + new[i], 0.0
    settled = community.attractor == APERIODIC or continue_attractor(system, NEAR)
    if not settled or can_regrow(system):
        restore(system, system.before_settling)
    else:
        fill(part(system, community.dormant, mutant), 0.0)


@compiled
def _outcome(system: System, parent: int, fitness: float) -> int:
    community = system.community
    old = total(part(system, community.density, parent))
    new = total(part(system, community.density, community.count - 1))
    if community.attractor > EXTINCT:
        return UNDECIDED
    if old == 0.0:
        return REPLACES
    if new == 0.0:
        return FAILS
    if community.attractor == APERIODIC:
        # No solve can confirm the mixture, so it counts only if selection had ample time.
        laps = 131_072 if system.discrete else 2000
        if fitness * laps * community.period < 100 or min(old, new) < 1e-2 * (old + new):
            return UNDECIDED
    return COEXISTS


@entry
def resolve_contest(system: System, mutation: Mutation, parent: int, fitness: float) -> int:
    """Let the spare morph in, and return the outcome. If the system halts, nothing has changed."""
    community, mutant = system.community, system.community.count
    community.count, system.orbit.spent = mutant + 1, 0
    fill(part(system, community.density, mutant), 0.0)
    copy(part(system, community.dormant, parent), part(system, community.dormant, mutant))
    save(system, system.before_contest)
    if not (system.settings.shortcuts and take_shortcut(system, mutation, parent, fitness)):
        restore(system, system.before_contest)
        inoculate(system, parent)
        if settle_contest(system, fitness) < EXTINCT:
            _drop_bystanders(system, parent)
    if system.halt:
        restore(system, system.before_contest)
        community.count -= 1
        return UNDECIDED
    return _outcome(system, parent, fitness)


@compiled
def _move_morph(system: System, source: int, target: int) -> None:
    community, morphs = system.community, system.community.morphs
    morphs[source], morphs[target] = morphs[target], morphs[source]
    copy(part(system, community.density, source), part(system, community.density, target))
    copy(part(system, community.dormant, source), part(system, community.dormant, target))


@entry
def bury_the_dead(system: System) -> None:
    """Drop the morphs that are gone. The last of a species stays, empty, in its founder's place."""
    community, founders = system.community, len(system.species)
    for k in range(founders, community.count):
        place = community.morphs[k].species
        if largest(part(system, community.density, place)) == 0.0:
            _move_morph(system, k, place)
            fill(part(system, community.density, k), 0.0)
    kept = founders
    for k in range(founders, community.count):
        if largest(part(system, community.density, k)) > 0.0:
            _move_morph(system, k, kept)
            kept += 1
    community.count = kept
    if community.attractor < EXTINCT:
        enter_community(system)
