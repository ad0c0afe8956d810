"""Kill runs with SIGKILL at random moments, resume them, and compare with an unbroken run.

    python trials/kill_and_resume.py [KILLS]

Every stored value must be the same, bit for bit. Trials take turns among a sweep of quick
replicates, a few long ones, and individuals in discrete and in continuous time. Every third
overwrites an older file.
"""

import multiprocessing
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import evodisp

STUDIES = (
    {"model": "travel-loss", "replicates": 30, "vary": {"eps": [0.1, 0.2, 0.3]}},
    {"model": "travel-loss", "replicates": 2, "mutations": 2_000_000},
    {"model": "islands", "replicates": 1, "vary": {"individuals": [1, 2]}},
    {"model": "travel-loss", "replicates": 2, "individuals": 1, "until": 20_000},
)


def evolve(path: Path, study: dict, **options: bool) -> evodisp.Run:
    return evodisp.evolve(output=path, progress=False, **study, **options)


def start(path: Path, study: dict, overwrite: bool) -> multiprocessing.process.BaseProcess:
    # A fork has nothing to import, so the kills fall within the run and not its start-up.
    process = multiprocessing.get_context("fork").Process(
        target=evolve, args=(path, study), kwargs={"overwrite": overwrite}
    )
    process.start()
    return process


def moment(path: Path, overwrite: bool) -> str:
    """What the killed run was doing, judged by what it left. Whatever it left must open."""
    working = path.with_name(f"{path.name}.replacement") if overwrite else path
    if path.exists():
        evodisp.open_run(path).trajectory()
    if path.with_name(f"{path.name}.partial").exists():
        return "while writing the HDF5 file"
    if not working.exists():
        return "before its first write or after its last"
    table = evodisp.open_run(working).replicates
    if ((table["stop"] == "unfinished") & (table["mutations"] > 0)).any():
        return "with a checkpoint inside a replicate"
    return "with whole replicates stored" if table["mutations"].any() else "with nothing stored"


def main(kills: int = 100) -> None:
    rng = random.Random(1)
    moments: Counter[str] = Counter()
    identical = 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        older = evolve(folder / "older.h5", {"model": "travel-loss", "mutations": 10}).path
        unbroken, seconds = [], []
        for index, study in enumerate(STUDIES):
            started = time.perf_counter()
            start(folder / f"{index}.h5", study, overwrite=False).join()
            seconds.append(time.perf_counter() - started)
            unbroken.append(evodisp.open_run(folder / f"{index}.h5").to_xarray())
        while (trial := moments.total()) < kills:
            index, overwrite = trial % len(STUDIES), trial % 3 == 2
            path = Path(tempfile.mkdtemp(dir=folder)) / "run.h5"
            if overwrite:
                shutil.copy(older, path)
            process = start(path, STUDIES[index], overwrite)
            process.join(rng.uniform(0, seconds[index]))
            process.kill()
            process.join()
            if process.exitcode not in (0, -signal.SIGKILL):
                sys.exit("A run failed before it was killed.")
            if process.exitcode:  # one that had already finished does not count
                moments[moment(path, overwrite)] += 1
                # Killed before it had stored anything, an overwrite has nothing to resume.
                begun = path.with_name("run.h5.replacement").exists()
                again = "overwrite" if overwrite and not begun else "resume"
                with evolve(path, STUDIES[index], **{again: True}) as run:
                    identical += run.to_xarray().identical(unbroken[index])
            shutil.rmtree(path.parent)
    for what, number in moments.most_common():
        print(f"{number:4} killed {what}")
    print(f"{identical} of {kills} resumed to the data of the unbroken run")
    if identical < kills:
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
