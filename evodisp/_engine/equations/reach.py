"""Where a morph can get to, at its rates as they stand. A set of compartments is a flag on each."""

from evodisp._engine.equations.community import Morph
from evodisp._engine.equations.flows import carries, flow_ends
from evodisp._engine.equations.system import System
from evodisp._engine.native import Indices, Vector, compiled


@compiled
def flag_occupied(density: Vector, flags: Indices) -> None:
    for i in range(len(flags)):
        flags[i] = density[i] > 0.0


@compiled
def number_flagged(flags: Indices, slot: Indices, first: int) -> int:
    """Give the flagged ones numbers from `first` on, and the others -1. Returns the next number."""
    for i in range(len(flags)):
        slot[i] = first if flags[i] else -1
        first += flags[i]
    return first


@compiled
def _spread_over_nodes(system: System, morph: Morph, flags: Indices) -> None:
    species, queue, count = system.model.species[morph.species], system.scratch.queue, 0
    for i in range(len(flags)):
        if flags[i]:
            queue[count], count = i, count + 1
    done = 0
    while done < count < len(flags):
        node = queue[done]
        if not flags[species.onward[node]]:
            flags[species.onward[node]] = True
            queue[count], count = species.onward[node], count + 1
        for place in range(species.exits[node], species.exits[node + 1]):
            route = species.by_source[place]
            target = species.targets[route]
            if not flags[target] and carries(morph, route):
                flags[target] = True
                queue[count], count = target, count + 1
        done += 1


@compiled
def spread(system: System, morph: Morph, flags: Indices) -> None:
    """Flag every compartment that a morph can reach from those flagged."""
    nodes = system.model.species[morph.species].nodes
    if nodes == len(flags):
        _spread_over_nodes(system, morph, flags)
        return
    reached = system.scratch.reached[:nodes]
    for node in range(nodes):
        reached[node] = flags[node] if node < len(flags) else False
    _spread_over_nodes(system, morph, reached)
    for i in range(len(flags)):
        flags[i] = reached[i]


@compiled
def is_one_population(system: System, morph: Morph, density: Vector) -> bool:
    """Whether the morph can get from each occupied compartment to each other, and nowhere else."""
    species, first = system.model.species[morph.species], -1
    reached, connected = system.scratch.reached[: species.nodes], system.scratch.connected
    for node in range(species.nodes):
        connected[node] = first < 0 and node < len(density) and density[node] > 0.0
        reached[node] = connected[node]
        first = node if connected[node] else first
    _spread_over_nodes(system, morph, reached)
    left = -1
    for node in range(species.nodes):
        if node < len(density) and (reached[node] > 0) != (density[node] > 0.0):
            return False
        left += reached[node]
    while left > 0:  # now flag those that lead back to the first
        before = left
        for flow in range(species.nodes + len(species.sources)):
            source, _, target = flow_ends(species, flow)
            leads = connected[target] and reached[source] and not connected[source]
            if leads and (flow < species.nodes or carries(morph, flow - species.nodes)):
                connected[source], left = True, left - 1
        if left == before:
            return False
    return True
