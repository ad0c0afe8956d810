"""Draw the manual's images from real runs: python docs/make_images.py."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import evodisp

IMAGES = Path(__file__).parent / "images"


def draw(name: str, run: evodisp.Run, *kinds: str) -> None:
    figure = Figure(figsize=(9, 4), layout="constrained")
    for kind, ax in zip(kinds, figure.subplots(1, len(kinds)), strict=True):
        getattr(evodisp, f"plot_{kind}")(run, ax=ax)
    path = IMAGES / f"{name}.png"
    figure.savefig(path, dpi=130)
    # A palette makes the file a third of the size.
    Image.open(path).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(path)


draw("travel-loss", evodisp.evolve("travel-loss"), "traits", "invasibility")
draw("branching", evodisp.evolve("local-adaptation", replicates=1), "tree", "shares")
sweep = evodisp.evolve("travel-loss", replicates=2, vary={"eps": [0.15, 0.3, 0.45, 0.6, 0.75, 0.9]})
draw("sweep", sweep, "sweep", "map")
