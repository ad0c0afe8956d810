"""One replicate from inside: its tree of descent, and its morphs' shares."""

from matplotlib.axes import Axes

from evodisp._runs.run import Run, contents_of
from evodisp._views.figures import style
from evodisp._views.figures.runs.dynamics import figures_of


def plot_tree(
    run: Run, *, replicate: int = 0, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """The descent of one replicate's morphs, with extinctions and the splits between survivors.

    Each morph is a line from its birth to its death. Its height is its value of `trait`, a name
    or a component such as `m[a->b]`. With several components it is its place in the tree.

    A run of individuals has only its survivors' ancestors, which are drawn by the first component.
    """
    contents = contents_of(run)
    return figures_of(contents).tree(contents, replicate, trait, style.prepared(ax))


def plot_shares(
    run: Run, *, replicate: int = 0, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each morph's share of its species in one replicate, stacked and coloured by `trait`.

    The species is that of `trait`, by default the first. With several components, the colour is
    the mutation at which a morph was born.
    """
    contents = contents_of(run)
    return figures_of(contents).shares(contents, replicate, trait, style.prepared(ax))
