"""One step of RODAS (Hairer and Wanner 1996): linearly implicit, L-stable, of order 4."""

import math

import numpy as np

from evodisp._engine.equations.dynamics import velocity
from evodisp._engine.equations.jacobian import factor_jacobian, solve_jacobian
from evodisp._engine.equations.rates import add_up, entries
from evodisp._engine.equations.records import Stepper, System
from evodisp._engine.linalg.vectors import add_multiple, copy, scale
from evodisp._engine.native import Vector, compiled

_RARE = 1e-2
_NUDGE_IN_STEP = 1e-6  # for the derivative in time: well clear of rounding, and of curvature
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
def rosenbrock_step(system: System, stepper: Stepper, state: Vector, step: float) -> float:
    """Set `stepper.trial`, after `linearize`. Returns the error in units of the tolerance."""
    count, stages, time = entries(system), stepper.stages, stepper.time
    point, forcing, shift = stepper.trial[:count], stages[6][:count], 1.0 / (_GAMMA * step)
    if not factor_jacobian(system, stepper, shift):
        return math.inf
    carry, forced = stages[7], system.timed and not stepper.lapped
    if forced:
        nudge = 1e-6 * system.forcing if system.forcing > 0.0 else 1e-4 * step
        centre = time
        if system.timetable.uneven:  # the step may start on a corner, so look ahead only
            nudge = _NUDGE_IN_STEP * step
            centre += nudge
        velocity(system, stepper, state, centre + nudge, forcing)
        velocity(system, stepper, state, centre - nudge, point)
        add_multiple(forcing, -1.0, point)
        scale(forcing, step / (2 * nudge))
    for s in range(6):
        stage, row = stages[s][:count], s * (s - 1) // 2
        if s == 0:
            copy(stepper.velocity[:count], stage)
        else:
            for i in range(count):
                ahead, carried = state[i], 0.0
                for earlier in range(s):
                    ahead += _POINT[row + earlier] * stages[earlier, i]
                    carried += _RIGHT[row + earlier] * stages[earlier, i]
                point[i], carry[i] = ahead, carried
            velocity(system, stepper, point, time + _NODES[s] * step, stage)
            add_multiple(stage, 1.0 / step, carry)
        if forced:
            add_multiple(stage, _TIME_WEIGHTS[s], forcing)
        solve_jacobian(system, stepper, shift, stage)
    add_multiple(point, 1.0, stages[5])
    return _error(system, stepper, state, stages[5]) / stepper.rtol


@compiled
def _error(system: System, stepper: Stepper, state: Vector, errors: Vector) -> float:
    """On the way to an attractor, an error in a rare morph only shifts its rise or fall in time.

    So there it counts against its species' total, but never passes `_RARE` of its own size.
    """
    error, totals, patches = 0.0, system.tangent, system.patches
    loose = stepper.rtol >= system.settings.rtol and not system.community.ghost
    most = min(max(_RARE / stepper.rtol, 1.0), 100.0) if loose else 1.0
    add_up(system, state, totals)
    for k in range(system.community.count):
        first = system.community.morphs[k].species * patches
        for i in range(patches):
            size = max(stepper.size[k * patches + i], abs(stepper.trial[k * patches + i]))
            ratio = abs(errors[k * patches + i]) / min(max(totals[first + i], size), most * size)
            error = error if ratio <= error or math.isnan(error) else ratio
    return error
