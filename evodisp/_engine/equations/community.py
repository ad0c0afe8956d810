"""The morphs that live together, and their densities.

A *population* is one morph in one compartment, and a *state* is one Vector of their densities,
morph by morph. The first morphs are one of each species, in order, and a mutant takes the first
free place.
"""

import numpy as np

from evodisp._engine.equations.description import Description
from evodisp._engine.linalg.vectors import copy
from evodisp._engine.native import Struct, Table, Vector, compiled, entry

# In the order of their words in `lineage.py`. Compiled code knows STOCHASTIC as APERIODIC.
EQUILIBRIUM, CYCLE, APERIODIC, EXTINCT, UNBOUNDED, UNRESOLVED, STOCHASTIC = range(7)


class Morph(Struct):
    """The individuals of a species that share a strategy, and their rates as last evaluated."""

    id: int
    species: int
    filled: int  # one more than the species whose constant blocks it holds
    traits: Vector
    growth: Vector  # per node
    arriving: Vector  # likewise, while its flows are summed
    fitness: Vector  # per compartment
    effort: Vector  # the rate of the move that follows a rule
    rate: Vector  # per route
    survival: Vector
    weights: Table  # by resident: what it counts for in this morph's totals, as last worked out


class Community(Struct):
    """The morphs that are present, their densities, and the attractor that those are on."""

    morphs: list[Morph]  # with free ones after the first `count`
    count: int
    has_rare_mutant: bool  # whether the last morph counted is too rare to affect anybody
    density: Vector
    dormant: Vector  # per population: the density to reseed with; 0 where it is absent for good
    attractor: int
    period: float  # of a cycle; the typical time between peaks of aperiodic motion
    marker: int  # the total whose peak ends a period of an unforced cycle
    gap: float  # the share of the period between that peak and the one before


def allocate_community(model: Description, capacity: int) -> Community:
    routes = max(len(species.sources) for species in model.species)
    lengths: dict[str, int | tuple[int, int]] = {}
    lengths |= dict.fromkeys(("fitness", "effort"), model.compartments)
    lengths |= dict.fromkeys(("growth", "arriving"), model.nodes)
    lengths |= {"rate": routes, "survival": routes, "traits": model.components}
    weights = capacity**2 * model.weight_count
    remembered = capacity if 0 < weights <= model.policy.most_kept_weights else 0
    lengths |= {"weights": (remembered, model.weight_count)}
    morphs = [Morph(**{name: np.zeros(n) for name, n in lengths.items()}) for _ in range(capacity)]
    density, dormant = np.zeros((2, capacity * model.compartments))
    return Community(morphs=morphs, density=density, dormant=dormant)


@compiled
def is_settled(community: Community) -> bool:
    """Whether it is on an attractor, so that invasion fitness has a meaning."""
    return community.attractor in (EQUILIBRIUM, CYCLE, APERIODIC)


@compiled
def oscillates(community: Community) -> bool:
    return community.attractor in (CYCLE, APERIODIC)


@compiled
def residents(community: Community) -> int:
    return community.count - community.has_rare_mutant


@compiled
def mutant_of(community: Community) -> Morph:
    """The morph that is being tried. It is counted only while it has densities of its own."""
    return community.morphs[community.count]


@entry
def copy_to_mutant(community: Community, k: int) -> None:
    original, mutant = community.morphs[k], mutant_of(community)
    mutant.species = original.species
    copy(original.traits, mutant.traits)
