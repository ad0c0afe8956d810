"""All that a model's equations depend on, with every constant worked out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._model.definition import Definition
from evodisp._model.drivers.noise import Noise
from evodisp._model.drivers.series import Series
from evodisp._model.expressions.tree import uses_time
from evodisp._model.landscape.landscape import Landscape
from evodisp._model.parts import Species, Trait


@dataclass(frozen=True, eq=False, repr=False)
class Dynamics:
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
        """Those that vary. One that does not is among the parameters."""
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
        nodes = [node for one in self.species for node in (one.growth, one.fitness)]
        nodes += [n for one in self.species for move in one.moves for n in (move.rate, move.loss)]
        return any(map(uses_time, nodes))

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
