"""Invasion fitness: a rare mutant's growth rate, or in discrete time its log multiplier."""

import math

from evodisp._engine.equations.community import CYCLE, mutant_of, oscillates
from evodisp._engine.equations.description import Description
from evodisp._engine.equations.flows import sum_flows
from evodisp._engine.equations.rates import express
from evodisp._engine.equations.reach import flag_occupied, spread
from evodisp._engine.equations.system import NO_ROOM, System, density_of, species_of
from evodisp._engine.invasion.exponents import (
    NO_PARENT,
    SIGNIFICANT,
    Invasion,
    floquet_exponent,
)
from evodisp._engine.invasion.many_patches import exponent_on_many_patches
from evodisp._engine.invasion.matrix import InvasionMatrix, assemble_invasion, invasion_root
from evodisp._engine.linalg.perron import root_exceeds, root_scale
from evodisp._engine.linalg.vectors import largest, worse
from evodisp._engine.native import compiled
from evodisp._engine.tolerances import PERIOD_ERROR


@compiled
def _rate_of_root(model: Description, root: float) -> float:
    return math.log1p(max(root, -1.0)) if model.discrete else root


@compiled
def _assemble_expressed(system: System, rare: InvasionMatrix, parent: int) -> None:
    mutant = mutant_of(system.community)
    if parent != NO_PARENT:
        flag_occupied(density_of(system, parent), rare.present)
        spread(system, mutant, rare.present)
    assemble_invasion(system.model, rare, mutant)


@compiled
def assemble_at_equilibrium(system: System, rare: InvasionMatrix, parent: int) -> None:
    """Assemble the mutant's matrix, wherever it can get to from where its parent lives."""
    express(system, mutant_of(system.community))
    _assemble_expressed(system, rare, parent)


@compiled
def rare_growth(system: System, invasion: Invasion, parent: int) -> float:
    """The growth rate of a mutant born where its parent lives or, without one, where `present`."""
    community, invasion.error = system.community, 0.0
    if not oscillates(community):
        assemble_at_equilibrium(system, invasion.rare, parent)
        return _rate_of_root(system.model, invasion_root(system, invasion.rare))
    express(system, mutant_of(community))
    if parent != NO_PARENT:
        flag_occupied(density_of(system, parent), invasion.rare.present)
    if community.attractor != CYCLE:
        return math.nan  # on a resident that never repeats, `paths` measures it
    if system.model.compartments <= system.model.policy.most_for_monodromy:
        return floquet_exponent(system, invasion, parent == NO_PARENT)
    return exponent_on_many_patches(system, invasion, parent == NO_PARENT)


@compiled
def neutral_root(system: System, rare: InvasionMatrix) -> float:
    """How far from zero the root of the invasion matrix must be to count."""
    pace = system.paces[mutant_of(system.community).species]
    return system.model.settings.neutral * max(pace, root_scale(rare.matrix))


@compiled
def neutral_band(system: System, invasion: Invasion) -> float:
    """How far from zero the last growth rate must be to count."""
    community, neutral = system.community, system.model.settings.neutral
    if not oscillates(community):
        return _rate_of_root(system.model, neutral_root(system, invasion.rare))
    pace = system.paces[mutant_of(community).species]
    least = max(neutral, PERIOD_ERROR) * max(pace, 1.0 / community.period)
    return max(least, SIGNIFICANT * invasion.error)


@compiled
def can_grow(system: System, invasion: Invasion) -> bool:
    """Whether the mutant can grow where it is `present`, which is quicker to tell than how fast."""
    if oscillates(system.community):
        invasion.screening = True
        growth, invasion.screening = rare_growth(system, invasion, NO_PARENT), False
        return growth > neutral_band(system, invasion)
    assemble_at_equilibrium(system, invasion.rare, NO_PARENT)
    grows = root_exceeds(invasion.rare.matrix, neutral_root(system, invasion.rare))
    if invasion.rare.matrix.sparse.full:
        system.halt = NO_ROOM
    return grows


@compiled
def invasion_fitness(system: System, invasion: Invasion, parent: int) -> float:
    """The mutant's invasion fitness. The environment must be the community's."""
    if largest(density_of(system, parent)) != 0.0:
        return rare_growth(system, invasion, parent)
    species, patches = species_of(system, system.community.count), system.model.patches
    for i in range(system.model.compartments):  # the mutant of an absent morph may be anywhere
        exists = i < species.stages * patches
        invasion.rare.present[i] = exists and (i % patches == 0 or not species.shared)
    return rare_growth(system, invasion, NO_PARENT)


@compiled
def _ceiling(system: System, rare: InvasionMatrix, parent: int) -> float:
    """The mutant's fastest growth in any compartment, if it were spread as its parent is.

    Its root is no higher (Collatz 1942). That takes one pass over the flows, and no matrix.
    """
    density, change, ceiling = density_of(system, parent), rare.work, -math.inf
    sum_flows(system.model, mutant_of(system.community), density, change)
    for i in range(len(density)):
        if density[i] > 0.0:
            ceiling = worse(ceiling, change[i] / density[i])
        elif change[i] != 0.0:  # it gets to where its parent is not
            return math.inf
    return ceiling - 1.0 if system.model.discrete else ceiling


@compiled
def fitness_of_invader(system: System, invasion: Invasion, parent: int) -> float:
    """The mutant's invasion fitness if it can invade, and otherwise 0, which is quicker to tell."""
    if oscillates(system.community):
        invasion.screening = True
        fitness, invasion.screening = invasion_fitness(system, invasion, parent), False
        return fitness if fitness > neutral_band(system, invasion) else 0.0
    mutant, invasion.error, ceiling = mutant_of(system.community), 0.0, math.inf
    express(system, mutant)
    if system.model.compartments >= system.model.policy.least_large:
        ceiling = _ceiling(system, invasion.rare, parent)
        if ceiling <= system.model.settings.neutral * system.paces[mutant.species]:
            return 0.0
    _assemble_expressed(system, invasion.rare, parent)
    invasion.rare.matrix.ceiling = ceiling
    if not root_exceeds(invasion.rare.matrix, neutral_root(system, invasion.rare)):
        return 0.0
    return _rate_of_root(system.model, invasion_root(system, invasion.rare))
