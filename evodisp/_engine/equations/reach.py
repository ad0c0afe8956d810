"""Where a morph can get to, at its rates as they stand."""

from evodisp._engine.equations.records import Morph, System
from evodisp._engine.native import Indices, Vector, compiled


@compiled
def spread(system: System, morph: Morph, marks: Indices) -> None:
    """Mark every patch that a morph can reach from those marked."""
    species, queue, count = system.species[morph.species], system.queue, 0
    for i in range(system.patches):
        if marks[i]:
            queue[count], count = i, count + 1
    done = 0
    while done < count < system.patches:
        for place in range(species.exits[queue[done]], species.exits[queue[done] + 1]):
            route = species.by_source[place]
            target = species.targets[route]
            if not marks[target] and morph.rate[route] * morph.survival[route] > 0.0:
                marks[target], queue[count], count = 1, target, count + 1
        done += 1


@compiled
def is_one_population(system: System, morph: Morph, density: Vector) -> bool:
    """Whether the morph can get from each occupied patch to each other one, and nowhere else."""
    species, marks, first = system.species[morph.species], system.marks, -1
    for i in range(system.patches):
        marks[i] = first < 0 and density[i] > 0.0
        first = i if marks[i] else first
    spread(system, morph, marks)
    left = -1
    for i in range(system.patches):
        if (marks[i] > 0) != (density[i] > 0.0):
            return False
        left, marks[i] = left + marks[i], i == first
    while left > 0:  # now mark the patches that lead back to the first
        before = left
        for route in range(len(species.sources)):
            source = species.sources[route]
            leads = marks[species.targets[route]] and morph.rate[route] * morph.survival[route] > 0
            if leads and not marks[source] and density[source] > 0.0:
                marks[source], left = 1, left - 1
        if left == before:
            return False
    return True
