"""Which dynamics a model evolves by. This is the one place that decides it."""

from evodisp._dynamics.individuals.dynamics import INDIVIDUALS
from evodisp._dynamics.invasions.dynamics import INVASIONS
from evodisp._dynamics.protocol import Dynamics
from evodisp._model.model import Model


def dynamics_of(model: Model) -> Dynamics:
    return INVASIONS if model.run.individuals is None else INDIVIDUALS
