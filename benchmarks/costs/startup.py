"""The whole `evodisp run` process: with a warm cache, and on a model that is new to it."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Effort, Row, duration, megabytes
from harness.processes import Cost, python

from evodisp._engine.native import library
from evodisp._engine.native.cache import engine_name

IMPORTS = "import numba, h5py"


def run_command(effort: Effort, **environment: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        arguments = ("run", "travel-loss", "-o", str(Path(folder, "run.h5")))
        return python(effort, "-m", "evodisp", *arguments, **environment)


def _with_new_model(effort: Effort) -> Cost:
    """In a cache that holds the engine and nothing else."""
    with tempfile.TemporaryDirectory() as cache:
        shutil.copy(library.cache_folder() / engine_name(), cache)
        return run_command(effort, EVODISP_CACHE_DIR=cache)


def measure(effort: Effort) -> Iterator[Row]:
    run_command(effort)
    pairs = [(run_command(effort), python(effort, "-c", IMPORTS)) for _ in range(effort.turns(5))]
    ours, theirs = (min(costs) for costs in zip(*pairs, strict=True))
    work, peer, ratio = "`evodisp run travel-loss`", f"`{IMPORTS}`", ours.seconds / theirs.seconds
    yield Row(work, duration(ours.seconds), peer, duration(theirs.seconds), ratio, most=4)
    sizes = (megabytes(ours.peak), peer, megabytes(theirs.peak))
    yield Row("its peak memory", *sizes, ours.peak / 1e6, most=400, unit=" MB")
    new = min(_with_new_model(effort) for _ in range(2)).seconds
    times = (duration(new), "a warm cache", duration(ours.seconds))
    yield Row("time added by compiling a new model", *times, new - ours.seconds, most=10, unit=" s")
