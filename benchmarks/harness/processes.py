"""The time and peak memory of whole processes."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from harness.timing import Effort


class Cost(NamedTuple):
    seconds: float
    peak: float  # bytes
    processor: float  # seconds, with those of its own children


def peak_bytes(usage: resource.struct_rusage) -> int:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def python(effort: Effort, *arguments: str, **environment: str) -> Cost:
    """Run a fresh interpreter. One that fails ends the benchmark, with what it printed."""
    with tempfile.TemporaryFile("w+") as log:
        command, started = [sys.executable, *arguments], time.perf_counter()
        child = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | environment)
        _, status, usage = os.wait4(child.pid, 0)
        elapsed, child.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read()}")
    processor = usage.ru_utime + usage.ru_stime
    return Cost(processor if effort.quick else elapsed, peak_bytes(usage), processor)
