"""From a guess to the singular strategy or coalition beside it, on the same attractor."""

from dataclasses import replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import State
from evodisp._model.model import Floats
from evodisp._theory.following.chart import PLACE, Chart, Node
from evodisp._theory.following.precision import precision_of
from evodisp._theory.rounding import TINY
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import descend

_ROUNDS = 12  # of Newton's method: a guess that needs more was too far off
_LONGEST = 0.5  # a longer correction may land on another branch
_STALLED = 1e3  # times the tolerance: a step that has stopped shrinking below this is rounding
_LEFT_OVER = 1e4  # times the tolerance: the share of the gross gradient that a solution may leave
_FLAT, _SINGULAR = 1e-4, 1e-13  # of the largest singular value: along a set, and at a point
_NEAR_BOUND = 0.05  # from here to a bound at 0, densities may change too much to be continued


def has_same_populations(selection: Selection, first: State, second: State) -> bool:
    """Whether the same morphs live on the same kind of attractor, and those that do not move in
    the same patches.
    """
    stays = np.array([not species.moves for species in selection.model.species])[first.species]
    ours, theirs = first.density > 0, second.density > 0
    same_morphs = (ours.any(axis=1) == theirs.any(axis=1)).all()
    return bool(first.kind == second.kind and same_morphs and (ours == theirs)[stays].all())


class Corrector:
    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        # The last slopes, and what they were of: they serve for the next step along a branch.
        self._slopes: tuple[bytes, Floats] | None = None

    def node(self, resident: Resident, place: float, *, isolated: bool = True) -> Node:
        """A singular point that was found in another way."""
        chart, selection = self.chart, self.chart.selection(place)
        space = chart.space
        # At an optimum in growth the gross gradient vanishes, as it does for a rate that is idle.
        acts = (resident.gross > 0) | ~space.logarithmic | space.in_growth
        free = (selection.is_free(resident) & acts)[resident.owned]
        # Rates that vanish together are put on their bound, although selection never rests.
        plain = selection.measure(resident.position, resident.state)
        rough = resident.pinned.any() or plain is None or _leaves_bound(selection, plain)
        return Node(chart.spot(resident, place), resident, free, bool(rough), isolated)

    def pull(self, node: Node) -> Floats:
        """The selection gradient, per unit of each trait."""
        resident = node.resident
        return (resident.gradient.value / self.chart.space.stretch(resident.position))[
            resident.owned
        ]

    def at(self, spot: Floats, like: Node) -> Node | None:
        """The community at a spot, singular or not. None unless it continues the other's."""
        chart, before = self.chart, like.resident
        position, low = chart.position(spot, before), chart.limits(like)[0]
        emptying = chart.space.logarithmic[like.components] & (spot != like.spot)[:PLACE]
        emptying &= (np.minimum(spot, like.spot) - low < _NEAR_BOUND)[:PLACE]
        settle = before.state.kind == "equilibrium" and bool(emptying.any())
        try:
            selection = chart.selection(spot[PLACE])
        except InputError:  # a value inside the range that the model refuses
            return None
        if like.rough:
            for morph in before.evolving.tolist():
                surfaces = selection.surfaces_of(before.state, morph)
                position[morph] = surfaces.restored(position[morph], before.bindings.get(morph))[0]
        resident = selection.move(position, before, settle=settle)
        if resident is None or not has_same_populations(selection, before.state, resident.state):
            return None
        return replace(like, spot=spot, resident=resident, is_solved=True)

    def solve(self, guess: Floats, like: Node, held: int = PLACE) -> Node | None:
        """The node at which selection on the free traits vanishes, with one coordinate held."""
        node = self.at(np.clip(guess, *self.chart.limits(like)), like)
        if node is not None and like.rough:
            node = self._descend(node, like)
        elif node is not None:
            node = self._newton(node, held, afresh=False) or self._newton(node, held, afresh=True)
        if node is None or node.resident.environment.is_traversed_twice:
            return None
        return node

    def between(self, first: Node, second: Node, share: float) -> Node | None:
        """The node a share of the way from one to the next."""
        chord = second.spot - first.spot
        like = first if first.is_solved and (share < 0.5 or not second.is_solved) else second
        return self.solve(first.spot + share * chord, like, leading(chord, like))

    def slopes(self, node: Node, coordinates: list[int]) -> Floats | None:
        """Of the free traits' gradient, by forward differences or, at an edge, backward ones."""
        nudge, (low, high) = precision_of(node.resident.state).nudge, self.chart.limits(node)
        here, columns = self.pull(node), []
        for coordinate in coordinates:
            for change in (nudge, -nudge):
                spot = node.spot.copy()
                spot[coordinate] += change
                inside = low[coordinate] <= spot[coordinate] <= high[coordinate]
                if inside and (moved := self.at(spot, node)):
                    columns.append((self.pull(moved) - here)[node.free] / change)
                    break
            else:
                return None
        return np.transpose(columns)

    def _newton(self, node: Node, held: int, *, afresh: bool) -> Node | None:
        """With Broyden's updates of the slopes, which start from the last ones unless `afresh`."""
        precision, limits = precision_of(node.resident.state), self.chart.limits(node)
        unknown = np.append(node.free, True)
        unknown[held] = False
        key, last = node.free.tobytes() + unknown.tobytes(), np.inf
        slopes = None
        if not afresh and self._slopes is not None and self._slopes[0] == key:
            slopes = self._slopes[1]
        for _ in range(_ROUNDS):
            resident, pull = node.resident, self.pull(node)[node.free]
            if resident.pinned.any():
                return None
            if _is_within(node, precision.vanished * resident.gradient.error):
                return node
            if slopes is None and afresh:
                slopes = self.slopes(node, np.flatnonzero(unknown).tolist())
            if slopes is None:
                return None
            step = _newton_step(slopes, pull, _SINGULAR if node.isolated else _FLAT)
            length, spot = abs(step).max(), node.spot.copy()
            is_short = length < precision.solved or last / 2 < length < _STALLED * precision.solved
            # Slopes taken across a kink are so steep that any step is short.
            left_over = resident.gradient.error + _LEFT_OVER * precision.solved * resident.gross
            if is_short and _is_within(node, left_over):
                return node
            spot[unknown] += step
            spot = np.clip(spot, *limits)
            taken = (spot - node.spot)[unknown]
            if not length < min(_LONGEST, 2 * last) or not (moved := self.at(spot, node)):
                return None
            if length > _STALLED * precision.solved:  # a shorter step would teach it only rounding
                surprise = self.pull(moved)[node.free] - pull - slopes @ taken
                slopes = slopes + np.outer(surprise, taken) / (taken @ taken + TINY)
            self._slopes, node, last = (key, slopes), moved, length
        return None

    def _descend(self, node: Node, like: Node) -> Node | None:
        selection = self.chart.selection(node.place)
        end = descend(selection, node.resident)
        if end is None or end.state.is_irregular:
            return None
        same = has_same_populations(selection, like.resident.state, end.state)
        if not same or not is_held_alike(selection, like.resident, end):
            return None
        return replace(node, spot=self.chart.spot(end, node.place), resident=end)


def is_held_alike(selection: Selection, first: Resident, second: Resident) -> bool:
    """Whether as many kinks and limits, and the same bounds, hold each morph."""
    bounds = [selection.is_held(one) & ~one.pinned for one in (first, second)]
    surfaces = [one.pinned.sum(axis=1) for one in (first, second)]
    return bool((bounds[0] == bounds[1]).all() and (surfaces[0] == surfaces[1]).all())


def leading(direction: Floats, node: Node) -> int:
    """The coordinate to hold on a step. That is the place, which is the cheapest to hold, unless
    a trait changes much faster, as it does near a fold.
    """
    speeds = abs(direction[:PLACE]) * node.free
    steep = not node.rough and speeds.max() > 2 * abs(direction[PLACE])
    return int(speeds.argmax()) if steep else PLACE


def _is_within(node: Node, allowed: Floats) -> bool:
    """Whether selection on every free trait is this weak."""
    resident = node.resident
    return bool((abs(resident.gradient.value) <= allowed)[resident.owned][node.free].all())


def _leaves_bound(selection: Selection, resident: Resident) -> bool:
    on_bound = resident.position <= selection.space.low
    return bool((on_bound & resident.owned & (resident.direction > 0)).any())


def _newton_step(slopes: Floats, pull: Floats, flat: float) -> Floats:
    """The shortest that does it, so that on a set of singular points it goes to the nearest."""
    sizes = abs(slopes).max(axis=1) + TINY
    return np.linalg.lstsq(slopes / sizes[:, None], -pull / sizes, rcond=flat)[0]
