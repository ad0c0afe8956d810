"""A contest's outcome without integrating, where it continues the resident's attractor.

Whatever Newton's method finds here counts only if it is non-negative, stable, close to where the
residents were, and closed to all that was dropped, and if nothing is seen to lie in the way.
The mutant is the community's last morph throughout.
"""

import math

import numpy as np

from evodisp._engine.attractors.extinction import seed_share
from evodisp._engine.attractors.newton import COLLAPSED
from evodisp._engine.attractors.relaxation import Relaxation, expect_cycle
from evodisp._engine.attractors.search import continue_attractor
from evodisp._engine.attractors.snapshot import Snapshot, restore
from evodisp._engine.equations.community import CYCLE, EQUILIBRIUM, copy_to_mutant
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.reach import is_one_population
from evodisp._engine.equations.system import System, density_of, entries, part, species_of
from evodisp._engine.evolution.barriers import (
    Barriers,
    allocate_barriers,
    change_in_totals,
    is_way_clear,
)
from evodisp._engine.evolution.mixture.balance import balance
from evodisp._engine.evolution.mixture.lyapunov import is_proved_stable
from evodisp._engine.evolution.mixture.record import Mixture, allocate_mixture
from evodisp._engine.evolution.mutation import Mutation
from evodisp._engine.evolution.takeover import Takeover, allocate_takeover, take_over_parts
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.invasion.fitness import invasion_fitness
from evodisp._engine.invasion.matrix import invasion_vector, prepare_vectors
from evodisp._engine.linalg.vectors import copy, largest, scale, total
from evodisp._engine.native import Struct, Vector, compiled
from evodisp._engine.steppers.linearization import (
    add_to_diagonal,
    factor_jacobian,
    linearize,
    solve_jacobian,
)
from evodisp._engine.steppers.records import Stepper
from evodisp._engine.tolerances import ROUNDING

NEAR = 0.3  # the largest relative change, in a trait or a density, that continues the resident
_NEAR_STEPS = 6  # the same for a trait on a linear scale: as far as a mutation of it reaches
_UNMOVED = 0.05  # the same in densities, after a long step in one of many rates
_BALANCING_STEPS = 8  # beyond one for each morph that may be dropped
_BALANCED = 1e-3  # once no morph's total moves by more, `continue_attractor` can finish


class Shortcut(Struct):
    """The working space for finding a contest's end without integrating."""

    mutation: Mutation
    relaxation: Relaxation
    barriers: Barriers
    takeover: Takeover
    distribution: Vector  # the mutant's
    step: Vector
    mixture: Mixture


def allocate_shortcut(system: System, mutation: Mutation, relaxation: Relaxation) -> Shortcut:
    return Shortcut(
        mutation=mutation,
        relaxation=relaxation,
        barriers=allocate_barriers(system),
        takeover=allocate_takeover(system, relaxation.invasion),
        distribution=np.zeros(system.model.compartments),
        step=np.zeros(len(system.community.density)),
        mixture=allocate_mixture(system),
    )


@compiled
def inoculate(system: System, parent: int) -> None:
    """Turn a small share of the parent into the mutant."""
    old, new = density_of(system, parent), density_of(system, system.community.count - 1)
    for i in range(len(new)):
        new[i] = system.model.settings.inoculum * old[i]
        old[i] -= new[i]


@compiled
def _allowed_change(system: System, mutation: Mutation, parent: int) -> float:
    """How far the densities may move; 0 for a mutant that is too unlike its parent."""
    morphs = system.community.morphs
    before, after = morphs[parent].traits, morphs[system.community.count - 1].traits
    components, allowed = species_of(system, parent).components, NEAR
    for c in range(len(components)):
        old, new = before[components[c]], after[components[c]]
        logarithmic, step = mutation.logarithmic[components[c]], mutation.step[components[c]]
        if abs(new - old) > (NEAR * max(old, new) if logarithmic else _NEAR_STEPS * step):
            if mutation.single[components[c]] or allowed < NEAR:
                return 0.0
            allowed = _UNMOVED
    return allowed


@compiled
def _drop(system: System, before: Snapshot, k: int) -> None:
    density, earlier = density_of(system, k), part(system, before.density, k)
    dormant, share = part(system, system.community.dormant, k), seed_share(system.model.settings)
    for i in range(len(density)):
        if density[i] > 0.0:
            dormant[i] = share * max(density[i], earlier[i])
        density[i] = 0.0


@compiled
def _spread_inoculum(system: System, invasion: Invasion, parent: int, distribution: Vector) -> None:
    """Give the mutant the distribution that it takes on while rare, at its parent's cost.

    What the mutant's rise does to its own growth is a small difference of large terms, which
    its parent's distribution would get wrong.
    """
    community = system.community
    old, new = density_of(system, parent), density_of(system, community.count - 1)
    enter_state(system, community.density, 0.0)
    copy_to_mutant(community, community.count - 1)
    invasion_fitness(system, invasion, parent)
    copy(new, distribution)
    prepare_vectors(system, invasion.rare)
    invasion_vector(invasion.rare, distribution, False)
    ratio = total(new) / total(distribution)
    for i in range(len(new)):
        if new[i] > 0.0:
            both = old[i] + new[i]
            new[i] = min(ratio * distribution[i], both / 2)
            old[i] = both - new[i]


@compiled
def _step_to_balance(system: System, stepper: Stepper, invasion: Invasion, step: Vector) -> bool:
    """Newton's step for the growth of each morph per head, which is nearly linear in the shares.

    The step for the equations themselves would lead a rare morph back to zero.
    """
    model, community, jacobian = system.model, system.community, stepper.jacobian
    linearize(system, stepper, community.density, False)
    copy(stepper.velocity[: entries(system)], step)
    for k in range(community.count):
        if species_of(system, k).evolves and largest(density_of(system, k)) > 0.0:
            copy_to_mutant(community, k)
            growth = invasion_fitness(system, invasion, k)
            if stepper.per_period or model.discrete:
                growth = math.expm1(growth * (community.period if stepper.per_period else 1.0))
            for index in range(k * model.compartments, (k + 1) * model.compartments):
                if jacobian.slot[index] >= 0:
                    add_to_diagonal(stepper, jacobian.slot[index], -growth)
    if not factor_jacobian(system, stepper, ROUNDING * stepper.pace):
        return False
    solve_jacobian(system, stepper, ROUNDING * stepper.pace, step)
    return True


@compiled
def _balances_mixture(system: System, shortcut: Shortcut, before: Snapshot, fitness: float) -> bool:
    """Solve for the shares of many morphs one morph at a time, and check that they are stable."""
    mixture, share = shortcut.mixture, seed_share(system.model.settings)
    if not balance(system, mixture, fitness):
        return False
    for k in range(system.community.count):
        if mixture.share[k] == 0.0:
            dormant = part(system, system.community.dormant, k)
            copy(part(system, before.density, k), dormant)
            scale(dormant, share)
    if is_proved_stable(system, mixture):
        return True
    return continue_attractor(system, shortcut.relaxation, NEAR)


@compiled
def _balances(system: System, relaxation: Relaxation, before: Snapshot, step: Vector) -> bool:
    """Let the mutant's share rise, dropping each morph whose own would pass zero on the way."""
    community, state = system.community, system.community.density
    expect_cycle(system, relaxation.stepper, community.attractor == CYCLE)
    enter_state(system, state, 0.0)
    for _ in range(community.count + _BALANCING_STEPS):
        if not _step_to_balance(system, relaxation.stepper, relaxation.invasion, step):
            return False
        length, leaving, moved = 1.0, -1, 0.0
        for k in range(community.count):
            amount, change = total(density_of(system, k)), total(part(system, step, k))
            moved = max(moved, abs(change) / amount if amount > 0.0 else 0.0)
            if amount + length * change < 0.0:
                length, leaving = -amount / change, k
        if leaving >= 0:
            if leaving == community.count - 1 or not species_of(system, leaving).evolves:
                return False
            _drop(system, before, leaving)
        for index in range(entries(system)):
            if state[index] > 0.0:
                state[index] = max(state[index] + length * step[index], COLLAPSED * state[index])
        if moved < _BALANCED:
            return continue_attractor(system, relaxation, NEAR)
    return False


@compiled
def _ends_part_by_part(system: System, shortcut: Shortcut, parent: int, allowed: float) -> bool:
    """Solve a contest on a landscape whose parts do not all exchange individuals both ways.

    A morph that is fed from upstream starts from nothing, so only the totals' change is limited.
    """
    relaxation = shortcut.relaxation
    if system.community.attractor != EQUILIBRIUM or system.model.has_rules:
        return False
    if not take_over_parts(system, shortcut.takeover, relaxation.invasion, parent):
        return False
    if not continue_attractor(system, relaxation, math.inf):
        return False
    lives = largest(density_of(system, system.community.count - 1)) > 0.0
    return lives and change_in_totals(system, shortcut.barriers.totals) <= allowed


@compiled
def _finds_end(
    system: System, shortcut: Shortcut, before: Snapshot, parent: int, fitness: float
) -> bool:
    community, mutant, relaxation = (
        system.community,
        system.community.count - 1,
        shortcut.relaxation,
    )
    allowed = _allowed_change(system, shortcut.mutation, parent)
    if allowed == 0.0:
        return False
    if not is_one_population(system, community.morphs[mutant], density_of(system, parent)):
        return _ends_part_by_part(system, shortcut, parent, allowed)
    if mutant == len(system.model.species):  # it may simply take its parent's place
        copy(density_of(system, parent), density_of(system, mutant))
        _drop(system, before, parent)
        if continue_attractor(system, relaxation, allowed):
            return True
        restore(system, before)
    if system.halt:
        return False
    if shortcut.mixture.applies and community.attractor == EQUILIBRIUM:
        if _balances_mixture(system, shortcut, before, fitness):
            return change_in_totals(system, shortcut.barriers.totals) <= allowed
        restore(system, before)
        if system.halt:
            return False
    inoculate(system, parent)
    _spread_inoculum(system, relaxation.invasion, parent, shortcut.distribution)
    balances = _balances(system, relaxation, before, shortcut.step)
    return balances and change_in_totals(system, shortcut.barriers.totals) <= allowed


@compiled
def take_shortcut(
    system: System, shortcut: Shortcut, before: Snapshot, parent: int, fitness: float
) -> bool:
    """Try to end the contest of a mutant that has no density yet. Returns whether that worked.

    If not, the caller must restore the community.
    """
    if not _finds_end(system, shortcut, before, parent, fitness):
        return False
    if system.community.attractor == CYCLE:
        return True
    return is_way_clear(system, shortcut.barriers, before.density, parent, fitness)
