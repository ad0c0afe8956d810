"""How traits mutate, and whose."""

import math

import numpy as np

from evodisp._engine.equations.community import copy_to_mutant, mutant_of
from evodisp._engine.equations.system import System, part, species_of
from evodisp._engine.linalg.vectors import total
from evodisp._engine.native import Indices, Struct, Vector, compiled
from evodisp._model.model import Floats, Model

# A mutation's uniform random numbers; after them come two for each normal one. Every mutation
# takes the same count, so that the place in the stream follows from the mutation's number.
_SPECIES, _PARENT, _COMPONENT, _TOGETHER, _REACH, ESTABLISHES, FIRST_NORMAL = range(7)
SHORTEST, LONGEST = 0.1, 30.0  # in steps: the reach of a trait per patch or link is log-uniform
_ONE_TRAIT = 0.5  # of the mutations, so that weak selection is not drowned by strong


class Mutation(Struct):
    """How each trait component mutates, and within what bounds."""

    evolving: Indices  # the species with traits
    lowest: Vector  # per trait component
    highest: Vector
    step: Vector
    logarithmic: Indices
    single: Indices  # whether the component is a whole trait
    establishment: float  # 0 where every invader establishes


def mutation_of(model: Model) -> Mutation:
    def per_component(values: list[float]) -> np.ndarray:
        return np.repeat(values, [len(trait.labels) for trait in model.traits])

    evolving = {trait.species for trait in model.traits}
    return Mutation(
        evolving=[k for k, species in enumerate(model.species) if species.name in evolving],
        lowest=per_component([trait.min for trait in model.traits]),
        highest=per_component([trait.max for trait in model.traits]),
        step=per_component([trait.step for trait in model.traits]),
        logarithmic=per_component([trait.scale == "log" for trait in model.traits]),
        single=per_component([trait.per is None for trait in model.traits]),
        establishment=model.run.establishment or 0.0,
    )


def draws_per_mutation(model: Model) -> int:
    return FIRST_NORMAL + 2 * max(sum(trait.per is None for trait in model.traits), 1)


def mutation_variance(model: Model) -> Floats:
    """The variance of what one mutation adds to each component, on that component's scale."""
    wide = (LONGEST**2 - SHORTEST**2) / (2 * np.log(LONGEST / SHORTEST))
    variances = []
    for trait in model.traits:
        own = [other for other in model.traits if other.species == trait.species]
        singles = sum(other.per is None for other in own)
        chance = wide if trait.per else _ONE_TRAIT + (1 - _ONE_TRAIT) * singles
        chance /= sum(len(other.labels) for other in own) * len({t.species for t in model.traits})
        variances += [chance * trait.step**2] * len(trait.labels)
    return np.array(variances)


@compiled
def shifted(mutation: Mutation, c: int, value: float, change: float) -> float:
    """A component's value after a change on its own scale, within its bounds."""
    value = value * math.exp(change) if mutation.logarithmic[c] else value + change
    return min(max(value, mutation.lowest[c]), mutation.highest[c])


@compiled
def _choose_parent(system: System, mutation: Mutation, densities: Vector, draws: Vector) -> int:
    """Each evolving species is as likely as the next, and within it each individual."""
    community = system.community
    s = mutation.evolving[int(draws[_SPECIES] * len(mutation.evolving))]
    if community.count == len(system.model.species):
        return s
    everyone = 0.0
    for k in range(community.count):
        if community.morphs[k].species == s:
            everyone += total(part(system, densities, k))
    left = draws[_PARENT] * everyone
    for k in range(community.count):
        if community.morphs[k].species == s:
            left -= total(part(system, densities, k))
            if left < 0.0:
                return k
    return s


@compiled
def _mutate(mutation: Mutation, traits: Vector, c: int, reach: float, draws: Vector) -> None:
    normal = math.sqrt(-2.0 * math.log(1.0 - draws[0])) * math.cos(2.0 * math.pi * draws[1])
    traits[c] = shifted(mutation, c, traits[c], reach * mutation.step[c] * normal)


@compiled
def mutate(mutation: Mutation, components: Indices, traits: Vector, draws: Vector) -> None:
    """Change one trait or them all, among the `components` of one species.

    Of a trait per patch or link one component changes, by a step of widely varying reach:
    hundreds of rates have far to go at first, and need fine steps at last.
    """
    normals = draws[FIRST_NORMAL:]
    chosen = components[int(draws[_COMPONENT] * len(components))]
    if not mutation.single[chosen]:
        _mutate(mutation, traits, chosen, SHORTEST * (LONGEST / SHORTEST) ** draws[_REACH], normals)
    elif draws[_TOGETHER] < _ONE_TRAIT:
        _mutate(mutation, traits, chosen, 1.0, normals)
    else:
        for c in range(len(components)):
            if mutation.single[components[c]]:
                _mutate(mutation, traits, components[c], 1.0, normals)
                normals = normals[2:]


@compiled
def propose(system: System, mutation: Mutation, densities: Vector, draws: Vector) -> int:
    """Make the mutant, and return its parent, which is drawn by these mean densities."""
    parent = _choose_parent(system, mutation, densities, draws)
    copy_to_mutant(system.community, parent)
    traits = mutant_of(system.community).traits
    mutate(mutation, species_of(system, parent).components, traits, draws)
    return parent
