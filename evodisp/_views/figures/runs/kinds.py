"""A run's figures by name."""

from collections.abc import Callable
from inspect import signature
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError, require_known
from evodisp._runs.run import Run, contents_of
from evodisp._views.figures import style
from evodisp._views.figures.runs import history
from evodisp._views.figures.runs.endpoints import plot_endpoints, plot_sweep
from evodisp._views.figures.runs.plots import (
    figures_of,
    plot_abundance,
    plot_distance,
    plot_invasibility,
    plot_map,
    plot_shares,
    plot_traits,
    plot_tree,
)

KINDS: dict[str, Callable[..., Axes]] = {
    "traits": plot_traits,
    "tree": plot_tree,
    "shares": plot_shares,
    "distance": plot_distance,
    "invasibility": plot_invasibility,
    "map": plot_map,
    "sweep": plot_sweep,
    "endpoints": plot_endpoints,
    "abundance": plot_abundance,
}


@doing(Activity.DRAWING)
def plot_run(
    run: Run,
    *,
    kind: str = "overview",
    replicate: int | None = None,
    trait: str | None = None,
    species: str | None = None,
) -> Figure:
    """A figure of a run: what `evodisp plot` draws.

    `kind` is overview (four panels), traits, tree, shares, distance, invasibility, map, sweep,
    endpoints or, with individuals, abundance. The other options go to that kind's function, such
    as `plot_tree`.
    """
    contents_of(run)
    require_known(kind, ["overview", *KINDS], "kind", "figure", "kinds")
    given = {"replicate": replicate, "trait": trait, "species": species}
    options = {name: value for name, value in given.items() if value is not None}
    if kind == "overview":
        return _overview(run, options)
    for name in options.keys() - _taken(kind, options).keys():
        raise InputError(f"{name}: the {kind} figure has no {name} to choose. Leave it out.")
    figure = KINDS[kind](run, **options).figure
    assert isinstance(figure, Figure)
    return figure


def _taken(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in options if name in signature(KINDS[kind]).parameters}


def _overview(run: Run, options: dict[str, Any]) -> Figure:
    contents = contents_of(run)
    figure = style.sheet((2 * style.PANEL[0], 2 * style.PANEL[1] + 0.4))
    swept = run.vary and "replicate" not in options
    kinds = ("traits", figures_of(contents).beside_traits, "sweep" if swept else "tree", "map")
    for letter, kind, ax in zip("abcd", kinds, figure.subplots(2, 2).flat, strict=True):
        KINDS[kind](run, ax=ax, **_taken(kind, options))
        one = len(run) > 1 and ("replicate" in options or kind in ("tree", "map"))
        which = style.plain(history.numbered(contents, options.get("replicate", 0)))
        title = f"({letter})  replicate {which}" if one else f"({letter})"
        ax.set_title(title, loc="left", size=style.NORMAL, weight="bold")
    figure.suptitle(style.plain(contents.title, 100), fontsize=11)
    return figure
