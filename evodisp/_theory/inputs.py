"""What the public functions accept in place of a model."""

import os

from evodisp._catalog.entries import load_model
from evodisp._model.model import Model

ModelSource = Model | str | os.PathLike[str]


def as_model(model: ModelSource) -> Model:
    """A model as it is, or the one with this path or catalog name."""
    return model if isinstance(model, Model) else load_model(model)
