"""Where a morph can get to, at its rates as they stand. A set of compartments is a flag on each."""

from evodisp._engine.equations.community import Morph
from evodisp._engine.equations.flows import carries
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
def spread(system: System, morph: Morph, flags: Indices) -> None:
    """Flag every compartment that a morph can reach from those flagged."""
    species, queue, count = system.model.species[morph.species], system.scratch.queue, 0
    for i in range(len(flags)):
        if flags[i]:
            queue[count], count = i, count + 1
    done = 0
    while done < count < len(flags):
        for place in range(species.exits[queue[done]], species.exits[queue[done] + 1]):
            route = species.by_source[place]
            target = species.targets[route]
            if not flags[target] and carries(morph, route):
                flags[target] = True
                queue[count], count = target, count + 1
        done += 1


@compiled
def is_one_population(system: System, morph: Morph, density: Vector) -> bool:
    """Whether the morph can get from each occupied compartment to each other, and nowhere else."""
    species, connected, first = system.model.species[morph.species], system.scratch.connected, -1
    for i in range(len(connected)):
        connected[i] = first < 0 and density[i] > 0.0
        first = i if connected[i] else first
    spread(system, morph, connected)
    left = -1
    for i in range(len(connected)):
        if (connected[i] > 0) != (density[i] > 0.0):
            return False
        left += connected[i]
        connected[i] = i == first
    while left > 0:  # now flag those that lead back to the first
        before = left
        for route in range(len(species.sources)):
            source = species.sources[route]
            leads = connected[species.targets[route]] and carries(morph, route)
            if leads and not connected[source] and density[source] > 0.0:
                connected[source], left = True, left - 1
        if left == before:
            return False
    return True
