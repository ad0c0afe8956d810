"""Which theory a model gets."""

from evodisp._engine.ecology import Sweep
from evodisp._model.model import Model
from evodisp._theory.findings.selection import Scope
from evodisp._theory.kin.residents import BeyondTheoryError, TooLargeError
from evodisp._theory.kin.scope import obstacle
from evodisp._theory.kin.theory import KinTheory
from evodisp._theory.theories.deterministic import DeterministicTheory
from evodisp._theory.theories.protocol import Theory


def theory_for(model: Model, sweep: Sweep | None = None) -> Theory:
    """Kin theory if the model has individuals and it applies, and otherwise the deterministic."""
    if model.run.individuals is None:
        return DeterministicTheory(model, sweep)
    if reason := obstacle(model):
        return DeterministicTheory(model, sweep, Scope.WITHOUT_KIN(reason=reason))
    kin = KinTheory(model)
    try:
        kin.at_equilibrium(kin.founders(model.initial_strategy))
    except TooLargeError as error:
        return DeterministicTheory(model, sweep, Scope.WITHOUT_KIN(reason=str(error)))
    except BeyondTheoryError:
        pass  # it may yet come to rest at other values of the traits
    return kin
