"""Timing two sides against each other."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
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
