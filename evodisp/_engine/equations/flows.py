"""The flows of a morph, from which come its equations, their Jacobian, invasion and selection.

Every change is a flow. It takes from a source compartment and gives to a target, both in
proportion to the source's density. A morph's flows are numbered: the growth of each compartment,
then each route. In discrete time the offspring replace their parents, and it is they who move.
"""

import numpy as np

from evodisp._engine.equations.community import Morph
from evodisp._engine.equations.description import (
    EFFORT,
    GROWTH,
    RATE,
    SURVIVAL,
    Block,
    Description,
    Species,
)
from evodisp._engine.linalg.matrix import Matrix, add
from evodisp._engine.native import Indices, Vector, compiled, entry
from evodisp._model.model import Integers


@compiled
def movers(model: Description, morph: Morph, source: int, density: float) -> float:
    """What a density has become by the time that it moves."""
    return density * morph.growth[source] if model.discrete else density


@compiled
def _growth(model: Description, morph: Morph, source: int, density: float) -> tuple[float, float]:
    return density if model.discrete else 0.0, morph.growth[source] * density


@compiled
def _movement(
    model: Description, morph: Morph, route: int, source: int, density: float
) -> tuple[float, float]:
    taken = movers(model, morph, source, morph.rate[route] * density)
    return taken, morph.survival[route] * taken


@compiled
def carries(morph: Morph, route: int) -> bool:
    """Whether anybody arrives by a route."""
    return morph.rate[route] * morph.survival[route] > 0.0


@compiled
def flow_ends(model: Description, species: Species, flow: int) -> tuple[int, int]:
    """A flow's source and target."""
    route = flow - model.compartments
    return (flow, flow) if route < 0 else (species.sources[route], species.targets[route])


@compiled
def flow_amounts(
    model: Description, morph: Morph, flow: int, source: int, density: float
) -> tuple[float, float]:
    """What a flow takes and gives, at a density of its source."""
    route = flow - model.compartments
    if route < 0:
        return _growth(model, morph, source, density)
    return _movement(model, morph, route, source, density)


@compiled
def flow_slopes(
    model: Description, morph: Morph, role: int, flow: int, source: int, density: float
) -> tuple[float, float]:
    """The derivatives of `flow_amounts` in the value that a block of this role computes."""
    route = flow - model.compartments
    if route < 0:
        return 0.0, density
    rate, moving = morph.rate[route], movers(model, morph, source, density)
    if role == SURVIVAL:
        return 0.0, moving * rate
    if role == GROWTH:
        taken = density * rate
    elif role == EFFORT:
        taken = moving * (rate / morph.effort[source]) if rate else 0.0
    else:
        taken = moving
    return taken, taken * morph.survival[route]


def dependent_flows(
    block: Block, compartments: int, sources: Integers, rule_first: int, discrete: bool
) -> tuple[Integers, Integers]:
    """The flows that depend on a block, and the site that each depends on."""
    sites = np.arange(block.count)
    if block.role in (RATE, SURVIVAL):
        return compartments + block.first + sites, sites
    if block.role == EFFORT:
        return compartments + np.arange(rule_first, len(sources)), sources[rule_first:]
    if block.role == GROWTH:
        sites = np.append(sites, sources) if discrete else sites
        return np.arange(len(sites)), sites
    return sites[:0], sites[:0]


@entry
def list_flows(
    model: Description, morph: Morph, density: Vector, taken: Vector, given: Vector
) -> None:
    for flow in range(len(taken)):
        source, _ = flow_ends(model, model.species[morph.species], flow)
        taken[flow], given[flow] = flow_amounts(model, morph, flow, source, density[source])


@compiled
def sum_flows(model: Description, morph: Morph, density: Vector, out: Vector) -> None:
    """A morph's change at the rates as they stand, or in discrete time its next densities.

    A loop for each kind of flow makes a whole integration a tenth faster than one over all flows.
    """
    species = model.species[morph.species]
    for i in range(model.compartments):  # growth takes none or all, so what it gives is the start
        _, out[i] = _growth(model, morph, i, density[i])
    for route in range(len(species.sources)):
        source = species.sources[route]
        taken, given = _movement(model, morph, route, source, density[source])
        out[source] -= taken
        out[species.targets[route]] += given


@compiled
def add_flows(
    model: Description, morph: Morph, matrix: Matrix, slot: Indices, size: Vector, transposed: bool
) -> None:
    """Add the matrix of a morph's change at the rates as they stand.

    Each compartment has an unknown in `slot`, or -1 if it is left out, and its unit in `size`.
    """
    species = model.species[morph.species]
    for flow in range(model.compartments + len(species.sources)):
        source, target = flow_ends(model, species, flow)
        if slot[source] < 0:
            continue
        taken, given = flow_amounts(model, morph, flow, source, 1.0)
        if slot[target] >= 0:
            row, column = (source, target) if transposed else (target, source)
            in_units = given if source == target else given * (size[source] / size[target])
            add(matrix, slot[row], slot[column], in_units)
        if taken != 0.0:
            add(matrix, slot[source], slot[source], -taken)


@compiled
def add_flows_densely(model: Description, morph: Morph, matrix: Matrix) -> None:
    """As `add_flows` in continuous time, for an empty dense matrix of every compartment.

    It makes the screening of mutants a tenth faster.
    """
    species, order = model.species[morph.species], model.compartments
    values, gross = matrix.entries, matrix.gross
    for source in range(order):
        leaving, grown = _growth(model, morph, source, 1.0)
        for place in range(species.exits[source], species.exits[source + 1]):
            route = species.by_source[place]
            taken, given = _movement(model, morph, route, source, 1.0)
            leaving += taken
            values[species.targets[route] * order + source] += given
            gross[species.targets[route]] += given
        values[source * (order + 1)] = grown - leaving
        gross[source] += abs(grown) + abs(leaving)
