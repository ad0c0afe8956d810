"""Shows how far a compile is."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[str, int, int], None]  # is told the step, how much of it is done, and of what


@contextmanager
def counter(heading: str, *, silent: bool = False) -> Iterator[Report]:
    """A terminal gets a line that counts up and then vanishes. A log gets a line for each step."""
    if silent or sys.stderr is None:
        yield lambda *_: None
        return
    live, shown = sys.stderr.isatty(), ""

    def show(line: str) -> None:
        nonlocal shown
        if line != shown:
            text = f"{line:{len(shown)}}\r" if live else f"{line}\n"
            print(text, end="", file=sys.stderr, flush=True)
            shown = line

    def report(step: str, done: int, total: int) -> None:
        show(f"  {step}: {done} of {total}" if live else f"  {step} ({total})")

    print(heading, file=sys.stderr, flush=True)
    try:
        yield report
    finally:
        if live:
            show("")
