"""Whether anything lies in the way between the equilibria before and after a contest.

The shortcut examines the two ends. A contest can still stop between them, if growth or movement
does something there that neither end shows. So they are sampled along the straight way, and must
keep close to the parabola through its ends and its middle.
"""

import math

from evodisp._engine.equations.rates import entries, evaluate, move, observe, part, species_of
from evodisp._engine.equations.records import System
from evodisp._engine.linalg.vectors import largest, total
from evodisp._engine.native import Vector, compiled

_SPACING = 2.5e-3  # the relative change in any total from one sample to the next
_LEAST_TOTAL = 1e-3  # of its species' largest: changes in a smaller total count against this
_MOST_SAMPLES = 128  # reached only where a total moves by more than the shortcut allows
_BEND = 0.05  # of the change from end to end: how far a morph's growth may leave the parabola
_BEND_IN_ADVANTAGE = 0.25  # of its invasion fitness: the same, for the mutant's lead on its parent
_ROUNDING = 1e-14  # of a species' gross rate
_START, _MIDDLE, _END, _SAMPLE = range(4)  # rows of the settling stepper's stages


@compiled
def _distance(system: System) -> float:
    """The largest relative change in a total."""
    observe(system, system.community.density, 0.0)
    distance = 0.0
    for s in range(len(system.species)):
        now, before = part(system, system.environment, s), part(system, system.reference, s)
        least = _LEAST_TOTAL * largest(before)
        for i in range(system.patches):
            if now[i] > 0.0:
                distance = max(distance, abs(now[i] - before[i]) / max(before[i], least))
    return distance


@compiled
def _sample(system: System, parent: int, share: float, out: Vector) -> None:
    """How each morph would change, from its earlier densities, at a share of the way."""
    community, before = system.community, system.before_contest.density
    state, mutant = system.settling.point, community.count - 1
    for index in range(entries(system)):
        state[index] = before[index] + share * (community.density[index] - before[index])
    observe(system, state, 0.0)
    for k in range(community.count):
        evaluate(system, community.morphs[k], species_of(system, k).varying)
        density = part(system, before, parent if k == mutant else k)
        move(system, community.morphs[k], density, part(system, out, k))


@compiled
def _keeps_to_parabola(system: System, parent: int, share: float, fitness: float) -> bool:
    rows, patches, mutant = system.settling.stages, system.patches, system.community.count - 1
    bend = rows[_SAMPLE]
    _sample(system, parent, share, bend)
    for index in range(entries(system)):
        start, middle, end = rows[_START, index], rows[_MIDDLE, index], rows[_END, index]
        bulge = 4.0 * middle - 2.0 * (start + end)
        bend[index] -= start + share * (end - start) + share * (1.0 - share) * bulge
    for k in range(mutant):
        amount = total(part(system, system.before_contest.density, k))
        noise = _ROUNDING * species_of(system, k).pace * amount
        bent, change, bent_lead = 0.0, 0.0, 0.0
        for i in range(patches):
            index = k * patches + i
            bent += abs(bend[index])
            change += abs(rows[_MIDDLE, index] - rows[_START, index])
            change += abs(rows[_END, index] - rows[_MIDDLE, index])
            bent_lead += abs(bend[mutant * patches + i] - bend[index])
        if not bent <= _BEND * change + noise:
            return False
        if k == parent and not bent_lead <= _BEND_IN_ADVANTAGE * fitness * amount + noise:
            return False
    return True


@compiled
def is_way_clear(system: System, parent: int, fitness: float) -> bool:
    """From `before_contest` to the present equilibrium, in which the mutant is the last morph."""
    samples = math.floor(min(_distance(system) / _SPACING, _MOST_SAMPLES))
    if samples == 0:
        return True
    samples += samples % 2  # an odd number would spend one on the middle
    for row in (_START, _MIDDLE, _END):
        _sample(system, parent, row / 2, system.settling.stages[row])
    for sample in range(1, samples + 1):
        if not _keeps_to_parabola(system, parent, sample / (samples + 1), fitness):
            return False
    return True
