"""How a study scales with workers and replicates, from the measurements in studies.py."""

from collections.abc import Iterator

import studies
from harness import Effort, Row, duration, megabytes


def measure(effort: Effort) -> Iterator[Row]:
    few = 100 if effort.quick else 1_000
    cases = ((few, 1), (10 * few, 1), (10 * few, 2))
    small, large, two = (studies.measure(*case, 1) for case in cases)
    times = (duration(two["seconds"]), "one worker", duration(large["seconds"]))
    yield Row("speed of two workers", *times, large["seconds"] / two["seconds"], least=1.7)
    for what, key, text, most in (
        ("time", "seconds", duration, 12),
        ("time to compare", "comparing", duration, 12),
        ("file size", "bytes", megabytes, 12),
        ("peak memory", "peak", megabytes, 2),
        ("peak memory, with the comparison", "peak_compared", megabytes, 2),
    ):
        values = (text(large[key]), f"{few:,} replicates", text(small[key]))
        yield Row(f"{10 * few:,} replicates: {what}", *values, large[key] / small[key], most=most)
    times = (duration(large["storing"]), "computing", duration(large["computing"]))
    yield Row("processor time storing", *times, large["storing"] / large["computing"], most=1)
