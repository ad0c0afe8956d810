"""The checked, explicit, immutable model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from evodisp._model.tree import Node, Time, walk

if TYPE_CHECKING:
    from evodisp._model.definition import Definition

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class _ReadOnlyArrays:
    """Locks the arrays among an object's attributes when it is made, copied or unpickled."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            for array in value.values() if isinstance(value, Mapping) else (value,):
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


class Frozen(_ReadOnlyArrays, Mapping[str, Floats]):
    """A read-only mapping of read-only arrays that, unlike a mapping proxy, can be pickled."""

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        self._arrays = dict(arrays)
        self.__post_init__()

    def __getitem__(self, name: str) -> Floats:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return repr(self._arrays)


@dataclass(frozen=True, eq=False)
class Landscape(_ReadOnlyArrays):
    """Patches, and the directed links between them. No link repeats or joins a patch to itself."""

    patches: tuple[str, ...]
    sources: Integers
    targets: Integers
    link_parameters: Mapping[str, Floats]  # `distance` is one of them, where it is known
    coordinates: Floats | None = None  # one row of x, y per patch
    geographic: bool = False  # whether x and y are longitude and latitude


@dataclass(frozen=True, eq=False)
class Move(_ReadOnlyArrays):
    rate: Node
    loss: Node
    links: Integers  # indices into the landscape's links
    rule: Literal["ideal", "myopic"] | None = None


@dataclass(frozen=True, eq=False)
class Species(_ReadOnlyArrays):
    name: str
    growth: Node
    fitness: Node
    initial: Floats  # per patch; a shared species repeats its one density
    moves: tuple[Move, ...] = ()
    shared: bool = False


@dataclass(frozen=True, eq=False)
class Trait(_ReadOnlyArrays):
    """A number that mutates, or one such number per patch or per link: its components."""

    name: str
    species: str
    initial: Floats  # per component
    min: float
    max: float  # inf where there is none
    scale: Literal["log", "linear"]
    step: float
    per: Literal["patch", "link"] | None
    labels: tuple[str, ...]  # per component: `m`, `m[pond]` or `m[source->target]`
    links: Integers | None = None  # per link: the links of the moves that use it, ascending
    expected: Floats | None = None  # per component


@dataclass(frozen=True)
class RunSettings:
    mutations: int = 5000
    replicates: int = 1
    seed: int | None = None
    contest: Literal["auto", "integrate"] = "auto"
    # An invader establishes with probability min(1, establishment * fitness); None is always.
    establishment: float | None = None
    reseed: bool = True  # whether a species that dropped out of a patch returns once it can grow
    inoculum: float = 1e-4  # a mutant's starting density, relative to its parent's
    extinction: float = 1e-12  # a declining population is removed below this relative density
    neutral: float = 1e-13  # fitness within this, relative to the species' rates, is zero
    rtol: float = 1e-3  # error per step on the way to an equilibrium, which Newton then polishes
    ess_tolerance: float = 1e-2  # the largest distance that counts as `at_ess`


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Patches, species, movement and traits. Made by `load_model` or `build_model`."""

    name: str  # the file or catalog name, as error messages give it
    title: str
    description: str
    citation: str
    time: Literal["continuous", "discrete"]
    period: float | None
    landscape: Landscape
    parameters: Mapping[str, Floats]  # each of shape () or (patches,)
    species: tuple[Species, ...]
    traits: tuple[Trait, ...]
    run: RunSettings
    _definition: Definition = field(default=None, kw_only=True)  # type: ignore[assignment]

    def with_values(self, values: Mapping[str, Any]) -> Model:
        """This model with other parameters or initial traits, checked anew.

        A name is a parameter, a trait, or one component such as `K[2]` or `m[a->b]`. A value is
        a number, a formula, or one of those per patch or link. Whatever depends on it follows.
        """
        from evodisp._model.assemble import assemble
        from evodisp._model.changes import changed

        return assemble(changed(self._definition, values), like=self)

    def with_settings(self, **settings: Any) -> Model:
        """This model with other values for keys of `run`, such as `mutations` or `contest`."""
        from evodisp._model.fields import plain
        from evodisp._model.settings import changed_settings

        prefix = f"{self.name}, run."
        return replace(self, run=changed_settings(self.run, plain(settings, self.name), prefix))

    def to_dict(self) -> dict[str, Any]:
        """The whole model as JSON values, with every default spelt out and no file to read."""
        from evodisp._model.portable import model_to_dict

        return model_to_dict(self)

    def __repr__(self) -> str:
        from evodisp._model.wording import listed

        count = len(self.landscape.patches)
        species = listed((species.name for species in self.species), 6)
        traits = listed((trait.name for trait in self.traits), 6) or "none"
        patches = f"{count} patch{'es' * (count > 1)}"
        return f"<Model {self.name}: {patches}; species {species}; traits {traits}>"

    @cached_property
    def forced(self) -> bool:
        """Whether any expression uses the time `t`."""
        nodes = [node for one in self.species for node in (one.growth, one.fitness)]
        nodes += [n for one in self.species for move in one.moves for n in (move.rate, move.loss)]
        return any(isinstance(part, Time) for node in nodes for part in walk(node))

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
