"""Adaptive steps: their size, their method, positivity, and stopping where a ranking fails."""

import math

from evodisp._engine.equations.dynamics import dynamics, enter_state
from evodisp._engine.equations.rates import still_admissible
from evodisp._engine.equations.sliding import STRAINED, TIE, regroup, strain
from evodisp._engine.equations.system import NO_ROOM, System, entries
from evodisp._engine.linalg.vectors import TINY, worse
from evodisp._engine.native import Vector, compiled, entry
from evodisp._engine.steppers.forcing import is_instant, next_stop
from evodisp._engine.steppers.linearization import linearize, set_sizes
from evodisp._engine.steppers.records import Stepper
from evodisp._engine.steppers.rosenbrock import rosenbrock_step
from evodisp._engine.steppers.runge_kutta import fastest_rate, runge_kutta_step, step_error
from evodisp._engine.tolerances import ROUNDING

_FIRST_STEP = 0.1  # of the time in which the fastest population turns over
_LONGEST_STEP = 1e200  # at an equilibrium, steps would otherwise grow until they overflow
_SAFETY = 0.9  # of the step that would just meet the tolerance
_MOST_GROWTH, _MOST_SHRINKING = 8.0, 0.1  # from one step to the next
_MOST_TRIES = 400  # enough to shrink from the longest step to any that makes sense
_NEGATIVE_ERROR = 4.0  # tolerances: the least that a step below zero counts as, so it is refused
_INSTEAD_OF_NEGATIVE = 0.1  # the share that is left of a density that would pass zero
_STIFF = 3.0  # step times fastest rate: about half of what the explicit method is stable to
_PATIENCE = 25  # steps that must favour the other method before it takes over
_HINTS_LOST = 2  # by each step that does not
_SWITCH_COST = 3  # plain steps that make up for one that ends on a change of ranking
_MOST_SWITCHES, _SWITCHES_PER_PAIR = 3000, 10  # each pair of patches may truly change places
_LEAST_CUT, _MOST_CUT = 1.0 - 1e-12, 0.05  # what is left of a step that passed a ranking's end


@entry
def begin_steps(system: System, stepper: Stepper, state: Vector, time: float, stiff: bool) -> None:
    stepper.time, stepper.step, stepper.stiff = time, 0.0, stiff
    stepper.hints, stepper.switches = 0, 0
    enter_state(system, state, time)


@compiled
def cross_jump(system: System, stepper: Stepper, state: Vector) -> None:
    """Go on after a driver has jumped, which breaks ties and would pass for stiffness."""
    if system.model.has_rules:
        enter_state(system, state, stepper.time)
    if not stepper.stiff:
        stepper.hints = max(stepper.hints - 1, 0)


@compiled
def try_step(system: System, stepper: Stepper, state: Vector, step: float) -> float:
    """Set `stepper.trial`. Returns the error in units of the tolerance."""
    trial = stepper.trial[: entries(system)]
    if stepper.stiff:
        error = rosenbrock_step(system, stepper, state, step)
    else:
        method = stepper.runge_kutta
        runge_kutta_step(system, method, state, stepper.velocity, stepper.time, step, trial)
        error = step_error(method.stages, step, trial, stepper.size)
    error /= stepper.rtol
    for i in range(len(trial)):
        if trial[i] < 0.0:
            if state[i] > stepper.floor[i]:
                error = worse(error, _NEGATIVE_ERROR)
            trial[i] = _INSTEAD_OF_NEGATIVE * state[i]
        if trial[i] < TINY:
            trial[i] = 0.0
    return error


@compiled
def _prepare(system: System, stepper: Stepper, state: Vector, switching: bool) -> None:
    """Evaluate at the state, and let the cheaper method take over if `switching`."""
    switched, first = switching and stepper.hints >= _PATIENCE, stepper.step == 0.0
    if switched:
        stepper.stiff, stepper.hints = not stepper.stiff, -1
    if stepper.stiff:
        linearize(system, stepper, state, False)
        hint = stepper.step * stepper.pace < _STIFF
    else:
        dynamics(system, state, stepper.time, stepper.velocity)
        set_sizes(system, stepper, state)
        change, size = stepper.velocity[: entries(system)], stepper.size
        continuing = stepper.step > 0.0 and not switched and not stepper.regrouped
        method = stepper.runge_kutta
        hint = continuing and stepper.step * fastest_rate(method, state, change, size) > _STIFF
        stepper.pace = TINY
        if first:
            for i in range(len(change)):
                if state[i] > 0.0:
                    stepper.pace = max(stepper.pace, abs(change[i]) / size[i])
    stepper.hints = stepper.hints + 1 if hint else max(stepper.hints - _HINTS_LOST, 0)
    if first:
        stepper.step = min(_FIRST_STEP / stepper.pace, _LONGEST_STEP)


@entry
def is_stuck(system: System, stepper: Stepper) -> bool:
    """Where no ranking holds, the rules switch without end while time stands still."""
    return stepper.switches > _MOST_SWITCHES + _SWITCHES_PER_PAIR * system.model.patches**2


@entry
def take_step(
    system: System, stepper: Stepper, state: Vector, until: float, switching: bool
) -> bool:
    """Move the state on by one step, to `until` at most. False if no step succeeds."""
    if len(stepper.runge_kutta.point) == 0:
        stepper.full, system.halt = True, NO_ROOM
        return False
    stepper.switches = max(stepper.switches + (_SWITCH_COST if stepper.regrouped else -1), 0)
    if is_stuck(system, stepper):
        return False
    _prepare(system, stepper, state, switching)
    if switching and not still_admissible(system):
        return False
    forcing, ranked = system.model.forcing, system.model.has_rules and not stepper.per_period
    before = strain(system, False) if ranked else 0.0
    if forcing.timed and not stepper.per_period:  # a long step could pass over a season or a pulse
        stepper.step = min(stepper.step, forcing.longest_step)
        until = min(until, next_stop(forcing, stepper.time))
    step, retried = min(stepper.step, until - stepper.time), False
    jumps = (
        ranked
        and len(system.model.series) > 0
        and is_instant(forcing, stepper.time, until - stepper.time)
    )
    stepper.regrouped = False
    for _ in range(_MOST_TRIES):
        error = try_step(system, stepper, state, step)
        if system.halt:
            return False
        if (
            1.0 < error < math.inf
            and not stepper.per_period
            and is_instant(forcing, stepper.time, step)
        ):
            error = 0.0
        root = math.sqrt(math.sqrt(error))  # the methods are of orders 4 and 8
        change = _SAFETY / (root if stepper.stiff else math.sqrt(root))
        if not error <= 1.0:
            step *= change if change > _MOST_SHRINKING else _MOST_SHRINKING
            stepper.step, retried = step, True
            continue
        if ranked and not jumps:
            dynamics(system, stepper.trial, stepper.time + step, stepper.trial_velocity)
            after, limit = strain(system, False), max(before, 0.0) + TIE
            if after > limit and step > ROUNDING * stepper.step:
                share = (limit - TIE / 2 - before) / (after - before)
                step *= 0.5 if retried else min(max(share, _MOST_CUT), _LEAST_CUT)
                retried = True
                continue
            if after > STRAINED:
                regroup(system, stepper.trial)
                stepper.regrouped = True
        for i in range(entries(system)):
            stepper.previous[i], state[i] = state[i], stepper.trial[i]
        if step >= stepper.step:  # a step that was cut short says little about the next
            stepper.step = min(step * min(change, 1.0 if retried else _MOST_GROWTH), _LONGEST_STEP)
        stepper.time = until if step >= until - stepper.time else stepper.time + step
        if jumps:
            cross_jump(system, stepper, state)
        return True
    return False
