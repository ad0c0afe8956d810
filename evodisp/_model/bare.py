"""All that a model's equations depend on, with every constant worked out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._model.definition import Definition
from evodisp._model.drivers.noise import Noise
from evodisp._model.drivers.series import Series
from evodisp._model.expressions.tree import others_in, uses_time
from evodisp._model.landscape.landscape import Landscape
from evodisp._model.parts import Species, Trait


@dataclass(frozen=True, eq=False, repr=False)
class BareModel:
    """What `assemble` makes and `checks` examines. A `Model` adds its texts and run settings."""

    name: str  # the file or catalog name, as error messages give it
    time: Literal["continuous", "discrete"]
    period: float | None
    landscape: Landscape
    parameters: Mapping[str, Floats]  # each of shape () or (patches,)
    species: tuple[Species, ...]
    traits: tuple[Trait, ...]
    _definition: Definition = field(kw_only=True)

    @cached_property
    def noises(self) -> tuple[Noise, ...]:
        """The noises that vary. One that does not is among the parameters."""
        drivers = self._definition.drivers.values()
        return tuple(one for one in drivers if isinstance(one, Noise) and not one.is_steady)

    @cached_property
    def series(self) -> tuple[Series, ...]:
        return tuple(one for one in self._definition.drivers.values() if isinstance(one, Series))

    @property
    def stochastic(self) -> bool:
        return bool(self.noises)

    @property
    def forced(self) -> bool:
        """Whether any expression uses the time `t` or a series."""
        return self.uses_time or bool(self.series)

    @cached_property
    def uses_time(self) -> bool:
        """Whether any expression uses the time `t`."""
        return any(uses_time(e.node) for species in self.species for e in species.expressions())

    @cached_property
    def interacting_traits(self) -> frozenset[str]:
        """The traits that are read as `other.`, and so act on more than their bearer."""
        nodes = (e.node for species in self.species for e in species.expressions())
        return frozenset().union(*map(others_in, nodes))

    @property
    def compartments(self) -> int:
        """The length of a morph's densities: stage by stage, patch by patch.

        A species with fewer stages than another leaves the last ones empty.
        """
        return len(self.landscape.patches) * max(len(one.stages) for one in self.species)

    @property
    def initial_densities(self) -> Floats:
        """Species by compartment. A shared species repeats its density in every patch."""
        densities = np.zeros((len(self.species), self.compartments))
        for row, species in zip(densities, self.species, strict=True):
            initial = np.concatenate([stage.initial for stage in species.stages])
            row[: len(initial)] = initial
        return densities

    def by_stage(self, values: Floats) -> Floats:
        """The values with their last axis split from compartments into stages by patches."""
        patches = len(self.landscape.patches)
        return values.reshape(*values.shape[:-1], values.shape[-1] // patches, patches)

    def by_patch(self, values: Floats) -> Floats:
        """The values with their last axis summed from compartments into patches."""
        return self.by_stage(values).sum(axis=-2)

    def in_every_patch(self, species: Integers, values: Floats) -> Floats:
        """The densities that each patch meets, from values that end in morph by compartment.

        A shared species is kept in the first patch alone, but every patch meets that density.
        """
        shared = np.array([one.shared for one in self.species])[species]
        stages = self.by_stage(values)
        return np.where(shared[:, None, None], stages[..., :1], stages).reshape(values.shape)

    @cached_property
    def named_stages(self) -> dict[str, tuple[int, int]]:
        """The indices of the species and of the stage, for each name `species.stage`."""
        return {
            f"{species.name}.{stage.name}": (k, position)
            for k, species in enumerate(self.species)
            for position, stage in enumerate(species.stages)
            if stage.name is not None
        }

    def populations(self, densities: Floats) -> dict[str, Floats]:
        """The densities under their names in expressions, from species by compartment."""
        return {
            stage.population: values
            for species, row in zip(self.species, self.by_stage(densities), strict=True)
            for stage, values in zip(species.stages, row, strict=False)
        }

    @cached_property
    def trait_slices(self) -> dict[str, slice]:
        """Where each trait lies in a strategy: the components of all traits, end to end."""
        ends = np.cumsum([0, *(len(trait.initial) for trait in self.traits)]).tolist()
        return {trait.name: slice(*ends[k : k + 2]) for k, trait in enumerate(self.traits)}

    @property
    def trait_labels(self) -> tuple[str, ...]:
        return tuple(label for trait in self.traits for label in trait.labels)

    @property
    def initial_strategy(self) -> Floats:
        return np.concatenate([np.empty(0), *(trait.initial for trait in self.traits)])
