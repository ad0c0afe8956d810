"""Adaptive steps: their size, their method, positivity, and stopping where a ranking fails."""

import math

from evodisp._engine.equations.dynamics import dynamics, enter_state, set_sizes
from evodisp._engine.equations.jacobian import linearize
from evodisp._engine.equations.rates import all_lawful, entries
from evodisp._engine.equations.records import Stepper, System
from evodisp._engine.equations.sliding import TIE, regroup, strain
from evodisp._engine.linalg.vectors import TINY
from evodisp._engine.native import Vector, compiled, entry
from evodisp._engine.steppers.forcing import is_instant, next_stop
from evodisp._engine.steppers.rosenbrock import rosenbrock_step
from evodisp._engine.steppers.runge_kutta import runge_kutta_step, stiffness

_PATIENCE = 25  # steps that must favour the other method before it takes over


@entry
def begin_steps(system: System, stepper: Stepper, state: Vector, time: float, stiff: bool) -> None:
    stepper.time, stepper.step, stepper.stiff, stepper.stiffness = time, 0.0, stiff, 0
    stepper.switches = 0
    enter_state(system, state, time)


@compiled
def try_step(system: System, stepper: Stepper, state: Vector, step: float) -> float:
    if stepper.stiff:
        error = rosenbrock_step(system, stepper, state, step)
    else:
        error = runge_kutta_step(system, stepper, state, step)
    trial = stepper.trial
    for i in range(entries(system)):
        if trial[i] < 0.0:
            if state[i] > stepper.floor[i]:
                error = error if error > 4.0 or math.isnan(error) else 4.0
            trial[i] = 0.1 * state[i]
        if trial[i] < TINY:
            trial[i] = 0.0
    return error


@compiled
def _prepare(system: System, stepper: Stepper, state: Vector, switching: bool) -> None:
    """Evaluate at the state, and let the cheaper method take over if `switching`."""
    if switching and stepper.stiffness >= _PATIENCE:
        stepper.stiff, stepper.stiffness = not stepper.stiff, -1
    if stepper.stiff:
        linearize(system, stepper, state, False)
        hint = stepper.step * stepper.pace < 3.0
    else:
        dynamics(system, state, stepper.time, stepper.velocity)
        set_sizes(system, stepper, state)
        continuing = stepper.step > 0.0 and stepper.stiffness >= 0 and not stepper.regrouped
        hint = continuing and stepper.step * stiffness(system, stepper, state) > 3.0
        stepper.pace = TINY
        for i in range(entries(system) if stepper.step == 0.0 else 0):
            if state[i] > 0.0:
                stepper.pace = max(stepper.pace, abs(stepper.velocity[i]) / stepper.size[i])
    stepper.stiffness = stepper.stiffness + 1 if hint else max(stepper.stiffness - 2, 0)
    if stepper.step == 0.0:
        stepper.step = min(0.1 / stepper.pace, 1e200)


@entry
def is_stuck(system: System, stepper: Stepper) -> bool:
    """Where no ranking holds, the rules switch without end while time stands still."""
    return stepper.switches > 3000 + 10 * system.patches**2


@entry
def take_step(
    system: System, stepper: Stepper, state: Vector, until: float, switching: bool
) -> bool:
    """Move the state on by one step, to `until` at most. False if no step succeeds."""
    stepper.switches = max(stepper.switches + (3 if stepper.regrouped else -1), 0)
    if is_stuck(system, stepper):
        return False
    _prepare(system, stepper, state, switching)
    if switching and not all_lawful(system):
        return False
    ranked = system.has_rules and not stepper.lapped
    before = strain(system, False) if ranked else 0.0
    if system.timed and not stepper.lapped:  # a long step could pass over a season or a pulse
        stepper.step = min(stepper.step, system.timetable.longest_step)
        until = min(until, next_stop(system, stepper.time))
    step, growth, stepper.regrouped = min(stepper.step, until - stepper.time), 8.0, False
    for _ in range(400):
        error = try_step(system, stepper, state, step)
        if system.halt:
            return False
        if 1.0 < error < math.inf and not stepper.lapped and is_instant(system, stepper.time, step):
            error = 0.0
        root = math.sqrt(math.sqrt(error))
        change = 0.9 / (root if stepper.stiff else math.sqrt(root))
        if not error <= 1.0:
            step, growth = step * (change if change > 0.1 else 0.1), 1.0
            stepper.step = step
            continue
        if ranked:
            dynamics(system, stepper.trial, stepper.time + step, stepper.stages[0])
            after, limit = strain(system, False), max(before, 0.0) + TIE
            if after > limit and step > 1e-14 * stepper.step:
                share = (limit - TIE / 2 - before) / (after - before)
                step *= min(max(share, 0.05), 1.0 - 1e-12) if growth > 1.0 else 0.5
                growth = 1.0
                continue
            if after > TIE / 4:
                regroup(system, stepper.trial)
                stepper.regrouped = True
        for i in range(entries(system)):
            stepper.previous[i], state[i] = state[i], stepper.trial[i]
        if step >= stepper.step:  # a step that was cut short says little about the next
            stepper.step = min(step * min(change, growth), 1e200)
        stepper.time = until if step >= until - stepper.time else stepper.time + step
        return True
    return False
