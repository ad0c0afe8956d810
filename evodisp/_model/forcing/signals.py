"""An expression as a function of time alone: its values, and bounds on them between two times.

Bounds come from interval arithmetic, so they hold however briefly the expression strays.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask
from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import OPERATIONS
from evodisp._model.probe import Probe

Bounds = tuple[Floats, Floats]

_SITES_AT_ONCE = 32  # sites share one list of times, which grows with their number


@dataclass(frozen=True, eq=False)
class Signal:
    """Results run over times on their first axis, and over patches or links on their second."""

    operation: str  # one of `tree.Apply`'s, or "t", "sum" or "constant"
    arguments: tuple[Signal, ...] = ()
    # One value, or one per site; for a sum, 1 per patch.
    constant: Floats = field(default_factory=lambda: np.empty(0))

    def at(self, times: Floats) -> Floats:
        if self.operation == "t":
            return times[:, None]
        if self.operation == "constant":
            return np.atleast_2d(self.constant)
        operands = [part.at(times) for part in self.arguments]
        if self.operation == "sum":
            return (operands[0] * self.constant).sum(axis=1, keepdims=True)
        values = OPERATIONS[self.operation](*operands)
        # As in the engine, 0/0 is 0.
        return np.where(operands[0] == 0, 0.0, values) if self.operation == "/" else values

    def between(self, starts: Floats, ends: Floats) -> Bounds:
        if self.operation in ("t", "constant"):
            return self.at(starts), self.at(ends)
        operands = [part.between(starts, ends) for part in self.arguments]
        if self.operation == "sum":
            low, high = ((end * self.constant).sum(axis=1, keepdims=True) for end in operands[0])
            return low, high
        return _bounds(self.operation, *operands)

    def mentions_of_time(self) -> int:
        return (self.operation == "t") + sum(part.mentions_of_time() for part in self.arguments)

    def in_groups(self) -> Iterator[Signal]:
        """The signal at a few sites at a time, leaving out sites that repeat another."""
        columns = list(self._constants_by_site())
        if not columns:
            yield self
            return
        distinct = np.unique(np.column_stack(columns), axis=0, return_index=True)[1]
        for first in range(0, len(distinct), _SITES_AT_ONCE):
            yield self._at_sites(distinct[first : first + _SITES_AT_ONCE])

    def _constants_by_site(self) -> Iterator[Floats]:
        if self.operation == "constant" and self.constant.size > 1:
            yield self.constant
        for part in self.arguments if self.operation != "sum" else ():
            yield from part._constants_by_site()

    def _at_sites(self, sites: Integers) -> Signal:
        if self.operation == "sum":
            return self
        if self.constant.size > 1:
            return Signal("constant", constant=self.constant[sites])
        parts = tuple(part._at_sites(sites) for part in self.arguments)
        return Signal(self.operation, parts, self.constant)


def signal_of(node: tree.Node, probe: Probe, links: Integers | None) -> Signal:
    """With densities and traits held at the probe's."""
    if isinstance(node, tree.Time):
        return Signal("t")
    if isinstance(node, tree.Total):
        node = tree.for_one_morph(node)
    if isinstance(node, tree.Sum) and tree.uses_time(node):
        return Signal("sum", (signal_of(node.term, probe, None),), np.ones(probe.width(None)))
    if isinstance(node, tree.Apply) and tree.uses_time(node):
        parts = tuple(signal_of(part, probe, links) for part in node.arguments)
        return Signal(node.operation, parts)
    return Signal("constant", constant=np.asarray(probe.value(node, links), dtype=float))


def _bounds(operation: str, *operands: Bounds) -> Bounds:
    low, high = operands[0]
    if operation in ("sin", "cos"):
        return _wave_bounds(operation, low, high)
    if operation in ("log", "sqrt"):
        low = np.maximum(low, 0.0)
    # Every other operation is monotonic in each operand, on either side of 0.
    firsts = [low, high]
    if operation in ("abs", "^"):
        firsts.append(np.clip(0.0, low, high))
    function = OPERATIONS[operation]
    if len(operands) == 1:
        corners = [function(first) for first in firsts]
    else:
        corners = [function(first, second) for first in firsts for second in operands[1]]
    least, most = corners[0], corners[0]
    for corner in corners[1:]:
        least, most = np.fmin(least, corner), np.fmax(most, corner)
    if operation == "/":
        pole = (operands[1][0] < 0) & (operands[1][1] > 0)
        return np.where(pole, -np.inf, least), np.where(pole, np.inf, most)
    return least, most


def _wave_bounds(operation: str, low: Floats, high: Floats) -> Bounds:
    def passes(angle: float) -> Mask:
        return np.floor((high - angle) / (2 * np.pi)) > np.floor((low - angle) / (2 * np.pi))

    crest = np.pi / 2 if operation == "sin" else 0.0
    first, last = OPERATIONS[operation](low), OPERATIONS[operation](high)
    return (
        np.where(passes(crest + np.pi), -1.0, np.minimum(first, last)),
        np.where(passes(crest), 1.0, np.maximum(first, last)),
    )
