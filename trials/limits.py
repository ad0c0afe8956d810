"""Run a model at each limit that the manual states, under a cap on memory and on processor time.

python trials/limits.py            # all of them
python trials/limits.py species    # some
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from evodisp import Model, build_model, find_equilibrium, invade, load_model, simulate
from evodisp._model.definition import MAX_COMPONENTS, MAX_SPECIES
from evodisp._model.expressions.syntax import MAX_DEPTH, MAX_LENGTH, MAX_SIZE
from evodisp._model.files import MAX_MODEL_BYTES, MAX_NAME_LENGTH
from evodisp._model.moves import MAX_MOVES, MAX_RULE_PATCHES
from evodisp._model.species import MAX_STAGES
from evodisp._tables.limits import MAX_CELLS, MAX_COLUMNS, MAX_FILE_BYTES, MAX_LINKS, MAX_PATCHES

MEMORY_CAP, TIME_CAP = 6 * 10**9, 300  # bytes of address space, and seconds
SERIES_CHANGES = 10_000


def logistic(landscape: dict, growth: str = "1 - N", moves: list | None = None, **keys) -> Model:
    species = {"N": {"growth": growth, "initial": 0.5, "moves": moves or []}}
    return build_model(landscape=landscape, species=species, **keys)


def rests(model: Model, density: float = 1.0) -> None:
    found = find_equilibrium(model)
    assert found.kind == "equilibrium", found.kind
    assert all(np.allclose(one, density) for one in found.densities.values())


def is_invaded(patches: int, links: str, rate: str, **trait: str) -> None:
    model = logistic(
        {"patches": patches, "links": links},
        moves=[{"rate": rate, "loss": 0.1}],
        traits={"m": {"species": "N", "initial": 0.5, **trait}},
    )
    assert invade(model, {"m": 0.45}).outcome == "replaces"


def patches(_: Path) -> None:
    is_invaded(MAX_PATCHES, "chain", "m")


def links(_: Path) -> None:
    count = round(MAX_LINKS**0.5)
    is_invaded(count, "all", f"m/{count}")


def components(_: Path) -> None:
    count = round(MAX_COMPONENTS**0.5)
    is_invaded(count, "all", f"m/{count}", per="link")


def table(folder: Path) -> None:
    """The most columns, the most cells and nearly the most bytes, at once."""
    rows, cell = MAX_CELLS // MAX_COLUMNS - 1, "1." + "0" * (MAX_FILE_BYTES // MAX_CELLS - 3)
    with (folder / "patches.csv").open("w") as file:
        print(*(f"c{k}" for k in range(MAX_COLUMNS)), sep=",", file=file)
        file.writelines([",".join([cell] * MAX_COLUMNS) + "\n"] * rows)
    rests(logistic({"patches": {"file": str(folder / "patches.csv")}, "links": "chain"}, "c9 - N"))


def array(folder: Path) -> None:
    np.save(folder / "flow.npy", np.eye(int(MAX_CELLS**0.5), k=1))
    landscape = {"links": {"matrix": str(folder / "flow.npy"), "name": "flow"}}
    rests(logistic(landscape, moves=[{"rate": "0*flow"}]))


def raster(folder: Path) -> None:
    """One row in a hundred is habitat."""
    side = int(MAX_CELLS**0.5)
    heading = f"ncols {side}\nnrows {side}\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value 0\n"
    rows = [("0 " if row % 100 else "1 ") * side + "\n" for row in range(side)]
    (folder / "habitat.asc").write_text(heading + "".join(rows))
    rests(logistic({"patches": {"file": str(folder / "habitat.asc")}}, "value - N"))


def model_file(folder: Path) -> None:
    """With the longest name."""
    name, count = "K" * MAX_NAME_LENGTH, MAX_MODEL_BYTES // 20 - 50
    (folder / "model.toml").write_text(
        f'[landscape]\npatches = {count}\nlinks = "chain"\n'
        f"[parameters]\n{name} = [{'1.0000000000000000, ' * count}]\n"
        f'[species.N]\ngrowth = "{name} - N"\ninitial = 0.5\n'
    )
    rests(load_model(folder / "model.toml"))


def expression(_: Path) -> None:
    """The most nodes, padded to the most characters; and the deepest."""
    count = MAX_SIZE // 8 - 1
    growth = f"1 - ({'+'.join(['2*N/(1+N)'] * count)})/{count}"
    rests(logistic({"patches": 2}, growth.ljust(MAX_LENGTH)))
    depth = MAX_DEPTH - 2
    rests(logistic({"patches": 2}, f"1 - {'abs(' * depth}N{')' * depth}"))


def species(_: Path) -> None:
    each = {f"N{k}": {"growth": f"1 - N{k}", "initial": 0.5} for k in range(MAX_SPECIES)}
    rests(build_model(landscape={"patches": 2}, species=each))


def stages(_: Path) -> None:
    """In a ring."""
    each = {
        f"s{k}": {
            "growth": f"1 - s{k}",
            "initial": 0.5,
            "becomes": [{"stage": f"s{(k + 1) % MAX_STAGES}", "rate": 1}],
        }
        for k in range(MAX_STAGES)
    }
    found = find_equilibrium(build_model(landscape={"patches": 2}, species={"N": {"stages": each}}))
    assert np.allclose(found.densities["N"], MAX_STAGES)


def moves(_: Path) -> None:
    names = [f"p{k}" for k in range(MAX_MOVES)]
    ring = [{"from": names[k - 1], "to": names[k], "rate": 1} for k in range(MAX_MOVES)]
    rests(logistic({"patches": names, "links": "ring"}, moves=ring))


def rule(_: Path) -> None:
    """A simulation, in which few patches are tied."""
    model = logistic(
        {"patches": MAX_RULE_PATCHES},
        "K - N",
        [{"rule": "ideal", "rate": 0.01}],
        parameters={"K": np.linspace(1, 100, MAX_RULE_PATCHES)},
    )
    assert simulate(model, until=0.02).stopped is None


def series(_: Path) -> None:
    values = np.random.default_rng(1).uniform(0.5, 1.5, SERIES_CHANGES).tolist()
    model = logistic({"patches": 2}, "K - N", series={"K": {"values": values}})
    assert find_equilibrium(model).kind == "cycle"


CASES = {
    case.__name__: case
    for case in (
        *(patches, links, components, table, array, raster, model_file),
        *(expression, species, stages, moves, rule, series),
    )
}


def run_capped(name: str) -> None:
    find_equilibrium("travel-loss")  # compiling the engine does not count
    started = time.process_time()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (TIME_CAP + round(started),) * 2)
    with tempfile.TemporaryDirectory() as folder:
        CASES[name](Path(folder))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{name}: {time.process_time() - started:.0f} s, {peak:.1f} GB")


def main(names: list[str]) -> None:
    if len(names) == 1:
        run_capped(*names)
    elif failed := [n for n in names if subprocess.call([sys.executable, __file__, n])]:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
