"""Means over an orbit whose forcing has pulses or corners, which even samples would miss.

The integrator's own steps are short wherever something happens, and end at every corner. So
Gauss's rule on each of them is as accurate as the orbit.
"""

import numpy as np

from evodisp._engine.equations.rates import entries
from evodisp._engine.equations.records import System
from evodisp._engine.linalg.vectors import copy
from evodisp._engine.native import compiled, entry
from evodisp._engine.steppers.forcing import next_stop
from evodisp._engine.steppers.orbit import begin_orbit, orbit_step

# A stiff lap can take any number of steps. After `FREE_STEPS` of them, those between two stops
# are joined until they are as long as one in `JOINED_STEPS` of the lap.
FREE_STEPS, JOINED_STEPS = 16_384, 1024


def gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (1 + nodes) / 2, weights / 2


GAUSS_NODES, GAUSS_WEIGHTS = gauss_rule(4)  # of order 8, like the steps


@entry
def lay_mesh(system: System) -> int:
    """Set `timetable.mesh` to the times at which a lap's steps start and end. Returns how many."""
    state, mesh, period = system.orbit.state, system.timetable.mesh, system.community.period
    stepper, count = system.orbit.stepper, 1
    copy(system.community.density[: entries(system)], state)
    begin_orbit(system, state, 0.0)
    mesh[0] = 0.0
    while count < len(mesh) - 1 and orbit_step(system, state, period) and stepper.time < period:
        if count < FREE_STEPS or _is_due(system, mesh[count - 1], stepper.time):
            mesh[count] = stepper.time
            count += 1
    mesh[count] = period
    return count + 1


@compiled
def _is_due(system: System, last: float, time: float) -> bool:
    return time >= min(next_stop(system, last), last + system.community.period / JOINED_STEPS)
