"""A contest's outcome without integrating, where it continues the resident's attractor.

Whatever Newton's method finds here counts only if it is non-negative, stable, close to where the
residents were, and closed to all that was dropped, and if nothing is seen to lie in the way.
"""

import math

from evodisp._engine.attractors.extinction import can_regrow, inoculate, restore, seed_share
from evodisp._engine.attractors.newton import LAP_JACOBIAN_LIMIT
from evodisp._engine.attractors.relaxation import set_lapped
from evodisp._engine.attractors.search import continue_attractor
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.jacobian import factor_jacobian, linearize, solve_jacobian
from evodisp._engine.equations.rates import add_up, entries, part, species_of
from evodisp._engine.equations.reach import is_one_population
from evodisp._engine.equations.records import APERIODIC, CYCLE, Mutation, System
from evodisp._engine.evolution.barriers import is_way_clear
from evodisp._engine.invasion.fitness import copy_to_spare, invasion_fitness, invasion_root
from evodisp._engine.linalg.matrix import add, finish_changes
from evodisp._engine.linalg.perron import dominant_vector
from evodisp._engine.linalg.vectors import copy, largest, total
from evodisp._engine.native import Vector, compiled

NEAR = 0.3  # the largest relative change, in a trait or a density, that continues the resident
_UNMOVED = 0.05  # the same in densities, after a long step in one of many rates


@compiled
def _allowed_change(system: System, mutation: Mutation, parent: int) -> float:
    """How far the densities may move; 0 for a mutant that is too unlike its parent."""
    morphs = system.community.morphs
    before, after = morphs[parent].traits, morphs[system.community.count - 1].traits
    components, allowed = system.species[morphs[parent].species].components, NEAR
    for c in range(len(components)):
        old, new = before[components[c]], after[components[c]]
        logarithmic, step = mutation.logarithmic[components[c]], mutation.step[components[c]]
        if abs(new - old) > (NEAR * max(old, new) if logarithmic else 6 * step):
            if mutation.single[components[c]] or allowed < NEAR:
                return 0.0
            allowed = _UNMOVED
    return allowed


@compiled
def _drop(system: System, k: int) -> None:
    density, before = part(system, system.community.density, k), system.before_contest.density
    for i in range(system.patches):
        index = k * system.patches + i
        if density[i] > 0.0:
            system.community.dormant[index] = seed_share(system) * max(density[i], before[index])
        density[i] = 0.0


@compiled
def _replaces(system: System, parent: int, allowed: float) -> bool:
    density = system.community.density
    copy(part(system, density, parent), part(system, density, system.community.count - 1))
    _drop(system, parent)
    return continue_attractor(system, allowed) and not can_regrow(system)


@compiled
def _spread_inoculum(system: System, parent: int) -> None:
    """Give the mutant the distribution that it takes on while rare, at its parent's cost.

    What the mutant's rise does to its own growth is a small difference of large terms, which
    its parent's distribution would get wrong.
    """
    community, shape, count = system.community, system.eigenvector, 0
    old, new = (
        part(system, community.density, parent),
        part(system, community.density, community.count - 1),
    )
    enter_state(system, community.density, 0.0)
    copy_to_spare(system, community.count - 1)
    invasion_fitness(system, parent)
    root = invasion_root(system)
    for i in range(system.patches):
        if new[i] > 0.0:
            shape[count], count = new[i], count + 1
    dominant_vector(system.invasion, root, shape, system.iterate)
    factor, count = total(new) / total(shape[:count]), 0
    for i in range(system.patches):
        if new[i] > 0.0:
            both = old[i] + new[i]
            new[i] = min(factor * shape[count], both / 2)
            old[i], count = both - new[i], count + 1


@compiled
def _step_to_balance(system: System, step: Vector) -> bool:
    """Newton's step for the growth of each morph per head, which is nearly linear in the shares.

    The step for the equations themselves would lead a rare morph back to zero.
    """
    community, stepper = system.community, system.settling
    linearize(system, stepper, community.density, False)
    copy(stepper.velocity[: entries(system)], step)
    for k in range(community.count):
        if species_of(system, k).evolves and largest(part(system, community.density, k)) > 0.0:
            copy_to_spare(system, k)
            growth = invasion_fitness(system, k)
            if stepper.lapped or system.discrete:
                growth = math.expm1(growth * (community.period if stepper.lapped else 1.0))
            for index in range(k * system.patches, (k + 1) * system.patches):
                if stepper.slot[index] >= 0:
                    add(stepper.jacobian, stepper.slot[index], stepper.slot[index], -growth)
    finish_changes(stepper.jacobian)
    if not factor_jacobian(system, stepper, 1e-14 * stepper.pace):
        return False
    solve_jacobian(system, stepper, 1e-14 * stepper.pace, step)
    return True


@compiled
def _balances(system: System) -> bool:
    """Let the mutant's share rise, dropping each morph whose own would pass zero on the way."""
    community, step = system.community, system.settling.stages[4]
    state = community.density
    set_lapped(system, community.attractor == CYCLE)
    enter_state(system, state, 0.0)
    for _ in range(community.count + 8):
        if not _step_to_balance(system, step):
            return False
        length, leaving, moved = 1.0, -1, 0.0
        for k in range(community.count):
            amount, change = total(part(system, state, k)), total(part(system, step, k))
            moved = max(moved, abs(change) / amount if amount > 0.0 else 0.0)
            if amount + length * change < 0.0:
                length, leaving = -amount / change, k
        if leaving >= 0:
            if leaving == community.count - 1 or not species_of(system, leaving).evolves:
                return False
            _drop(system, leaving)
        for index in range(entries(system)):
            if state[index] > 0.0:
                state[index] = max(state[index] + length * step[index], 1e-6 * state[index])
        if moved < 1e-3:
            return continue_attractor(system, NEAR) and not can_regrow(system)
    return False


@compiled
def _totals_stay(system: System, allowed: float) -> bool:
    """Whether each species' totals are within a share of the ordinary ones, the residents'."""
    add_up(system, system.community.density, system.tangent)
    for s in range(len(system.species)):
        now, before = part(system, system.tangent, s), part(system, system.reference, s)
        least = 1e-3 * largest(before)
        for i in range(system.patches):
            if now[i] > 0.0 and not abs(now[i] - before[i]) <= allowed * max(before[i], least):
                return False
    return True


@compiled
def take_shortcut(system: System, mutation: Mutation, parent: int, fitness: float) -> bool:
    """The mutant is the last morph, and still has no density. On failure, restore the community."""
    if not _finds_end(system, mutation, parent):
        return False
    return system.community.attractor == CYCLE or is_way_clear(system, parent, fitness)


@compiled
def _finds_end(system: System, mutation: Mutation, parent: int) -> bool:
    community, mutant = system.community, system.community.count - 1
    allowed = _allowed_change(system, mutation, parent)
    if allowed == 0.0 or community.attractor == APERIODIC:
        return False
    # Parts of a landscape that do not exchange individuals both ways have contests of their own.
    home = part(system, community.density, parent)
    if not is_one_population(system, community.morphs[mutant], home):
        return False
    if mutant == len(system.species):
        if _replaces(system, parent, allowed):
            return True
        restore(system, system.before_contest)
    if community.attractor == CYCLE and entries(system) > LAP_JACOBIAN_LIMIT:
        return False
    inoculate(system, parent)
    _spread_inoculum(system, parent)
    return _balances(system) and _totals_stay(system, allowed)
