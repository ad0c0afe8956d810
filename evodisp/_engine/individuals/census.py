"""The rows of a cloud: its samples of traits and numbers, and its maps."""

from dataclasses import fields
from typing import TypeVar

import numpy as np

from evodisp._engine.cloud import LEVELS, Maps, Samples
from evodisp._engine.individuals.allocation import owners
from evodisp._engine.individuals.simulator import Simulator
from evodisp._model.model import Floats, Integers

Rows = TypeVar("Rows", Samples, Maps)


class Census:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._model = simulator, simulator.model
        self._owners = owners(simulator.model)
        self._components = {k: np.flatnonzero(self._owners == k) for k in set(self._owners)}

    def map(self) -> Maps:
        simulator = self._simulator
        density = simulator.numbers / (self._model.run.individuals or 1.0)
        return Maps(np.array([simulator.time]), density[None])

    def sample(self) -> Samples:
        species, traits, numbers = self._simulator.morphs()
        living = np.flatnonzero(numbers)
        mean, sd = np.full((2, len(self._owners)), np.nan)
        quantiles = np.full((len(self._owners), len(LEVELS)), np.nan)
        for index, own in self._components.items():
            if len(morphs := living[species[living] == index]):
                values = traits[morphs][:, own].T
                mean[own], sd[own], quantiles[own] = _distribution(values, numbers[morphs])
        present = self.map()
        return Samples(
            time=present.time,
            mean=mean[None],
            sd=sd[None],
            quantiles=quantiles[None],
            abundance=self._model.by_stage(present.density).sum(axis=-1),
            morphs=np.bincount(species[living], minlength=len(self._model.species))[None],
        )


def _distribution(values: Floats, numbers: Integers) -> tuple[Floats, Floats, Floats]:
    """The mean, standard deviation and quantiles of each row, whose columns are morphs."""
    whole, first = numbers.sum(), values[:, :1]
    offsets = values - first  # so that equal values have an exact mean
    shift = (offsets * numbers).sum(axis=1, keepdims=True) / whole
    variance = ((offsets - shift) ** 2 * numbers).sum(axis=1) / whole
    quantiles = np.empty((len(values), len(LEVELS)))
    for row, own in enumerate(values):
        order = np.argsort(own)
        quantiles[row] = own[order[np.searchsorted(np.cumsum(numbers[order]), LEVELS * whole)]]
    return (first + shift)[:, 0], np.sqrt(variance), quantiles


def at_times(rows: Rows, times: Floats) -> Rows:
    kept = np.isin(rows.time, times)
    return type(rows)(**{name: values[kept] for name, values in vars(rows).items()})


def joined(parts: list[Rows]) -> Rows:
    names = [field.name for field in fields(parts[0])]
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return type(parts[0])(**columns)
