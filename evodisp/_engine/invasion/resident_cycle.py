"""The environment round a cycle, kept from one period so that mutants can be carried through it.

A rare mutant's equations are linear and change nothing, so it can take the residents' own steps
without the residents being integrated again.
"""

import numpy as np

from evodisp._engine.equations.community import Morph
from evodisp._engine.equations.flows import sum_flows
from evodisp._engine.equations.rates import evaluate_blocks, is_admissible, observe
from evodisp._engine.equations.system import System, entries, part
from evodisp._engine.linalg.vectors import TINY, copy, fill, largest
from evodisp._engine.native import Struct, Table, Vector, compiled
from evodisp._engine.steppers.orbit import MUTANT_HIGHEST, MUTANT_LOWEST, begin_on_copy, orbit_step
from evodisp._engine.steppers.records import Orbit
from evodisp._engine.steppers.runge_kutta import (
    NODES,
    STAGES,
    RungeKutta,
    allocate_runge_kutta,
    stage_point,
    step_error,
)

_MOST_STEPS = 2000  # beyond these, mutants ride with the residents
_TOLERANCE = 1e-7  # for the estimate of a step's error, which is far above the true error
_LEAST_SIZE = 0.1  # of a column's largest entry: errors in smaller ones count against this


class ResidentCycle(Struct):
    """The residents' steps round their cycle, and the mutant that is being carried along them."""

    start: Vector  # the state that it was made from, with the next two
    period: float
    morphs: int
    steps: int
    times: Vector  # empty where cycles are not kept
    states: Table  # at every stage of every step
    growth: Table  # likewise, of the last mutant
    grower: int  # the species whose every mutant needs no more than that; -1 for none
    descendants: Vector  # of one individual from each compartment, by compartment
    sizes: Vector  # likewise
    runge_kutta: RungeKutta


def allocate_resident_cycle(system: System) -> ResidentCycle:
    model, count = system.model, system.model.compartments
    if model.has_rules or model.discrete or count > model.policy.most_for_recorded_cycle:
        return ResidentCycle()
    return ResidentCycle(
        start=np.zeros(len(system.community.density)),
        times=np.empty(_MOST_STEPS + 1),
        states=np.empty((_MOST_STEPS * STAGES, len(system.community.density))),
        growth=np.empty((_MOST_STEPS * STAGES, count)),
        descendants=np.zeros(count**2),
        sizes=np.zeros(count**2),
        runge_kutta=allocate_runge_kutta(count**2),
    )


@compiled
def _is_current(system: System, cycle: ResidentCycle) -> bool:
    community = system.community
    for i in range(entries(system)):
        if cycle.start[i] != community.density[i]:
            return False
    return cycle.period == community.period and cycle.morphs == community.count


@compiled
def _record(system: System, orbit: Orbit, cycle: ResidentCycle) -> None:
    """Go round once. A cycle that is stiff or too long leaves no steps."""
    community, stepper = system.community, orbit.stepper
    cycle.period, cycle.morphs = community.period, community.count
    cycle.steps, cycle.grower = 0, -1
    copy(community.density[: entries(system)], cycle.start)
    state = begin_on_copy(system, orbit)
    for step in range(len(cycle.times) - 1):
        cycle.times[step] = stepper.time
        if stepper.time >= community.period:
            cycle.steps = step
            return
        if not orbit_step(system, orbit, state, community.period) or stepper.stiff:
            return
        length = stepper.time - cycle.times[step]
        for s in range(STAGES):
            point = cycle.states[step * STAGES + s][: entries(system)]
            stage_point(stepper.runge_kutta.stages, s, stepper.previous, length, point)


@compiled
def _carry(system: System, cycle: ResidentCycle, morph: Morph, step: int) -> bool:
    """Take one of the residents' steps. False if it is too long for this mutant."""
    model, stages, point = system.model, cycle.runge_kutta.stages, cycle.runge_kutta.point
    species, length = model.species[morph.species], cycle.times[step + 1] - cycle.times[step]
    for s in range(STAGES):
        row = step * STAGES + s
        if cycle.grower == morph.species:
            copy(cycle.growth[row], morph.growth)
        else:
            observe(system, cycle.states[row], cycle.times[step] + NODES[s] * length)
            evaluate_blocks(system, morph, species.varying)
            copy(morph.growth[: model.compartments], cycle.growth[row])
        stage_point(stages, s, cycle.descendants, length, point)
        for i in range(model.compartments):
            sum_flows(model, morph, part(system, point, i), part(system, stages[s], i))
    stage_point(stages, STAGES, cycle.descendants, length, point)
    for i in range(model.compartments):
        fill(part(system, cycle.sizes, i), max(_LEAST_SIZE * largest(part(system, point, i)), TINY))
    copy(point, cycle.descendants)
    if species.routes_vary and not is_admissible(system, morph):
        return False
    return step_error(stages, length, point, cycle.sizes) < _TOLERANCE


@compiled
def carry_round(system: System, orbit: Orbit, cycle: ResidentCycle, morph: Morph) -> bool:
    """Set `cycle.descendants` after a period. False if the morph must ride with the residents."""
    species, compartments = system.model.species[morph.species], system.model.compartments
    if len(cycle.times) == 0:
        return False
    if not _is_current(system, cycle):
        _record(system, orbit, cycle)
    if cycle.grower != morph.species:
        cycle.grower = -1
    fill(cycle.descendants, 0.0)
    for i in range(compartments):
        cycle.descendants[i * compartments + i] = 1.0
    for step in range(cycle.steps):
        if not _carry(system, cycle, morph, step):
            return False
    if species.grows_alike and not species.routes_vary:
        cycle.grower = morph.species
    for i in range(compartments):  # extremes need the rescaling that only the slower way has
        if not MUTANT_LOWEST < largest(part(system, cycle.descendants, i)) < MUTANT_HIGHEST:
            return False
    return cycle.steps > 0
