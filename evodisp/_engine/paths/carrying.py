"""One step of the residents, and of the rare mutants with them.

A pack takes the residents' own steps, so that a mutant with its parent's traits has exactly its
parent's growth. Under a rule, or where the equations are stiff, one mutant at a time rides in the
residents' state instead, and the steppers do all the work.
"""

import math

import numpy as np

from evodisp._engine.chance.path import NoisePath, next_change
from evodisp._engine.equations.dynamics import dynamics
from evodisp._engine.equations.rates import evaluate_blocks, observe, still_admissible
from evodisp._engine.equations.system import System, entries
from evodisp._engine.linalg.vectors import TINY, copy, largest
from evodisp._engine.native import Struct, Vector, compiled
from evodisp._engine.paths.pack import (
    TOO_FAST,
    Pack,
    close,
    fastest_rates,
    is_open,
    meet_environment,
    sum_pack_flows,
)
from evodisp._engine.steppers.orbit import orbit_step, renew_noise, step_in_noise
from evodisp._engine.steppers.records import Orbit
from evodisp._engine.steppers.runge_kutta import NODES, STAGES, stage_point

_SAFE = 2.0  # a step times a mutant's fastest rate: up to here the explicit method is accurate
_STIFF = 40.0  # the same for the residents' usual step: beyond it, riding with them costs less


class Carrier(Struct):
    """The scratch space with which a pack follows the residents' steps."""

    orbit: Orbit
    noise: NoisePath
    usual_step: float  # of the residents by themselves
    residents: Vector  # at a stage of their step
    mutants: Vector  # likewise
    fastest: Vector  # the largest rate of each mutant


def allocate_carrier(system: System, orbit: Orbit, noise: NoisePath, capacity: int) -> Carrier:
    return Carrier(
        orbit=orbit,
        noise=noise,
        residents=np.zeros(len(orbit.state)),
        mutants=np.zeros(capacity * system.model.compartments),
        fastest=np.zeros(capacity),
    )


@compiled
def _longest_step(system: System, carrier: Carrier, pack: Pack) -> float:
    """The longest step that suits every mutant. Those that would hold the rest up are marked."""
    fastest, pace = 0.0, largest(system.paces)
    fastest_rates(system.model, pack, carrier.fastest)
    for mutant in range(pack.count):
        if not is_open(pack, mutant):
            continue
        if max(carrier.fastest[mutant], pace) * carrier.usual_step > _STIFF:
            close(pack, mutant, TOO_FAST)
        else:
            fastest = max(fastest, carrier.fastest[mutant])
    return _SAFE / fastest if fastest > 0.0 else math.inf


@compiled
def _flow_on(system: System, carrier: Carrier, pack: Pack, until: float) -> bool:
    """A step of continuous time: the mutants meet the residents as they were at each stage."""
    model, stepper = system.model, carrier.orbit.stepper
    start, longest = stepper.time, _longest_step(system, carrier, pack)
    if longest < math.inf:
        stepper.hints = 0  # which keeps the method explicit
    until = min(until, start + longest, next_change(system, carrier.noise))
    if not orbit_step(system, carrier.orbit, carrier.orbit.state, until):
        return False
    if longest == math.inf and stepper.stiff:
        return True
    step, resident = stepper.time - start, system.community.morphs[pack.species]
    residents = carrier.residents[: entries(system)]
    mutants = carrier.mutants[: pack.count * model.compartments]
    for s in range(STAGES):
        stage_point(stepper.runge_kutta.stages, s, stepper.previous, step, residents)
        observe(system, residents, start + NODES[s] * step)
        evaluate_blocks(system, resident, pack.shared)
        meet_environment(system, pack)
        stage_point(pack.stages, s, pack.density, step, mutants)
        sum_pack_flows(model, pack, mutants, pack.stages[s])
    stage_point(pack.stages, STAGES, pack.density, step, mutants)
    copy(mutants, pack.density)
    return True


@compiled
def _breed(system: System, orbit: Orbit, pack: Pack) -> bool:
    """A generation. Rates are checked here only if the densities show that they must be wrong."""
    state, offspring = orbit.state, orbit.stepper.trial[: entries(system)]
    dynamics(system, state, orbit.stepper.time, offspring)
    for i in range(len(offspring)):
        doubtful = not 0.0 <= offspring[i] < math.inf
        if doubtful and not (still_admissible(system) and math.isfinite(offspring[i])):
            return False
    for i in range(len(offspring)):
        state[i] = offspring[i] if offspring[i] >= TINY else 0.0
    orbit.stepper.time += 1.0
    if pack.count > 0:
        meet_environment(system, pack)  # it is still that of the generation which has just bred
        sum_pack_flows(system.model, pack, pack.density, pack.density)
    return True


@compiled
def carry(system: System, carrier: Carrier, pack: Pack, until: float) -> bool:
    """Take one step, to `until` at most. False if the residents cannot be followed."""
    orbit, discrete = carrier.orbit, system.model.discrete
    if system.community.has_rare_mutant or (pack.count == 0 and not discrete):
        return step_in_noise(system, orbit, carrier.noise, orbit.state, until)
    done = _breed(system, orbit, pack) if discrete else _flow_on(system, carrier, pack, until)
    if done:
        renew_noise(system, orbit, carrier.noise, orbit.state)
    return done
