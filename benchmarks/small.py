"""Contests, runs and screening on a few patches, which must not get slower than release 0.1.0."""

import os
import subprocess
import sys
from collections.abc import Iterator

import small_jobs
from harness import Effort, Row, speedup
from release import RELEASE, released

_TURNS = 20
_AS_FAST = 0.95  # two timings of the same code differ by about this much


def _start(environment: dict[str, str]) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, small_jobs.__file__]
    return subprocess.Popen(command, text=True, env=os.environ | environment, **pipes)


def _ask(side: subprocess.Popen[str], job: str) -> float:
    print(job, file=side.stdin, flush=True)
    return float(side.stdout.readline())


def measure(effort: Effort) -> Iterator[Row]:
    with released() as old, _start({}) as ours, _start(old) as theirs:
        for job in small_jobs.JOBS:
            turns = [(_ask(ours, job), _ask(theirs, job)) for _ in range(_TURNS)]
            now, before = map(min, zip(*turns, strict=True))
            yield speedup(job, now, RELEASE, before, _AS_FAST)
