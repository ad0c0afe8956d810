"""The rows of a cloud: its samples of traits and numbers, and its maps."""

import math
from dataclasses import fields
from typing import TypeVar

import numpy as np

from evodisp._engine.cloud import LEVELS, Maps, Samples
from evodisp._engine.individuals.allocation import owners
from evodisp._engine.individuals.simulator import Simulator
from evodisp._engine.native import Indices, Vector, entry
from evodisp._model.model import Floats

Rows = TypeVar("Rows", Samples, Maps)

_MEAN, _SD, _QUANTILES = range(3)  # where they start in the summary of a trait


class Census:
    """Takes samples and maps of a simulator's individuals."""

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
        living = (numbers > 0).nonzero()[0]
        species = species[living]
        summaries = np.full((len(self._owners), _QUANTILES + len(LEVELS)), np.nan)
        for index, own in self._components.items():
            morphs = living[species == index]
            counts = numbers[morphs]
            for component in own.tolist() if len(morphs) else ():
                values = traits[morphs, component]
                _summarise(values, counts, values.argsort(), LEVELS, summaries[component])
        present = self.map()
        return Samples(
            time=present.time,
            mean=summaries[None, :, _MEAN],
            sd=summaries[None, :, _SD],
            quantiles=summaries[None, :, _QUANTILES:],
            abundance=self._model.by_stage(present.density).sum(axis=-1),
            morphs=np.bincount(species, minlength=len(self._model.species))[None],
        )


@entry
def _summarise(
    values: Vector, numbers: Indices, order: Indices, levels: Vector, summary: Vector
) -> None:
    """Summarise one trait from each morph's value and number. `order` sorts the values."""
    whole, shift, squares = 0, 0.0, 0.0
    for k in range(len(values)):
        whole += numbers[k]
        shift += (values[k] - values[0]) * numbers[k]  # so that equal values have an exact mean
    shift /= whole
    for k in range(len(values)):
        squares += (values[k] - values[0] - shift) ** 2 * numbers[k]
    summary[_MEAN], summary[_SD] = values[0] + shift, math.sqrt(squares / whole)
    rank, passed = 0, numbers[order[0]]
    for level in range(len(levels)):
        while passed < levels[level] * whole:
            rank += 1
            passed += numbers[order[rank]]
        summary[_QUANTILES + level] = values[order[rank]]


def at_times(rows: Rows, times: Floats) -> Rows:
    kept = np.isin(rows.time, times)
    return type(rows)(*(getattr(rows, field.name)[kept] for field in fields(rows)))


def joined(parts: list[Rows]) -> Rows:
    names = [field.name for field in fields(parts[0])]
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return type(parts[0])(**columns)
