"""A line on the terminal that says what a long command is doing, and for how long it has run.

It is read from the part of evodisp that the command is in, so no command need report anything.
"""

import shutil
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

_SILENCE = 2.0  # seconds without any output, a progress bar's included, before the line shows
_REDRAW_EVERY = 0.25

# The first of these that the command is in, at any depth of its calls, names what it is doing.
ACTIVITIES = {
    "_engine.native.cache": "Compiling",
    "_runs.judging": "Comparing with theory",
    "_runs.evolve": "Evolving",
    "_theory.singular": "Searching for singular strategies",
    "_theory.bifurcation": "Following the attractors",
    "_theory.analyses": "Working out the fitness of mutants",
    "_theory.ecology.contest": "Playing out the contest",
    "_theory.ecology.simulation": "Simulating",
    "_theory.ecology": "Finding where the densities go",
    "_theory": "Working out the theory",
    "_views.figures": "Drawing",
    "_views.report": "Writing the report",
    "_views": "Exporting",
    "_store": "Reading the run",
    "_tables": "Reading the landscape",
    "_model": "Loading the model",
}


@contextmanager
def status_line() -> Iterator[None]:
    """Shown while the calling thread works, if standard error is a terminal."""
    out, errors = sys.stdout, sys.stderr
    if errors is None or not errors.isatty():
        yield
        return
    line = _Line(errors)
    sys.stdout, sys.stderr = out and _Clearing(out, line), _Clearing(errors, line)
    threading.Thread(target=line.keep_up, name="evodisp", daemon=True).start()
    try:
        yield
    finally:
        line.close()
        sys.stdout, sys.stderr = out, errors


def _activity(thread: int) -> str:
    frames = traceback.walk_stack(sys._current_frames()[thread])
    modules = {f"{frame.f_globals.get('__name__')}." for frame, _ in frames}
    for part, activity in ACTIVITIES.items():
        if any(module.startswith(f"evodisp.{part}.") for module in modules):
            return activity
    return "Working"


class _Line:
    def __init__(self, terminal: TextIO) -> None:
        self._terminal, self._watched = terminal, threading.get_ident()
        self._started = self._last_output = time.monotonic()
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._shown = False

    def keep_up(self) -> None:
        while not self._closed.wait(_REDRAW_EVERY):
            with self._lock:
                now = time.monotonic()
                if now - self._last_output > _SILENCE and not self._closed.is_set():
                    self._draw(f"{_activity(self._watched)}: {now - self._started:.0f} s")

    @contextmanager
    def cleared(self) -> Iterator[None]:
        with self._lock:
            if self._shown:
                self._draw("")
            try:
                yield
            finally:
                self._last_output = time.monotonic()

    def close(self) -> None:
        with self.cleared():
            self._closed.set()

    def _draw(self, text: str) -> None:
        """With spaces and returns, which every terminal knows."""
        width = shutil.get_terminal_size().columns - 1
        with suppress(OSError):
            self._terminal.write(f"\r{' ' * width}\r{text[:width]}")
            self._terminal.flush()
        self._shown = bool(text)


class _Clearing:
    """A stream that takes the line away before anything is written to it."""

    def __init__(self, stream: TextIO, line: _Line) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        with self._line.cleared():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._line.cleared():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
