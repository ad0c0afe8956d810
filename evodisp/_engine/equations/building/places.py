"""Where each value that an expression reads lies in the environment or in a strategy.

The environment holds, in order: each species' total in each compartment; the sums and totals of
the morph that is being evaluated; the arrivals that compete for sites; the morph that a total is
summing; each series and noise in each patch; and the time.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import patches_at
from evodisp._model.model import Integers, Model


@dataclass(frozen=True)
class SummedDensity(tree.Density):
    """The part of a density that belongs to the morph that a total is summing."""


@dataclass(frozen=True)
class Arrivals(tree.Density):
    """The density of all who compete for a patch's sites, of whatever morph."""


@dataclass(frozen=True, eq=False)
class Gathered:
    """A sum or a total, which is worked out before the expressions that use it."""

    node: tree.Sum | tree.Total
    links: Integers | None  # where it has its values; None for in each patch
    first: int  # its place in the environment
    inner: tuple["Gathered", ...]  # the totals in it that depend on the morph being summed


_Key = tuple[tree.Node, bytes | None]
_Located = tuple[tree.Node, Integers | None]


class Places:
    """The layout of one model's environment."""

    def __init__(self, model: Model, expressions: list[list[_Located]]) -> None:
        """`expressions` has those of each species, with the links on which they are evaluated."""
        self._model, self._patches = model, len(model.landscape.patches)
        self._traits = {trait.name: trait for trait in model.traits}
        self._populations = {
            stage.population: (k * model.compartments + s * self._patches, species.shared)
            for k, species in enumerate(model.species)
            for s, stage in enumerate(species.stages)
        }
        self.size = totals = len(model.species) * model.compartments
        self._known: dict[_Key, Gathered] = {}
        self.gathered = [self._gather_all(own) for own in expressions]
        self.arrivals = {
            species.name: self._reserve(self._patches)
            for species in model.species
            if species.sites is not None
        }
        summing = any(isinstance(node, tree.Total) for node, _ in self._known)
        self.summed_densities = self._reserve(totals * summing)
        self.summed_traits = self._reserve(len(model.initial_strategy) * summing)
        self.first_driver = self.size
        names = [one.name for one in model.series] + [one.name for one in model.noises]
        self.drivers = {name: self._reserve(self._patches) for name in names}
        self._clock = self._reserve(1)

    def of(self, leaf: tree.Node, links: Integers | None) -> Integers | int:
        """Where a value lies, for each patch or link. A morph's own trait is in its strategy."""
        landscape = self._model.landscape
        if isinstance(leaf, Arrivals):
            return self.arrivals[leaf.population] + np.arange(self._patches)
        if isinstance(leaf, tree.Density):
            first, shared = self._populations[leaf.population]
            first += self.summed_densities * isinstance(leaf, SummedDensity)
            return first + patches_at(0 if shared else leaf.at, landscape, links)
        if isinstance(leaf, tree.TraitValue):
            return self._component(leaf, links)
        if isinstance(leaf, tree.OtherTrait):
            return self.summed_traits + self._component(leaf, links)
        if isinstance(leaf, tree.Driver):
            return self.drivers[leaf.name] + patches_at(leaf.at, landscape, links)
        if isinstance(leaf, tree.Sum):
            return self._known[leaf, None].first
        if isinstance(leaf, tree.Total):
            side, node, valued_on = self._in_one_patch(leaf, links)
            first = self._known[_key(node, valued_on)].first
            if valued_on is None:
                return first + patches_at(side, landscape, links)
            return first + np.arange(len(valued_on))
        return self._clock

    def _component(
        self, leaf: tree.TraitValue | tree.OtherTrait, links: Integers | None
    ) -> Integers | int:
        trait, start = self._traits[leaf.name], self._model.trait_slices[leaf.name].start
        if trait.links is not None and links is not None:
            return start + np.searchsorted(trait.links, links)
        return start + (patches_at(leaf.at, self._model.landscape, links) if trait.per else 0)

    def _reserve(self, count: int) -> int:
        self.size += count
        return self.size - count

    def _gather_all(self, expressions: Iterable[_Located]) -> list[Gathered]:
        """The sums and totals that vary, inner ones first."""
        found: list[Gathered] = []
        for node, links in expressions:
            self._gather(node, links, found)
        return list(dict.fromkeys(found))

    def _gather(
        self, node: tree.Node, links: Integers | None, found: list[Gathered]
    ) -> list[Gathered]:
        """Add to `found` what can be worked out beforehand. Returns the totals that cannot."""
        if not isinstance(node, tree.Sum | tree.Total):
            return [one for part in tree.parts_of(node) for one in self._gather(part, links, found)]
        if tree.is_constant(node):
            return []
        if isinstance(node, tree.Sum):
            links, count = None, 1
        else:
            _, node, links = self._in_one_patch(node, links)
            count = self._patches if links is None else len(links)
        inner = tuple(dict.fromkeys(self._gather(node.term, links, found)))
        key = _key(node, links)
        if key not in self._known:
            self._known[key] = Gathered(node, links, self._reserve(count), inner)
        if tree.unsummed(node):
            return [self._known[key]]
        found.append(self._known[key])
        return []

    def _in_one_patch(
        self, total: tree.Total, links: Integers | None
    ) -> tuple[tree.At, tree.Total, Integers | None]:
        """A total on links that reads only one of their ends needs only a value per patch.

        Returns that end, the total as it reads there, and the links that it is still valued on.
        """
        ends = set() if links is None or tree.unsummed(total) else self._ends_read(total)
        if len(ends) != 1:
            return "here", total, links
        return ends.pop(), _read_here(total), None

    def _ends_read(self, node: tree.Node) -> set[tree.At]:
        if isinstance(node, tree.Sum):
            return set()
        per = None
        if isinstance(node, tree.TraitValue | tree.OtherTrait):
            per = self._traits[node.name].per
            if per is None:
                return set()
        if per == "link" or isinstance(node, tree.LinkParameter):
            return {"here", "there"}
        if (at := getattr(node, "at", None)) in ("here", "there"):
            return {at}
        return set().union(*map(self._ends_read, tree.parts_of(node)))


def _key(node: tree.Node, links: Integers | None) -> _Key:
    return node, None if links is None else links.tobytes()


def _read_here(node: Any) -> Any:
    """The same tree, with `there.` taken off."""
    if isinstance(node, tree.Apply):
        return tree.Apply(node.operation, tuple(map(_read_here, node.arguments)))
    if isinstance(node, tree.Total):
        return tree.Total(node.species, _read_here(node.density), _read_here(node.term))
    return replace(node, at="here") if getattr(node, "at", None) == "there" else node
