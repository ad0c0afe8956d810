"""An expression once its names are resolved: what the rest of the package works with."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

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
    """The total of all morphs of a species."""

    species: str
    at: At = "here"


@dataclass(frozen=True)
class TraitValue:
    """A morph's own trait. `at` matters only to a trait with one value per patch."""

    name: str
    at: At = "here"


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
    """`+ - * / ^ min max` on two arguments, or `neg exp log sqrt abs sin cos tanh` on one."""

    operation: str
    arguments: tuple[Node, ...]


Node = Number | Parameter | LinkParameter | Density | TraitValue | Time | Driver | Sum | Apply


def walk(node: Node) -> Iterator[Node]:
    """Every node of an expression, parents first."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Apply):
            pending.extend(reversed(node.arguments))
        elif isinstance(node, Sum):
            pending.append(node.term)


def is_constant(node: Node) -> bool:
    """Whether the value is free of densities, traits, time and drivers."""
    return not any(isinstance(part, Density | TraitValue | Time | Driver) for part in walk(node))


def uses_time(node: Node) -> bool:
    return any(isinstance(part, Time) for part in walk(node))


def drivers_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, Driver)}


def uses_densities(node: Node) -> bool:
    return any(isinstance(part, Density) for part in walk(node))


def traits_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, TraitValue)}
