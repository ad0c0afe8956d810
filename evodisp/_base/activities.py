"""Work says what it is doing, for the status line of a terminal and for `logging`.

Write `with doing(Activity.DRAWING):`, or put `@doing(Activity.DRAWING)` above a function. The
logger is `evodisp`, at the level INFO, which Python does not show unless it is asked to.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import NamedTuple


class Activity(StrEnum):
    """A stage of work that may last long, in the words that the user is shown."""

    LOADING = "Loading the model"
    COMPILING = "Compiling"
    EVOLVING = "Evolving"
    READING = "Reading the run"
    COMPARING = "Comparing with theory"
    FINDING_ATTRACTOR = "Finding where the densities go"
    SIMULATING = "Simulating"
    INVADING = "Playing out the contest"
    FOLLOWING_ATTRACTORS = "Following the attractors"
    FINDING_STRATEGIES = "Searching for singular strategies"
    FOLLOWING_STRATEGIES = "Following the singular strategies"
    FINDING_FITNESS = "Working out the fitness of mutants"
    DRAWING = "Drawing"
    REPORTING = "Writing the report"
    EXPORTING = "Exporting"


class Event(NamedTuple):
    """An activity has begun, or has ended, whether or not it succeeded."""

    activity: Activity
    has_ended: bool


Listener = Callable[[Event], None]

_log = logging.getLogger("evodisp")
_listeners: list[Listener] = []


@contextmanager
def doing(activity: Activity) -> Iterator[None]:
    """Announce the beginning and the end of an activity. Any thread may do so."""
    listeners, started = tuple(_listeners), time.monotonic()
    _log.info("%s", activity)
    for listener in listeners:
        listener(Event(activity, has_ended=False))
    try:
        yield
    finally:
        for listener in listeners:
            listener(Event(activity, has_ended=True))
        _log.info("%s: ended after %.3g s", activity, time.monotonic() - started)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Tell `listener` of each activity that begins meanwhile, in the thread that does the work."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
