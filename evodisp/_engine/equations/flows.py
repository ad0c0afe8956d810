"""The flows of a morph, from which come its equations, their Jacobian, invasion and selection.

Every change is a flow. It gives to a target node, and may take from another, both in proportion to
the amount at its source. A morph's flows are numbered: the growth of each node, then each route.

The first nodes are the compartments: as a source one holds a density, and as a target it collects
that density's change. Any further nodes are in transit, and pass on at once all that they are
given. In discrete time the offspring replace their parents, and it is they who move: growth gives
to the node `onward` of its source, and the routes take from there.

`_growth` and `_along_route` say what a flow takes and gives, and `flow_slopes` differentiates
that. Everything else here is a sum over them.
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
def _growth(model: Description, morph: Morph, source: int, amount: float) -> tuple[float, float]:
    """What growth takes and gives. In discrete time it takes the parents in a compartment."""
    replaces = model.discrete and source < model.compartments
    return amount if replaces else 0.0, morph.growth[source] * amount


@compiled
def _along_route(
    morph: Morph, route: int, first_taking: int, amount: float, per_head: float
) -> tuple[float, float]:
    """What a route takes and gives, where each in its source makes `per_head` movers."""
    if route < first_taking:  # births and landings from a pool take nobody
        return 0.0, morph.rate[route] * amount
    taken = morph.rate[route] * amount * per_head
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
    if route < 0:
        return _growth(model, morph, source, amount)
    per_head = movers(model, morph, source, 1.0)
    return _along_route(morph, route, species.first_taking, amount, per_head)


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
def _follow_routes(
    model: Description, morph: Morph, source: int, amount: float, first_taking: int, out: Vector
) -> float:
    """Add to `out` what the routes from one node give. Returns what they take."""
    species, per_head = model.species[morph.species], movers(model, morph, source, 1.0)
    leaving = 0.0
    for place in range(species.exits[source], species.exits[source + 1]):
        route = species.by_source[place]
        taken, given = _along_route(morph, route, first_taking, amount, per_head)
        leaving += taken
        out[species.targets[route]] += given
    return leaving


@compiled
def pass_through(model: Description, morph: Morph, density: Vector, arriving: Vector) -> None:
    """Set what each node is given, less what routes take from it."""
    species = model.species[morph.species]
    fill(arriving[: species.nodes], 0.0)
    for node in range(species.nodes):
        amount = density[node] if node < model.compartments else arriving[node]
        _, grown = _growth(model, morph, node, amount)
        arriving[species.onward[node]] += grown
        leaving = _follow_routes(model, morph, node, amount, species.first_taking, arriving)
        arriving[species.onward[node]] -= leaving


@compiled
def sum_flows(model: Description, morph: Morph, density: Vector, out: Vector) -> None:
    """Set a morph's change at the rates as they stand, or in discrete time its next densities."""
    species = model.species[morph.species]
    if not species.direct:
        pass_through(model, morph, density, morph.arriving)
        copy(morph.arriving[: model.compartments], out)
        return
    for i in range(model.compartments):  # with nobody in transit, growth stays where it is
        _, out[i] = _growth(model, morph, i, density[i])
    for i in range(model.compartments):
        leaving = _follow_routes(model, morph, i, density[i], 0, out)
        out[i] -= leaving


@compiled
def add_flows(
    model: Description, morph: Morph, matrix: Matrix, slot: Indices, size: Vector
) -> None:
    """Add the matrix of a morph's change at the rates as they stand.

    Each node has an unknown in `slot`, or -1 if it is left out, and its unit in `size`.
    """
    species = model.species[morph.species]
    targets, by_source, first_taking = species.targets, species.by_source, species.first_taking
    for source in range(species.nodes):
        column, unit, onward = slot[source], size[source], species.onward[source]
        if column < 0 or unit == 0.0:
            continue
        per_head, leaving = movers(model, morph, source, 1.0), 0.0
        for place in range(species.exits[source], species.exits[source + 1]):
            route = by_source[place]
            taken, given = _along_route(morph, route, first_taking, 1.0, per_head)
            leaving, target = leaving + taken, targets[route]
            if slot[target] >= 0 and given != 0.0:
                add(matrix, slot[target], column, given * (unit / size[target]))
        replaced, grown = _growth(model, morph, source, 1.0)
        add(matrix, column, column, -replaced)
        if slot[onward] >= 0:
            in_units = 1.0 if onward == source else unit / size[onward]
            add(matrix, slot[onward], column, grown * in_units)
            add(matrix, slot[onward], column, -leaving * in_units)


@compiled
def add_flows_densely(model: Description, morph: Morph, matrix: Matrix) -> None:
    """Do as `add_flows` for a `direct` species in continuous time that is present everywhere.

    The matrix must be dense and empty. Leaving out units and slots speeds up screening.
    """
    species, order = model.species[morph.species], model.compartments
    values, gross = matrix.entries, matrix.gross
    for source in range(order):
        leaving, grown = _growth(model, morph, source, 1.0)
        for place in range(species.exits[source], species.exits[source + 1]):
            route = species.by_source[place]
            taken, given = _along_route(morph, route, 0, 1.0, 1.0)
            leaving += taken
            values[species.targets[route] * order + source] += given
            gross[species.targets[route]] += given
        values[source * (order + 1)] = grown - leaving
        gross[source] += abs(grown) + abs(leaving)
