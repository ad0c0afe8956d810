"""The first run after installing, which compiles the engine."""

import tempfile
from collections.abc import Iterator

from harness import Effort, Row, duration
from startup import run_command


def measure(effort: Effort) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (run_command(effort, EVODISP_CACHE_DIR=cache).seconds for _ in range(2))
    times = (duration(cold), "a warm cache", duration(warm))
    yield Row("time added by an empty cache", *times, cold - warm, most=60, unit=" s")
