"""A model as NumPy equations, beside the same model for evodisp."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import evodisp

# Below this a log scale turns linear, so that a rate of 0 has neighbours: the tiny rates.
TINY_RATE = 1e-3


@dataclass(frozen=True)
class Trait:
    """One number that mutates."""

    label: str
    initial: float
    low: float
    high: float
    scale: str
    step: float

    def to_steps(self, values):
        """Values in a coordinate whose unit is one typical mutation."""
        if self.scale == "log":
            return np.log1p(values / TINY_RATE) / self.step
        return values / self.step

    def from_steps(self, steps):
        values = steps * self.step
        if self.scale == "log":
            values = TINY_RATE * np.expm1(values)
        return np.clip(values, self.low, self.high)

    def keys(self, species):
        """The trait's table in a model file."""
        return {
            "species": species,
            "initial": self.initial,
            "min": self.low,
            "max": self.high,
            "scale": self.scale,
            "step": self.step,
        }


@dataclass(frozen=True)
class Species:
    """The equations of one species, for many morphs at once.

    `growth(*traits, *totals, t)` is per capita, by morph and patch. Each trait is a column with a
    row for each morph, and each species' total is a row with a column for each patch.
    `rates(*traits)` is by morph, source and target, and the fraction `loss` of movers die.
    """

    name: str
    growth: Callable
    rates: Callable
    traits: tuple[Trait, ...] = ()
    loss: float = 0.0

    @property
    def labels(self):
        return [trait.label for trait in self.traits]

    def growth_of(self, morphs, totals, time):
        """Growth by (..., morph, patch), from totals by (..., species, patch)."""
        columns = morphs.T[:, :, None]
        rows = [totals[..., index, None, :] for index in range(totals.shape[-2])]
        return self.growth(*columns, *rows, time)

    def movement_of(self, morphs):
        """The change by movement as a matrix on densities, by morph, target and source."""
        rates = self.rates(*morphs.T[:, :, None, None])
        patches = rates.shape[-1]
        rates = np.broadcast_to(rates, (len(morphs), patches, patches))
        leaving = rates.sum(axis=2)[:, None, :] * np.eye(patches)
        return (1 - self.loss) * rates.transpose(0, 2, 1) - leaving

    def to_steps(self, morphs):
        return np.stack([trait.to_steps(morphs[..., i]) for i, trait in enumerate(self.traits)], -1)

    def from_steps(self, steps):
        columns = [trait.from_steps(steps[..., i]) for i, trait in enumerate(self.traits)]
        return np.stack(columns, -1)

    def bounds_in_steps(self):
        """The lowest and the highest value of each trait."""
        return self.to_steps(np.array([[trait.low, trait.high] for trait in self.traits]).T)


@dataclass(frozen=True)
class Case:
    """One random model. `initial` is by species and patch.

    A forced or discrete model has `times`: the ends of the steps of one period.
    """

    model: evodisp.Model
    species: tuple[Species, ...]
    initial: np.ndarray
    discrete: bool = False
    times: np.ndarray | None = None
    may_cycle: bool = False

    def by_label(self, traits):
        """Trait values as evodisp reports them, with the list of a per-link trait spread out."""
        values = {}
        for name, value in traits.items():
            if isinstance(value, list):
                (trait,) = (trait for trait in self.model.traits if trait.name == name)
                values.update(zip(trait.labels, value, strict=True))
            else:
                values[name] = value
        return values
