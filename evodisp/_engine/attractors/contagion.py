"""Whether absent stages can come back by recruiting from those that are present.

Infection is the usual case. The flow into the infected stage starts among the susceptible, and its
rate is 0 only because nobody is infected. A rare mutant changes no rate, so its matrix has no such
term. The true linearisation has, and may join several morphs and species, as it does a host and a
vector. Nothing in it is negative off the diagonal, so one factorisation gives the sign of its root
(van den Driessche and Watmough 2002).

It is made by differences from a small seed in each absent population, which serves alike for a
flow, a generation and a period.
"""

from evodisp._engine.equations.community import CYCLE
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.system import NO_ROOM, System, density_of, entries, species_of
from evodisp._engine.linalg.matrix import add, begin_matrix, factor
from evodisp._engine.linalg.vectors import copy, fill, largest
from evodisp._engine.native import Vector, compiled
from evodisp._engine.steppers.linearization import velocity
from evodisp._engine.steppers.records import Stepper

# A seed, as a share of its morph's largest stage in the patch. In a smaller one rounding would
# spoil a rate such as 1 - exp(-I), and a larger one would slow its own growth.
_SEED = 1e-8
_NO_SPREAD = 1e-7  # per generation or period, or of the pace: growth that those errors explain


@compiled
def _seed_size(system: System, index: int) -> float:
    """It is 0 for a morph that has no one to recruit, or whose rates follow no density."""
    model, k = system.model, index // system.model.compartments
    if not species_of(system, k).routes_vary:
        return 0.0
    density, most = density_of(system, k), 0.0
    for stage in range(model.compartments // model.patches):
        most = max(most, density[stage * model.patches + index % model.patches])
    return _SEED * (most if most > 0.0 else largest(density))


@compiled
def _choose_seeds(system: System, stepper: Stepper, seeds: Vector) -> bool:
    """Give a seed to what has dropped out, and to whatever else is absent and is fed by that."""
    community, point, change = system.community, stepper.differences.point, stepper.trial
    state, found = community.density[: len(seeds)], False
    fill(seeds, 0.0)
    copy(community.dormant[: len(seeds)], change)
    while True:
        further = False
        for i in range(len(seeds)):
            if state[i] == 0.0 and seeds[i] == 0.0 and change[i] > 0.0:
                seeds[i] = _seed_size(system, i)
                further |= seeds[i] > 0.0
            point[i] = state[i] + seeds[i]
        if not further:
            return found
        found = True
        velocity(system, stepper, point, 0.0, change)


@compiled
def _number_seeds(system: System, stepper: Stepper, seeds: Vector) -> int:
    """Give each seed an unknown, in the order in which patches are eliminated. Returns how many."""
    model, slot, order = system.model, stepper.jacobian.slot, 0
    for p in range(model.patches):
        for layer in range(len(seeds) // model.patches):  # each stage of each morph
            i = layer * model.patches + model.elimination.order[p]
            slot[i] = order if seeds[i] > 0.0 else -1
            order += seeds[i] > 0.0
    return order


@compiled
def can_spread(system: System, stepper: Stepper, seeds: Vector) -> bool:
    """Whether the absent populations of living morphs can grow, from the `seeds` that this sets.

    It uses up the stepper's Jacobian.
    """
    state, seeds = system.community.density[: entries(system)], seeds[: entries(system)]
    stepper.per_period = system.community.attractor == CYCLE
    if not _choose_seeds(system, stepper, seeds):
        return False
    matrix, slot = stepper.jacobian.matrix, stepper.jacobian.slot
    sides, order = stepper.differences, _number_seeds(system, stepper, seeds)
    begin_matrix(matrix, order, order, order <= system.model.policy.most_always_dense)
    for unknown in range(0 if matrix.dense else order):
        matrix.sparse.sequence[unknown] = unknown
    copy(state, sides.point)
    velocity(system, stepper, state, 0.0, sides.below)
    for column in range(len(seeds)):
        if slot[column] < 0:
            continue
        sides.point[column] = seeds[column]
        velocity(system, stepper, sides.point, 0.0, sides.above)
        sides.point[column] = 0.0
        for row in range(len(seeds)):
            if slot[row] >= 0 and sides.above[row] != sides.below[row]:
                slope = (sides.above[row] - sides.below[row]) / seeds[column]
                add(matrix, slot[row], slot[column], slope)
    enter_state(system, state, 0.0)
    mapped = stepper.per_period or system.model.discrete
    pace = 1.0 if mapped else largest(system.paces)
    grows = not factor(matrix, _NO_SPREAD * pace, True)
    if matrix.sparse.full:
        system.halt = NO_ROOM
    return grows
