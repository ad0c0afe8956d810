"""Progress on standard error: a bar on a terminal or in a notebook, occasional lines in a log."""

from __future__ import annotations

import sys
import time
from contextlib import suppress
from typing import Any

# In seconds. Quick work shows nothing, and a log gets ever fewer lines.
_BAR_AFTER = 1.0
_REDRAW_EVERY = 0.2
_FIRST_LINE_AFTER = 5.0
_LONGEST_SILENCE = 300.0


class Progress:
    """`show` is True for always, False for never, and None for once the work proves long."""

    def __init__(self, doing: str, total: int, unit: str, show: bool | None) -> None:
        self._doing, self._total, self._unit = doing, total, unit
        self._show = show is not False and sys.stderr is not None
        self._interactive = self._show and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._started = time.monotonic()
        delay = _BAR_AFTER if self._interactive else _FIRST_LINE_AFTER
        self._due = 0.0 if show else delay
        self._bar: Any = None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def update(self, finished: int, partly: float = 0.0, note: str = "") -> None:
        """`partly` adds up the finished fractions of those under way."""
        elapsed = time.monotonic() - self._started
        if not self._show or elapsed < self._due:
            return
        count = f"{finished:,} of {self._total:,} {self._unit}{note}"
        if self._interactive:
            self._draw(finished + partly, count)
            self._due = elapsed + _REDRAW_EVERY
        else:
            share = (finished + partly) / self._total
            with suppress(OSError):  # a closed or full log is no reason to stop a study
                print(f"{self._doing}: {share:.0%}, {count}, {elapsed:.0f} s", file=sys.stderr)
            self._due = elapsed + min(max(elapsed, _FIRST_LINE_AFTER), _LONGEST_SILENCE)

    def _draw(self, done: float, count: str) -> None:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                self._doing,
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                "{task.description}",
                progress.TimeRemainingColumn(),
                console=Console(stderr=True),
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            )
            self._bar.add_task(count, total=self._total, completed=done)
            self._bar.start()
            self._bar.console.show_cursor()  # Ctrl-C may end the process before `stop` can
        self._bar.update(self._bar.task_ids[0], completed=done, description=count, refresh=True)
