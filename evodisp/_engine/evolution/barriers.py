"""Whether anything lies in the way between the equilibria before and after a contest.

The shortcut examines the two ends. A contest can still stop between them, if growth or movement
does something there that neither end shows. So they are sampled along the straight way, and must
keep close to the parabola through its ends and its middle.
"""

import math

import numpy as np

from evodisp._engine.equations.flows import sum_flows
from evodisp._engine.equations.rates import add_up, evaluate_blocks, observe
from evodisp._engine.equations.system import System, entries, part, species_of
from evodisp._engine.linalg.vectors import largest, total
from evodisp._engine.native import Struct, Vector, compiled
from evodisp._engine.tolerances import MINOR, ROUNDING

_SPACING = 2.5e-3  # the relative change in any total from one sample to the next
_MOST_SAMPLES = 128  # reached only where a total moves by more than the shortcut allows
_FEWEST_AMONG_MORPHS = 4  # where morphs feel each other's traits, equal totals can hide a change
_BEND = 0.05  # of the change from end to end: how far a morph's growth may leave the parabola
_BEND_IN_ADVANTAGE = 0.25  # of its invasion fitness: the same, for the mutant's lead on its parent


class Barriers(Struct):
    """The working space for sampling the way from one equilibrium to another."""

    totals: Vector  # at the end
    state: Vector  # on the way
    start: Vector  # how each population would change there
    middle: Vector
    end: Vector
    bend: Vector  # how far a sample is from the parabola


def allocate_barriers(system: System) -> Barriers:
    names = ("state", "start", "middle", "end", "bend")
    states = {name: np.zeros(len(system.community.density)) for name in names}
    return Barriers(totals=np.zeros(len(system.ordinary)), **states)


@compiled
def change_in_totals(system: System, totals: Vector) -> float:
    """Set the totals, and return their largest relative change from the ordinary ones."""
    add_up(system, system.community.density, totals)
    distance = 0.0
    for s in range(len(system.model.species)):
        now, before = part(system, totals, s), part(system, system.ordinary, s)
        least = MINOR * largest(before)
        for i in range(len(now)):
            if now[i] > 0.0:
                distance = max(distance, abs(now[i] - before[i]) / max(before[i], least))
    return distance


@compiled
def _sample(
    system: System, state: Vector, before: Vector, parent: int, share: float, out: Vector
) -> None:
    """How each morph would change, from its earlier densities, at a share of the way."""
    community, mutant = system.community, system.community.count - 1
    for index in range(entries(system)):
        state[index] = before[index] + share * (community.density[index] - before[index])
    observe(system, state, 0.0)
    for k in range(community.count):
        evaluate_blocks(system, community.morphs[k], species_of(system, k).varying)
        density = part(system, before, parent if k == mutant else k)
        sum_flows(system.model, community.morphs[k], density, part(system, out, k))


@compiled
def _keeps_to_parabola(
    system: System, way: Barriers, before: Vector, parent: int, share: float, fitness: float
) -> bool:
    compartments, mutant, bend = system.model.compartments, system.community.count - 1, way.bend
    _sample(system, way.state, before, parent, share, bend)
    for index in range(entries(system)):
        start, middle, end = way.start[index], way.middle[index], way.end[index]
        bulge = 4.0 * middle - 2.0 * (start + end)
        bend[index] -= start + share * (end - start) + share * (1.0 - share) * bulge
    for k in range(mutant):
        amount = total(part(system, before, k))
        noise = ROUNDING * system.paces[system.community.morphs[k].species] * amount
        bent, change, bent_lead = 0.0, 0.0, 0.0
        for i in range(compartments):
            index = k * compartments + i
            bent += abs(bend[index])
            change += abs(way.middle[index] - way.start[index])
            change += abs(way.end[index] - way.middle[index])
            bent_lead += abs(bend[mutant * compartments + i] - bend[index])
        if not bent <= _BEND * change + noise:
            return False
        if k == parent and not bent_lead <= _BEND_IN_ADVANTAGE * fitness * amount + noise:
            return False
    return True


@compiled
def is_way_clear(
    system: System, way: Barriers, before: Vector, parent: int, fitness: float
) -> bool:
    """Whether nothing bars the way from an earlier state to the present equilibrium.

    The mutant is the last morph, and `fitness` is its invasion fitness.
    """
    samples = math.floor(min(change_in_totals(system, way.totals) / _SPACING, _MOST_SAMPLES))
    if system.model.has_totals:
        samples = max(samples, _FEWEST_AMONG_MORPHS)
    if samples == 0:
        return True
    samples += samples % 2  # an odd number would spend one on the middle
    _sample(system, way.state, before, parent, 0.0, way.start)
    _sample(system, way.state, before, parent, 0.5, way.middle)
    _sample(system, way.state, before, parent, 1.0, way.end)
    for sample in range(1, samples + 1):
        if not _keeps_to_parabola(system, way, before, parent, sample / (samples + 1), fitness):
            return False
    return True
