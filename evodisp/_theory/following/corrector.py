"""From a guess to the singular strategy or coalition beside it, on the same attractor."""

from dataclasses import replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.following.chart import Chart, Node
from evodisp._theory.numerics.continuation import PARAMETER, leading_coordinate
from evodisp._theory.rounding import TINY
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import descend
from evodisp._theory.singular.smooth.moving_kink import moving_pivots, reversal

_ROUNDS = 12  # of Newton's method: a guess that needs more was too far off
_LONGEST = 0.5  # a longer correction may land on another branch
_STALLED = 1e3  # times the tolerance: a step that has stopped shrinking below this is rounding
_LEFT_OVER = 1e4  # times the tolerance: the share of the gross gradient that a solution may leave
_FLAT, _SINGULAR = 1e-4, 1e-13  # of the largest singular value: along a set, and at a point
_REACHES = (1e-4, 3e-3, 0.05)  # to either side of a guess, where a moving kink is looked for
_NEAR_BOUND = 0.05  # from here to a bound at 0, densities may change too much to be continued


class Corrector:
    """Makes nodes, and solves for them."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        # The last slopes, and what they were of: they serve for the next step along a branch.
        self._slopes: tuple[bytes, Floats] | None = None

    def node(self, resident: Resident, scaled: float, *, isolated: bool = True) -> Node:
        """The node for a singular point that was found in another way."""
        chart, selection = self.chart, self.chart.selection(scaled)
        space = chart.space
        # At an optimum in growth the gross gradient vanishes, as it does for a rate that is idle.
        acts = (resident.gross > 0) | ~space.logarithmic | space.in_growth
        free = (selection.is_free(resident) & acts)[resident.owned]
        # Rates that vanish together are put on their bound, although selection never rests.
        plain = selection.measure(resident.position, resident.state)
        by_descent = resident.pinned.any() or plain is None or _leaves_bound(selection, plain)
        return Node(chart.coordinates(resident, scaled), resident, free, bool(by_descent), isolated)

    def gradient(self, node: Node) -> Floats:
        """The selection gradient, per unit of each trait."""
        stretch = self.chart.space.stretch(node.resident.position)
        return (node.resident.gradient.value / stretch)[node.resident.owned]

    def at(self, coordinates: Floats, like: Node) -> Node | None:
        """The community at a point, singular or not. None unless it continues the other's."""
        chart, before = self.chart, like.resident
        position, low = chart.position(coordinates, before), chart.limits(like)[0]
        is_near_low = np.minimum(coordinates, like.coordinates) - low < _NEAR_BOUND
        emptying = (is_near_low & (coordinates != like.coordinates))[:PARAMETER]
        emptying &= chart.space.logarithmic[like.components]
        cost = before.environment.cost  # settling anew is worth it only where it is cheap
        settle = cost.resident <= cost.populations and bool(emptying.any())
        try:
            selection = chart.selection(coordinates[PARAMETER])
        except InputError:  # a value inside the range that the model refuses
            return None
        if like.by_descent:
            for morph in before.evolving.tolist():
                surfaces = selection.surfaces_of(before.state, morph)
                position[morph] = surfaces.restored(position[morph], before.bindings.get(morph))[0]
        resident = selection.move(position, before, settle=settle)
        if resident is None or not chart.has_same_populations(before, resident):
            return None
        return replace(like, coordinates=coordinates, resident=resident, is_solved=True)

    def solve(self, guess: Floats, like: Node, held: int = PARAMETER) -> Node | None:
        """The node at which selection on the free traits vanishes, with one coordinate held."""
        node = self.at(np.clip(guess, *self.chart.limits(like)), like)
        if node is not None and like.by_descent:
            is_lone_kink = len(like.free) == 1 and moving_pivots(like.resident).any()
            node = self._on_moving_kink(node) if is_lone_kink else self._descend(node, like)
        elif node is not None:
            node = self._newton(node, held, afresh=False) or self._newton(node, held, afresh=True)
        if node is None or node.resident.environment.is_traversed_twice:
            return None
        return node

    def between(self, first: Node, second: Node, share: float) -> Node | None:
        """The node a share of the way from one to the next."""
        chord = second.coordinates - first.coordinates
        like = first if first.is_solved and (share < 0.5 or not second.is_solved) else second
        held = leading_coordinate(chord, like.smooth)
        return self.solve(first.coordinates + share * chord, like, held)

    def slopes(self, node: Node, axes: list[int]) -> Floats | None:
        """The slopes of the free traits' gradient, by forward differences where there is room."""
        nudge, (low, high) = node.resident.accuracy.forward_difference, self.chart.limits(node)
        here, columns = self.gradient(node), []
        for axis in axes:
            for change in (nudge, -nudge):
                coordinates = node.coordinates.copy()
                coordinates[axis] += change
                inside = low[axis] <= coordinates[axis] <= high[axis]
                if inside and (moved := self.at(coordinates, node)):
                    columns.append((self.gradient(moved) - here)[node.free] / change)
                    break
            else:
                return None
        return np.transpose(columns)

    def _newton(self, node: Node, held: int, *, afresh: bool) -> Node | None:
        """Newton's method, with Broyden's updates of the last slopes or, if `afresh`, new ones."""
        tolerance, limits = node.tolerance, self.chart.limits(node)
        unknown = np.append(node.free, True)
        unknown[held] = False
        key, last = node.free.tobytes() + unknown.tobytes(), np.inf
        slopes = None
        if not afresh and self._slopes is not None and self._slopes[0] == key:
            slopes = self._slopes[1]
        for _ in range(_ROUNDS):
            resident, gradient = node.resident, self.gradient(node)[node.free]
            if resident.pinned.any():
                return None
            if _is_within(node, resident.accuracy.attainable * resident.gradient.error):
                return node
            if slopes is None and afresh:
                slopes = self.slopes(node, np.flatnonzero(unknown).tolist())
            if slopes is None:
                return None
            step = _newton_step(slopes, gradient, _SINGULAR if node.isolated else _FLAT)
            length, coordinates = abs(step).max(), node.coordinates.copy()
            is_short = length < tolerance or last / 2 < length < _STALLED * tolerance
            # Slopes taken across a kink are so steep that any step is short.
            left_over = resident.gradient.error + _LEFT_OVER * tolerance * resident.gross
            if is_short and _is_within(node, left_over):
                return node
            coordinates[unknown] += step
            coordinates = np.clip(coordinates, *limits)
            taken = (coordinates - node.coordinates)[unknown]
            if not length < min(_LONGEST, 2 * last) or not (moved := self.at(coordinates, node)):
                return None
            if length > _STALLED * tolerance:  # a shorter step would teach it only rounding
                surprise = self.gradient(moved)[node.free] - gradient - slopes @ taken
                slopes = slopes + np.outer(surprise, taken) / (taken @ taken + TINY)
            self._slopes, node, last = (key, slopes), moved, length
        return None

    def _on_moving_kink(self, node: Node) -> Node | None:
        """Where selection on a single trait jumps past 0. Descent would slide off a repeller."""
        selection, guess = self.chart.selection(node.scaled), node.resident
        for reach in _REACHES:
            ends = (selection.space.within(guess.position + side) for side in (-reach, reach))
            low, high = (selection.move(end, guess, settle=False) for end in ends)
            if low and high and (kink := reversal(selection, low, high)):
                jumps = abs(kink.slope).sum() > kink.accuracy.left_at_root * kink.gross.sum()
                return self.node(kink, node.scaled, isolated=node.isolated) if jumps else None
        return None

    def _descend(self, node: Node, like: Node) -> Node | None:
        selection = self.chart.selection(node.scaled)
        end = descend(selection, node.resident)
        if end is None or not end.accuracy.is_smooth:
            return None
        same = self.chart.has_same_populations(like.resident, end)
        if not same or not is_held_alike(selection, like.resident, end):
            return None
        return replace(node, coordinates=self.chart.coordinates(end, node.scaled), resident=end)


def is_held_alike(selection: Selection, first: Resident, second: Resident) -> bool:
    """Whether as many kinks and limits, and the same bounds, hold each morph."""
    bounds = [selection.is_held(one) & ~one.pinned for one in (first, second)]
    surfaces = [one.pinned.sum(axis=1) for one in (first, second)]
    return bool((bounds[0] == bounds[1]).all() and (surfaces[0] == surfaces[1]).all())


def _is_within(node: Node, allowed: Floats) -> bool:
    """Whether selection on every free trait is this weak."""
    resident = node.resident
    return bool((abs(resident.gradient.value) <= allowed)[resident.owned][node.free].all())


def _leaves_bound(selection: Selection, resident: Resident) -> bool:
    on_bound = resident.position <= selection.space.low
    return bool((on_bound & resident.owned & (resident.direction > 0)).any())


def _newton_step(slopes: Floats, gradient: Floats, flat: float) -> Floats:
    """The shortest step to a root, which on a set of singular points goes to the nearest."""
    sizes = abs(slopes).max(axis=1) + TINY
    return np.linalg.lstsq(slopes / sizes[:, None], -gradient / sizes, rcond=flat)[0]
