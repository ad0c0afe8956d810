"""How many individuals does evolution need to find the ESS of DeAngelis et al. (2011)?

The system of their table 1 is run with whole individuals, at six sizes. Each run starts with a
rate of return five times the ESS. The script prints a table, and writes its runs and a figure to
FOLDER. Run again with more replicates, it adds to what is there.

    python experiments/finite_population.py [FOLDER] [REPLICATES]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import evodisp

ESS = 0.00374
FORAGERS = 392.7  # their density at the ESS, over both patches
SIZES = (0.25, 0.5, 1, 2, 4, 16)  # individuals to a unit of density
DRAWN = (2, 16)
BLUE, TICKS = "#0072B2", (0.05, 0.1, 0.2, 0.5, 1, 2, 5)
MUTATION_RATE = 0.1  # high, since selection is weak and a run would otherwise take hours


def length(size: float) -> float:
    """A large population has more mutants and arrives sooner, and each unit of time costs more."""
    return 50_000 if size <= 4 else 24_000


def evolve(size: float, folder: Path, replicates: int) -> evodisp.Run:
    return evodisp.evolve(
        "travel-loss",
        individuals=size,
        until=length(size),
        mutation_rate=MUTATION_RATE,
        replicates=replicates,
        seed=1,
        output=folder / f"individuals-{size:g}.h5",
        resume=True,
    )


def summary(run: evodisp.Run) -> pd.DataFrame:
    """A row for each replicate.

    `miss` is the root mean square of log(mean rate / ESS) in the second half. A replicate is
    `intact` if it ends with every species in both patches.
    """
    table = run.compare().to_frame()[["replicate", "effective", "effective_error", "verdict"]]
    late = run.trajectory().query(f"time >= {run.model.run.until / 2}")
    squares = np.log(late["m21"] / ESS) ** 2
    table = table.assign(
        miss=squares.groupby(late["replicate"]).mean() ** 0.5,
        time=run.replicates["time"],
        intact=(run.to_xarray()["density"] > 0).all(["species", "patch"]).values,
    )
    table.insert(0, "foragers", round(FORAGERS * run.model.run.individuals))
    return table


def draw(runs: dict[float, evodisp.Run], table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    *clouds, right = figure.subplots(1, 3)
    for size, ax in zip(DRAWN, clouds, strict=True):
        evodisp.plot_traits(runs[size], ax=ax)
        ax.set_title(f"{FORAGERS * size:,.0f} foragers", loc="left", size=10)
    for intact, face, label in (
        (True, BLUE, "intact"),
        (False, "white", "a species lost from a patch"),
    ):
        own = table[table["intact"] == intact]
        right.loglog(own["foragers"], own["miss"], "o", c=BLUE, mfc=face, label=label)
    right.set_xlim(table["foragers"].min() / 1.6, table["foragers"].max() * 1.6)
    right.set_yticks(TICKS, [f"{tick:g}" for tick in TICKS])
    right.set_yticks([], minor=True)
    dead = table[table["verdict"] == "extinct"].groupby("foragers").size()
    for foragers, number in dead.items():
        place = right.get_xaxis_transform()
        right.text(foragers, 0.03, f"{number}\ndied\nout", transform=place, ha="center", size=8)
    right.set_xlabel("Foragers", size=9)
    right.set_ylabel("Typical size of log(mean m21 / ESS)", size=9)
    right.tick_params(which="both", labelsize=8)
    right.spines[["top", "right"]].set_visible(False)
    right.legend(frameon=False, fontsize=8)
    return figure


def main(folder: str = "finite-population", replicates: str = "3") -> None:
    place = Path(folder)
    place.mkdir(exist_ok=True)
    runs = {size: evolve(size, place, int(replicates)) for size in SIZES}
    table = pd.concat(map(summary, runs.values()))
    print(table.to_string(index=False, float_format="{:.3g}".format))
    draw(runs, table).savefig(place / "finite-population.png", dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
