"""Following a branch of solutions along a parameter, by prediction and correction.

Each step extrapolates from the last few solutions, holds one coordinate of that guess, and solves
for the others (Rheinboldt's local parameterization). Near a fold it holds an unknown in place of
the parameter, and so goes round the fold. The `Problem` has the equations, and deals with events.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._theory.numerics.polynomial import polynomial

PARAMETER = -1  # the parameter's coordinate comes last, after the unknowns

_MOST_STEPS = 2000
_STEEP = 2.0  # an unknown is held if it changes this many times as fast as the parameter
_KNOTS = 4  # the solutions from which a guess is extrapolated
_LEAST_SPACING = 0.2  # of a step: knots that are closer together would magnify their errors
_STRAIGHT = 1 / 6  # of the allowed miss: after a better guess the step grows by `Stepping.leap`
_GROWTH = 1.5  # the factor by which it grows after any other
_SLACK = 1.3  # a step may be this many times too long, to land on a station
_STUCK = 0.25  # of the first step: only if a shorter one fails can the branch have ended nearby
_ROUNDING = 1e-12  # of a coordinate


class HasCoordinates(Protocol):
    @property
    def coordinates(self) -> Floats:
        """The unknowns and then the parameter, scaled so that steps in them can be compared."""


Solution = TypeVar("Solution", bound=HasCoordinates)


@dataclass(frozen=True, kw_only=True)
class Stepping:
    """The tolerances of a continuation. A length is the largest change in any coordinate."""

    first: float  # the first step, which is short since nothing is known of how the branch bends
    shortest: float  # if a step of this length fails, the branch is lost
    longest_in_parameter: float
    longest_in_unknowns: float
    leap: float  # the factor by which the step grows where the branch is straight
    miss: float  # the most by which a guess may miss the branch, lest it land on another
    relative_miss: float = np.inf  # the same, as a share of the step; a corner needs it unlimited
    same: float  # two solutions that are closer are one
    # Where each new value of the parameter is costly, steps land on these values if they can, and
    # an unknown is held only after holding the parameter has failed.
    stations: tuple[float, ...] = ()


@dataclass(frozen=True)
class Step(Generic[Solution]):
    """Two solutions in a row, and the coordinate that led from the one to the other."""

    last: Solution
    ahead: Solution
    leading: int

    @property
    def chord(self) -> Floats:
        return self.ahead.coordinates - self.last.coordinates


@dataclass(frozen=True)
class Passage(Generic[Solution]):
    """How the branch goes on through a step, given the events in it."""

    reached: list[Solution]  # up to the end of the step, or to an event that changes the equations
    onward: list[Solution] = field(default_factory=list)  # the first under the new equations
    heading: Floats | None = None  # the direction to go on in, if there is only one of those
    longest_next: float = np.inf  # a limit on the next step
    is_last: bool = False  # whether the branch is not to be followed further


class Problem(ABC, Generic[Solution]):
    """Equations with one more coordinate than they fix, and the events on their branches."""

    @abstractmethod
    def limits(self, solution: Solution) -> tuple[Floats, Floats]:
        """The least and the greatest value of each coordinate."""

    @abstractmethod
    def free(self, solution: Solution) -> Mask:
        """For each unknown, whether the equations determine it smoothly, so that it can lead."""

    @abstractmethod
    def correct(self, guess: Floats, like: Solution, held: int) -> Solution | None:
        """The solution near a guess that keeps one coordinate, under the equations of another."""

    def stays_on_branch(self, step: Step[Solution]) -> bool:
        """Whether a step that ended near its guess passes the problem's own tests too."""
        return True

    def pass_events(self, step: Step[Solution]) -> Passage[Solution] | None:
        """Locate what happens within a step. None asks for a shorter step."""
        return Passage([step.ahead])

    def end_near(self, last: Solution) -> Solution | None:
        """The known point, if any, that a branch has reached when it can go no further."""
        return None


@dataclass
class Track(Generic[Solution]):
    """A branch in stretches. Each ends, and the next starts, where the equations change."""

    stretches: list[list[Solution]]
    # For each end that is neither a limit nor a known point: the last solution, and its heading.
    loose_ends: list[tuple[Solution, Floats]] = field(default_factory=list)
    is_closed: bool = False


def follow(
    problem: Problem[Solution], start: Solution, stepping: Stepping, tangent: Floats | None = None
) -> Track[Solution]:
    """Follow a branch both ways. Without a tangent, the first steps change only the parameter."""
    if tangent is None:
        tangent = np.append(np.zeros(len(start.coordinates) - 1), 1.0)
    up = _Continuation(problem, stepping, start, tangent).run()
    if up.is_closed:
        return up
    down = _Continuation(problem, stepping, start, -tangent).run()
    *below, middle = (stretch[::-1] for stretch in down.stretches[::-1])
    stretches = [*below, middle + up.stretches[0][1:], *up.stretches[1:]]
    return Track(stretches, down.loose_ends + up.loose_ends)


def leading_coordinate(direction: Floats, free: Mask) -> int:
    """The coordinate to hold on a step: the parameter, unless an unknown changes much faster."""
    speeds = abs(direction[:PARAMETER]) * free
    return int(speeds.argmax()) if speeds.max() > _STEEP * abs(direction[PARAMETER]) else PARAMETER


def length_of(change: Floats) -> float:
    return float(abs(change).max())


class _Continuation(Generic[Solution]):
    """Follows a branch one way."""

    def __init__(
        self, problem: Problem[Solution], stepping: Stepping, start: Solution, tangent: Floats
    ) -> None:
        self._problem, self._stepping, self._start = problem, stepping, start
        self._low, self._high = problem.limits(start)
        self._tangent = tangent  # at the start of the present stretch
        self._track = Track([[start]])

    @property
    def _stretch(self) -> list[Solution]:
        return self._track.stretches[-1]

    def run(self) -> Track[Solution]:
        stepping, track = self._stepping, self._track
        length, has_failed = stepping.first, False
        for _ in range(_MOST_STEPS):
            last, heading = self._stretch[-1], self._heading(stepping.same)
            end_of_range = (self._high if heading[PARAMETER] > 0 else self._low)[PARAMETER]
            if last.coordinates[PARAMETER] == end_of_range:
                return track
            length = min(length, self._longest(heading))
            guess, leading = self._predict(heading, length)
            step = self._correct(guess, leading)
            is_straight = step is not None and self._miss(guess, step.ahead) < _STRAIGHT
            if step is not None and (passage := self._take(step)):
                if track.is_closed:
                    return track
                if passage.is_last:
                    break
                if not has_failed:
                    length *= stepping.leap if is_straight else _GROWTH
                length, has_failed = min(length, passage.longest_next), False
                continue
            length = min(length, length_of(guess - last.coordinates))
            if length < _STUCK * stepping.first and (end := self._end_ahead(heading)):
                self._stretch.append(end)
                return track
            length, has_failed = length / 2, True
            if length < stepping.shortest:
                break
        track.loose_ends.append((self._stretch[-1], self._heading(stepping.first)))
        return track

    def _heading(self, least: float) -> Floats:
        """The direction of the last chord that is longer than `least`, scaled to length 1.

        Solutions crowd towards an edge, until their differences are rounding.
        """
        *earlier, last = self._stretch
        chord = self._tangent
        for solution in reversed(earlier):
            chord = last.coordinates - solution.coordinates
            if length_of(chord) > least:
                break
        return chord / length_of(chord)

    def _longest(self, heading: Floats) -> float:
        speeds = np.maximum(abs(heading), _ROUNDING)
        return min(
            self._stepping.longest_in_parameter / speeds[PARAMETER],
            self._stepping.longest_in_unknowns / speeds[:PARAMETER].max(),
        )

    def _predict(self, heading: Floats, length: float) -> tuple[Floats, int]:
        """A guess one step ahead, or at the first limit on the way; and its leading coordinate."""
        here, free = self._stretch[-1].coordinates, self._problem.free(self._stretch[-1])
        leading = leading_coordinate(heading, free)
        target = here[leading] + length * heading[leading]
        if leading == PARAMETER:
            stations = np.array(self._stepping.stations)
            reach = (stations - here[PARAMETER]) / heading[PARAMETER]
            near = np.flatnonzero((reach > _ROUNDING) & (reach <= _SLACK * length))
            target = stations[near[reach[near].argmin()]] if len(near) else target
        guess = self._extrapolate(heading, leading, target)
        inside = np.clip(guess, self._low, self._high)
        crossing = np.flatnonzero((inside != guess) & np.append(free, True))
        if not len(crossing):
            return inside, leading
        shares = (inside - here)[crossing] / (guess - here)[crossing]
        first = int(crossing[shares.argmin()])
        guess = here + shares.min() * (guess - here)
        guess[first] = inside[first]
        return guess, PARAMETER if first == len(free) else first

    def _extrapolate(self, heading: Floats, leading: int, target: float) -> Floats:
        """Along a polynomial if the last solutions are spaced like this step, and else straight."""
        recent = np.array([solution.coordinates for solution in self._stretch[-_KNOTS:]])
        knots = recent[:, leading]
        change = target - knots[-1]
        is_long = len(knots) > 2 and abs(change) > self._stepping.first
        if is_long and (np.diff(knots) / change > _LEAST_SPACING).all():
            guess = polynomial(knots, recent, target)
        else:
            guess = recent[-1] + heading * change / heading[leading]
        guess[leading] = target
        return guess

    def _correct(self, guess: Floats, leading: int) -> Step[Solution] | None:
        """The step to the solution for a guess, if that is near and on this branch."""
        last, choices = self._stretch[-1], [leading]
        is_on_limit = guess[leading] in (self._low[leading], self._high[leading])
        if self._stepping.stations and leading != PARAMETER and not is_on_limit:
            choices.insert(0, PARAMETER)
        for held in choices:
            ahead = self._problem.correct(guess, last, held)
            if ahead is None or self._miss(guess, ahead) > 1:
                continue
            step = Step(last, ahead, leading)
            if step.chord.any() and self._problem.stays_on_branch(step):
                return step
        return None

    def _miss(self, guess: Floats, ahead: Solution) -> float:
        """How far the guess was from the branch, as a share of what is allowed."""
        stepping, allowed = self._stepping, self._stepping.miss
        if len(self._stretch) > 1:  # a first step may have had no tangent to go by
            length = max(length_of(guess - self._stretch[-1].coordinates), _ROUNDING)
            allowed = min(allowed, stepping.relative_miss * length)
        return max(length_of(ahead.coordinates - guess) - stepping.same, 0.0) / allowed

    def _take(self, step: Step[Solution]) -> Passage[Solution] | None:
        """Add a step to the track, with its events. None if they could not be located."""
        closes = self._passes_start(step)
        passage = self._problem.pass_events(
            Step(step.last, self._start, step.leading) if closes else step
        )
        if passage is not None:
            self._track.is_closed = closes
            self._stretch.extend(passage.reached)
            if passage.onward:
                self._track.stretches.append(passage.onward)
            if passage.heading is not None:
                self._tangent = passage.heading
        return passage

    def _passes_start(self, step: Step[Solution]) -> bool:
        """Whether the branch is a loop that this step closes."""
        problem, start, last, chord = self._problem, self._start, step.last, step.chord
        if last is start or not chord[step.leading]:
            return False
        if chord @ (self._track.stretches[0][1].coordinates - start.coordinates) <= 0:
            return False  # it has doubled back
        share = (start.coordinates - last.coordinates)[step.leading] / chord[step.leading]
        if not 0 < share <= 1 or (problem.free(last) != problem.free(start)).any():
            return False
        guess = last.coordinates + share * chord
        guess[step.leading] = start.coordinates[step.leading]
        if length_of(guess - start.coordinates) > self._stepping.longest_in_parameter:
            return False
        there = problem.correct(guess, last, step.leading)
        if there is None:
            return False
        return length_of(there.coordinates - start.coordinates) < self._stepping.same

    def _end_ahead(self, heading: Floats) -> Solution | None:
        """The known point that the branch has reached, unless it is going away from that."""
        last = self._stretch[-1]
        if (end := self._problem.end_near(last)) is None:
            return None
        onwards = (end.coordinates - last.coordinates)[PARAMETER] * heading[PARAMETER]
        return end if onwards > -self._stepping.same else None
