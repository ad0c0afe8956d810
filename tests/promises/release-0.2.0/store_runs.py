"""How evodisp 0.2.0 made the runs in this folder, and `runs.json`: what it read back from them.

Run it in this folder, and with that release only. The tests import `CALLS` and `fingerprints`.
"""

import json
import os
import runpy
import signal
from pathlib import Path

import evodisp

FEW_ISLANDS = {"model": "few-islands.toml", "until": 300}
CALLS = {
    "stages": {"model": "mayflies", "replicates": 1, "mutations": 400, "vary": {"risk": [0, 0.2]}},
    "branched": {"model": "niches", "replicates": 1, "mutations": 1200},
    "noisy": {"model": "annual.toml", "replicates": 1, "mutations": 60, "seed": 1},
    "individuals": {**FEW_ISLANDS, "replicates": 1},
    "interrupted": {**FEW_ISLANDS, "replicates": 3},
}
_EARLIER = Path(__file__).parents[1] / "release-0.1.0" / "store_runs.py"
fingerprints = runpy.run_path(str(_EARLIER))["fingerprints"]


def store_and_be_killed(call):
    """Leave a journal with a finished replicate, and others that are not."""
    from evodisp._runs.workers import local, worker
    from evodisp._store.output import Output

    local.Local.slice_seconds, worker._FIRST_STEP, worker._WORK_PER_OVERHEAD = 0, 100, 0
    add = Output.add

    def add_then_die(self, batch):
        add(self, batch)
        if self.results.table["stop"].any():
            os.kill(os.getpid(), signal.SIGKILL)

    Output.add = add_then_die
    evodisp.evolve(**call, output="interrupted.h5", workers=1)


if __name__ == "__main__":
    assert evodisp.__version__ == "0.2.0"
    if not os.fork():
        store_and_be_killed(CALLS["interrupted"])
    os.wait()
    Path("interrupted.h5.lock").unlink()
    for name in CALLS.keys() - {"interrupted"}:
        evodisp.evolve(**CALLS[name], output=f"{name}.h5", workers=1).close()
    read = {name: fingerprints(evodisp.open_run(f"{name}.h5")) for name in CALLS}
    Path("runs.json").write_text(json.dumps(read) + "\n")
