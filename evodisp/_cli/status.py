"""A line on the terminal that says what a long command is doing, and for how long it has run."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from evodisp._base.activities import Activity, Event, listening

_SILENCE = 2.0  # seconds without any output, a progress bar's included, before the line shows
_REDRAW_EVERY = 0.25


@contextmanager
def status_line() -> Iterator[None]:
    """Show the latest activity that is still under way, if standard error is a terminal."""
    out, errors = sys.stdout, sys.stderr
    if errors is None or not errors.isatty():
        yield
        return
    line = _Line(errors)
    sys.stdout, sys.stderr = out and _Clearing(out, line), _Clearing(errors, line)
    threading.Thread(target=line.keep_up, name="evodisp", daemon=True).start()
    try:
        with listening(line.hear):
            yield
    finally:
        line.close()
        sys.stdout, sys.stderr = out, errors


class _Line:
    def __init__(self, terminal: TextIO) -> None:
        self._terminal = terminal
        self._under_way: list[Activity] = []  # the latest to begin comes first
        self._started = self._last_output = time.monotonic()
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._shown = False

    def hear(self, event: Event) -> None:
        with self._lock:
            if event.has_ended:
                self._under_way.remove(event.activity)
            else:
                self._under_way.insert(0, event.activity)

    def keep_up(self) -> None:
        while not self._closed.wait(_REDRAW_EVERY):
            with self._lock:
                now = time.monotonic()
                if now - self._last_output > _SILENCE and not self._closed.is_set():
                    activity = self._under_way[0] if self._under_way else "Working"
                    self._draw(f"{activity}: {now - self._started:.0f} s")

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
        """Write over the line with spaces and returns, which every terminal knows."""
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

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)
