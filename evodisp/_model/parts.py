"""The parts of a model: its species, their stages and moves, and their traits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from evodisp._base.arrays import Floats, Integers, ReadOnlyArrays
from evodisp._base.errors import InputError
from evodisp._base.wording import shown
from evodisp._model.expressions.tree import Node

Role = Literal["growth", "fitness", "rate", "loss", "becomes", "births", "sites"]


class Expression(NamedTuple):
    """One of a model's expressions, and where it stands."""

    role: Role
    key: str
    node: Node
    links: Integers | None  # those on which it has its values; None where it has one per patch


@dataclass(frozen=True, eq=False)
class Move(ReadOnlyArrays):
    rate: Node
    loss: Node
    links: Integers  # indices into the landscape's links; none in a pool
    rule: Literal["ideal", "myopic"] | None = None
    pooled: Integers | None = None  # the patches from which it leads into the pool

    @property
    def valued_on(self) -> Integers | None:
        """The links on which the rate and loss have their values; None if they are per patch."""
        return self.links if self.pooled is None else None


@dataclass(frozen=True, eq=False)
class Transition:
    """An entry of `becomes` or `births`."""

    stage: int  # that it adds to
    rate: Node


@dataclass(frozen=True, eq=False)
class Stage(ReadOnlyArrays):
    """A part of a life cycle. A species that is written without stages has one, with no name."""

    name: str | None
    key: str  # its table in the model file
    population: str  # its density in expressions: `species.stage`, or the species if it is alone
    growth: Node
    fitness: Node
    initial: Floats  # per patch; a shared species repeats its one density
    moves: tuple[Move, ...] = ()
    becomes: tuple[Transition, ...] = ()
    births: tuple[Transition, ...] = ()
    death: Node | None = None  # only individuals need it

    def expressions(self) -> Iterator[Expression]:
        yield Expression("growth", f"{self.key}.growth", self.growth, None)
        if self.fitness is not self.growth:
            yield Expression("fitness", f"{self.key}.fitness", self.fitness, None)
        for number, move in enumerate(self.moves, 1):
            key = f"{self.key}.moves[{number}]"
            yield Expression("rate", f"{key}.rate", move.rate, move.valued_on)
            yield Expression("loss", f"{key}.loss", move.loss, move.valued_on)
        for number, change in enumerate(self.becomes, 1):
            yield Expression("becomes", f"{self.key}.becomes[{number}].rate", change.rate, None)
        for number, birth in enumerate(self.births, 1):
            yield Expression("births", f"{self.key}.births[{number}].rate", birth.rate, None)


@dataclass(frozen=True, eq=False)
class Species:
    name: str
    stages: tuple[Stage, ...]
    shared: bool = False
    sites: Node | None = None

    @property
    def staged(self) -> bool:
        """Whether it has a life cycle, so that `growth` alone does not say how it fares."""
        return len(self.stages) > 1 or bool(self.stages[0].births)

    @property
    def growth_tells(self) -> bool:
        """Whether one rate of growth per patch says how it fares there."""
        return not self.staged and self.sites is None

    @property
    def moves(self) -> tuple[Move, ...]:
        """The moves of all its stages."""
        return tuple(move for stage in self.stages for move in stage.moves)

    @property
    def initial(self) -> Floats:
        """The initial density in each patch, summed over its stages."""
        if len(self.stages) == 1:
            return self.stages[0].initial
        return np.sum([stage.initial for stage in self.stages], axis=0)

    def expressions(self) -> Iterator[Expression]:
        """Every expression that its dynamics depend on."""
        for stage in self.stages:
            yield from stage.expressions()
        if self.sites is not None:
            yield Expression("sites", f"species.{self.name}.sites", self.sites, None)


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


def require_in_range(trait: Trait, component: int, value: float, place: str) -> None:
    if not trait.min <= value <= trait.max:
        raise InputError(
            f"{place}: {trait.labels[component]} = {shown(value)} is outside "
            f"{shown(trait.min)} to {shown(trait.max)}. Change it, or the trait's min or max."
        )
