"""Timing two sides against each other, and the rows in which the results are given."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

Setting = TypeVar("Setting")

_SHORTEST_TURN = 0.1  # seconds; quick work is repeated within its turn


@dataclass(frozen=True)
class Effort:
    """A quick look takes fewer turns, and counts processor time, which load disturbs less."""

    quick: bool

    def turns(self, full: int) -> int:
        return min(full, 2) if self.quick else full

    def clock(self) -> float:
        return time.process_time() if self.quick else time.perf_counter()

    def race(self, *sides: Callable[[], object], turns: int = 7) -> list[float]:
        """Each side's best time in seconds. They take turns, so that load falls on all alike."""
        best = [math.inf] * len(sides)
        for _ in range(self.turns(turns)):
            for index, side in enumerate(sides):
                spent = 0.0
                while spent < _SHORTEST_TURN:
                    started = self.clock()
                    side()
                    taken = self.clock() - started
                    best[index], spent = min(best[index], taken), spent + taken
        return best

    def fastest(self, settings: Iterable[Setting], work: Callable[[Setting], object]) -> Setting:
        """The peer's best setting, among those that are accurate enough."""
        settings = list(settings)
        if not settings:
            raise RuntimeError("No setting of the peer reaches the accuracy asked of it.")
        times = self.race(*(lambda one=one: work(one) for one in settings), turns=2)
        return settings[times.index(min(times))]


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    against: str
    theirs: str
    value: float
    least: float | None = None
    most: float | None = None
    unit: str = "×"
    is_headline: bool = False  # then it stands on the users' page, and not on the maintainers'

    def as_headline(self) -> "Row":
        return replace(self, is_headline=True)

    @property
    def missed(self) -> bool:
        too_low = self.least is not None and not self.value >= self.least
        return too_low or (self.most is not None and not self.value <= self.most)

    def cells(self) -> list[str]:
        target, verdict = "", ""
        if (limit := self.least or self.most) is not None:
            target = f"{'≥' if self.least else '≤'} {limit:,g}{self.unit}"
            verdict = "MISSED" if self.missed else "met"
        figure = f"{rounded(self.value)}{self.unit}"
        return [self.work, self.ours, self.against, self.theirs, figure, target, verdict]


@dataclass(frozen=True)
class Check:
    """Whether the two sides gave the same answer, without which a ratio means nothing."""

    text: str
    holds: bool

    def __str__(self) -> str:
        return self.text if self.holds else f"DISAGREE: {self.text}"


@contextmanager
def silenced() -> Iterator[None]:
    """Hide what a compiled peer prints while settings that are too loose are tried on it."""
    saved, nowhere = {1: os.dup(1), 2: os.dup(2)}, os.open(os.devnull, os.O_WRONLY)
    for stream in saved:
        os.dup2(nowhere, stream)
    try:
        yield
    finally:
        sys.stdout.flush()
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)
        os.close(nowhere)


def speedup(work: str, ours: float, peer: str, theirs: float, least: float | None = None) -> Row:
    return Row(work, duration(ours), peer, duration(theirs), theirs / ours, least)


def slowdown(work: str, ours: float, peer: str, theirs: float, most: float | None = None) -> Row:
    return Row(work, duration(ours), peer, duration(theirs), ours / theirs, most=most)


def named(peer: str, tolerances: Iterable[float]) -> str:
    return f"{peer}, " + "/".join(f"1e{math.log10(value):.0f}" for value in tolerances)


def rounded(value: float) -> str:
    """To three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{rounded(seconds / size)} {unit}"
    return f"{rounded(seconds * 1e9)} ns"


def megabytes(size: float) -> str:
    return f"{rounded(size / 1e6)} MB"


def table(rows: Iterable[Row]) -> str:
    """Markdown that also lines up in a terminal."""
    lines = [["Work", "evodisp", "Against", "Theirs", "Result", "Target", ""]]
    return _markdown([*lines, *(row.cells() for row in rows)])


def users_table(rows: list[Row]) -> str:
    """With each ratio in words, and without the targets."""
    lines = [["Work", "evodisp", "Beside", "Theirs", "Ratio"]]
    for row in rows:
        ratio = f"{rounded(row.value)} times {'as much' if row.most else 'as fast'}"
        lines.append([*row.cells()[:4], ratio + ", short of our aim" * row.missed])
    return _markdown(lines)


def _markdown(lines: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
