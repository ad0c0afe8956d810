"""DeAngelis et al. (2011): the ESS with travel loss. Figures 3 to 5, and experiments I to VI.

python experiments/deangelis_2011.py [FOLDER]
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from reproduction import BLUE, PALE, RED, Paper, edge, ess, keys, model, panels, per_patch, run

import evodisp
from evodisp import find_equilibrium, invade

TWO, THREE = "travel-loss", "travel-loss-three"
PRINTED = np.array([0.092409525773196, 0.335468571428571])  # m21 and m31 of appendix B

# The rates of the resident and the mutant, relative to the ESS, and the mutant's rate that varies.
# The paper gives only their order.
EXPERIMENTS = {
    "I": ((1.01, 1.01), (1.02, 1.02), "m21"),
    "II": ((0.99, 0.99), (0.98, 0.98), "m21"),
    "III": ((1.1, 0.99), (1.15, 0.95), "m31"),
    "IV": ((0.95, 1), (1, 1), "m21"),
    "V": ((1.05, 1), (1, 1), "m21"),
}


def rates(factors: Any) -> dict[str, float]:
    return dict(zip(("m21", "m31"), PRINTED * factors, strict=True))


def draw_contests(ax: Axes, x: np.ndarray, contests: list[Any]) -> None:
    """Final densities, patch 1 in the thickest line. Where the mutant replaces is shaded."""
    for who, color, line in (("resident", BLUE, "-"), ("mutant", RED, "--")):
        densities = np.array([getattr(one, who) for one in contests]).T
        for k, patch in enumerate(densities):
            ax.plot(x, patch, line, color=color, lw=2 / (k + 1), label=f"{who}, patch {k + 1}")
    replaces = [one.outcome == "replaces" for one in contests]
    across = ax.get_xaxis_transform()
    ax.fill_between(x, 0, 1, where=replaces, transform=across, color=PALE, alpha=0.6, lw=0)
    ax.locator_params(axis="x", nbins=4, prune="upper")


def figure_3() -> Figure:
    """Who invades whom, and a run's way to the ESS."""
    figure, axes = panels(1, 2, 3.7)
    pairs = evodisp.invasibility(TWO, low=0.001, high=0.014)
    evodisp.plot_invasibility(pairs, ax=axes[0])
    evodisp.plot_traits(run(TWO), ax=axes[1])
    return figure


def figure_4() -> Figure:
    """Contests with a resident below the ESS, at it, and above it."""
    figure, axes = panels(1, 3, 3.0, sharey=True)
    mutants = np.linspace(0.0036, 0.0039, 120)
    for ax, panel, resident in zip(axes, "ABC", (0.0037, 0.00374, 0.0038), strict=True):
        source = model(TWO, m21=resident)
        draw_contests(ax, mutants, [invade(source, {"m21": rate}) for rate in mutants])
        ax.set(title=f"{panel}: resident m21 = {resident}", xlabel="mutant m21")
    axes[0].set_ylabel("density")
    axes[1].legend(loc="center", bbox_to_anchor=(0.5, 0.7))
    return figure


def close_contest(eps: float) -> Any:
    return invade(model(TWO, m21=0.003739, eps=eps), {"m21": 0.003741})


def figure_5() -> Figure:
    """Travel loss decides between the resident 0.003739 and the mutant 0.003741."""
    figure, ax = panels(1, 1, 3.2)
    losses = np.linspace(0.1494, 0.1506, 100)
    draw_contests(ax, losses, [close_contest(eps) for eps in losses])
    ax.set(xlabel="travel loss ε", ylabel="density")
    ax.legend(loc="center right", bbox_to_anchor=(1, 0.7))
    return figure


def experiment_vi(factors: Any, share: float, until: float) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the share of a mutant that starts among residents with the printed rates.

    The mutant's fitness is 0, so `invade` calls it neutral. Here it is a species of its own, Q,
    and is followed at a finite density.
    """
    both = keys(THREE)
    species, start = both["species"], find_equilibrium(model(THREE, **rates(1))).densities
    del both["traits"]
    both["parameters"] |= rates(1) | {f"mutant_{k}": rate for k, rate in rates(factors).items()}
    moves = [
        move | {"rate": f"mutant_{move['rate']}"} if move["rate"] in ("m21", "m31") else move
        for move in species["P"]["moves"]
    ]
    species["Q"] = species["P"] | {"moves": moves, "initial": share * start["P"]}
    species["P"] |= {"initial": (1 - share) * start["P"]}
    species["R"] = {"growth": "r*(1 - R/K) - a*(P + Q)", "initial": start["R"]}
    species["M"] = {"growth": "c*f*(P + Q) - dm", "initial": start["M"]}
    series = evodisp.simulate(evodisp.build_model(**both), until=until, points=1001)
    resident, mutant = (series.densities[name].sum(axis=1) for name in "PQ")
    return series.t, mutant / (resident + mutant)


def experiments() -> Figure:
    """Appendix B. In VI every mutant dies out, but only like 1/t."""
    figure, axes = panels(2, 3, 2.8)
    for ax, (title, (resident, mutant, varied)) in zip(
        axes.flat, EXPERIMENTS.items(), strict=False
    ):
        source, factors = model(THREE, **rates(resident)), np.linspace(0.8, 1.2, 100)
        mutants = [rates(mutant) | {varied: rates(factor)[varied]} for factor in factors]
        draw_contests(ax, factors, [invade(source, one) for one in mutants])
        ax.axvline(1, color="k", lw=0.8, ls=":")
        ax.set(title=title, xlabel=f"mutant {varied} / ESS", ylabel="density")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    last = axes[1, 2]
    for factors in ((1.01, 1.01), (1.1, 0.9), (0.5, 2)):
        spans = [experiment_vi(factors, 0.1, until) for until in (1e4, 1e7, 1e10)]
        times, shares = (np.concatenate([one[k][1:] for one in spans]) for k in (0, 1))
        last.loglog(times, shares, label=f"{factors} × ESS")
    last.set(title="VI", xlabel="time", ylabel="the mutant's share")
    last.legend()
    return figure


def at_ess(stem: str, name: str, **values: float) -> dict[str, float]:
    traits = ess(model(name, **values))
    state = find_equilibrium(model(name, **values, **traits))
    found = {f"{stem}-{trait}": rate for trait, rate in traits.items()}
    for label, numbers in (state.densities | {"fitness": state.fitness["P"]}).items():
        found |= per_patch(f"{stem}-{label}", numbers)
    return found


def values() -> dict[str, float]:
    pairs = {
        "far": (0.02, 0.019),
        "near": (0.0038, 0.00378),
        "fails": (0.0038, 0.0039),
        "coexists": (0.0037, 0.0038),
        "neutral": (0.00374, 0.005),
    }
    contests = {key: invade(model(TWO, m21=old), {"m21": new}) for key, (old, new) in pairs.items()}
    return {
        **at_ess("ess", TWO),
        **at_ess("immigration", "travel-loss-immigration"),
        **at_ess("no-predator", "travel-loss-no-predator"),
        **at_ess("three", THREE),
        **at_ess("boundary", THREE, m23=0.4),
        **{f"{key}-fitness": contest.fitness for key, contest in contests.items()},
        **per_patch("coexists-resident", contests["coexists"].resident),
        **per_patch("coexists-mutant", contests["coexists"].mutant),
        "figure5-replaces": edge(lambda eps: close_contest(eps).outcome == "replaces", 0.14, 0.16),
        "figure5-fails": edge(lambda eps: close_contest(eps).outcome == "fails", 0.16, 0.14),
    }


PAPER = Paper("2011", [figure_3, figure_4, figure_5, experiments], values)

if __name__ == "__main__":
    PAPER.main()
