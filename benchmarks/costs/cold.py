"""The first run after installing, which compiles the engine, and compiling long expressions."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from costs.startup import run_command
from harness import Effort, Row, alone, duration, megabytes
from harness.processes import Cost, python

from evodisp._model.expressions.syntax import MAX_SIZE

_MOST_TERMS = MAX_SIZE // 8 - 1  # a term and its plus sign are eight nodes
_MEMORY_CAP = 4 * 10**9  # bytes of address space
_TIME_CAP = 120  # seconds of processor time

# What the first equilibrium of a new model takes beyond the second is the compile.
_LONG_GROWTH = f"""
import pathlib, resource, sys, time, evodisp
resource.setrlimit(resource.RLIMIT_CPU, ({_TIME_CAP}, {_TIME_CAP}))
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_AS, ({_MEMORY_CAP}, {_MEMORY_CAP}))
count = int(sys.argv[1])
terms = "+".join(f"{{1 + k % 9}}*N/({{1 + k % 7}}+N)" for k in range(count))
species = {{"N": {{"growth": f"1 - ({{terms}})/{{count}}", "initial": 1}}}}
model = evodisp.build_model(landscape={{"patches": 2}}, species=species)
evodisp.find_equilibrium("travel-loss")
def seconds():
    started = time.process_time()
    assert evodisp.find_equilibrium(model).kind == "equilibrium"
    return time.process_time() - started
pathlib.Path(sys.argv[2]).write_text(str(seconds() - seconds()))
"""


def _compile(effort: Effort, terms: int, environment: dict[str, str]) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "seconds")
        cost = python(effort, "-c", _LONG_GROWTH, str(terms), str(answer), **environment)
        return cost._replace(seconds=float(answer.read_text()))


def _expressions(effort: Effort, cache: dict[str, str]) -> Iterator[Row]:
    costs = {terms: _compile(effort, terms, cache) for terms in (20, 200, 600, _MOST_TERMS)}
    yield alone("compiling an expression of 20 terms", costs[20].seconds).as_headline()
    usual = costs[200].seconds
    for terms in (600, _MOST_TERMS):
        seconds = costs[terms].seconds
        times = (duration(seconds), "200 terms", duration(usual))
        ratio = (seconds / terms) / (usual / 200)
        yield Row(f"compiling {terms:,} terms, per term", *times, ratio, most=1.5)
    peak, usual = costs[_MOST_TERMS].peak, costs[200].peak
    yield Row("its peak memory", megabytes(peak), "200 terms", megabytes(usual), peak / usual)


def measure(effort: Effort) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"EVODISP_CACHE_DIR": folder}
        first = run_command(effort, **cache)
        yield alone("the first run", first.seconds).as_headline()
        yield alone("the first run's processor time", first.processor)
        yield from _expressions(effort, cache)
