"""One morph of a mixture, at given totals: its matrix, and how its eigenvectors respond."""

from evodisp._engine.equations.flows import add_flows_densely
from evodisp._engine.equations.rates import evaluate_blocks, evaluate_slopes
from evodisp._engine.equations.system import System
from evodisp._engine.evolution.mixture.record import Mixture
from evodisp._engine.linalg.matrix import begin_matrix
from evodisp._engine.linalg.vectors import add_multiple, copy, dot, scale
from evodisp._engine.native import Vector, compiled


@compiled
def invert(square: Vector, width: int) -> bool:
    """Invert in place, by Gauss and Jordan's method. Returns whether every pivot was positive."""
    for k in range(width):
        top = square[k * width : (k + 1) * width]
        pivot, top[k] = top[k], 1.0
        if not pivot > 0.0:
            return False
        scale(top, 1.0 / pivot)
        for i in range(width):
            if i != k:
                row = square[i * width : (i + 1) * width]
                multiplier, row[k] = row[k], 0.0
                add_multiple(row, -multiplier, top)
    return True


@compiled
def multiply(square: Vector, x: Vector, out: Vector) -> None:
    for i in range(len(x)):
        out[i] = dot(x, square[i * len(x) :])


@compiled
def note_movement(system: System, mixture: Mixture, k: int) -> None:
    morph, width, movement = system.community.morphs[k], len(mixture.first), mixture.movement[k]
    begin_matrix(mixture.matrix, width, width, True)
    add_flows_densely(system.model, morph, mixture.matrix)
    copy(mixture.matrix.entries[: width * width], movement)
    for i in range(width):
        movement[i * width + i] -= morph.growth[i]


@compiled
def invert_morph(system: System, mixture: Mixture, k: int) -> bool:
    """Make a morph's inverse at its present growth. Its reproductive values are one row."""
    width, anchor = len(mixture.first), mixture.anchor
    inverse, growth = mixture.inverse[k], system.community.morphs[k].growth
    copy(mixture.movement[k], inverse)
    scale(inverse, -1.0)
    for i in range(width):
        inverse[i * width + i] += mixture.rate[k] - growth[i]
    inverse[anchor * width + anchor] += mixture.pace
    if not invert(inverse, width):
        return False
    copy(inverse[anchor * width : (anchor + 1) * width], mixture.values[k])
    return True


@compiled
def evaluate_morph(system: System, mixture: Mixture, k: int) -> None:
    """Set a morph's growth, crowding, change and rate at the totals that were last observed."""
    morph, varying = system.community.morphs[k], system.model.species[0].varying
    shape, values, change = mixture.shape[k], mixture.values[k], mixture.change[k]
    evaluate_blocks(system, morph, varying)
    slopes = evaluate_slopes(system, morph, varying[0])
    multiply(mixture.movement[k], shape, change)
    for i in range(len(shape)):
        change[i] += morph.growth[i] * shape[i]
        mixture.crowding[k, i] = slopes[i * varying[0].width]
    scale(values, 1.0 / dot(values, shape))
    mixture.rate[k] = dot(values, change)


@compiled
def gross_of(system: System, mixture: Mixture, k: int, i: int) -> float:
    """The size of the terms that cancel in a morph's change per head, in one patch."""
    leaving = mixture.movement[k, i * len(mixture.first) + i]
    crowding = mixture.crowding[k, i] * system.environment[i]
    return 2.0 * abs(leaving) + abs(system.community.morphs[k].growth[i]) + abs(crowding)


@compiled
def respond(mixture: Mixture, k: int, push: Vector, out: Vector) -> None:
    """How a shape moves if `push` is added to its change, less what only alters the rate."""
    add_multiple(push, -dot(mixture.values[k], push), mixture.shape[k])
    multiply(mixture.inverse[k], push, out)
