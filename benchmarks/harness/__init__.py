"""What the groups of benchmarks share: timing, and the rows in which they give their results."""

from harness.rows import Check, Row, alone, duration, megabytes, named, slowdown, speedup
from harness.timing import Effort, silenced

__all__ = [
    "Check",
    "Effort",
    "Row",
    "alone",
    "duration",
    "megabytes",
    "named",
    "silenced",
    "slowdown",
    "speedup",
]
