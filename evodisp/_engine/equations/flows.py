"""The flows of a morph, from which come its equations, their Jacobian, invasion and selection.

Every change is a flow. It gives to a target node, and may take from another, both in proportion to
the amount at its source. A morph's flows are numbered: the growth of each node, then each route.

The first nodes are the compartments: as a source one holds a density, and as a target it collects
that density's change. Any further nodes are in transit, and pass on at once all that they are
given. In discrete time the offspring replace their parents, and it is they who move: growth gives
to the node `onward` of its source, and the routes take from there.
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
from evodisp._engine.linalg.vectors import copy, fill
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
def flow_ends(species: Species, flow: int) -> tuple[int, int, int]:
    """A flow's source, the node that it takes from, and its target."""
    route = flow - species.nodes
    if route < 0:
        return flow, flow, species.onward[flow]
    source = species.sources[route]
    return source, species.onward[source], species.targets[route]


@compiled
def flow_amounts(
    model: Description, species: Species, morph: Morph, flow: int, source: int, amount: float
) -> tuple[float, float]:
    """What a flow takes and gives, at an amount in its source."""
    route = flow - species.nodes
    if route >= species.first_taking:
        return _movement(model, morph, route, source, amount)
    if route >= 0:
        return 0.0, morph.rate[route] * amount
    taken, given = _growth(model, morph, source, amount)
    return taken if source < model.compartments else 0.0, given


@compiled
def flow_slopes(
    model: Description, morph: Morph, role: int, flow: int, source: int, amount: float
) -> tuple[float, float]:
    """The derivatives of `flow_amounts` in the value that a block of this role computes."""
    species = model.species[morph.species]
    route = flow - species.nodes
    if route < species.first_taking:
        return 0.0, amount
    rate, moving = morph.rate[route], movers(model, morph, source, amount)
    if role == SURVIVAL:
        return 0.0, moving * rate
    if role == GROWTH:
        taken = amount * rate
    elif role == EFFORT:
        taken = moving * (rate / morph.effort[source]) if rate else 0.0
    else:
        taken = moving
    return taken, taken * morph.survival[route]


def dependent_flows(block: Block, species: Species, discrete: bool) -> tuple[Integers, Integers]:
    """The flows that depend on a block, and the site that each depends on."""
    sites = np.arange(block.count)
    if block.role in (RATE, SURVIVAL):
        return species.nodes + block.first + sites, sites
    if block.role not in (GROWTH, EFFORT):
        return sites[:0], sites[:0]
    if block.role == GROWTH and not discrete:
        return block.first + sites, sites
    first_route = species.rule_first if block.role == EFFORT else species.first_taking
    at = species.sources[first_route:] - block.first
    leaving = np.flatnonzero((at >= 0) & (at < block.count))
    flows, flow_sites = species.nodes + first_route + leaving, at[leaving]
    if block.role == EFFORT:
        return flows, flow_sites
    return np.append(block.first + sites, flows), np.append(sites, flow_sites)


@entry
def list_flows(
    model: Description, morph: Morph, amounts: Vector, taken: Vector, given: Vector
) -> None:
    species = model.species[morph.species]
    for flow in range(len(taken)):
        source, _, _ = flow_ends(species, flow)
        taken[flow], given[flow] = flow_amounts(
            model, species, morph, flow, source, amounts[source]
        )


@compiled
def pass_through(model: Description, morph: Morph, density: Vector, arriving: Vector) -> None:
    """Set what each node is given, less what is taken from it."""
    species = model.species[morph.species]
    fill(arriving[: species.nodes], 0.0)
    for node in range(species.nodes):
        amount, onward = (
            density[node] if node < model.compartments else arriving[node],
            species.onward[node],
        )
        arriving[onward] += morph.growth[node] * amount
        for place in range(species.exits[node], species.exits[node + 1]):
            route = species.by_source[place]
            taken, given = flow_amounts(model, species, morph, species.nodes + route, node, amount)
            arriving[onward] -= taken
            arriving[species.targets[route]] += given


@compiled
def _sum_moves_by_source(model: Description, morph: Morph, density: Vector, out: Vector) -> None:
    """With many routes from each patch, it is quicker to take from it once."""
    species = model.species[morph.species]
    for source in range(model.compartments):
        moving, leaving = movers(model, morph, source, density[source]), 0.0
        for place in range(species.exits[source], species.exits[source + 1]):
            route = species.by_source[place]
            taken = morph.rate[route] * moving
            leaving += taken
            out[species.targets[route]] += morph.survival[route] * taken
        out[source] -= leaving


@compiled
def sum_flows(model: Description, morph: Morph, density: Vector, out: Vector) -> None:
    """A morph's change at the rates as they stand, or in discrete time its next densities.

    Where all flows are direct, a loop for each kind makes a whole integration a tenth faster.
    """
    species = model.species[morph.species]
    if not species.direct:
        pass_through(model, morph, density, morph.arriving)
        copy(morph.arriving[: model.compartments], out)
        return
    for i in range(model.compartments):  # growth takes none or all, so what it gives is the start
        _, out[i] = _growth(model, morph, i, density[i])
    if model.compartments >= model.policy.least_large:
        _sum_moves_by_source(model, morph, density, out)
        return
    for route in range(len(species.sources)):
        source = species.sources[route]
        taken, given = _movement(model, morph, route, source, density[source])
        out[source] -= taken
        out[species.targets[route]] += given


@compiled
def _add_entry(
    matrix: Matrix, slot: Indices, size: Vector, node: int, source: int, value: float
) -> None:
    if slot[node] >= 0 and value != 0.0:
        in_units = value if source == node else value * (size[source] / size[node])
        add(matrix, slot[node], slot[source], in_units)


@compiled
def _add_flows_by_source(
    model: Description, morph: Morph, matrix: Matrix, slot: Indices, size: Vector
) -> None:
    """As `add_flows` for direct flows, and as `_sum_moves_by_source`."""
    species = model.species[morph.species]
    targets, by_source, rate, survival = (
        species.targets,
        species.by_source,
        morph.rate,
        morph.survival,
    )
    for source in range(model.compartments):
        column, moving = slot[source], movers(model, morph, source, 1.0)
        if column < 0:
            continue
        leaving, grown = _growth(model, morph, source, 1.0)
        unit = size[source]
        for place in range(species.exits[source], species.exits[source + 1]):
            route = by_source[place]
            taken, target = rate[route] * moving, targets[route]
            leaving += taken
            if slot[target] >= 0:
                add(matrix, slot[target], column, survival[route] * taken * (unit / size[target]))
        add(matrix, column, column, grown)
        add(matrix, column, column, -leaving)


@compiled
def add_flows(
    model: Description, morph: Morph, matrix: Matrix, slot: Indices, size: Vector
) -> None:
    """Add the matrix of a morph's change at the rates as they stand.

    Each node has an unknown in `slot`, or -1 if it is left out, and its unit in `size`.
    """
    species = model.species[morph.species]
    if species.direct and model.compartments >= model.policy.least_large:
        _add_flows_by_source(model, morph, matrix, slot, size)
        return
    for flow in range(species.nodes + len(species.sources)):
        source, debited, target = flow_ends(species, flow)
        if slot[source] < 0 or size[source] == 0.0:
            continue
        taken, given = flow_amounts(model, species, morph, flow, source, 1.0)
        _add_entry(matrix, slot, size, target, source, given)
        _add_entry(matrix, slot, size, debited, source, -taken)


@compiled
def add_flows_densely(model: Description, morph: Morph, matrix: Matrix) -> None:
    """As `add_flows` for direct flows in continuous time, into an empty dense matrix of them all.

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
