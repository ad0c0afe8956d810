"""Means over an orbit whose forcing has pulses or corners, which even samples would miss.

The integrator's own steps are short wherever something happens, and end at every corner. So
Gauss's rule on each of them is as accurate as the orbit.
"""

import numpy as np

from evodisp._engine.equations.description import Forcing
from evodisp._engine.equations.system import System
from evodisp._engine.native import entry
from evodisp._engine.steppers.forcing import next_stop
from evodisp._engine.steppers.orbit import begin_on_copy, orbit_step
from evodisp._engine.steppers.records import Orbit
from evodisp._model.model import Floats

# A stiff cycle can take any number of steps. After `_FREE_STEPS` of them, those between two stops
# are joined until they are as long as one in `_JOINED_STEPS` of the period.
_FREE_STEPS, _JOINED_STEPS = 16_384, 1024


def _gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (1 + nodes) / 2, weights / 2


GAUSS_NODES, GAUSS_WEIGHTS = _gauss_rule(4)  # of order 8, like the steps


def mesh_size(forcing: Forcing, periods: int) -> int:
    """The most times that `lay_mesh` needs for a cycle of so many periods of the forcing."""
    return _FREE_STEPS + _JOINED_STEPS + periods * len(forcing.stops) if forcing.uneven else 0


@entry
def lay_mesh(system: System, orbit: Orbit) -> int:
    """Set `orbit.mesh` to the times at which a period's steps start and end. Returns how many."""
    state, mesh, period = begin_on_copy(system, orbit), orbit.mesh, system.community.period
    stepper, count = orbit.stepper, 1
    mesh[0] = 0.0
    while (
        count < len(mesh) - 1 and orbit_step(system, orbit, state, period) and stepper.time < period
    ):
        last = mesh[count - 1]
        due = min(next_stop(system.model.forcing, last), last + period / _JOINED_STEPS)
        if count < _FREE_STEPS or stepper.time >= due:
            mesh[count] = stepper.time
            count += 1
    mesh[count] = period
    return count + 1


def sample_times(
    system: System, orbit: Orbit, nodes: int = len(GAUSS_NODES)
) -> tuple[Floats, Floats]:
    """Times within a period, and their weights in its means."""
    mesh = orbit.mesh[: lay_mesh(system, orbit), None]
    shares, weights = _gauss_rule(nodes)
    lengths = np.diff(mesh, axis=0)
    times = mesh[:-1] + lengths * shares
    return times.ravel(), (lengths * weights).ravel() / system.community.period
