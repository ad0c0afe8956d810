"""What the public functions accept in place of a model."""

import os
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._catalog.entries import load_model
from evodisp._model.model import Model
from evodisp._theory.findings.selection import Scope

ModelSource = Model | str | os.PathLike[str]


def as_model(model: ModelSource) -> Model:
    """A model as it is, or the one with this path or catalog name."""
    return model if isinstance(model, Model) else load_model(model)


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name}: {value!r} is not a whole number from {least} up.")
    return int(value)


def with_individuals(model: Model, individuals: float | None) -> Model:
    """With this number per unit of density in the place of its own, if one is given."""
    return model if individuals is None else model.with_settings(individuals=individuals)


def without_individuals(model: Model) -> tuple[str, ...]:
    """The note of an analysis that takes no account of them, if the model has them."""
    if model.run.individuals is None:
        return ()
    return (str(Scope.DENSITIES()),)


def seeded(source: ModelSource, seed: int | None) -> Model:
    """The model, with a seed in the place of its own if one is given."""
    model = as_model(source)
    return model if seed is None else model.with_settings(seed=seed)
