"""One workspace for the points of a sweep, since making one takes longer than a quick replicate."""

from dataclasses import fields

from evodisp._engine.workspace import Workspace
from evodisp._model.model import Model

# A workspace reads a model's initial values when it needs them, and its constants can follow these.
_MAY_DIFFER = ("parameters", "species", "traits", "_definition")


class Sweep:
    """Lends a workspace to one model after another. Each loan ends the one before.

    The workspace is put back as it was made, so no point leaves a trace.
    """

    def __init__(self, horizon: float | None = None) -> None:
        """`horizon` is how long a model with forcing but no period will be followed."""
        self._horizon = horizon
        self._space: Workspace | None = None

    def lent_to(self, model: Model) -> Workspace:
        """The workspace as the model left it, or a fresh one if another has borrowed it since."""
        space = self._space
        return space if space is not None and space.model is model else self.workspace(model)

    def workspace(self, model: Model) -> Workspace:
        """The workspace as new, for a model."""
        space = self._space
        if space is None or not _differs_only_in_values(space.model, model):
            space = self._space = Workspace(model, self._horizon)
        elif space.can_start_afresh:
            space.start_afresh(model)
        else:  # only now is it known that there is more than one point
            space = self._space = Workspace(model, self._horizon)
            space.remember_blank()
        return space


def _differs_only_in_values(first: Model, second: Model) -> bool:
    """With forcing or noise, more than the blocks' constants follows from the values."""
    same_form = first._definition.species is second._definition.species
    rest = (field.name for field in fields(first) if field.name not in _MAY_DIFFER)
    return (
        same_form
        and not (first.forced or first._definition.drivers)
        and all(getattr(first, name) is getattr(second, name) for name in rest)
    )
