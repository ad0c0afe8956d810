"""Theory's door to the engine: attractors, the environments that they make, and trajectories."""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.attractors.search import comes_round, continue_attractor
from evodisp._engine.environments.accuracy import EQUILIBRIUM_ACCURACY, Accuracy
from evodisp._engine.environments.engine import (
    FEWEST_PLOT_POINTS,
    CompiledModel,
    DensityEnvironment,
    require_period,
    with_error,
)
from evodisp._engine.environments.on_path import OnPath
from evodisp._engine.environments.protocol import (
    Cost,
    Environment,
    Gradient,
    PairwiseTable,
    fill_one_row,
)
from evodisp._engine.environments.repeating import AtEquilibrium, OnCycle
from evodisp._engine.equations.community import (
    APERIODIC,
    CYCLE,
    EQUILIBRIUM,
    EXTINCT,
    STOCHASTIC,
    UNBOUNDED,
    UNRESOLVED,
)
from evodisp._engine.equations.system import System
from evodisp._engine.estimate import Estimate
from evodisp._engine.evolution.many_mutants import FOLLOWED
from evodisp._engine.invasion.exponents import SIGNIFICANT
from evodisp._engine.paths.selection import mean_of_batches
from evodisp._engine.policy import DEFAULTS
from evodisp._engine.state import State
from evodisp._engine.steppers.linearization import linearize
from evodisp._engine.sweep import Sweep
from evodisp._engine.trajectories import refuse_noise
from evodisp._engine.workspace import Workspace
from evodisp._model.model import Floats

__all__ = [
    "APERIODIC",
    "CYCLE",
    "EQUILIBRIUM",
    "EQUILIBRIUM_ACCURACY",
    "EXTINCT",
    "FEWEST_PLOT_POINTS",
    "IDEAL_FREE",
    "MOST_LINEARIZED",
    "SIGNIFICANT",
    "UNBOUNDED",
    "UNRESOLVED",
    "Accuracy",
    "Cost",
    "DensityEnvironment",
    "Ecology",
    "Environment",
    "Estimate",
    "Gradient",
    "Linearization",
    "PairwiseTable",
    "State",
    "Sweep",
    "fill_one_row",
    "is_ideal_free",
    "mean_of_batches",
    "refuse_noise",
    "require_period",
    "with_error",
]

MOST_LINEARIZED = int(DEFAULTS["most_dense"]) // 2  # populations, with room for their totals
IDEAL_FREE = 1e-6  # the largest fitness gap of an ideal free distribution

# A community that has not settled stands still, as far as its census goes.
_REGIMES: dict[int, type[AtEquilibrium | OnCycle | OnPath]] = {
    CYCLE: OnCycle,
    APERIODIC: OnPath,
    STOCHASTIC: OnPath,
}


@dataclass(frozen=True)
class Linearization:
    """The rate of change of the populations that are present, and its Jacobian, in the model's
    own units. In discrete time, or over a period, that is the change in one step.
    """

    present: np.ndarray  # morph by patch
    velocity: Floats
    jacobian: Floats


class Ecology(CompiledModel):
    """A model's populations as continuous densities."""

    def environment(self, state: State) -> DensityEnvironment:
        """A settled community, as mutants meet it. This is where its regime is chosen."""
        return _REGIMES.get(state.attractor, AtEquilibrium)(self, state)

    def emptied(self, state: State) -> State:
        """An extinct community as an environment for mutants, which keeps its seasons and noise."""
        if self.model.stochastic:
            return self.path.entered(state)
        if self.model.period is None:
            return replace(state, attractor=EQUILIBRIUM)
        return replace(state, attractor=CYCLE, period=self.model.period)

    def confirmed(self, state: State) -> State:
        """A stored state as it is, or settled anew if its cycle leaves out a pulse."""
        return self.settle(state) if is_false_cycle(self._workspace, state) else state

    def is_stability_unproved(self, state: State) -> bool:
        """Whether an equilibrium is held stable only since a search finds no mode that grows."""
        space = self._workspace
        is_small = state.density.size <= space.description.policy.most_for_all_eigenvalues
        if state.attractor != EQUILIBRIUM or is_small:
            return False
        if space.search.relaxation.direct and state.lives.sum() == 1:
            return False
        space.call(state, lambda s: continue_attractor(s, space.search.relaxation, FOLLOWED))
        return bool(space.search.relaxation.stability.searched)

    def linearize(self, state: State, *, per_period: bool = False) -> Linearization:
        """Linearize the equations or, with `per_period`, the map over one period of the cycle."""
        if state.density.size > MOST_LINEARIZED:
            raise InputError(
                f"{self.model.name}: this needs every eigenvalue, which is limited to "
                f"{MOST_LINEARIZED} populations; the model has {state.density.size}."
            )

        def work(system: System) -> Linearization:
            stepper, count = self._workspace.search.relaxation.stepper, state.density.size
            stepper.per_period = per_period
            linearize(system, stepper, system.community.density, True)
            present, matrix = stepper.jacobian.slot[:count] >= 0, stepper.jacobian.matrix
            if not matrix.dense:
                raise InputError(
                    f"{self.model.name}: this needs every eigenvalue, which is limited to "
                    f"{2 * MOST_LINEARIZED} populations, totals and moving stages; it has "
                    f"{matrix.size}."
                )
            size = stepper.size[:count][present]
            scaled = matrix.entries[: matrix.size**2].reshape(matrix.size, matrix.size)
            jacobian = scaled[: matrix.order, : matrix.order] * (size[:, None] / size)
            velocity = stepper.velocity[:count][present]
            return Linearization(present.reshape(state.density.shape), velocity, jacobian)

        return self._workspace.call(state, work)


def is_ideal_free(fitness_gap: float) -> bool | None:
    """None where patches have no fitness to compare, as with a life cycle or with sites."""
    return None if np.isnan(fitness_gap) else bool(fitness_gap < IDEAL_FREE)


def is_false_cycle(space: Workspace, state: State) -> bool:
    """Whether a stored cycle leaves out a pulse, as those of release 0.1 can."""
    pulsed_cycle = space.description.forcing.uneven and state.attractor == CYCLE
    return pulsed_cycle and not space.call(state, lambda system: comes_round(system, space.search))
