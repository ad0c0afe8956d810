"""Traits over evolutionary time, beside theory."""

from matplotlib.axes import Axes

from evodisp._runs.run import Run, contents_of
from evodisp._views.figures import style
from evodisp._views.figures.runs.dynamics import figures_of


def plot_traits(
    run: Run, *, replicate: int | None = None, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """The effective traits over evolutionary time, in all replicates or one, with theory marked.

    `trait` is a name or a component such as `m[a->b]`; the default is all. A replicate that
    branched is drawn as its morphs, since their mean describes none of them. So is a trait that
    others feel through `total`. A sweep of one component is coloured by the first varied value. At
    a local ESS, the distant mutant that invades is marked at the end.

    A run of individuals is drawn as the spread of its traits and their mean, through model time.
    """
    contents = contents_of(run)
    return figures_of(contents).traits(contents, replicate, trait, style.prepared(ax))
