"""A run's figures by name, and figures as files."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Callable
from inspect import signature
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evodisp._model.errors import InputError
from evodisp._model.wording import shown, suggestion
from evodisp._runs.run import Run
from evodisp._views import history, style
from evodisp._views.descent import plot_shares, plot_tree
from evodisp._views.distance import plot_distance
from evodisp._views.endpoints import plot_endpoints, plot_sweep
from evodisp._views.export_file import checked_output, writing
from evodisp._views.invasibility import plot_invasibility
from evodisp._views.maps import plot_map
from evodisp._views.traits import plot_traits

KINDS: dict[str, Callable[..., Axes]] = {
    "traits": plot_traits,
    "tree": plot_tree,
    "shares": plot_shares,
    "distance": plot_distance,
    "invasibility": plot_invasibility,
    "map": plot_map,
    "sweep": plot_sweep,
    "endpoints": plot_endpoints,
}
# With no date in it, the same figure gives the same bytes.
_METADATA: dict[str, Any] = {
    ".png": {"Software": "evodisp"},
    ".svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    ".pdf": {"CreationDate": None, "Creator": "evodisp"},
}
# Text stays text that an author can edit, in the fonts that journals accept.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "evodisp", "pdf.fonttype": 42}


def plot_run(
    run: Run,
    *,
    kind: str = "overview",
    replicate: int | None = None,
    trait: str | None = None,
    species: str | None = None,
) -> Figure:
    """A figure of a run: what `evodisp plot` draws.

    `kind` is overview (four panels), traits, tree, shares, distance, invasibility, map, sweep or
    endpoints. The other options go to that kind's function, such as `plot_tree`.
    """
    history.require_run(run)
    kinds = ["overview", *KINDS]
    if kind not in kinds:
        raise InputError(
            f"kind: there is no figure {shown(kind)}.{suggestion(str(kind), kinds)} "
            f"The kinds are {', '.join(kinds)}."
        )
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
    figure = style.sheet((2 * style.PANEL[0], 2 * style.PANEL[1] + 0.4))
    swept = run.vary and "replicate" not in options
    kinds = ("traits", "distance", "sweep" if swept else "tree", "map")
    for letter, kind, ax in zip("abcd", kinds, figure.subplots(2, 2).flat, strict=True):
        KINDS[kind](run, ax=ax, **_taken(kind, options))
        one = len(run) > 1 and ("replicate" in options or kind in ("tree", "map"))
        which = style.plain(history.numbered(run, options.get("replicate", 0)))
        style.heading(ax, f"({letter})  replicate {which}" if one else f"({letter})")
    figure.suptitle(style.plain(run._title, 100), fontsize=11)
    return figure


def save(figure: Figure, output: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a figure as PNG, SVG or PDF, by the ending of `output`."""
    path = checked_output(output, tuple(_METADATA), overwrite=overwrite)
    content = render(figure, path.suffix.lower())
    with writing(path, overwrite=overwrite) as file:
        file.buffer.write(content)


def render(figure: Figure, suffix: str, dpi: int = 300) -> bytes:
    buffer = io.BytesIO()
    with rc_context(_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(buffer, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    glyphs = [one for one in caught if "missing from" in str(one.message)]
    if glyphs and suffix != ".svg":
        warnings.warn(
            "The figure's font lacks some characters of the names. SVG leaves them to the viewer.",
            stacklevel=3,
        )
    for one in caught:
        if one not in glyphs:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    return buffer.getvalue()
