"""Cressman and Křivan (2006): movement that leads to the ideal free distribution. Figures 1, 2.

python experiments/cressman_krivan_2006.py [FOLDER]
"""

import numpy as np
from matplotlib.figure import Figure
from reproduction import COLORS, PALE, Paper, edge, keys, model, panels, per_patch, run

import evodisp
from evodisp import find_equilibrium, find_ideal_free, simulate

TOTAL = 10
CORNERS = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])  # where all are in patch 1, 2 or 3
PATCHES = ["patch 1", "patch 2", "patch 3"]


def shares(name: str, **values: float) -> np.ndarray:
    return find_equilibrium(model(name, **values)).densities["N"] / TOTAL


def figure_1() -> Figure:
    """Four rules: paths from the corners, then payoffs and emigration from (0, 1, 0)."""
    figure, axes = panels(4, 3, 2.1)
    rules = (
        ("A: ideal", "ideal-animals", 0, 3),
        ("B: myopic", "myopic-animals", 0, 4),
        ("C: proportional", "proportional-movement", 0, 12),
        ("D: proportional, with errors", "proportional-movement", 0.2, 12),
    )
    for (simplex, payoffs, emigration), (title, name, error, until) in zip(
        axes, rules, strict=True
    ):
        simplex.fill(*CORNERS.T, fill=False, color="grey", lw=0.8)
        for corner, label, side in zip(CORNERS, "123", ("right", "left", "left"), strict=True):
            simplex.text(*corner, f"  {label}  ", ha=side, va="center")
        variant = keys(name)
        variant["parameters"]["error"] = error
        paths = []
        for start in TOTAL * np.eye(3):
            variant["species"]["N"]["initial"] = start
            paths.append(simulate(evodisp.build_model(**variant), until=until, points=600))
            simplex.plot(*(paths[-1].densities["N"] / TOTAL @ CORNERS).T, "k", lw=1)
        simplex.plot(*find_ideal_free(name).shares @ CORNERS, "o", color=COLORS[3], ms=6)
        simplex.set(title=title, aspect="equal")
        simplex.set_axis_off()
        series, r, K = paths[1], variant["parameters"]["r"], variant["parameters"]["K"]
        payoffs.plot(series.t, r * (1 - series.densities["N"] / K), label=PATCHES)
        emigration.plot(series.t, series.emigration["N"])
        payoffs.set(ylabel="payoff", xlim=(0, until))
        emigration.set(ylabel="emigration rate", xlim=(0, until))
    axes[0, 1].legend(loc="lower right")
    axes[1, 2].text(0.97, 0.5, "not unique\nat the IFD", ha="right", transform=axes[1, 2].transAxes)
    for ax in axes[-1, 1:]:
        ax.set_xlabel("time")
    return figure


def most_error_at_ifd() -> float:
    free = find_ideal_free("ideal-animals").shares[2]
    return edge(lambda error: shares("ideal-animals", error=error)[2] < free + 1e-10, 0.1, 0.9)


def figure_2() -> Figure:
    """Ideal animals keep the ideal free distribution in spite of errors, in the shaded range."""
    figure, ax = panels(1, 1, 3.2)
    errors = np.linspace(0, 1, 101)
    ax.axvspan(0, most_error_at_ifd(), color=PALE, alpha=0.5, lw=0)
    ax.plot(errors, [shares("ideal-animals", error=error) for error in errors], label=PATCHES)
    ax.set(xlabel="share of random moves ε", ylabel="share of the animals", xlim=(0, 1))
    ax.legend()
    return figure


def growth() -> Figure:
    """Equation 11: with births and deaths every rule ends at the capacities, at any speed."""
    figure, axes = panels(2, 3)
    for ax, rule in zip(axes.flat, ("ideal", "myopic", "replicator", "conspecific"), strict=False):
        for speed, line in ((0.1, "--"), (10, "-")):
            series = simulate(model(f"{rule}-growth", **{"lambda": speed}), until=12, points=400)
            ax.set_prop_cycle(None)
            ax.plot(series.t, series.densities["N"], line, label=[f"λ = {speed}", "_", "_"])
        ax.set(title=rule, xlabel="time", ylabel="density")
    axes[0, 0].legend()
    evodisp.plot_traits(run("proportional-growth"), ax=axes[1, 1])
    evodisp.plot_distance(run("proportional-growth"), ax=axes[1, 2])
    return figure


def values() -> dict[str, float]:
    free, exact = find_ideal_free("ideal-animals").shares, model("ideal-animals", error=0)

    def on_the_way(time: float) -> bool:
        return simulate(exact, until=time, points=2).densities["N"][-1, 1] / TOTAL > free[1] + 1e-10

    return {
        **per_patch("printed-p", shares("ideal-animals", error=0)),
        **per_patch("ifd-p", free),
        **per_patch("ifd-few-p", find_ideal_free("ideal-empty-patch").shares),
        "ideal-arrival": edge(on_the_way, 0.5, 2),
        **per_patch("figure1D-p", shares("proportional-movement")),
        "figure2-threshold": most_error_at_ifd(),
        **per_patch("figure2-p", shares("ideal-animals", error=0.6)),
    }


PAPER = Paper("2006", [figure_1, figure_2, growth], values)

if __name__ == "__main__":
    PAPER.main()
