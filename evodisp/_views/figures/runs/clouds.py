"""The abundance of each species through time."""

from matplotlib.axes import Axes

from evodisp._runs.run import Run, contents_of
from evodisp._views.figures import style
from evodisp._views.figures.runs.dynamics import figures_of


def plot_abundance(
    run: Run, *, replicate: int | None = None, species: str | None = None, ax: Axes | None = None
) -> Axes:
    """The density of each species or stage through time, summed over the patches."""
    contents = contents_of(run)
    return figures_of(contents).abundance(contents, replicate, species, style.prepared(ax))
