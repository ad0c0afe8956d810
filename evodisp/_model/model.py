"""The checked, explicit, immutable model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from evodisp._model.tree import Node

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Landscape:
    """Patches, and the directed links between them. No link repeats or joins a patch to itself."""

    patches: tuple[str, ...]
    sources: Integers
    targets: Integers
    link_parameters: Mapping[str, Floats]  # `distance` is one of them, where it is known
    coordinates: Floats | None = None  # one row of x, y per patch
    geographic: bool = False  # whether x and y are longitude and latitude


@dataclass(frozen=True, eq=False)
class Move:
    rate: Node
    loss: Node
    links: Integers  # indices into the landscape's links
    rule: Literal["ideal", "myopic"] | None = None


@dataclass(frozen=True, eq=False)
class Species:
    name: str
    growth: Node
    fitness: Node
    initial: Floats  # per patch; a shared species repeats its one density
    moves: tuple[Move, ...] = ()
    shared: bool = False


@dataclass(frozen=True, eq=False)
class Trait:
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
    rtol: float = 1e-4  # error per step on the way to an equilibrium, which Newton then polishes
    ess_tolerance: float = 1e-2  # the largest distance that counts as `at_ess`


@dataclass(frozen=True, eq=False)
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
