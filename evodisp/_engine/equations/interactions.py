"""`total`: a sum over the resident morphs, each of which takes its turn in the environment."""

from evodisp._engine.equations.community import Morph, residents
from evodisp._engine.equations.description import Block
from evodisp._engine.equations.system import System, part
from evodisp._engine.linalg.vectors import add_multiple, copy, fill
from evodisp._engine.native import compiled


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
    """Those within a total that depend on the morph that it is summing."""
    return system.model.species[morph.species].inner[block.inner_start : block.inner_end]


@compiled
def _add_term(system: System, morph: Morph, block: Block) -> None:
    terms = system.scratch.terms
    system.model.values(block, system.environment, morph.traits, terms)
    add_multiple(system.environment[block.first : block.first + block.count], 1.0, terms)


@compiled
def meet(system: System, morph: Morph, block: Block, k: int) -> bool:
    """As `look_at`, and work out the inner totals as well."""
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
def evaluate_total(system: System, morph: Morph, block: Block) -> None:
    fill(system.environment[block.first : block.first + block.count], 0.0)
    for k in range(residents(system.community)):
        if meet(system, morph, block, k):
            _add_term(system, morph, block)
