"""Cantrell et al. (2007): the ideal free distribution as an ESS. The paper has no figures.

python experiments/cantrell_2007.py [FOLDER]
"""

import numpy as np
from matplotlib.figure import Figure
from reproduction import BLUE, PALE, Paper, ess, keys, panels, per_patch, run

import evodisp

TWO_FREE_RATES = {
    "logistic": "balanced-dispersal",
    "beverton-holt": "beverton-holt",
    "ricker": "ricker-balanced",
}


def balanced() -> Figure:
    """From any start, two free rates evolve to the line of ESSs, m12/m21 = K2/K1."""
    figure, axes = panels(1, 3, 3.1, sharey=True)
    starts = {"m12": [0.01, 0.06, 0.3], "m21": [0.015, 0.3]}
    for ax, (title, name) in zip(axes, TWO_FREE_RATES.items(), strict=True):
        ax.loglog([0.002, 0.5], [0.004, 1], color=PALE, lw=4, label="m21 = 2 m12")
        study = evodisp.evolve(name, vary=starts, replicates=1, progress=False)
        for _, path in study.trajectory().groupby("replicate"):
            rates = path.iloc[:, -2:].to_numpy()
            ax.plot(*rates.T, color=BLUE, lw=1)
            ax.plot(*rates[-1], "ko")
        ax.set(title=title, xlabel="m12")
    axes[0].set_ylabel("m21")
    axes[0].legend()
    return figure


def isolated(name: str) -> dict[str, np.ndarray]:
    """The paper's u*: where the patches rest with no movement."""
    variant = keys(name)
    del variant["traits"]
    for species in variant["species"].values():
        species.pop("moves", None)
    densities = evodisp.find_equilibrium(evodisp.build_model(**variant)).densities
    return {
        name: densities[name] for name, one in variant["species"].items() if "shared" not in one
    }


def systems() -> Figure:
    """Each population, relative to what its patch holds in isolation."""
    figure, axes = panels(3, 3, 2.2, sharey=True)
    names = (
        *("balanced-network", "allee", "balanced-competitors", "balanced-community"),
        *("balanced-resource", "inducible-defence", "beddington-deangelis"),
        *("consumer-crowding", "consumer-uncrowded"),
    )
    for ax, name in zip(axes.flat, names, strict=True):
        evolved, alone = run(name), isolated(name)
        steps = np.unique(np.geomspace(1, evolved.model.run.mutations, 40).astype(int))
        communities = [evolved.community(0, mutation=int(step)) for step in steps]
        for k, species in enumerate(alone):
            mine = (one[one["species"] == species].filter(like="density") for one in communities)
            totals = np.array([one.to_numpy().sum(axis=0) for one in mine])
            ax.semilogx(steps, totals / alone[species], color=f"C{k}", lw=1)[0].set_label(species)
        holds = evodisp.find_ess(name).strategies[0].condition_15
        verdict = {True: "holds", False: "fails", None: "does not apply"}[holds]
        ax.set_title(f"{name}\ncondition 15 {verdict}")
        ax.legend(ncols=3, loc="upper right", columnspacing=0.8, handlelength=1)
    figure.supxlabel("mutations", size="medium")
    figure.supylabel("density / density in isolation", size="medium")
    return figure


def values() -> dict[str, float]:
    rates = {law: ess(name) for law, name in TWO_FREE_RATES.items()}
    return {
        **{f"balanced-{law}-ratio": one["m12"] / one["m21"] for law, one in rates.items()},
        **per_patch("ricker-N", evodisp.find_equilibrium("ricker").densities["N"]),
        "ricker-fitness": evodisp.invade("ricker", {"d": 0.05}).fitness,
    }


PAPER = Paper("2007", [balanced, systems], values)

if __name__ == "__main__":
    PAPER.main()
