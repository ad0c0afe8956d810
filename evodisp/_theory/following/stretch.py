"""A smooth stretch of a branch: any node along it, the roots of a test, and its folds."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from evodisp._theory.following.chart import PLACE, Node
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.following.dense import polynomial
from evodisp._theory.following.precision import CLEAR, precision_of

_ROUNDING = 1e-9  # of a length: one this near to a node's is that node's


class LostError(Exception):
    """Between two nodes there is a place where the branch could not be found."""


class Stretch:
    """Nodes are named by their length from the first."""

    def __init__(self, corrector: Corrector, nodes: list[Node]) -> None:
        self.corrector, self.chart, self.nodes = corrector, corrector.chart, nodes
        steps = [abs(second.spot - first.spot).max() for first, second in pairwise(nodes)]
        self.lengths = np.cumsum([0.0, *steps])
        self.precision = precision_of(nodes[0].resident.state)
        self._found: dict[float, Node] = {}

    def at(self, length: float) -> Node:
        nearest = int(abs(self.lengths - length).argmin())
        if abs(self.lengths[nearest] - length) < _ROUNDING:
            return self.nodes[nearest]
        if length not in self._found:
            after = int(np.clip(np.searchsorted(self.lengths, length), 1, len(self.nodes) - 1))
            start, end = self.lengths[after - 1 : after + 1]
            share = (length - start) / (end - start)
            node = self.corrector.between(self.nodes[after - 1], self.nodes[after], share)
            if node is None:
                raise LostError
            self._found[length] = node
        return self._found[length]

    def part(self, start: float, end: float) -> list[Node]:
        inside = (self.lengths > start + _ROUNDING) & (self.lengths < end - _ROUNDING)
        return [self.at(start), *(self.nodes[k] for k in np.flatnonzero(inside)), self.at(end)]

    def root(self, test: Callable[[Node], float], start: float, end: float) -> float | None:
        """Where a test is 0. None if it has one sign at both ends."""
        from scipy.optimize import brentq

        known = {length: test(self.at(length)) for length in (start, end)}
        if not known[start] * known[end] <= 0:
            return None

        def value(length: float) -> float:
            found = known[length] if length in known else test(self.at(length))
            if np.isnan(found):
                raise LostError
            return found

        return float(brentq(value, start, end, xtol=self.precision.located, disp=False))


def cut_at_turns(corrector: Corrector, nodes: list[Node]) -> tuple[list[list[Node]], list[Node]]:
    """Stretches along which the parameter runs one way, and the folds between them.

    The branch also turns where it leaves another at a pitchfork. That is no fold: the strategies
    on its two sides are of one kind, and the change belongs to the other branch.
    """
    least = precision_of(nodes[0].resident.state).located
    stretches, folds, sign = [[nodes[0]]], [], 0.0
    for node in nodes[1:]:
        current = stretches[-1]
        change = node.place - current[-1].place
        if abs(change) > least and change * sign < 0 and node.is_solved:
            before, middle = current[-2], current.pop()
            three, held = [before, middle, node], int(abs(node.spot - before.spot)[:PLACE].argmax())
            if _orientation(corrector, before) * _orientation(corrector, node) <= 0:
                folds.append(turn := _fold(corrector, three, held, sign))
            else:
                turn = _tip(three, held)
            offset = (middle.spot - turn.spot)[held] * np.sign((node.spot - before.spot)[held])
            current += [middle, turn] if offset < -CLEAR else [turn]
            stretches.append([turn, middle] if offset > CLEAR else [turn])
        sign = np.sign(change) if abs(change) > least else sign
        stretches[-1].append(node)
    return stretches, folds


def _fold(corrector: Corrector, three: list[Node], held: int, sign: float) -> Node:
    """The node that is farthest along the parameter."""
    from scipy.optimize import minimize_scalar

    before, middle, _ = three
    spots, found = np.array([node.spot for node in three]), [middle]

    def shortfall(coordinate: float) -> float:
        node = corrector.solve(polynomial(spots[:, held], spots, coordinate), middle, held)
        found.extend([node] if node else [])
        return -sign * (node or before).place

    # The parameter is flat at a fold, so its error is the square of the trait's.
    closely = np.sqrt(precision_of(middle.resident.state).solved)
    minimize_scalar(shortfall, bounds=np.sort(spots[[0, -1], held]), options={"xatol": closely})
    return max(found, key=lambda node: sign * node.place)


def _tip(three: list[Node], held: int) -> Node:
    """Of a pitchfork, by a parabola: where two branches cross, a solution may be on either."""
    spots = np.array([node.spot for node in three])
    knots = spots[:, held]
    square, slope, _ = np.polyfit(knots - knots[1], spots[:, PLACE], 2)
    vertex = np.clip(knots[1] - slope / (2 * square), knots.min(), knots.max())
    return replace(three[1], spot=polynomial(knots, spots, vertex), is_solved=False)


def _orientation(corrector: Corrector, node: Node) -> float:
    """The sign of the determinant of the gradient's slopes, which changes at a fold."""
    slopes = corrector.slopes(node, np.flatnonzero(node.free).tolist())
    return 0.0 if slopes is None else float(np.linalg.slogdet(slopes)[0])
