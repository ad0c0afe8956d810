"""How far a run is from theory, and from an ideal free distribution."""

from matplotlib.axes import Axes

from evodisp._runs.run import Run, contents_of
from evodisp._views.figures import style
from evodisp._views.figures.runs.dynamics import figures_of


def plot_distance(run: Run, *, replicate: int | None = None, ax: Axes | None = None) -> Axes:
    """The distances to the ESS and to an ideal free distribution over time, on a log scale.

    The first is measured as the verdict's distance is; after branching, it is that of the morphs
    from theory's coalition. The second is how far fitness falls short of the best patch's,
    relative to the species' rates. It is left out with a life cycle or sites.

    A run of individuals has the distance of its mean from theory.
    """
    contents = contents_of(run)
    return figures_of(contents).distance(contents, replicate, style.prepared(ax))
