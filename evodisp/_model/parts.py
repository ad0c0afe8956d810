"""The parts of a model: its species, their moves and their traits."""

from dataclasses import dataclass
from typing import Literal

from evodisp._base.arrays import Floats, Integers, ReadOnlyArrays
from evodisp._model.expressions.tree import Node


@dataclass(frozen=True, eq=False)
class Move(ReadOnlyArrays):
    rate: Node
    loss: Node
    links: Integers  # indices into the landscape's links
    rule: Literal["ideal", "myopic"] | None = None


@dataclass(frozen=True, eq=False)
class Species(ReadOnlyArrays):
    name: str
    growth: Node
    fitness: Node
    initial: Floats  # per patch; a shared species repeats its one density
    moves: tuple[Move, ...] = ()
    shared: bool = False


@dataclass(frozen=True, eq=False)
class Trait(ReadOnlyArrays):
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
