"""The invasion matrix: a rare mutant's change, or over a cycle its multiplication."""

import math

import numpy as np

from evodisp._engine.equations.community import Morph
from evodisp._engine.equations.description import Description
from evodisp._engine.equations.flows import add_flows, add_flows_densely
from evodisp._engine.equations.reach import number_flagged
from evodisp._engine.equations.system import NO_ROOM, System
from evodisp._engine.equations.transit import set_transit_units
from evodisp._engine.linalg.matrix import (
    Matrix,
    allocate_matrix,
    begin_matrix,
    finish_matrix,
)
from evodisp._engine.linalg.perron import (
    LEAST_ENTRY,
    dominant_root,
    dominant_vector,
    factor_at_root,
)
from evodisp._engine.linalg.vectors import fill
from evodisp._engine.native import Indices, Struct, Vector, compiled

# A step's matrix has no negative entry, so rounding changes its multiplier only in proportion.
# Near neutrality everyone is replaced once: one is lost, and one gained.
_TURNOVER_OF_A_STEP = 2.0


class InvasionMatrix(Struct):
    """A rare mutant's matrix, over the compartments where it is present."""

    matrix: Matrix
    present: Indices  # per compartment: whether the mutant is there
    slot: Indices  # per node: its unknown, or -1
    units: Vector  # per node; 1 for a compartment
    vector: Vector  # the dominant eigenvector, by unknown
    work: Vector
    at_root: bool  # whether `prepare_vectors` succeeded


def allocate_invasion_matrix(model: Description) -> InvasionMatrix:
    count, routes = model.nodes, max(len(species.sources) for species in model.species)
    factors = int((count // model.patches) ** 2 * model.elimination.fill + 2 * count)
    most_dense = max(model.policy.most_dense, model.policy.most_for_monodromy)
    return InvasionMatrix(
        matrix=allocate_matrix(model.policy, count, most_dense, 2 * (count + routes), factors),
        present=np.zeros(model.compartments),
        units=np.ones(count),
        **{name: np.zeros(count) for name in ("slot", "vector", "work")},
    )


@compiled
def assemble_invasion(model: Description, rare: InvasionMatrix, morph: Morph) -> None:
    """Assemble the matrix at the morph's rates as they stand, wherever it is present."""
    matrix, species = rare.matrix, model.species[morph.species]
    order, transit = number_flagged(rare.present, rare.slot, 0), species.nodes - model.compartments
    size = order + transit
    dense = size <= model.policy.most_always_dense
    if not dense and size <= model.policy.most_dense and species.moves:
        sparse_work = species.stages**3 * model.elimination.work
        dense = order**3 / 3 < model.elimination.dense_advantage * sparse_work
    begin_matrix(matrix, order, size, dense)
    if model.discrete:
        matrix.turnover = _TURNOVER_OF_A_STEP
    plain = species.direct and not model.discrete
    if dense and plain and order == model.compartments:
        add_flows_densely(model, morph, matrix)
        return
    if transit:
        for node in range(transit):
            rare.slot[model.compartments + node] = order + node
        set_transit_units(model, morph, rare.slot, rare.units)
    add_flows(model, morph, matrix, rare.slot, rare.units)
    if not dense:
        count = 0
        for place in range(species.nodes):
            if rare.slot[species.sequence[place]] >= 0:
                matrix.sparse.sequence[count] = rare.slot[species.sequence[place]]
                count += 1
    finish_matrix(matrix)


@compiled
def invasion_root(system: System, rare: InvasionMatrix) -> float:
    root = dominant_root(rare.matrix, rare.vector, rare.work)
    if rare.matrix.sparse.full:
        system.halt = NO_ROOM
    return root


@compiled
def prepare_vectors(system: System, rare: InvasionMatrix) -> float:
    """Return the dominant eigenvalue, and factor there, which serves for both eigenvectors."""
    root = invasion_root(system, rare)
    rare.at_root = factor_at_root(rare.matrix, root)
    return root


@compiled
def invasion_vector(rare: InvasionMatrix, vector: Vector, left: bool) -> None:
    """Turn a guess per compartment into the right or left eigenvector, after `prepare_vectors`."""
    for i in range(len(vector)):
        if rare.present[i]:
            rare.vector[rare.slot[i]] = max(vector[i], LEAST_ENTRY)
    if rare.at_root:
        dominant_vector(rare.matrix, rare.vector, rare.work, left)
    else:
        fill(rare.vector, math.nan)
    for i in range(len(vector)):
        vector[i] = rare.vector[rare.slot[i]] if rare.present[i] else 0.0
