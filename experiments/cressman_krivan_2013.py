"""Cressman and Křivan (2013): what the speed of dispersal does to stability. Figures 1 to 4.

python experiments/cressman_krivan_2013.py [FOLDER]
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from reproduction import Paper, keys, model, panels, per_patch

import evodisp
from evodisp import find_equilibrium, follow_stability

PASSIVE, ADAPTIVE = "rosenzweig-macarthur-passive", "rosenzweig-macarthur"
BOTH_CYCLE = (ADAPTIVE, (18, 17), 0.1, 1.4, 3)


def figure_1() -> Figure:
    """Unbalanced dispersal moves the equilibrium with its speed. Balanced dispersal does not."""
    figure, axes = panels(3, 2, 1.9, sharex=True, sharey="row")
    speeds = np.linspace(0, 10, 41)
    for column, title, back in zip(axes.T, ("unbalanced", "balanced"), (0.2, 1), strict=True):
        found = [find_equilibrium(model("unbalanced-dispersal", d21=back, delta=s)) for s in speeds]
        densities = np.array([one.densities["x"] for one in found])
        column[0].plot(speeds, densities, label=["patch 1", "patch 2"])
        column[1].plot(speeds, [one.fitness["x"] for one in found])
        column[2].plot(speeds, densities / densities.sum(axis=1, keepdims=True))
        column[0].set_title(title)
        column[2].set_xlabel("speed δ")
    for ax, label in zip(axes[:, 0], ("density", "fitness", "share"), strict=True):
        ax.set_ylabel(label)
    axes[0, 1].legend()
    return figure


def figure_2() -> Figure:
    """Two isolated cycles fill a torus."""
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    series = evodisp.simulate("rosenzweig-macarthur-isolated", until=1200, points=24_000)
    x, y = (series.densities[name][series.t > 400].T for name in "xy")
    torus = figure.add_subplot(121, projection="3d", xlabel="x1", ylabel="y1", zlabel="x2")
    torus.plot(x[0], y[0], x[1], lw=0.4)
    torus.set_box_aspect(None, zoom=0.85)
    figure.add_subplot(122, xlabel="x1", ylabel="x2").plot(*x, lw=0.4)
    return figure


@cache
def along_prey_speed(name: str, K: tuple[int, int], delta_y: float, low: float, high: float) -> Any:
    return follow_stability(model(name, K=K, delta_y=delta_y), "delta_x", low, high, cycles=True)


def changes(source: evodisp.Model, name: str, low: float, high: float) -> list[float]:
    return [point.value for point in follow_stability(source, name, low, high).points]


def passive_hopf_curve() -> list[tuple[float, float]]:
    """The lower and the upper curve, which meet where the prey are fastest."""
    speeds = (0.001, 0.08, 0.15, 0.2, 0.225)
    ends = [changes(model(PASSIVE, delta_x=x), "delta_y", 0.2, 2) for x in speeds]
    (tip,) = changes(model(PASSIVE, delta_y=0.5), "delta_x", 0.1, 0.4)
    lower, upper = ([(x, ys[k]) for x, ys in zip(speeds, ends, strict=True)] for k in (0, 1))
    return [*lower, (tip, 0.5), *upper[::-1]]


def hopf_curve(name: str, speeds: Iterable[float], high: float) -> list[tuple[float, float]]:
    return [(x, y) for y in speeds for x in changes(model(name, delta_y=y), "delta_x", 0.01, high)]


def torus_edge(delta_y: float, start: float) -> float:
    """The delta_x at which the cycle's largest Floquet multiplier reaches the unit circle.

    It is neared from the stable side and the last 1% is extrapolated, since a torus takes long to
    tell from a cycle.
    """

    def margin(delta_x: float) -> float:
        cycle = find_equilibrium(model(ADAPTIVE, K=[18, 17], delta_x=delta_x, delta_y=delta_y))
        return 1 - abs(cycle.multipliers[1])

    tried = [(x, margin(x)) for x in (1.1 * start, start)]
    for _ in range(20):
        (far, more), (near, less) = tried[-2:]
        edge = near - less * (far - near) / (more - less)
        if less < 0.01:
            return edge
        closer = near - min((near - edge) / 2, 0.1)
        tried.append((closer, margin(closer)))
    raise ValueError(f"the cycle does not lose stability near delta_x = {start}")


def draw_curve(ax: Axes, curve: list[tuple[float, float]], title: str, **regions: Any) -> None:
    ax.plot(*np.transpose(curve), "ko-", lw=1, ms=3)
    ax.set(title=title, xlabel="δx", ylabel="δy")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    for name, place in regions.items():
        ax.text(*place, name, ha="center", transform=ax.transAxes)


def figure_3() -> Figure:
    """Predator and prey with passive movement (top), and with movement that follows fitness."""
    figure, axes = panels(3, 2, 3.2, width_ratios=[3, 2])
    figure.set_figwidth(9)
    cases = ((PASSIVE, (25, 20), 0.3, 0.005, 0.3), BOTH_CYCLE, (ADAPTIVE, (18, 10), 0.1, 0.01, 3))
    for ax, case in zip(axes[:, 0], cases, strict=True):
        evodisp.plot_analysis(along_prey_speed(*case), ax=ax).set_xlabel(f"δx, at δy = {case[2]}")
    top, middle, bottom = axes[:, 1]
    title = "Hopf: passive, K = (25, 20)"
    draw_curve(top, passive_hopf_curve(), title, equilibrium=(0.4, 0.5), cycle=(0.85, 0.85))
    starts = {0: 1.85, 0.1: 1.7, 0.2: 1.6, 0.3: 1.45, 0.4: 1.35}
    torus = [(torus_edge(delta_y, start), delta_y) for delta_y, start in starts.items()]
    title = "Neimark-Sacker: adaptive, K = (18, 17)"
    draw_curve(middle, torus, title, torus=(0.35, 0.4), cycle=(0.88, 0.8))
    curve, title = hopf_curve(ADAPTIVE, (0, 0.6, 1.5, 3, 5), 3), "Hopf: adaptive, K = (18, 10)"
    draw_curve(bottom, curve, title, cycle=(0.2, 0.15), equilibrium=(0.65, 0.65))
    return figure


def figure_4() -> Figure:
    """Fast movement that follows fitness makes competitors cycle."""
    figure, ax = panels(1, 1, 3.6)
    curve = hopf_curve("competitors", (0.6, 0.75, 1, 1.4, 2, 3.2, 6), 6)
    draw_curve(ax, curve, "Hopf curve", equilibrium=(0.15, 0.04), cycle=(0.55, 0.55))
    return figure


def values() -> dict[str, float]:
    one_patch, equal_speeds = keys("rosenzweig-macarthur-isolated"), keys("competitors")
    for species in one_patch["species"].values():
        species["initial"][1] = 0
    equal_speeds["parameters"]["delta_y"] = "delta_x"
    competitors = find_equilibrium("competitors").densities
    hopf = {
        "figure3-adaptive-hopf": model(ADAPTIVE),
        "figure3-passive-hopf": model(PASSIVE),
        "figure4-hopf": model("competitors"),
        "figure4-hopf-equal": evodisp.build_model(**equal_speeds),
    }
    return {
        **per_patch("figure1-x", find_equilibrium("unbalanced-dispersal").densities["x"]),
        "figure2-period": find_equilibrium(evodisp.build_model(**one_patch)).period,
        **{key: changes(source, "delta_x", 0.1, 3)[0] for key, source in hopf.items()},
        "figure3-torus": along_prey_speed(*BOTH_CYCLE).points[-1].value,
        **per_patch("figure4-x", competitors["x"]),
        **per_patch("figure4-y", competitors["y"]),
    }


PAPER = Paper("2013", [figure_1, figure_2, figure_3, figure_4], values)

if __name__ == "__main__":
    PAPER.main()
