"""An expression once its names are resolved: what the rest of the package works with."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeVar

from evodisp._model.operators.table import OPERATORS, Operator

Result = TypeVar("Result")

# Where a per-patch value is read: in the patch at hand (a move's source), in a move's
# destination, or in the patch with this index.
At = Literal["here", "there"] | int


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Parameter:
    name: str
    at: At = "here"


@dataclass(frozen=True)
class LinkParameter:
    name: str


@dataclass(frozen=True)
class Density:
    """The total of all morphs of a species, or of one of its stages."""

    population: str  # the species; `species.stage` where it has several stages
    at: At = "here"


@dataclass(frozen=True)
class TraitValue:
    """A morph's own trait. `at` matters only to a trait with one value per patch."""

    name: str
    at: At = "here"


@dataclass(frozen=True)
class OtherTrait:
    """A trait of the morph that is being summed, in the nearest `Total` over its species."""

    name: str
    species: str
    at: At = "here"


@dataclass(frozen=True)
class Total:
    """The sum, over the morphs of a species, of each one's part of a density times a term."""

    species: str
    density: Density
    term: Node


@dataclass(frozen=True)
class Time:
    pass


@dataclass(frozen=True)
class Driver:
    """A value per patch that the outside world sets: a noise or a series."""

    name: str
    at: At = "here"


@dataclass(frozen=True)
class Sum:
    """A sum over all patches, inside which "here" is each patch in turn."""

    term: Node


@dataclass(frozen=True)
class Apply:
    """A sign or a function, with its arguments."""

    operation: str  # its name in the table of operators
    arguments: tuple[Node, ...]

    @property
    def operator(self) -> Operator:
        return OPERATORS[self.operation]


Node = (
    Number
    | Parameter
    | LinkParameter
    | Density
    | TraitValue
    | OtherTrait
    | Total
    | Time
    | Driver
    | Sum
    | Apply
)
_Variable = Density | TraitValue | OtherTrait | Time | Driver


def parts_of(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Apply):
        return node.arguments
    if isinstance(node, Total):
        return node.density, node.term
    return (node.term,) if isinstance(node, Sum) else ()


def walk(node: Node) -> Iterator[Node]:
    """Every node of an expression, parents first."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(parts_of(node)))


def fold(
    node: Node,
    leaf: Callable[[Node], Result],
    apply: Callable[[Operator, list[Result]], Result],
    is_leaf: Callable[[Node], bool] | None = None,
) -> Result:
    """Work an expression out from its leaves up. Every way of reading one is built on this.

    `apply` combines the results of an operator's arguments. `leaf` gives the result of any other
    node, which may be a sum or a total, and of any part that `is_leaf` wants taken whole.
    """
    if not isinstance(node, Apply) or (is_leaf is not None and is_leaf(node)):
        return leaf(node)
    return apply(node.operator, [fold(part, leaf, apply, is_leaf) for part in node.arguments])


def applied(operator: Operator, arguments: list[Node]) -> Node:
    """As the `apply` of a fold, this rebuilds a tree round its new leaves."""
    return Apply(operator.name, tuple(arguments))


def is_constant(node: Node) -> bool:
    """Whether the value is free of densities, traits, time and drivers."""
    return not any(isinstance(part, _Variable) for part in walk(node))


def uses_time(node: Node) -> bool:
    return any(isinstance(part, Time) for part in walk(node))


def drivers_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, Driver)}


def uses_densities(node: Node) -> bool:
    return any(isinstance(part, Density) for part in walk(node))


def traits_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, TraitValue)}


def traits_under_roots(node: Node) -> set[str]:
    """The traits in which its slope may be infinite, as that of sqrt(m) or m^0.5 is at 0."""
    traits: set[str] = set()
    for part in walk(node):
        if isinstance(part, Apply):
            numbers = (one.value if isinstance(one, Number) else math.nan for one in part.arguments)
            if part.operator.is_root(*numbers):
                traits |= traits_in(part.arguments[0])
    return traits


def others_in(node: Node) -> set[str]:
    """The traits that it reads as `other.`."""
    return {part.name for part in walk(node) if isinstance(part, OtherTrait)}


def unsummed(node: Node) -> set[str]:
    """The species whose `other.` traits it reads outside any total of its own over them."""
    if isinstance(node, OtherTrait):
        return {node.species}
    inside = set().union(*map(unsummed, parts_of(node)))
    return inside - {node.species} if isinstance(node, Total) else inside


def for_one_morph(total: Total) -> Apply:
    """What a total comes to where its species has a single morph."""
    return Apply("*", (total.density, total.term))


def added(terms: list[Node]) -> Node:
    """The sum of some terms, as a shallow tree."""
    if len(terms) == 1:
        return terms[0]
    half = (len(terms) + 1) // 2
    return Apply("+", (added(terms[:half]), added(terms[half:])))
