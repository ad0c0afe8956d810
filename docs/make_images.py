"""Draw the manual's images from real runs: python docs/make_images.py."""

from pathlib import Path

from matplotlib.figure import Figure

import evodisp

IMAGES = Path(__file__).parent / "images"


def draw(name: str, run: evodisp.Run, *kinds: str) -> None:
    figure = Figure(figsize=(9, 4), layout="constrained")
    for kind, ax in zip(kinds, figure.subplots(1, len(kinds)), strict=True):
        getattr(evodisp, f"plot_{kind}")(run, ax=ax)
    figure.savefig(IMAGES / f"{name}.png", dpi=110)


draw("travel-loss", evodisp.evolve("travel-loss"), "traits", "invasibility")
specialists = evodisp.load_model("local-adaptation", values={"m": 0.3, "z": 0.4})
draw("branching", evodisp.evolve(specialists, replicates=1), "tree", "shares")
sweep = evodisp.evolve("travel-loss", replicates=2, vary={"eps": [0.15, 0.3, 0.45, 0.6, 0.75, 0.9]})
draw("sweep", sweep, "sweep", "map")
draw("islands", evodisp.evolve("islands"), "traits", "tree")
meadow = evodisp.evolve(IMAGES.parents[1] / "data/meadow/meadow.toml", replicates=1, seed=1)
evodisp.plot_map(meadow).figure.savefig(IMAGES / "meadow.png", dpi=110)
diagram = evodisp.follow_ess("local-adaptation", "m", 0.05, 0.8)
evodisp.plot_analysis(diagram).figure.savefig(IMAGES / "diagram.png", dpi=110)
narrow = evodisp.load_model("niches", values={"sigma": 0.07})
radiation = evodisp.evolve(narrow, replicates=1, mutations=6000)
evodisp.plot_tree(radiation).figure.savefig(IMAGES / "radiation.png", dpi=110)
figure = Figure(figsize=(9, 4), layout="constrained")
left, right = figure.subplots(1, 2)
evodisp.plot_analysis(evodisp.follow_ess("weather", "memory", 0, 0.8, points=9), ax=left)
evodisp.plot_tree(evodisp.evolve("chaos", replicates=1), ax=right)
figure.savefig(IMAGES / "noise.png", dpi=110)
