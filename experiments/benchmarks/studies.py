"""How a study scales with workers and replicates, and what storing it costs.

    python experiments/benchmarks/studies.py

The model is `travel-loss`, whose replicates are among the quickest, so that overheads show. Each
measurement is a fresh process with a warm cache, and the best of three.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

MEASURE = """
import json, resource, sys, time
import numpy as np
import evodisp
from evodisp._engine.evolver import Evolver
from evodisp._store.batch import Batch
from evodisp._store.output import Output

def timed(owner, name, key):
    '''Add the processor time of each call, in whichever thread, to `key`.'''
    plain = getattr(owner, name)
    def wrapper(*args, **options):
        started = time.thread_time()
        try:
            return plain(*args, **options)
        finally:
            spent[key].append(time.thread_time() - started)
    setattr(owner, name, wrapper)

path, replicates, workers = sys.argv[1], *map(int, sys.argv[2:])
model = evodisp.load_model("travel-loss")
evodisp.evolve(model, replicates=1, output=path + ".warm").compare()
spent = {"computing": [], "storing": []}
timed(Evolver, "advance", "computing")
timed(Batch, "of", "storing")
for name in ("begin", "add", "fold"):
    timed(Output, name, "storing")
started, processor = time.perf_counter(), time.process_time()
run = evodisp.evolve(model, replicates=replicates, workers=workers, output=path, progress=False)
evolved, processor = time.perf_counter(), time.process_time() - processor
unit = 1 if sys.platform == "darwin" else 1024
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
found = {"seconds": evolved - started, "processor": processor, "peak": peak()}
if workers == 1:
    run.compare(progress=False).to_dict()
    found |= {"comparing": time.perf_counter() - evolved, "peak_compared": peak()}
found |= {key: sum(values) for key, values in spent.items()}
print(json.dumps(found | {"bytes": run.path.stat().st_size}))
"""


def measure(replicates: int, workers: int, repeats: int) -> dict[str, float]:
    trials = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            arguments = [str(Path(folder) / "run.h5"), str(replicates), str(workers)]
            printed = subprocess.check_output([sys.executable, "-c", MEASURE, *arguments])
        trials.append(json.loads(printed))
    return {key: min(trial[key] for trial in trials) for key in trials[0]}


def main(repeats: int = 3) -> None:
    small, large = measure(1_000, 1, repeats), measure(10_000, 1, repeats)
    two = measure(10_000, 2, repeats)

    def row(what: str, ratio: float, target: str, limit: float) -> None:
        met = ratio >= limit if target == "at least" else ratio <= limit
        print(f"{what:<52}{ratio:6.2f}   {target} {limit:<4g} {'met' if met else 'MISSED'}")

    row("speed of two workers over one", large["seconds"] / two["seconds"], "at least", 1.7)
    for what, key, limit in (
        ("time", "seconds", 12),
        ("time to compare", "comparing", 12),
        ("file size", "bytes", 12),
        ("peak memory", "peak", 2),
        ("peak memory with the comparison", "peak_compared", 2),
    ):
        row(f"1,000 to 10,000: {what}", large[key] / small[key], "at most", limit)
    row(
        "processor time storing over computing", large["storing"] / large["computing"], "at most", 1
    )

    print("\nPer replicate, of 10,000 on one worker:")
    for what, key in (
        ("elapsed", "seconds"),
        ("processor", "processor"),
        ("  computing", "computing"),
        ("  storing", "storing"),
        ("comparing", "comparing"),
    ):
        print(f"  {what:<14}{large[key] / 10:8.3f} ms")
    print(f"  {'file':<14}{large['bytes'] / 1e7:8.1f} kB")
    print(
        f"Peak memory: {large['peak'] / 1e6:.0f} MB, {large['peak_compared'] / 1e6:.0f} MB compared"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
