"""The Jacobian of the entries that are present, in units of their own sizes.

In those units a change in the unit of density changes nothing, a rare morph is solved for as
accurately as a common one, and a row's gross sum is the pace at which its entry turns over.
"""

import numpy as np

from evodisp._engine.equations.community import residents
from evodisp._engine.equations.description import SUM, Block, Description
from evodisp._engine.equations.flows import add_flows, flow_ends, flow_slopes
from evodisp._engine.equations.rates import evaluate_blocks, evaluate_slopes
from evodisp._engine.equations.reach import flag_occupied, number_flagged, spread
from evodisp._engine.equations.system import System, part, species_of
from evodisp._engine.linalg.matrix import (
    ALWAYS_DENSE,
    DENSE_ADVANTAGE,
    DENSE_LIMIT,
    Matrix,
    add,
    allocate_matrix,
    begin_matrix,
    finish_matrix,
)
from evodisp._engine.linalg.vectors import TINY
from evodisp._engine.native import Indices, Struct, Vector, compiled


class Jacobian(Struct):
    matrix: Matrix
    slot: Indices  # per entry: its unknown, or -1 where it is absent
    auxiliary: Indices  # per place in the environment: its unknown,
    units: Vector  # and the unit of that unknown
    present: Indices  # per compartment of the morph that is being numbered
    unknowns: Vector  # while a system is solved


def allocate_jacobian(system: System, headroom: int) -> Jacobian:
    """`headroom` multiplies a first guess at the space that the sparse form needs."""
    model, morphs = system.model, len(system.community.morphs)
    compartments, totals = model.compartments, len(system.ordinary)
    size = morphs * (compartments + model.environment_size - totals) + totals
    routes = max(len(species.sources) for species in model.species)
    couplings = max(sum(len(block.inputs) for block in one.varying) for one in model.species)
    additions = headroom * morphs * (4 * compartments + 2 * routes + 2 * couplings)
    fill = headroom * int(2 * min(morphs, 4) * morphs * (model.elimination.fill + compartments))
    return Jacobian(
        matrix=allocate_matrix(size, additions, fill, size if model.has_rules else DENSE_LIMIT),
        slot=np.zeros(morphs * compartments, np.int64),
        auxiliary=np.zeros(model.environment_size, np.int64),
        units=np.zeros(model.environment_size),
        present=np.zeros(compartments, np.int64),
        unknowns=np.zeros(size),
    )


@compiled
def number_entries(system: System, jacobian: Jacobian, state: Vector) -> int:
    """Give an unknown to each entry that is above zero or fed by one that is. Returns how many."""
    order = 0
    for k in range(system.community.count):
        flag_occupied(part(system, state, k), jacobian.present)
        spread(system, system.community.morphs[k], jacobian.present)
        slot = jacobian.slot[k * system.model.compartments :]
        order = number_flagged(jacobian.present, slot, order)
    return order


@compiled
def _number_totals(system: System, jacobian: Jacobian, size: Vector, order: int) -> int:
    """A total that one morph makes up is that morph's unknown; any other gets its own."""
    compartments, unknown, free = system.model.compartments, jacobian.auxiliary, order
    for place in range(len(unknown)):
        unknown[place], jacobian.units[place] = -1, 0.0
    for k in range(residents(system.community)):
        first = system.community.morphs[k].species * compartments
        for i in range(compartments):
            index, place = k * compartments + i, first + i
            if jacobian.slot[index] >= 0:
                jacobian.units[place] += size[index]
                if unknown[place] < 0:
                    unknown[place] = jacobian.slot[index]
                elif unknown[place] < order:
                    unknown[place], free = free, free + 1
    return free


@compiled
def _add_totals(system: System, jacobian: Jacobian, size: Vector) -> None:
    """The rows that make each total with an unknown of its own the sum of its morphs."""
    compartments, matrix = system.model.compartments, jacobian.matrix
    for k in range(residents(system.community)):
        first = system.community.morphs[k].species * compartments
        for i in range(compartments):
            index, row = k * compartments + i, jacobian.auxiliary[first + i]
            if jacobian.slot[index] >= 0 and row >= matrix.order:
                add(matrix, row, jacobian.slot[index], size[index] / jacobian.units[first + i])


@compiled
def _couple(
    jacobian: Jacobian, block: Block, slopes: Vector, site: int, row: int, weight: float
) -> None:
    """Add to a row the weighted derivatives of one site's value with respect to the environment."""
    for place in range(site * block.width, site * block.width + block.environment_width):
        column = jacobian.auxiliary[block.inputs[place]]
        if column >= 0:
            value = weight * (slopes[place] * jacobian.units[block.inputs[place]])
            add(jacobian.matrix, row, column, value)


@compiled
def _add_sum(jacobian: Jacobian, block: Block, slopes: Vector, unknown: int) -> None:
    unit = TINY
    for site in range(block.count):
        for place in range(site * block.width, site * block.width + block.environment_width):
            unit += abs(slopes[place]) * jacobian.units[block.inputs[place]]
    for site in range(block.count):
        _couple(jacobian, block, slopes, site, unknown, 1.0 / unit)
    jacobian.auxiliary[block.first], jacobian.units[block.first] = unknown, unit


@compiled
def _add_morph(
    system: System, jacobian: Jacobian, k: int, density: Vector, size: Vector, free: int
) -> int:
    """Add a morph's rows. Its sums take unknowns from `free` on; returns the next free one."""
    model, morph, species = system.model, system.community.morphs[k], species_of(system, k)
    slot = jacobian.slot[k * model.compartments :]
    add_flows(model, morph, jacobian.matrix, slot, size, False)
    for b in range(len(species.varying)):  # the rates themselves follow the densities
        block = species.varying[b]
        slopes = evaluate_slopes(system, morph, block)
        if block.role == SUM:  # the environment holds the last morph's sums
            evaluate_blocks(system, morph, species.varying[b : b + 1])
            _add_sum(jacobian, block, slopes, free)
            free += 1
        for term in range(len(block.flows)):
            flow, site = block.flows[term], block.flow_sites[term]
            source, target = flow_ends(model, species, flow)
            if slot[source] < 0:
                continue
            taken, given = flow_slopes(model, morph, block.role, flow, source, density[source])
            if taken != 0.0:
                _couple(jacobian, block, slopes, site, slot[source], -taken / size[source])
            if slot[target] >= 0:
                _couple(jacobian, block, slopes, site, slot[target], given / size[target])
    return free


@compiled
def _append(sequence: Indices, count: int, unknown: int, least: int) -> int:
    """Put an unknown after the first `count`, unless it is below `least`. Returns the new count."""
    if unknown < least:
        return count
    sequence[count] = unknown
    return count + 1


@compiled
def _set_sequence(system: System, jacobian: Jacobian, totals_end: int, by_morph: bool) -> None:
    """Order the elimination by compartment, after going morph by morph if there are many."""
    model, matrix, morphs = system.model, jacobian.matrix, system.community.count
    slot, auxiliary, sequence = jacobian.slot, jacobian.auxiliary, matrix.sparse.sequence
    order, compartments, count = model.elimination.order, model.compartments, 0
    for k in range(morphs):
        if by_morph and species_of(system, k).evolves:
            for p in range(compartments):
                count = _append(sequence, count, slot[k * compartments + order[p]], 0)
    for p in range(compartments):
        for s in range(len(model.species)):
            if not model.species[s].shared:
                unknown = auxiliary[s * compartments + order[p]]
                count = _append(sequence, count, unknown, matrix.order)
        for k in range(morphs):
            species = species_of(system, k)
            if not species.shared and not (by_morph and species.evolves):
                count = _append(sequence, count, slot[k * compartments + order[p]], 0)
    for k in range(morphs):  # what touches every patch goes last: shared species, and sums
        species = species_of(system, k)
        if species.shared and not (by_morph and species.evolves):
            count = _append(sequence, count, slot[k * compartments], 0)
        if species.shared and k < len(model.species):
            count = _append(sequence, count, auxiliary[k * compartments], matrix.order)
    for unknown in range(totals_end, matrix.size):
        count = _append(sequence, count, unknown, 0)


@compiled
def _sparse_work(model: Description, order: int) -> tuple[float, float]:
    """Multiplications to factor compartment by compartment, and morph by morph."""
    depth, width = order / model.compartments, float(model.compartments)
    by_morph = depth * (2 * width * model.elimination.fill + width**3 / 3)
    by_morph += (len(model.species) * width) ** 3 / 3
    return depth**3 * (model.elimination.work + width / 3), by_morph


@compiled
def assemble_jacobian(
    system: System, jacobian: Jacobian, state: Vector, size: Vector, order: int, dense: bool
) -> None:
    """After `number_entries`, with the morphs evaluated at the state. `size` has the units."""
    unknowns = totals_end = _number_totals(system, jacobian, size, order)
    for k in range(system.community.count):
        blocks = species_of(system, k).varying
        for b in range(len(blocks)):
            unknowns += blocks[b].role == SUM
    matrix, by_morph = jacobian.matrix, False
    if unknowns > ALWAYS_DENSE and not dense:
        compartment_work, morph_work = _sparse_work(system.model, order)
        by_morph = morph_work < compartment_work
        dense = float(order) ** 3 / 3 < DENSE_ADVANTAGE * min(compartment_work, morph_work)
    dense = unknowns <= ALWAYS_DENSE or (dense and unknowns <= DENSE_LIMIT)
    begin_matrix(matrix, order, unknowns, dense)
    if totals_end > order:
        _add_totals(system, jacobian, size)
    free = totals_end
    for k in range(system.community.count):
        free = _add_morph(system, jacobian, k, part(system, state, k), part(system, size, k), free)
    if not dense:
        _set_sequence(system, jacobian, totals_end, by_morph)
    finish_matrix(matrix)
