"""The rows of the auxiliary unknowns that stand for a morph's sums and totals."""

from evodisp._engine.equations.community import Morph, residents
from evodisp._engine.equations.description import SUM, TOTAL, Block
from evodisp._engine.equations.interactions import (
    inner_totals,
    keeps_weights,
    look_at,
    meet,
    summed_compartment,
    update_weights,
)
from evodisp._engine.equations.jacobian.record import NO_PATCH, Jacobian, couple, new_unknown
from evodisp._engine.equations.rates import evaluate_blocks, evaluate_slopes, slopes_of
from evodisp._engine.equations.system import System, species_of
from evodisp._engine.linalg.matrix import add
from evodisp._engine.linalg.vectors import TINY
from evodisp._engine.native import Vector, compiled


@compiled
def _gross_slope(jacobian: Jacobian, block: Block, slopes: Vector, site: int) -> float:
    gross = 0.0
    for place in range(site * block.width, site * block.width + block.environment_width):
        gross += abs(slopes[place]) * jacobian.units[block.inputs[place]]
    return gross


@compiled
def _add_sum(jacobian: Jacobian, block: Block, slopes: Vector) -> None:
    unknown, unit = new_unknown(jacobian, NO_PATCH), TINY
    for site in range(block.count):
        unit += _gross_slope(jacobian, block, slopes, site)
    for site in range(block.count):
        couple(jacobian, block, slopes, site, unknown, 1.0 / unit)
    jacobian.auxiliary[block.first], jacobian.units[block.first] = unknown, unit


@compiled
def _expose(system: System, jacobian: Jacobian, size: Vector, k: int) -> None:
    """Make morph k's unknowns those of the morph that a total is summing."""
    model = system.model
    first = model.summed_densities + system.community.morphs[k].species * model.compartments
    for i in range(model.compartments):
        unknown = jacobian.slot[k * model.compartments + i]
        jacobian.auxiliary[first + i] = unknown
        jacobian.units[first + i] = size[k * model.compartments + i] if unknown >= 0 else 0.0


@compiled
def _add_term(
    system: System, jacobian: Jacobian, morph: Morph, total: Block, block: Block, measuring: bool
) -> None:
    """Add one morph's term to the rows of a total or, with `measuring`, to their units.

    The term is that of the total itself, or of an inner total.
    """
    slopes, outer = evaluate_slopes(system, morph, block), slopes_of(system, total)
    for site in range(block.count):
        weight, place = 1.0, total.first + site
        if block.first != total.first:
            weight = outer[site * total.width + block.column]
        if measuring:
            jacobian.units[place] += abs(weight) * _gross_slope(jacobian, block, slopes, site)
        else:
            row = jacobian.auxiliary[place]
            couple(jacobian, block, slopes, site, row, weight / jacobian.units[place])


@compiled
def _add_weights(
    system: System, jacobian: Jacobian, morph: Morph, block: Block, size: Vector, measuring: bool
) -> None:
    """Do as `_add_terms` for a total in which the one slope of each term is a kept weight."""
    column, morphs = update_weights(system, morph, block), system.community.morphs
    for site in range(block.count):
        i, place = summed_compartment(system, block, site), block.first + site
        row, gross = jacobian.auxiliary[place], 0.0
        for k in range(residents(system.community)):
            entry = k * system.model.compartments + i
            if morphs[k].species == block.summed and jacobian.slot[entry] >= 0:
                slope = morph.weights[k, column + site] * size[entry]
                gross += abs(slope)
                if not measuring:
                    add(jacobian.matrix, row, jacobian.slot[entry], slope / jacobian.units[place])
        if measuring:
            jacobian.units[place] += gross


@compiled
def _add_terms(
    system: System, jacobian: Jacobian, morph: Morph, block: Block, size: Vector, measuring: bool
) -> None:
    if keeps_weights(system, morph, block):
        _add_weights(system, jacobian, morph, block, size, measuring)
        return
    inner = inner_totals(system, morph, block)
    for k in range(residents(system.community)):
        if not meet(system, morph, block, k):
            continue
        _expose(system, jacobian, size, k)
        _add_term(system, jacobian, morph, block, block, measuring)
        for b in range(len(inner)):
            for j in range(residents(system.community)):
                if look_at(system, inner[b], j):
                    _expose(system, jacobian, size, j)
                    _add_term(system, jacobian, morph, block, inner[b], measuring)


@compiled
def _add_total(
    system: System, jacobian: Jacobian, morph: Morph, block: Block, size: Vector
) -> None:
    """A total over morphs has an unknown at each site, for each morph that feels it."""
    for site in range(block.count):
        jacobian.auxiliary[block.first + site] = new_unknown(jacobian, block.patches[site])
        jacobian.units[block.first + site] = TINY
    _add_terms(system, jacobian, morph, block, size, True)
    _add_terms(system, jacobian, morph, block, size, False)


@compiled
def add_gathered(system: System, jacobian: Jacobian, k: int, size: Vector) -> None:
    """Add the rows of a morph's sums and totals."""
    morph, blocks = system.community.morphs[k], species_of(system, k).varying
    for b in range(len(blocks)):
        if blocks[b].role not in (SUM, TOTAL):
            return
        evaluate_blocks(system, morph, blocks[b : b + 1])  # the environment has the last morph's
        if blocks[b].role == SUM:
            _add_sum(jacobian, blocks[b], evaluate_slopes(system, morph, blocks[b]))
        else:
            _add_total(system, jacobian, morph, blocks[b], size)
