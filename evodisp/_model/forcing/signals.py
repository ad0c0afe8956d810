"""An expression as a function of time alone: its values, and bounds on them between two times.

Bounds come from interval arithmetic, so they hold however briefly the expression strays.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._model.expressions import tree
from evodisp._model.operators.bounds import Bounds
from evodisp._model.operators.table import Operator, as_simulated
from evodisp._model.probe import Probe

_SITES_AT_ONCE = 32  # sites share one list of times, which grows with their number


@dataclass(frozen=True, eq=False)
class Signal:
    """An expression of time alone. Its results are arrays of times by patches or links."""

    node: tree.Node  # in which a parameter stands for each part that is free of time
    held: Mapping[str, Floats]  # the values of those parameters: one, or one per site
    by_site: tuple[str, ...]  # those of them that differ between sites, outside any sum
    patches: int

    def at(self, times: Floats) -> Floats:
        def leaf(part: tree.Node) -> Floats:
            if isinstance(part, tree.Sum):
                return self._summed(self.of(part.term).at(times))
            return (
                self.held[part.name][None] if isinstance(part, tree.Parameter) else times[:, None]
            )

        return tree.fold(self.node, leaf, _value)

    def between(self, starts: Floats, ends: Floats) -> Bounds:
        def leaf(part: tree.Node) -> Bounds:
            if isinstance(part, tree.Sum):
                low, high = self.of(part.term).between(starts, ends)
                return self._summed(low), self._summed(high)
            if isinstance(part, tree.Parameter):
                return self.held[part.name][None], self.held[part.name][None]
            return starts[:, None], ends[:, None]

        return tree.fold(self.node, leaf, _bounds)

    def of(self, part: tree.Node) -> Signal:
        """The signal of a part of its node."""
        return replace(self, node=part)

    def mentions_of_time(self) -> int:
        return sum(isinstance(part, tree.Time) for part in tree.walk(self.node))

    def in_groups(self) -> Iterator[Signal]:
        """The signal at a few sites at a time, leaving out sites that repeat another."""
        if not self.by_site:
            yield self
            return
        rows = np.column_stack([self.held[name] for name in self.by_site])
        distinct = np.unique(rows, axis=0, return_index=True)[1]
        for first in range(0, len(distinct), _SITES_AT_ONCE):
            sites = distinct[first : first + _SITES_AT_ONCE]
            chosen = {name: self.held[name][sites] for name in self.by_site}
            yield replace(self, held={**self.held, **chosen})

    def _summed(self, terms: Floats) -> Floats:
        return (terms * np.ones(self.patches)).sum(axis=1, keepdims=True)


def signal_of(node: tree.Node, probe: Probe, links: Integers | None) -> Signal:
    """An expression as a signal, with densities and traits held at the probe's."""
    held: dict[str, Floats] = {}
    by_site: list[str] = []

    def hold(whole: tree.Node, in_sum: bool) -> tree.Node:
        def leaf(part: tree.Node) -> tree.Node:
            if isinstance(part, tree.Time):
                return part
            if isinstance(part, tree.Total):
                return hold(tree.for_one_morph(part), in_sum)
            if isinstance(part, tree.Sum) and tree.uses_time(part):
                return tree.Sum(hold(part.term, True))
            name = str(len(held))
            held[name] = np.ravel(probe.value(part, None if in_sum else links))
            if held[name].size > 1 and not in_sum:
                by_site.append(name)
            return tree.Parameter(name)

        return tree.fold(whole, leaf, tree.applied, lambda part: not tree.uses_time(part))

    return Signal(hold(node, False), held, tuple(by_site), probe.width(None))


def _value(operator: Operator, operands: list[Floats]) -> Floats:
    return as_simulated(operator).value(*operands)


def _bounds(operator: Operator, operands: list[Bounds]) -> Bounds:
    """An operator's bounds. Where no operand moves they are its value, even on a pole."""
    low, high = operator.bounds(*operands)
    moves = reduce(np.logical_or, (least < most for least, most in operands))
    if moves.all():
        return low, high
    value = _value(operator, [most for _, most in operands])
    return np.where(moves, low, value), np.where(moves, high, value)
