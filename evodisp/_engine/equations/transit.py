"""What transit nodes hold, weigh and are worth, given the same for the compartments."""

from evodisp._engine.equations.community import Morph
from evodisp._engine.equations.description import Description
from evodisp._engine.equations.flows import flow_amounts, flow_ends, pass_through
from evodisp._engine.linalg.vectors import TINY, copy, fill
from evodisp._engine.native import Indices, Vector, compiled, entry
from evodisp._engine.tolerances import TRACE


@entry
def list_amounts(model: Description, morph: Morph, density: Vector, amounts: Vector) -> None:
    """List the density in each compartment, and the amount that passes each transit node."""
    if model.species[morph.species].nodes > model.compartments:
        pass_through(model, morph, density, amounts)
    copy(density[: model.compartments], amounts)


@compiled
def _flow_from(model: Description, morph: Morph, node: int, place: int) -> int:
    """The flows from a node are at the places of its routes, and one more for its growth."""
    species = model.species[morph.species]
    return node if place == species.exits[node + 1] else species.nodes + species.by_source[place]


@compiled
def set_transit_units(model: Description, morph: Morph, slot: Indices, size: Vector) -> None:
    """Give each transit node the gross flow into it as its unit; 0 where nobody present feeds it.

    Then its row in a matrix has a gross sum of 1, and the other rows show their true pace.
    """
    species, compartments = model.species[morph.species], model.compartments
    fill(size[compartments : species.nodes], 0.0)
    for node in range(species.nodes):
        if slot[node] < 0 or size[node] == 0.0:
            continue
        for place in range(species.exits[node], species.exits[node + 1] + 1):
            flow = _flow_from(model, morph, node, place)
            _, debited, target = flow_ends(species, flow)
            taken, given = flow_amounts(model, species, morph, flow, node, size[node])
            if target >= compartments and target != node:
                # A flow that is 0 may still have a slope, so its target needs a unit.
                size[target] += max(abs(given), TRACE * size[node], TINY)
            if debited >= compartments and debited != node:
                size[debited] += abs(taken)


@compiled
def set_transit_values(model: Description, morph: Morph, values: Vector) -> None:
    """Give each transit node the reproductive value of where one individual in it ends up."""
    species = model.species[morph.species]
    for node in range(species.nodes - 1, model.compartments - 1, -1):
        values[node], worth = 0.0, 0.0
        for place in range(species.exits[node], species.exits[node + 1] + 1):
            flow = _flow_from(model, morph, node, place)
            _, debited, target = flow_ends(species, flow)
            taken, given = flow_amounts(model, species, morph, flow, node, 1.0)
            worth += given * values[target] - taken * values[debited]
        values[node] = worth
