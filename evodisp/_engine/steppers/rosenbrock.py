"""One step of RODAS (Hairer and Wanner 1996): linearly implicit, L-stable, of order 4."""

import math

import numpy as np

from evodisp._engine.equations.rates import add_up
from evodisp._engine.equations.system import System, entries, part
from evodisp._engine.linalg.vectors import add_multiple, copy, scale, worse
from evodisp._engine.native import Vector, compiled
from evodisp._engine.steppers.linearization import factor_jacobian, solve_jacobian, velocity
from evodisp._engine.steppers.records import Stepper

# The error in a rare morph never passes this share of its own size, nor so many tolerances.
_RARE_ERROR, _RARE_TOLERANCES = 1e-2, 100.0
# For the derivative in time, well clear of rounding and of curvature: shares of the forcing's
# period, of the step where there is no period, and of the step where the forcing has pulses.
_NUDGE_IN_PERIOD, _NUDGE_IN_STEP, _NUDGE_IN_PULSE = 1e-6, 1e-4, 1e-6
_GAMMA = 0.25
_NODES = np.array([0.0, 0.386, 0.21, 0.63, 1.0, 1.0])
_TIME_WEIGHTS = np.array([0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0])
# The lower triangles, row by row, of the weights of earlier stages in a stage's point and in its
# right-hand side.
# fmt: off
_POINT = np.array([
    1.544,
    0.9466785280815826, 0.2557011698983284,
    3.314825187068521, 2.896124015972201, 0.9986419139977817,
    1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895,
    1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1.0,
])
_RIGHT = np.array([
    -5.6688,
    -2.430093356833875, -0.2063599157091915,
    -0.1073529058151375, -9.594562251023355, -20.47028614809616,
    7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616,
    8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
    -6.058818238834054,
])
# fmt: on


@compiled
def _set_time_slope(system: System, stepper: Stepper, state: Vector, step: float) -> None:
    forcing, centre = system.model.forcing, stepper.time
    slope, earlier = stepper.rosenbrock.time_slope[: entries(system)], stepper.differences.below
    nudge = _NUDGE_IN_PERIOD * forcing.period if forcing.period > 0.0 else _NUDGE_IN_STEP * step
    if forcing.uneven:  # the step may start on a corner, so look ahead only
        nudge = _NUDGE_IN_PULSE * step
        centre += nudge
    velocity(system, stepper, state, centre + nudge, slope)
    velocity(system, stepper, state, centre - nudge, earlier)
    add_multiple(slope, -1.0, earlier)
    scale(slope, step / (2 * nudge))


@compiled
def rosenbrock_step(system: System, stepper: Stepper, state: Vector, step: float) -> float:
    """Set `stepper.trial`, after `linearize`. Returns the relative error."""
    method, count, shift = stepper.rosenbrock, entries(system), 1.0 / (_GAMMA * step)
    stages, point = method.stages, stepper.trial[:count]
    if not factor_jacobian(system, stepper, shift):
        return math.inf
    forced = system.model.forcing.timed and not stepper.per_period
    if forced:
        _set_time_slope(system, stepper, state, step)
    for s in range(len(_NODES)):
        stage, row = stages[s][:count], s * (s - 1) // 2
        if s == 0:
            copy(stepper.velocity[:count], stage)
        else:
            for i in range(count):
                ahead, carried = state[i], 0.0
                for earlier in range(s):
                    ahead += _POINT[row + earlier] * stages[earlier, i]
                    carried += _RIGHT[row + earlier] * stages[earlier, i]
                point[i], method.carried[i] = ahead, carried
            velocity(system, stepper, point, stepper.time + _NODES[s] * step, stage)
            add_multiple(stage, 1.0 / step, method.carried)
        if forced:
            add_multiple(stage, _TIME_WEIGHTS[s], method.time_slope)
        solve_jacobian(system, stepper, shift, stage)
    errors = stages[len(_NODES) - 1]
    add_multiple(point, 1.0, errors)
    return _error(system, stepper, state, errors)


@compiled
def _error(system: System, stepper: Stepper, state: Vector, errors: Vector) -> float:
    """On the way to an attractor, an error in a rare morph only shifts its rise or fall in time.

    So there it counts against its species' total, within limits.
    """
    community, totals, error = system.community, stepper.rosenbrock.totals, 0.0
    loose = stepper.rtol >= system.model.settings.rtol and not community.has_rare_mutant
    most = min(max(_RARE_ERROR / stepper.rtol, 1.0), _RARE_TOLERANCES) if loose else 1.0
    add_up(system, state, totals)
    for k in range(community.count):
        everyone = part(system, totals, community.morphs[k].species)
        for i in range(len(everyone)):
            index = k * len(everyone) + i
            size = max(stepper.size[index], abs(stepper.trial[index]))
            error = worse(error, abs(errors[index]) / min(max(everyone[i], size), most * size))
    return error
