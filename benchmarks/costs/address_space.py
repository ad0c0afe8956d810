"""How much address space the largest contests reserve, for what they use. Only Linux tells."""

import json
import subprocess
import sys
from collections.abc import Iterator

from harness import Check, Effort, Row, megabytes

CAP = 4 * 10**9  # bytes
CASES = {"2,000 patches, all linked": ("all", 2_000), "a chain of 900,000": ("chain", 900_000)}

MEASURE = f"""
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({CAP}, {CAP}))
import evodisp, numpy as np

def peaks():
    status = dict(line.split(":") for line in open("/proc/self/status"))
    return np.array([1024 * int(status[key].split()[0]) for key in ("VmPeak", "VmHWM")])

links, patches = json.loads(sys.argv[1])
def model(patches):
    moves = [{{"rate": "m/2" if links == "chain" else f"m/{{patches}}"}}]
    return evodisp.build_model(
        landscape={{"patches": patches, "links": links}},
        parameters={{"K": np.random.default_rng(1).uniform(0.5, 1.5, patches)}},
        species={{"N": {{"growth": "1 - N/K", "initial": "K", "moves": moves}}}},
        traits={{"m": {{"species": "N", "initial": 0.5}}}},
    )

evodisp.invade(model(2), {{"m": 0.45}})
before, large = peaks(), model(patches)
found = {{"kind": evodisp.find_equilibrium(large).kind, "equilibrium": (peaks() - before).tolist()}}
found["outcome"] = evodisp.invade(large, {{"m": 0.45}}).outcome
print(json.dumps(found | {{"contest": (peaks() - before).tolist()}}))
"""


def measure(effort: Effort) -> Iterator[Row | Check]:
    if sys.platform != "linux":
        return
    ends = []
    for name, case in CASES.items():
        printed = subprocess.check_output([sys.executable, "-c", MEASURE, json.dumps(case)])
        found = json.loads(printed)
        ends.append((found["kind"], found["outcome"]))
        for job in ("equilibrium", "contest"):
            reserved, used = found[job]
            sizes = (megabytes(reserved), "memory used", megabytes(used))
            row = Row(f"address space: the {job} of {name}", *sizes, reserved / used, most=2)
            yield row.as_headline() if job == "contest" else row
    holds = set(ends) == {("equilibrium", "replaces")}
    yield Check(f"Under a cap of {CAP / 1e9:g} GB, the mutant replaces both residents.", holds)
