"""Where the time and the memory of a study go. The group `scaling` has the ratios.

    python benchmarks/studies.py

The model is `travel-loss`, whose replicates are among the quickest, so that overheads show. Each
measurement is a fresh process with a warm cache, and the best of three.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

MEASURE = """
import json, os, resource, sys, time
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

path, replicates, workers, points = sys.argv[1], *map(int, sys.argv[2:])
model = evodisp.load_model("travel-loss")
evodisp.evolve(model, replicates=1, output=path + ".warm").compare()
spent = {"computing": [], "storing": []}
timed(Evolver, "advance", "computing")
timed(Batch, "of", "storing")
for name in ("begin", "add", "fold"):
    timed(Output, name, "storing")
study = {"replicates": replicates // points, "workers": workers, "progress": False}
if points > 1:
    study["vary"] = {"eps": np.linspace(0, 0.9, points)}
clocks = lambda: np.array([time.perf_counter(), sum(os.times()[:4]), time.thread_time()])
started = clocks()
run = evodisp.evolve(model, output=path, **study)
evolved = clocks()
unit = 1 if sys.platform == "darwin" else 1024
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
found = dict(zip(("seconds", "processor", "writer"), evolved - started), peak=peak())
if workers == 1:
    run.compare(progress=False).to_dict()
    found |= dict(zip(("comparing", "processor_comparing"), clocks() - evolved))
    found["peak_compared"] = peak()
found |= {key: sum(values) for key, values in spent.items()}
print(json.dumps(found | {"bytes": run.path.stat().st_size}))
"""


def measure(replicates: int, workers: int, repeats: int, points: int = 1) -> dict[str, float]:
    """Times in seconds and sizes in bytes, for `replicates` in all over `points` of a sweep."""
    trials = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            arguments = [str(Path(folder) / "run.h5"), *map(str, (replicates, workers, points))]
            printed = subprocess.check_output([sys.executable, "-c", MEASURE, *arguments])
        trials.append(json.loads(printed))
    return {key: min(trial[key] for trial in trials) for key in trials[0]}


def main(repeats: int = 3) -> None:
    small, large = measure(1_000, 1, repeats), measure(10_000, 1, repeats)
    two, sweep = measure(10_000, 2, repeats), measure(300, 1, repeats, points=300)

    print(f"{'Per replicate':<26}{'10,000':>10}{'two workers':>13}{'one a point':>13}")
    for what, key, unit in (
        ("elapsed, ms", "seconds", 1e-3),
        ("processor, ms", "processor", 1e-3),
        ("  in the writer, ms", "writer", 1e-3),
        ("processor comparing, ms", "processor_comparing", 1e-3),
        ("file, kB", "bytes", 1e3),
    ):
        each = [
            found.get(key, math.nan) / size / unit
            for found, size in ((large, 10_000), (two, 10_000), (sweep, 300))
        ]
        print(f"{what:<26}{each[0]:10.2f}{each[1]:13.2f}{each[2]:13.2f}")
    for what, key in (("Peak memory", "peak"), ("With the comparison", "peak_compared")):
        growth = (large[key] - small[key]) / 9_000
        print(f"{what}: {large[key] / 1e6:.0f} MB, growing by {growth / 1e3:.1f} kB a replicate")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
