"""The order in which the unknowns of a sparse Jacobian are eliminated, and what it costs."""

from evodisp._engine.equations.description import Description
from evodisp._engine.equations.jacobian.record import NO_PATCH, Jacobian
from evodisp._engine.equations.system import System, species_of
from evodisp._engine.native import Indices, compiled


@compiled
def _append(sequence: Indices, count: int, unknown: int, least: int) -> int:
    """Put an unknown after the first `count`, unless it is below `least`. Returns the new count."""
    if unknown < least:
        return count
    sequence[count] = unknown
    return count + 1


@compiled
def _append_stages(
    model: Description, sequence: Indices, count: int, unknowns: Indices, least: int
) -> int:
    """Append the unknown of each stage in the patch at which `unknowns` starts."""
    for stage in range(model.compartments // model.patches):
        count = _append(sequence, count, unknowns[stage * model.patches], least)
    return count


@compiled
def _append_filed(jacobian: Jacobian, count: int, patch: int) -> int:
    unknown = jacobian.newest[patch - NO_PATCH]
    while unknown >= 0:
        count = _append(jacobian.matrix.sparse.sequence, count, unknown, 0)
        unknown = jacobian.earlier[unknown]
    return count


@compiled
def set_sequence(system: System, jacobian: Jacobian, by_morph: bool) -> None:
    """Order the elimination by patch, after going morph by morph if there are many.

    At an equilibrium a morph's own matrix is singular, so its last patch would have a pivot of 0.
    That patch waits until the totals have been eliminated.
    """
    model, matrix, morphs = system.model, jacobian.matrix, system.community.count
    slot, auxiliary, sequence = jacobian.slot, jacobian.auxiliary, matrix.sparse.sequence
    order, compartments, count = model.elimination.order, model.compartments, 0
    early = model.patches - 1 if by_morph else 0  # patches that are taken morph by morph
    for k in range(morphs):
        if species_of(system, k).evolves and not species_of(system, k).shared:
            for p in range(early):
                count = _append_stages(
                    model, sequence, count, slot[k * compartments + order[p] :], 0
                )
    for p in range(model.patches):
        for s in range(len(model.species)):
            if not model.species[s].shared:
                totals = auxiliary[s * compartments + order[p] :]
                count = _append_stages(model, sequence, count, totals, matrix.order)
        count = _append_filed(jacobian, count, order[p])
        for k in range(morphs):
            species = species_of(system, k)
            if not species.shared and not (species.evolves and p < early):
                count = _append_stages(
                    model, sequence, count, slot[k * compartments + order[p] :], 0
                )
    for k in range(morphs):  # what touches every patch goes last: shared species, sums and pools
        species = species_of(system, k)
        if species.shared:
            count = _append_stages(model, sequence, count, slot[k * compartments :], 0)
        if species.shared and k < len(model.species):
            totals = auxiliary[k * compartments :]
            count = _append_stages(model, sequence, count, totals, matrix.order)
    _append_filed(jacobian, count, NO_PATCH)


@compiled
def sparse_work(model: Description, order: int) -> tuple[float, float]:
    """The multiplications that it takes to factor patch by patch, and morph by morph."""
    depth, width = order / model.patches, float(model.compartments)
    by_morph = order / width * (2 * width * model.elimination.fill + width**3 / 3)
    by_morph += (len(model.species) * width) ** 3 / 3
    return depth**3 * (model.elimination.work + model.patches / 3), by_morph
