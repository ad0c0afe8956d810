"""Continuation of one singular strategy or coalition, as its traits meet bounds and leave them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._theory.following.chart import CLEAR, STATIONS, Node
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.numerics.continuation import (
    PARAMETER,
    Passage,
    Problem,
    Step,
    Stepping,
    Track,
    follow,
    length_of,
)

_CLOSING_IN = 0.3  # of the gap between two morphs: the least that one step may leave of it
_LEAST_RETURN = 0.1  # of a step, which the slopes at its end must account for
_TELLING = 5e-3  # a smaller change in the traits is too slight for that test
_TOGETHER = 1e-5  # of a step: traits that meet or leave bounds within this do so at once

# For a node that can go no further: the known point that it has reached, if any.
Arrival = Callable[[Node], Node | None]


def follow_node(corrector: Corrector, start: Node, arrival: Arrival) -> Track[Node]:
    """Follow a singular point both ways. A stretch ends where a trait meets or leaves a bound."""
    stepping = Stepping(
        first=CLEAR,
        shortest=start.located,
        longest_in_parameter=1.0,  # a twentieth of the range
        longest_in_unknowns=0.4,  # eight mutational steps
        leap=10.0,
        miss=0.05,
        relative_miss=0.3,
        same=start.resolution,
        stations=STATIONS,
    )
    return follow(_StrategyProblem(corrector, start, arrival), start, stepping)


class _StrategyProblem(Problem[Node]):
    """Selection vanishes on the free traits, and presses the others against their bounds."""

    def __init__(self, corrector: Corrector, start: Node, arrival: Arrival) -> None:
        self._corrector, self._chart, self._arrival = corrector, corrector.chart, arrival
        self._low, self._high = self._chart.limits(start)

    def limits(self, solution: Node) -> tuple[Floats, Floats]:
        return self._low, self._high

    def free(self, solution: Node) -> Mask:
        return solution.smooth

    def correct(self, guess: Floats, like: Node, held: int) -> Node | None:
        return self._corrector.solve(guess, like, held)

    def end_near(self, last: Node) -> Node | None:
        return self._arrival(last)

    def stays_on_branch(self, step: Step[Node]) -> bool:
        return not _closes_in(step) and (self._ends_on_bound(step) or self._leads_back(step))

    def pass_events(self, step: Step[Node]) -> Passage[Node] | None:
        ahead = step.ahead
        if (leaving := self._leaving(ahead)).any():
            return self._leave_bound(step.last, ahead, leaving)
        if self._chart.selection(ahead.scaled).has_run_away(ahead.resident):
            return Passage([ahead], is_last=True)
        return self._meet_bound(step.last, ahead) if self._ends_on_bound(step) else Passage([ahead])

    def _ends_on_bound(self, step: Step[Node]) -> bool:
        bounds = self._low[step.leading], self._high[step.leading]
        return step.leading != PARAMETER and step.ahead.coordinates[step.leading] in bounds

    def _leads_back(self, step: Step[Node]) -> bool:
        """Whether, with the parameter put back, selection moves the traits back too.

        It does not on a branch that only crosses this one, as the stem of a pitchfork does.
        """
        last, ahead, corrector = step.last, step.ahead, self._corrector
        chord = step.chord[:PARAMETER][last.smooth]
        if abs(chord).max(initial=0.0) < _TELLING:
            return True
        back = corrector.at(ahead.at_value(last.scaled), ahead)
        slopes = corrector.slopes(ahead, np.flatnonzero(ahead.free).tolist())
        if back is None or slopes is None:
            return True
        response = np.linalg.lstsq(slopes, corrector.gradient(back)[ahead.free], rcond=None)[0]
        leader = abs(chord).argmax()
        return bool(abs(response[leader]) > _LEAST_RETURN * abs(chord[leader]))

    def _leaving(self, node: Node) -> Mask:
        """For each trait's coordinate, whether it is kept on a bound that selection leads off."""
        direction = node.resident.direction[node.resident.owned]
        up = (node.coordinates <= self._low)[:PARAMETER] & (direction > 0)
        down = (node.coordinates >= self._high)[:PARAMETER] & (direction < 0)
        return (up | down) & ~node.free & (not node.by_descent)

    def _meet_bound(self, last: Node, met: Node) -> Passage[Node] | None:
        """Go on along the bound, on whichever side selection presses against it."""
        coordinates = np.where(met.coordinates - self._low < _TOGETHER, self._low, met.coordinates)
        coordinates = np.where(self._high - coordinates < _TOGETHER, self._high, coordinates)
        inner = ((self._low < coordinates) & (coordinates < self._high))[:PARAMETER]
        pressed = replace(met, coordinates=coordinates, free=met.free & inner)
        onwards = CLEAR if met.scaled >= last.scaled else -CLEAR
        for change in (onwards, -onwards):
            guess = pressed.at_value(pressed.scaled + change)
            ahead = self._corrector.solve(guess, pressed)
            if ahead and ahead.scaled != pressed.scaled and not self._leaving(ahead).any():
                return Passage([met], [pressed, ahead])
        return None

    def _leave_bound(self, last: Node, beyond: Node, leaving: Mask) -> Passage[Node] | None:
        """Find where selection on the first of these traits vanishes, and go inwards from there."""
        corrector = self._corrector
        before, after = corrector.gradient(last), corrector.gradient(beyond)
        shares = np.divide(before, before - after, out=np.full(len(before), np.inf), where=leaving)
        first, chord = int(shares.argmin()), beyond.coordinates - last.coordinates
        freed = replace(last, free=last.free | (np.arange(len(before)) == first))
        guess = last.coordinates + np.clip(shares[first], 0.0, 1.0) * chord
        left = corrector.solve(guess, freed, first)
        if left is None or length_of(left.coordinates - guess) > length_of(chord):
            return None
        together = leaving & (abs(corrector.gradient(left)) <= _TOGETHER * abs(after - before))
        left = replace(left, free=left.free | together)
        inwards = np.append(np.sign(after) * (left.free & ~last.free), 0.0)
        for distance in (CLEAR, CLEAR**2):  # a trait may leave its bound very slowly
            if ahead := corrector.solve(left.coordinates + distance * inwards, left, first):
                return Passage([replace(left, free=last.free)], [left, ahead])
        return None


def _closes_in(step: Step[Node]) -> bool:
    """Whether two morphs all but merge in one step, or pass through each other."""
    last, ahead, species = step.last, step.ahead, step.last.species
    pairs = [(i, j) for i, j in combinations(range(len(species)), 2) if species[i] == species[j]]
    if not pairs:
        return False
    first, second = np.transpose(pairs)
    before, after = (np.nan_to_num(m[first] - m[second]) for m in (last.members, ahead.members))
    return bool(((before * after).sum(axis=1) < _CLOSING_IN * (before**2).sum(axis=1)).any())
