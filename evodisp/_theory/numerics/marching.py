"""Following a solution that has no derivatives, by finding it anew at one value after another.

Where it changes or fails between two values, the one halfway is tried first. So a change or an end
is bracketed closely, and a step that was merely too long is made up of shorter ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum, auto
from typing import Generic, NamedTuple, TypeVar

Solution = TypeVar("Solution")

_MOST_HALVINGS = 300  # in one march: a solution that needs more would take too long to follow
_MOST_UNDECIDED = 3  # values in a row, after which the solution is given up


class Failure(Enum):
    LOST = auto()  # no solution was found, though one may be from a nearer value
    UNDECIDED = auto()  # nothing can be told at this value, from however near


class Marcher(ABC, Generic[Solution]):
    """A way to find a solution at one value of a parameter, from that at another."""

    @abstractmethod
    def find(self, value: float, last: Solution) -> Solution | Failure: ...

    def is_near(self, last: Solution, found: Solution) -> bool:
        """Whether the same solution would surely be found from a nearer value too."""
        return True

    def is_alike(self, last: Solution, found: Solution) -> bool:
        """Whether there is no change between them to be bracketed."""
        return True


class March(NamedTuple, Generic[Solution]):
    found: list[tuple[float, Solution]]  # each value and its solution, from the start on
    lost_at: float | None  # the value that ended the march, unless it went all the way


def march(
    search: Marcher[Solution], start: float, first: Solution, values: Sequence[float], finest: float
) -> March[Solution]:
    """Go from a solution through the values in turn. No step below `finest` is halved."""
    found, waiting = [(start, first)], list(reversed(values))
    settled: dict[float, Solution | Failure] = {}  # what a nearer start would not change
    halvings = undecided = 0
    while waiting:
        (here, last), value = found[-1], waiting[-1]
        there = settled[value] if value in settled else search.find(value, last)
        if there is Failure.UNDECIDED:
            settled[value], is_accepted = there, True
        elif isinstance(there, Failure) or not search.is_near(last, there):
            is_accepted = False
        else:
            settled[value], is_accepted = there, search.is_alike(last, there)
        middle = (here + value) / 2
        is_wide = abs(value - here) > finest and middle not in settled
        if not is_accepted and is_wide and halvings < _MOST_HALVINGS:
            waiting.append(middle)
            halvings += 1
            continue
        waiting.pop()
        undecided = undecided + 1 if there is Failure.UNDECIDED else 0
        if not isinstance(there, Failure):
            found.append((value, there))
        elif not (waiting and 0 < undecided < _MOST_UNDECIDED):
            return March(found, value)
    return March(found, None)
