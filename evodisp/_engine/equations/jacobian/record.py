"""What a Jacobian is assembled in, and how its rows take in the slopes of a block."""

import numpy as np

from evodisp._engine.equations.description import Block
from evodisp._engine.equations.system import System
from evodisp._engine.linalg.matrix import (
    Matrix,
    add,
    allocate_matrix,
)
from evodisp._engine.native import Indices, Struct, Vector, compiled

NO_PATCH = -1  # for an unknown that touches them all


class Jacobian(Struct):
    """The Jacobian's matrix, and which of its unknowns stands for what."""

    matrix: Matrix
    slot: Indices  # per population: its unknown, or -1 where it is absent
    auxiliary: Indices  # per place in the environment: its unknown,
    units: Vector  # and the unit of that unknown
    present: Indices  # per compartment of the morph that is being numbered
    unknowns: Vector  # while a system is solved
    free: int  # the next auxiliary unknown
    # The auxiliary unknowns after the totals, as a chain for each patch and one for NO_PATCH:
    newest: Indices  # per patch, counted from NO_PATCH; -1 where there is none
    earlier: Indices  # per unknown
    node_slot: Indices  # per node of the morph that is being added
    node_size: Vector
    amounts: Vector


def allocate_jacobian(system: System) -> Jacobian:
    model, morphs = system.model, len(system.community.morphs)
    totals, gathered = len(system.ordinary), model.summed_densities - len(system.ordinary)
    size = morphs * (model.nodes + gathered + 1) + totals
    routes = max(len(species.sources) for species in model.species)
    couplings = max(sum(len(block.inputs) for block in one.varying) for one in model.species)
    additions = morphs * (4 * model.nodes + 2 * routes + 2 * couplings)
    depth = (model.nodes + gathered) // model.patches  # a morph's unknowns in one patch
    per_morph = depth**2 * (model.elimination.fill + model.patches)
    fill = int(2 * min(morphs, 4) * morphs * per_morph)
    policy = model.policy  # a Jacobian by differences, under a rule or on a cycle, is always dense
    most_dense = size if model.has_rules else max(policy.most_dense, policy.most_for_cycle_matrix)
    return Jacobian(
        matrix=allocate_matrix(policy, size, most_dense, additions, fill),
        slot=np.zeros(morphs * model.compartments, np.int64),
        auxiliary=np.zeros(model.environment_size, np.int64),
        units=np.zeros(model.environment_size),
        present=np.zeros(model.compartments, np.int64),
        unknowns=np.zeros(size),
        newest=np.zeros(model.patches + 1, np.int64),
        earlier=np.zeros(size, np.int64),
        node_slot=np.zeros(model.nodes, np.int64),
        node_size=np.zeros(model.nodes),
        amounts=np.zeros(model.nodes),
    )


@compiled
def file_under(jacobian: Jacobian, unknown: int, patch: int) -> int:
    """Note the patch with which an auxiliary unknown is to be eliminated, and return it."""
    jacobian.earlier[unknown] = jacobian.newest[patch - NO_PATCH]
    jacobian.newest[patch - NO_PATCH] = unknown
    return unknown


@compiled
def new_unknown(jacobian: Jacobian, patch: int) -> int:
    jacobian.free += 1
    return file_under(jacobian, jacobian.free - 1, patch)


@compiled
def couple(
    jacobian: Jacobian, block: Block, slopes: Vector, site: int, row: int, weight: float
) -> None:
    """Add to a row the weighted derivatives of one site's value with respect to the environment."""
    for place in range(site * block.width, site * block.width + block.environment_width):
        column = jacobian.auxiliary[block.inputs[place]]
        if column >= 0:
            value = weight * (slopes[place] * jacobian.units[block.inputs[place]])
            add(jacobian.matrix, row, column, value)
