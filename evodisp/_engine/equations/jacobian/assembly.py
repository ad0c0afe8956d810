"""The Jacobian of the populations that are present, in units of their own sizes.

In those units a change in the unit of density changes nothing, a rare morph is solved for as
accurately as a common one, and a row's gross sum is the pace at which its population turns over.
"""

import math

from evodisp._engine.equations.community import residents
from evodisp._engine.equations.description import SUM, TOTAL, Species
from evodisp._engine.equations.flows import add_flows, flow_ends, flow_slopes
from evodisp._engine.equations.jacobian.gathered import add_gathered
from evodisp._engine.equations.jacobian.record import (
    NO_PATCH,
    Jacobian,
    couple,
    file_under,
    new_unknown,
)
from evodisp._engine.equations.jacobian.sequence import set_sequence, sparse_work
from evodisp._engine.equations.rates import evaluate_slopes
from evodisp._engine.equations.reach import flag_occupied, number_flagged, spread
from evodisp._engine.equations.system import System, part, species_of
from evodisp._engine.equations.transit import list_amounts, set_transit_units
from evodisp._engine.linalg.matrix import (
    add,
    begin_matrix,
    finish_matrix,
)
from evodisp._engine.linalg.vectors import TINY, copy
from evodisp._engine.native import Vector, compiled


@compiled
def number_entries(system: System, jacobian: Jacobian, state: Vector) -> int:
    """Give an unknown to each population that lives or is fed by one. Returns how many."""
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
    """Add the rows that make each total with an unknown of its own the sum of its morphs."""
    compartments, matrix = system.model.compartments, jacobian.matrix
    for k in range(residents(system.community)):
        first = system.community.morphs[k].species * compartments
        for i in range(compartments):
            index, row = k * compartments + i, jacobian.auxiliary[first + i]
            if jacobian.slot[index] >= 0 and row >= matrix.order:
                add(matrix, row, jacobian.slot[index], size[index] / jacobian.units[first + i])


@compiled
def _number_nodes(system: System, jacobian: Jacobian, k: int, state: Vector, size: Vector) -> None:
    """Set a morph's unknown, unit and amount at each node."""
    model, morph, species = system.model, system.community.morphs[k], species_of(system, k)
    for node in range(species.nodes):
        if node < model.compartments:
            jacobian.node_slot[node] = jacobian.slot[k * model.compartments + node]
        else:
            home = species.homes[node]
            patch = NO_PATCH if home < 0 else home % model.patches
            jacobian.node_slot[node] = new_unknown(jacobian, patch)
    copy(part(system, size, k), jacobian.node_size)
    set_transit_units(model, morph, jacobian.node_slot, jacobian.node_size)
    list_amounts(model, morph, part(system, state, k), jacobian.amounts)


@compiled
def _number_arrivals(system: System, jacobian: Jacobian, unknown: int) -> None:
    """Number the arrivals at sites from `unknown` on. As sums of transit nodes, they come last."""
    for s in range(len(system.model.species)):
        first = system.model.species[s].arrivals
        for patch in range(system.model.patches if first else 0):
            jacobian.auxiliary[first + patch] = file_under(jacobian, unknown, patch)
            jacobian.units[first + patch] = max(system.environment[first + patch], TINY)
            unknown += 1


@compiled
def _add_arrivals(system: System, jacobian: Jacobian, species: Species) -> None:
    for patch in range(system.model.patches):
        node, place = species.nodes - system.model.patches + patch, species.arrivals + patch
        if system.environment[place] > TINY:
            weight = jacobian.node_size[node] / jacobian.units[place]
            add(jacobian.matrix, jacobian.auxiliary[place], jacobian.node_slot[node], weight)


@compiled
def _add_morph(system: System, jacobian: Jacobian, k: int, state: Vector, sizes: Vector) -> None:
    model, morph, species = system.model, system.community.morphs[k], species_of(system, k)
    add_gathered(system, jacobian, k, sizes)
    slot = jacobian.slot[k * model.compartments :]
    size, amounts = part(system, sizes, k), part(system, state, k)
    if species.nodes > model.compartments:
        _number_nodes(system, jacobian, k, state, sizes)
        slot, size, amounts = jacobian.node_slot, jacobian.node_size, jacobian.amounts
    add_flows(model, morph, jacobian.matrix, slot, size)
    if species.arrivals and k < residents(system.community):
        _add_arrivals(system, jacobian, species)
    for b in range(len(species.varying)):  # the rates themselves follow the densities
        block = species.varying[b]
        if block.role in (SUM, TOTAL):
            continue
        slopes = evaluate_slopes(system, morph, block)
        for term in range(len(block.flows)):
            flow, site = block.flows[term], block.flow_sites[term]
            source, debited, target = flow_ends(species, flow)
            if slot[source] < 0 or size[source] == 0.0:
                continue
            taken, given = flow_slopes(model, morph, block.role, flow, source, amounts[source])
            if taken != 0.0 and slot[debited] >= 0:
                couple(jacobian, block, slopes, site, slot[debited], -taken / size[debited])
            if slot[target] >= 0:
                couple(jacobian, block, slopes, site, slot[target], given / size[target])


@compiled
def _own_unknowns(system: System, k: int) -> int:
    """How many auxiliary unknowns a morph has, for its sums, its totals and its transit nodes."""
    species = species_of(system, k)
    count = species.nodes - system.model.compartments
    for b in range(len(species.varying)):
        block = species.varying[b]
        count += 1 if block.role == SUM else block.count if block.role == TOTAL else 0
    return count


@compiled
def assemble_jacobian(
    system: System, jacobian: Jacobian, state: Vector, size: Vector, order: int, dense: bool
) -> None:
    """Assemble it in the units of `size`, after `number_entries` and evaluating the morphs."""
    model, policy, matrix, by_morph = system.model, system.model.policy, jacobian.matrix, False
    first_arrival = jacobian.free = _number_totals(system, jacobian, size, order)
    for k in range(system.community.count):
        first_arrival += _own_unknowns(system, k)
    unknowns = first_arrival
    for s in range(len(model.species)):
        unknowns += model.patches if model.species[s].arrivals else 0
    if unknowns > policy.most_always_dense and not dense:
        patch_work, morph_work = sparse_work(model, order)
        if model.has_totals or model.has_sites:  # morphs then meet by more than their sum
            morph_work = math.inf
        by_morph = morph_work < patch_work
        advantage = model.elimination.dense_advantage
        dense = float(order) ** 3 / 3 < advantage * min(patch_work, morph_work)
    dense = unknowns <= policy.most_always_dense or (dense and unknowns <= policy.most_dense)
    begin_matrix(matrix, order, unknowns, dense)
    for chain in range(len(jacobian.newest)):
        jacobian.newest[chain] = -1
    if jacobian.free > order:
        _add_totals(system, jacobian, size)
    _number_arrivals(system, jacobian, first_arrival)
    for k in range(system.community.count):
        _add_morph(system, jacobian, k, state, size)
    if not dense:
        set_sequence(system, jacobian, by_morph)
    finish_matrix(matrix)
