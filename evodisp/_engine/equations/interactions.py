"""`total`: a sum over the resident morphs, each of which takes its turn in the environment."""

from evodisp._engine.equations.community import Morph, residents
from evodisp._engine.equations.description import Block
from evodisp._engine.equations.system import System, part
from evodisp._engine.linalg.vectors import add_multiple, copy, fill
from evodisp._engine.native import Vector, compiled


def weights_width(components: int, sites: int) -> int:
    """A morph keeps whether it has weights, for which two strategies, and then the weights."""
    return 1 + 2 * components + sites


@compiled
def look_at(system: System, block: Block, k: int) -> bool:
    """Make resident k the morph that a total is summing, if it is of the species summed."""
    model, other, environment = system.model, system.community.morphs[k], system.environment
    if other.species != block.summed:
        return False
    density = environment[model.summed_densities + other.species * model.compartments :]
    copy(part(system, system.observed, k), density)
    components = model.species[other.species].components
    for c in range(len(components)):
        environment[model.summed_traits + components[c]] = other.traits[components[c]]
    return True


@compiled
def inner_totals(system: System, morph: Morph, block: Block) -> list[Block]:
    """The totals within a total that depend on the morph that it is summing."""
    return system.model.species[morph.species].inner[block.inner_start : block.inner_end]


@compiled
def _add_term(system: System, morph: Morph, block: Block) -> None:
    terms = system.scratch.terms
    system.model.values(block, system.environment, morph.traits, terms)
    add_multiple(system.environment[block.first : block.first + block.count], 1.0, terms)


@compiled
def meet(system: System, morph: Morph, block: Block, k: int) -> bool:
    """Do as `look_at`, and work out the inner totals as well."""
    if not look_at(system, block, k):
        return False
    inner = inner_totals(system, morph, block)
    for b in range(len(inner)):
        fill(system.environment[inner[b].first : inner[b].first + inner[b].count], 0.0)
        for j in range(residents(system.community)):
            if look_at(system, inner[b], j):
                _add_term(system, morph, inner[b])
    return True


@compiled
def keeps_weights(system: System, morph: Morph, block: Block) -> bool:
    return block.weighted and residents(system.community) <= len(morph.weights)


@compiled
def _weigh(system: System, morph: Morph, block: Block, k: int, kept: Vector) -> None:
    """Work out what resident k counts for in a morph's total, which is its term at density 1."""
    own, others = morph.traits, system.community.morphs[k].traits
    kept[0] = 1.0
    for c in range(len(own)):
        kept[1 + 2 * c], kept[2 + 2 * c] = own[c], others[c]
    look_at(system, block, k)
    for site in range(block.count):
        system.environment[block.inputs[site * block.width]] = 1.0
    system.model.values(block, system.environment, own, kept[1 + 2 * len(own) :])


@compiled
def update_weights(system: System, morph: Morph, block: Block) -> int:
    """Work out anew the weights for which traits have changed. Returns their first column."""
    own, kept, morphs = morph.traits, morph.weights, system.community.morphs
    start = block.weights_start
    for k in range(residents(system.community)):
        if morphs[k].species != block.summed:
            continue
        others, current = morphs[k].traits, kept[k, start] == 1.0
        for c in range(len(own)):
            column = start + 1 + 2 * c
            current = current and kept[k, column] == own[c] and kept[k, column + 1] == others[c]
        if not current:
            _weigh(system, morph, block, k, kept[k][start:])
    return start + 1 + 2 * len(own)


@compiled
def summed_compartment(system: System, block: Block, site: int) -> int:
    """Where a site of a total reads the density of each morph."""
    first = system.model.summed_densities + block.summed * system.model.compartments
    return block.inputs[site * block.width] - first


@compiled
def _add_weighted(system: System, morph: Morph, block: Block) -> None:
    column, morphs = update_weights(system, morph, block), system.community.morphs
    weights, observed, compartments = morph.weights, system.observed, system.model.compartments
    for site in range(block.count):
        i, total = summed_compartment(system, block, site), 0.0
        for k in range(residents(system.community)):
            if morphs[k].species == block.summed:
                total += weights[k, column + site] * observed[k * compartments + i]
        system.environment[block.first + site] = total


@compiled
def evaluate_total(system: System, morph: Morph, block: Block) -> None:
    if keeps_weights(system, morph, block):
        _add_weighted(system, morph, block)
        return
    fill(system.environment[block.first : block.first + block.count], 0.0)
    for k in range(residents(system.community)):
        if meet(system, morph, block, k):
            _add_term(system, morph, block)
