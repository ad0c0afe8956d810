"""Following one singular strategy or coalition: round folds, and on to bounds and off them.

Each step holds one coordinate and solves for the others (Rheinboldt's local parameterization).
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.following.chart import PLACE, STATIONS, WIDTH, Node
from evodisp._theory.following.corrector import Corrector, leading
from evodisp._theory.following.dense import polynomial
from evodisp._theory.following.precision import CLEAR, precision_of

_MOST_STEPS = 2000
_LONGEST, _LONGEST_IN_TRAITS = 1.0, 0.4  # a twentieth of the range, and eight mutational steps
_BEND = 0.3  # of a step: the most by which its guess may miss the branch
_FARTHEST = 0.05  # and the most for any step, lest it land on another branch
_STRAIGHT = 0.05  # a guess that misses by less is followed by a much longer step
_GROWTH, _LEAP = 1.5, 10.0  # of the step, after a good guess and after such a one
_SLACK = 1.3  # a step may be this much longer, to land on a station
_CLOSING_IN = 0.3  # of the gap between two morphs: the least that one step may leave of it
_LEAST_RETURN = 0.1  # of a step, which the slopes at its end must account for
_TELLING = 5e-3  # a smaller change in the traits is too slight for that test
_STUCK = CLEAR / 4  # only if so short a step fails can a branch have ended at a known point nearby
_TOGETHER = 1e-5  # of a step: traits that meet or leave bounds within this do so at once
_ROUNDING = 1e-12  # of a place


@dataclass
class Track:
    """Stretches of nodes. Each ends, and the next starts, where a trait meets or leaves a bound."""

    stretches: list[list[Node]]
    lost: list[tuple[Node, Node]] = field(default_factory=list)  # the last two at each such end
    is_closed: bool = False


# For a node that can go no further: the known point that it has reached, if any.
Arrival = Callable[[Node], Node | None]


def follow(corrector: Corrector, start: Node, arrival: Arrival) -> Track:
    """From one node both ways, as far as it goes."""
    up = _Walk(corrector, start, 1.0, arrival).run()
    if up.is_closed:
        return up
    down = _Walk(corrector, start, -1.0, arrival).run()
    *below, middle = (stretch[::-1] for stretch in down.stretches[::-1])
    return Track([*below, middle + up.stretches[0][1:], *up.stretches[1:]], down.lost + up.lost)


class _Walk:
    def __init__(self, corrector: Corrector, start: Node, sign: float, arrival: Arrival) -> None:
        self._corrector, self._chart, self._arrival = corrector, corrector.chart, arrival
        self._start, self._sign = start, sign
        self._low, self._high = self._chart.limits(start)
        self._track = Track([[start]])

    @property
    def _nodes(self) -> list[Node]:
        return self._track.stretches[-1]

    def run(self) -> Track:
        length, has_failed = CLEAR, False
        for _ in range(_MOST_STEPS):
            last, heading = self._nodes[-1], self._heading()
            if last.place == (WIDTH if heading[PLACE] > 0 else 0.0):
                return self._track
            length = min(length, _LONGEST_IN_TRAITS / max(abs(heading[:PLACE]).max(), _ROUNDING))
            guess, held = self._guess(heading, length)
            taken = abs(guess - last.spot).max()
            ahead = self._solve(guess, held)
            is_straight = ahead is not None and self._miss(guess, ahead) < _STRAIGHT
            if ahead is not None and self._go_to(ahead, held):
                if self._track.is_closed or self._has_run_away():
                    break
                if not has_failed:
                    length = min(length * (_LEAP if is_straight else _GROWTH), _LONGEST)
                has_failed = False
            elif min(length, taken) < _STUCK and (end := self._end_ahead(heading)):
                self._nodes.append(end)
                return self._track
            else:
                length, has_failed = min(length, taken) / 2, True
                if length < precision_of(last.resident.state).located:
                    break
        if not self._track.is_closed:
            self._track.lost.append((self._before(), self._nodes[-1]))
        return self._track

    def _end_ahead(self, heading: Floats) -> Node | None:
        """The known point that the branch has reached, unless it is going away from that."""
        last = self._nodes[-1]
        end, slack = self._arrival(last), precision_of(last.resident.state).same
        return end if end and (end.place - last.place) * heading[PLACE] > -slack else None

    def _before(self) -> Node:
        """The last node that is clear of the present one. Without any, one that gives the way."""
        last = self._nodes[-1]
        clear = (node for node in self._nodes[::-1] if abs(node.spot - last.spot).max() > CLEAR)
        return next(clear, replace(last, spot=last.spot - CLEAR * self._heading()))

    def _heading(self) -> Floats:
        nodes = self._nodes
        if len(nodes) == 1:
            return np.append(np.zeros(len(nodes[0].free)), self._sign)
        # Nodes crowd towards an edge, until their differences are rounding.
        least = precision_of(nodes[-1].resident.state).same
        chords = (nodes[-1].spot - node.spot for node in nodes[-2::-1])
        chord = next(
            (one for one in chords if abs(one).max() > least), nodes[-1].spot - nodes[0].spot
        )
        return chord / abs(chord).max()

    def _guess(self, heading: Floats, length: float) -> tuple[Floats, int]:
        """A step ahead, or as far as the first bound; and the coordinate to hold there."""
        last, held = self._nodes[-1], leading(heading, self._nodes[-1])
        target = last.spot[held] + length * heading[held]
        if held == PLACE:
            reach = (STATIONS - last.place) / heading[PLACE]
            near = np.flatnonzero((reach > _ROUNDING) & (reach <= _SLACK * length))
            target = STATIONS[near[reach[near].argmin()]] if len(near) else target
        guess = self._extrapolated(heading, held, target)
        inside = np.clip(guess, self._low, self._high)
        crossing = np.flatnonzero((inside != guess) & np.append(last.free & ~last.rough, True))
        if not len(crossing):
            return inside, held
        shares = (inside - last.spot)[crossing] / (guess - last.spot)[crossing]
        first = int(crossing[shares.argmin()])
        guess = last.spot + shares.min() * (guess - last.spot)
        guess[first] = inside[first]
        return guess, PLACE if first == len(last.free) else first

    def _extrapolated(self, heading: Floats, held: int, target: float) -> Floats:
        """Along the polynomial through the last few nodes, if they are spaced like this step."""
        last = self._nodes[-1]
        spots = np.array([node.spot for node in self._nodes[-4:]])
        knots, step = spots[:, held], target - last.spot[held]
        guess = last.spot + heading * step / heading[held]
        if len(knots) > 2 and (np.diff(knots) / step > 0.2).all() and abs(step) > CLEAR:
            guess = polynomial(knots, spots, target)
        guess[held] = target
        return guess

    def _solve(self, guess: Floats, held: int) -> Node | None:
        """The node for a guess, if it is near and on this branch.

        Each new place costs a model. So a trait is held only if the place cannot be.
        """
        last = self._nodes[-1]
        is_bound = held != PLACE and guess[held] in (self._low[held], self._high[held])
        for coordinate in dict.fromkeys([held if is_bound else PLACE, held]):
            ahead = self._corrector.solve(guess, last, coordinate)
            is_near = ahead is not None and self._miss(guess, ahead) <= _BEND
            if ahead and is_near and (is_bound or self._leads_back(ahead)):
                return ahead
        return None

    def _leads_back(self, ahead: Node) -> bool:
        """Whether, with the parameter put back, selection moves the traits back too.

        It does not on a branch that only crosses this one, as the stem of a pitchfork does.
        """
        last, corrector = self._nodes[-1], self._corrector
        chord = (ahead.spot - last.spot)[:PLACE][last.free]
        if last.rough or abs(chord).max(initial=0.0) < _TELLING:
            return True
        back = corrector.at(np.append(ahead.spot[:PLACE], last.place), ahead)
        slopes = corrector.slopes(ahead, np.flatnonzero(ahead.free).tolist())
        if back is None or slopes is None:
            return True
        step = np.linalg.lstsq(slopes, corrector.pull(back)[ahead.free], rcond=None)[0]
        leader = abs(chord).argmax()
        return bool(abs(step[leader]) > _LEAST_RETURN * abs(chord[leader]))

    def _miss(self, guess: Floats, ahead: Node) -> float:
        """How far the guess was from the branch, as a share of the step."""
        last = self._nodes[-1]
        error = max(abs(ahead.spot - guess).max() - precision_of(last.resident.state).same, 0.0)
        if _closes_in(last, ahead) or (ahead.spot == last.spot).all():
            return np.inf
        # The first step has no heading to be judged by.
        step = _LONGEST if len(self._nodes) == 1 else abs(guess - last.spot).max()
        return error / np.clip(step, _ROUNDING, _FARTHEST / _BEND)

    def _go_to(self, ahead: Node, held: int) -> bool:
        """Add a node, or the bound that comes before it. False if that could not be located."""
        last = self._nodes[-1]
        if (leaving := self._leaving(ahead)).any():
            return self._leave_bound(last, ahead, leaving)
        if self._passes_start(last, ahead):
            self._track.is_closed, ahead = True, self._start
        elif held != PLACE and ahead.spot[held] in (self._low[held], self._high[held]):
            return self._meet_bound(last, ahead)
        self._nodes.append(ahead)
        return True

    def _leaving(self, node: Node) -> np.ndarray:
        """Per trait's coordinate: whether it is kept on a bound from which selection leads away."""
        direction = node.resident.direction[node.resident.owned]
        up = (node.spot <= self._low)[:PLACE] & (direction > 0)
        down = (node.spot >= self._high)[:PLACE] & (direction < 0)
        return (up | down) & ~node.free & (not node.rough)

    def _meet_bound(self, last: Node, met: Node) -> bool:
        """Go on along the bound, on whichever side selection presses against it."""
        selection = self._chart.selection(met.place)
        if selection.has_run_away(met.resident):
            self._nodes.append(met)
            return True
        spot = np.where(met.spot - self._low < _TOGETHER, self._low, met.spot)
        spot = np.where(self._high - spot < _TOGETHER, self._high, spot)
        inner = ((self._low < spot) & (spot < self._high))[:PLACE]
        pressed = replace(met, spot=spot, free=met.free & inner)
        onwards = CLEAR if met.place >= last.place else -CLEAR
        for change in (onwards, -onwards):
            guess = np.append(spot[:PLACE], spot[PLACE] + change)
            ahead = self._corrector.solve(guess, pressed)
            if ahead and ahead.place != pressed.place and not self._leaving(ahead).any():
                self._nodes.append(met)
                self._track.stretches.append([pressed, ahead])
                return True
        return False

    def _leave_bound(self, last: Node, beyond: Node, leaving: np.ndarray) -> bool:
        """Find where selection on the first of these traits vanishes, and go inwards from there."""
        corrector = self._corrector
        before, after = corrector.pull(last), corrector.pull(beyond)
        shares = np.divide(before, before - after, out=np.full(len(before), np.inf), where=leaving)
        first, chord = int(shares.argmin()), beyond.spot - last.spot
        freed = replace(last, free=last.free | (np.arange(len(before)) == first))
        guess = last.spot + np.clip(shares[first], 0.0, 1.0) * chord
        left = corrector.solve(guess, freed, first)
        if left is None or abs(left.spot - guess).max() > abs(chord).max():
            return False
        together = leaving & (abs(corrector.pull(left)) <= _TOGETHER * abs(after - before))
        left = replace(left, free=left.free | together)
        inwards = np.append(np.sign(after) * (left.free & ~last.free), 0.0)
        for distance in (CLEAR, CLEAR**2):  # a trait may leave its bound very slowly
            if ahead := corrector.solve(left.spot + distance * inwards, left, first):
                self._nodes.append(replace(left, free=last.free))
                self._track.stretches.append([left, ahead])
                return True
        return False

    def _passes_start(self, last: Node, ahead: Node) -> bool:
        """Whether the branch is a loop that this step closes."""
        start, chord = self._start, ahead.spot - last.spot
        if last is start or chord[PLACE] * self._sign <= 0 or (last.free != start.free).any():
            return False
        share = (start.place - last.place) / chord[PLACE]
        if not 0 < share <= 1 or abs(last.spot + share * chord - start.spot).max() > _LONGEST:
            return False
        there = self._corrector.solve(
            np.append((last.spot + share * chord)[:PLACE], start.place), last
        )
        same = precision_of(start.resident.state).same
        return there is not None and abs(there.spot - start.spot).max() < same

    def _has_run_away(self) -> bool:
        last = self._nodes[-1]
        return self._chart.selection(last.place).has_run_away(last.resident)


def _closes_in(last: Node, ahead: Node) -> bool:
    """Whether two morphs all but merge in one step, or pass through each other."""
    species = last.species
    pairs = [(i, j) for i, j in combinations(range(len(species)), 2) if species[i] == species[j]]
    if not pairs:
        return False
    first, second = np.transpose(pairs)
    before, after = (np.nan_to_num(m[first] - m[second]) for m in (last.members, ahead.members))
    return bool(((before * after).sum(axis=1) < _CLOSING_IN * (before**2).sum(axis=1)).any())
