"""How evodisp 0.1.0 made the runs in this folder, and `runs.json`: what it read back from them.

Run it in this folder, and with that release only. The tests import `CALLS` and `fingerprints`.
"""

import hashlib
import json
import os
import signal
from pathlib import Path

import evodisp

CALLS = {
    "finished": {"model": "ponds.toml"},
    "sweep": {"model": "travel-loss", "replicates": 1, "mutations": 1500, "vary": {"d": [0.1, 10]}},
    "seasonal": {"model": "seasons", "replicates": 1, "mutations": 40},
    "interrupted": {"model": "travel-loss", "replicates": 3, "mutations": 900},
}


def fingerprints(run):
    """A digest of every column of every table, and of every stored variable."""
    tables = {"replicates": run.replicates, "trajectory": run.trajectory()}
    for replicate in range(len(run)):
        tables[f"lineage {replicate}"] = run.lineage(replicate)
    columns = {f"{name}: {key}": table[key] for name, table in tables.items() for key in table}
    columns |= {name: variable.values for name, variable in run.to_xarray().variables.items()}
    return {
        name: hashlib.sha256(repr(values.tolist()).encode()).hexdigest()[:8]
        for name, values in columns.items()
    }


def store_and_be_killed(call):
    """Leave a journal with one replicate finished, one half way, and one not begun."""
    from evodisp._runs import local, worker
    from evodisp._store.output import Output

    local.Local.slice_seconds, worker._FIRST_STEP = 0, 300  # a checkpoint every 300 mutations
    add = Output.add

    def add_then_die(self, batch):
        add(self, batch)
        if self.results.table["stop"].any():
            os.kill(os.getpid(), signal.SIGKILL)

    Output.add = add_then_die
    evodisp.evolve(**call, output="interrupted.h5", workers=1)


if __name__ == "__main__":
    assert evodisp.__version__ == "0.1.0"
    if not os.fork():
        store_and_be_killed(CALLS["interrupted"])
    os.wait()
    Path("interrupted.h5.lock").unlink()
    for name in ("finished", "sweep", "seasonal"):
        evodisp.evolve(**CALLS[name], output=f"{name}.h5", workers=1).close()
    read = {name: fingerprints(evodisp.open_run(f"{name}.h5")) for name in CALLS}
    Path("runs.json").write_text(json.dumps(read) + "\n")
