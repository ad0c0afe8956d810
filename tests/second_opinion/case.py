"""A model as NumPy equations, beside the same model for evodisp."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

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


class Population(NamedTuple):
    """The residents of one species. A *crowd* is a list of these, one for each species."""

    morphs: np.ndarray  # by morph and trait
    densities: np.ndarray  # by (..., morph, patch); with stages, the patches of each in turn

    @property
    def total(self):
        return self.densities.sum(axis=-2, keepdims=True)

    @property
    def trait(self):
        """Their first trait as a row, to pair with the column of the morphs that meet them."""
        return self.morphs.T[:1]

    def weighted(self, weights):
        """Their summed density as each morph feels it, from weights by that morph and resident."""
        return weights @ self.densities

    def stages(self):
        """The first and the second of two."""
        return [self._replace(densities=part) for part in np.split(self.densities, 2, axis=-1)]


@dataclass(frozen=True)
class Species:
    """The equations of one species, for many morphs at once.

    `growth(*traits, *totals, t)` is per capita, by morph and patch. Each trait is a column with a
    row for each morph, and each species' total is a row with a column for each patch.
    `rates(*traits)` is by morph, source and target, and the fraction `loss` of movers die.
    With `sites`, each patch's morphs are scaled to that total after they have moved.
    """

    name: str
    growth: Callable
    rates: Callable
    traits: tuple[Trait, ...] = ()
    loss: float = 0.0
    sites: np.ndarray | None = None
    stages: tuple[str, ...] = ()

    @property
    def labels(self):
        return [trait.label for trait in self.traits]

    def growth_of(self, morphs, crowd, time):
        """Growth by (..., morph, patch)."""
        return self.growth(*morphs.T[:, :, None], *(one.total for one in crowd), time)

    def in_place(self, morphs, crowd, time):
        """All but movement, as a matrix on densities by (..., morph, target, source)."""
        growth = self.growth_of(morphs, crowd, time)
        return growth[..., None] * np.eye(growth.shape[-1])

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


class Interacting(Species):
    """Its `growth` is given each species' `Population`, in place of the total."""

    def growth_of(self, morphs, crowd, time):
        return self.growth(*morphs.T[:, :, None], *crowd, time)


class Staged(Interacting):
    """Its `growth` gives a row for each stage: what a head of each stage adds to it, by patch."""

    def in_place(self, morphs, crowd, time):
        entries = np.broadcast_arrays(*chain(*self.growth_of(morphs, crowd, time)))
        *others, patches = entries[0].shape
        count, home = len(self.stages), np.arange(patches)
        matrix = np.zeros((*others, count * patches, count * patches))
        for (target, source), entry in zip(np.ndindex(count, count), entries, strict=True):
            matrix[..., target * patches + home, source * patches + home] = entry
        return matrix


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
    run_length: int = 1  # how many times the usual number of mutations its runs need
    noise: Callable | None = None  # from (rng, steps, paths), its values by step, path and patch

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
