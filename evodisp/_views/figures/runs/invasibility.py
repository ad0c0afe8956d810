"""Pairwise and mutual invasibility plots, of a model or of a run."""

from __future__ import annotations

from matplotlib.axes import Axes

from evodisp._base.errors import InputError
from evodisp._runs.run import Run, contents_of
from evodisp._theory.analyses.invasibility import Invasibility
from evodisp._views.figures import style
from evodisp._views.figures.runs.dynamics import figures_of
from evodisp._views.figures.theory.invasibility import SQUARE, draw_regions


def plot_invasibility(
    source: Invasibility | Run,
    *,
    mutual: bool = False,
    replicate: int = 0,
    trait: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Which mutants invade which residents or, with `mutual`, which pairs invade each other.

    `source` is a result of `invasibility`, or a run. For a run the plot is worked out around one
    replicate's values of `trait`, by default the first component, with the other components at
    their final values. The line joins the least and greatest living morph of each community, so
    it leaves the diagonal where morphs coexist.
    """
    if isinstance(source, Invasibility):
        if replicate != 0 or trait not in (None, source.trait):
            raise InputError(
                f"replicate and trait choose from a run, and this plot is of {source.trait} in a "
                "model. Leave them out."
            )
        ax = style.prepared(ax, SQUARE)
        style.legend(ax, draw_regions(ax, source, mutual))
        return ax
    if not isinstance(source, Run):
        raise InputError(
            f"found {type(source).__name__} where a Run or a result of invasibility should be. "
            "For a model, write plot_invasibility(invasibility(model))."
        )
    contents = contents_of(source)
    ax = style.prepared(ax, SQUARE)
    return figures_of(contents).invasibility(contents, replicate, trait, mutual, ax)
