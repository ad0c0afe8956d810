"""Holt (1985): passive dispersal between two patches, and what its loss does. Figures 1 to 5.

python experiments/holt_1985.py [FOLDER]
"""

import numpy as np
from matplotlib.figure import Figure
from reproduction import COLORS, PALE, Paper, ess, keys, model, panels, per_patch, run

import evodisp
from evodisp import find_equilibrium, follow_stability, invade, simulate

# Only the ratio of dispersal to growth sets an equilibrium, so slow growth is fast dispersal.
SLOW = 1e-7


def rest(name: str, **values: object) -> np.ndarray:
    return find_equilibrium(model(name, **values)).densities["N"]


def figure_1() -> Figure:
    """A line of slope 2 eps joins the two patches' equilibria on their growth curves."""
    figure, ax = panels(1, 1, 3.2)
    r, K = (model("holt-logistic").parameters[name] for name in ("r", "K"))
    N = np.linspace(0, 110, 200)[:, None]
    ax.axhline(0, color=PALE)
    ax.plot(N, N * r * (1 - N / K), label=["patch 1", "patch 2"])
    for eps, line in ((0.1, ":"), (0.5, "--"), (5, "-")):
        found = find_equilibrium(model("holt-logistic", eps=eps))
        ends = found.densities["N"]
        ax.plot(ends, ends * found.fitness["N"], f"ko{line}", lw=1, label=f"ε = {eps}")
    ax.set(xlabel="density", ylabel="total growth in the patch", ylim=(-40, 55))
    ax.legend(loc="lower left", ncols=2)
    return figure


def figure_2() -> Figure:
    """Mean density with fast dispersal (cross) and with none (dot)."""
    figure, axes = panels(2, 3, sharex=True)
    N = np.linspace(0, 120, 200)[:, None]
    cases = {
        "A: equal K": ([2, 0.5], [75, 75]),
        "B: equal r/K": ([2, 1], [100, 50]),
        "C: equal r": ([1, 1], [100, 50]),
        "D: r1/K1 < r2/K2": ([0.5, 2], [100, 50]),
        "E: r1/K1 > r2/K2": ([2, 0.5], [100, 50]),
    }
    for ax, (title, (r, K)) in zip(axes.flat, cases.items(), strict=False):
        growth = r * (1 - N / K)
        ax.plot(N, growth, label=["patch 1", "patch 2"])
        ax.plot(N, growth.mean(axis=1), "k:", label="mean")
        alone = rest("holt-logistic", r=r, K=K, eps=0)
        mixed = rest("holt-logistic", r=SLOW * np.array(r), K=K, eps=100)
        ax.plot(alone.mean(), 0, "ko", label="no dispersal")
        ax.plot(mixed.mean(), 0, "kx", ms=9, label="fast dispersal")
        ax.set(title=title, ylim=(-1.2, 2.1))
    last = axes[1, 2]
    for theta, line in ((4, "-"), (1, "--")):
        growth = np.array([1, 0]) / (1 + 3 * (N / 100) ** theta) - 0.25
        last.plot(N, growth[:, 0], line, color=COLORS[0], label=f"θ = {theta}")
        last.plot(N, growth.mean(axis=1), "k:")
        mixed = rest("holt-nonlogistic", theta=theta, b=[SLOW, 0], m=SLOW / 4, eps=100)
        last.plot(mixed.mean(), 0, "kx", ms=9)
    last.plot(N, growth[:, 1], color=COLORS[1])
    last.plot(rest("holt-nonlogistic", eps=0).mean(), 0, "ko")
    last.set_title("F: births in patch 1 only")
    for ax in axes.flat:
        ax.axhline(0, color=PALE, zorder=0)
    axes[0, 0].legend()
    last.legend()
    figure.supxlabel("density", size="medium")
    figure.supylabel("growth per head", size="medium")
    return figure


def figure_3() -> Figure:
    """A mild sink raises the total above the source's capacity, and a harsh one lowers it."""
    figure, ax = panels(1, 1, 3.2)
    rates = 3 * np.linspace(0, 1, 41) ** 2
    for sink in (-0.1, -0.25, -1, -2):
        totals = [rest("holt-source-sink", r=[1, sink], eps=eps).sum() / 100 for eps in rates]
        ax.plot(rates, totals, label=f"r2 = {sink}")
    ax.axhline(1, color=PALE, zorder=0)
    ax.set(xlabel="dispersal rate ε", ylabel="total / K1")
    figure.legend(loc="outside right upper")
    return figure


def fastest_stable_prey(h: np.ndarray, C: float, eps: float) -> np.ndarray:
    """Equation A3, for the disc response and equal death rates."""
    psi, back = C + eps * C / (eps + C), eps**2 / (eps + C)
    delta = eps + C + back
    return (h * (delta * (delta + psi) - psi * (eps + C)) - back) / (
        h * psi * (h * (delta + psi) - 1)
    )


def longest_stable_handling(r: float, C: float, eps: float) -> float:
    predator = model("holt-predator", b=1, r=r, C=C, eps=eps)
    (point,) = follow_stability(predator, "h", 1e-3, 0.25).points
    return point.value


def figure_4() -> Figure:
    """The equilibrium is stable left of each line. Lines are equation A3, dots are Hopf points."""
    figure, ax = panels(1, 1, 3.2)
    h, growths = np.linspace(1e-3, 0.24, 500), (2, 6, 15)
    for color, (C, eps) in zip(COLORS, ((0.1, 1), (0.5, 1), (1, 1), (0.1, 0.1)), strict=True):
        bound = fastest_stable_prey(h, C, eps)
        shown = np.cumprod(bound > -1).astype(bool)
        line = "-" if eps == 1 else "--"
        ax.plot(h[shown], bound[shown], line, color=color, label=f"C = {C}, ε = {eps}")
        ax.plot([longest_stable_handling(r, C, eps) for r in growths], growths, "o", color=color)
    ax.set(xlabel="handling time h", ylabel="prey growth rate r", xlim=(0, 0.25), ylim=(0, 20))
    figure.legend(loc="outside right upper")
    return figure


def figure_5() -> Figure:
    """Oscillations fade with the sink and grow without it, and evolution takes it away."""
    figure, axes = panels(1, 3)
    sedentary = keys("holt-predator")
    for name, density in find_equilibrium("holt-predator").densities.items():
        sedentary["species"][name]["initial"] = [density[0], 0]
    clone = evodisp.build_model(**sedentary).with_values({"eps": 0})
    cases = (("A: ε = 1", "holt-predator", 200), ("B: ε = 0", clone, 3000))
    for ax, (title, source, until) in zip(axes, cases, strict=False):
        series = simulate(source, until=until, points=5 * until)
        for name, label in (("R", "prey"), ("P", "predators")):
            ax.plot(series.t, series.densities[name].sum(axis=1), lw=0.8, label=label)
        ax.set(title=title, xlabel="time", ylabel="density", yscale="log")
    axes[0].legend()
    evodisp.plot_traits(run("holt-predator"), ax=axes[2])
    return figure


def evolution() -> Figure:
    """The total number of dispersers as selection takes eps to 0."""
    figure, axes = panels(1, 2, 3.0, sharey=True)
    groups = (
        ("logistic", "source-sink", "nonlogistic"),
        ("predator-linear", "predator-accelerating", "predator-logistic", "predator-sigmoid"),
    )
    steps = range(0, 401, 8)
    for ax, names in zip(axes, groups, strict=True):
        for name in names:
            evolved = run(f"holt-{name}")
            communities = (evolved.community(0, mutation=step) for step in steps)
            mine = (one[one["species"] == evolved.model.traits[0].species] for one in communities)
            totals = np.array([one.filter(like="density").to_numpy().sum() for one in mine])
            ax.plot(steps, totals / totals[0], label=name)
        ax.set_xlabel("mutations")
        ax.legend()
    axes[0].set_ylabel("total, relative to the start")
    return figure


def values() -> dict[str, float]:
    predator = find_equilibrium("holt-predator").densities
    low, high = follow_stability("holt-predator", "eps", 1e-3, 100).points
    return {
        **per_patch("logistic-N", rest("holt-logistic")),
        "logistic-fitness": invade("holt-logistic", {"eps": 0.4}).fitness,
        "logistic-ess": ess("holt-logistic")["eps"],
        "logistic-limit": rest("holt-logistic", r=[2 * SLOW, SLOW / 2], eps=100).sum(),
        **per_patch("sink-N", rest("holt-source-sink")),
        **per_patch("figure5-P", predator["P"]),
        "figure5-R1": predator["R"][0],
        "figure5-hopf-low": low.value,
        "figure5-hopf-high": high.value,
    }


PAPER = Paper("1985", [figure_1, figure_2, figure_3, figure_4, figure_5, evolution], values)

if __name__ == "__main__":
    PAPER.main()
