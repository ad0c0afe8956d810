"""The look that all figures share. It is set on each artist, never in matplotlib's settings."""

import io
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox

from evodisp._base.errors import InputError
from evodisp._model.model import Floats
from evodisp._runs.text import printable
from evodisp._theory.kinds import SingularKind

# Okabe and Ito's colours, which readers with any common kind of colour blindness tell apart.
BLUE, VERMILION, ORANGE = "#0072B2", "#D55E00", "#E69F00"
COLORS = (BLUE, VERMILION, "#009E73", ORANGE, "#CC79A7", "#56B4E9")
INK, GREY, PALE = "#222222", "#8A8A8A", "#DDDDDD"
DASHED, DOTTED, DASH_DOTTED = (0, (4, 2.5)), (0, (1, 2)), (0, (7, 2, 1, 2))
# The words for each kind of singular strategy, its mark, and the mark's face.
SINGULAR: dict[str, tuple[str, str, str]] = {
    SingularKind.ESS: ("ESS", "o", INK),
    SingularKind.BRANCHING: ("branching point", "D", INK),
    SingularKind.REPELLER: ("repeller", "o", "white"),
    SingularKind.UNRESOLVED: ("singular, kind unresolved", "s", GREY),
}
SMALL, NORMAL = 8, 9  # points
MOST_VECTORS = 20_000  # more points than this are stored as an image in SVG and PDF
PANEL = (5.0, 3.5)  # inches
MOST_MARKS, MOST_RULES = 2000, 500  # the same for markers and for short lines, which cost more
WIDE_RANGE = 50  # a parameter or trait that spans this factor gets a log axis
_WIDE_GRID = 20  # a sweep that spans less is drawn on a linear axis, however it is spaced
_WIDE_WITH_ZERO = 1e3  # at the foot of a shorter log axis, 0 would look near
_FLAT = 1e-7  # relative: values closer than this would give ticks that all read alike
_LARGEST_EXPONENT = 307  # of a float
_FEW_DECADES, _MANY_DECADES = 0.8, 3.5  # between which a log axis needs our own ticks


class Sheet(Figure):
    """A figure that a notebook shows although pyplot has never heard of it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=120)
        return buffer.getvalue()


def sheet(size: tuple[float, float] = PANEL) -> Sheet:
    return Sheet(figsize=size, layout="constrained", facecolor="white")


def prepared(ax: Axes | None, size: tuple[float, float] = PANEL) -> Axes:
    if ax is None:
        ax = sheet(size).add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(f"ax: found {type(ax).__name__} where one matplotlib Axes should be.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(which="both", labelsize=SMALL)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(SMALL)
    return ax


def plain(text: str, most: int = 40) -> str:
    """Users' text on one short line, with nothing that matplotlib reads as mathematics."""
    text = printable(text)
    return (text if len(text) <= most else f"{text[: most - 1]}…").replace("$", r"\$")


def patch_name(name: str) -> str:
    return f"patch {name}" if name.isdigit() else plain(name, 18)


def label(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(x, fontsize=NORMAL)
    ax.set_ylabel(y, fontsize=NORMAL)


def note(ax: Axes, text: str) -> Axes:
    """Say in an empty panel why it is empty."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", size=NORMAL, c=INK)
    ax.set(xticks=[], yticks=[])
    ax.minorticks_off()
    ax.spines[:].set_visible(False)
    return ax


def line(color: Any, style: Any = "-", width: float = 1.4) -> Line2D:
    return Line2D([], [], color=color, linestyle=style, linewidth=width)


def mark(marker: Any, color: Any, *, filled: bool = True, size: float = 5) -> Line2D:
    face = color if filled else "white"
    return Line2D([], [], linestyle="", marker=marker, color=color, mfc=face, markersize=size)


def singular_mark(ax: Axes, x: Any, y: Any, kind: str) -> Line2D:
    words, marker, face = SINGULAR[kind]
    return ax.plot(x, y, marker, c=INK, mfc=face, ms=6, clip_on=False, zorder=4, label=words)[0]


def legend(ax: Axes, entries: Mapping[str, Any]) -> None:
    """Put a legend above the panel, where it hides no data."""
    if not entries:
        return
    cell = ax.get_subplotspec()
    share = len(cell.colspan) / cell.get_gridspec().ncols if cell else ax.get_position().width
    room = 16 * (share * ax.figure.bbox.width / ax.figure.dpi - 0.9)  # in characters
    widths = [len(text) + 6 for text in entries]
    columns = len(widths)
    while columns > 1 and sum(max(part) for part in np.array_split(widths, columns)) > room:
        columns -= 1
    box = ax.legend(
        list(entries.values()),
        [" "] * len(entries),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=SMALL,
        borderpad=0,
        borderaxespad=0.5,
        handlelength=1.6,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.3,
    )
    # Set afterwards, because some versions drop a label that starts with an underscore.
    for text, words in zip(box.get_texts(), entries, strict=True):
        text.set_text(words)
    # A title is kept above an axes' children, but not above its legend. So a blank child goes here.
    child = ax.inset_axes((0, 1, 1, 0.1), xticks=[], yticks=[], in_layout=False, visible=False)
    child.set_axes_locator(partial(_legend_room, ax))


def _legend_room(ax: Axes, _: Axes, renderer: Any) -> Bbox:
    box, panel = ax.get_legend(), ax.get_window_extent(renderer)
    top = box.get_window_extent(renderer).y1 if box else panel.y1
    room = Bbox.from_extents(panel.x0, panel.y0, panel.x1, max(top, panel.y1))
    return room.transformed(ax.figure.transSubfigure.inverted())


def ramp(values: Floats, *, logarithmic: bool = False) -> ScalarMappable:
    """Viridis over the values, without the yellow that vanishes on paper."""
    colors = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    if low == high:
        low, high = low - 0.1 * abs(low or 1), high + 0.1 * abs(high or 1)
    return ScalarMappable((LogNorm if logarithmic and low > 0 else Normalize)(low, high), colors)


def colorbar(ax: Axes, colors: ScalarMappable, text: str) -> None:
    bar = ax.figure.colorbar(colors, cax=ax.inset_axes((1.03, 0, 0.035, 1)))
    bar.set_label(text, fontsize=NORMAL)
    bar.ax.tick_params(which="both", labelsize=SMALL)
    bar.ax.yaxis.get_offset_text().set_fontsize(SMALL)
    bar.outline.set_visible(False)  # type: ignore[operator]
    if isinstance(colors.norm, LogNorm):
        log_ticks(bar.ax.yaxis, *bar.ax.get_ylim())


def fit_axis(
    ax: Axes, which: str, values: Sequence[Floats], *, logarithmic: bool, spare: float = 0.06
) -> float:
    """Scale an axis to the values. Returns where to draw 0, which on a log axis is its foot."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    every = np.concatenate([np.ravel(part) for part in values])
    every = every[np.isfinite(every)]
    logarithmic = logarithmic and bool((every > 0).any()) and not (every < 0).any()
    if logarithmic and not every.all():
        logarithmic = every.max() > _WIDE_WITH_ZERO * every[every > 0].min()
    every = np.log10(every[every > 0]) if logarithmic else every
    if not len(every):
        return 0.0
    low, high = every.min(), every.max()
    margin = spare * (high - low)
    if margin < _FLAT * (1 if logarithmic else abs(high)) or not margin:
        margin = 0.1 if logarithmic else 0.2 * abs(high) or 1.0
    limits = np.array([low - margin, high + margin])
    if not logarithmic:
        ax.set(**{f"{which}lim": limits})
        return 0.0
    limits = 10 ** np.clip(limits, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    ax.set(**{f"{which}scale": "log", f"{which}lim": limits})
    log_ticks(axis, *limits)
    return float(10 ** max(low - margin, -_LARGEST_EXPONENT))


def raise_top(ax: Axes, share: float) -> None:
    """Make room above the data: this share of the panel's height, on any scale."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(top=scale.inverted().transform(np.array([high + share * (high - low)]))[0])


def lifted(values: Floats, foot: float) -> Floats:
    """The values, with 0 raised to the foot of a log axis, which `fit_axis` gives."""
    return np.maximum(values, foot) if foot else values


def log_ticks(axis: Any, low: float, high: float) -> None:
    """Round numbers written out, where matplotlib would give none or 4 × 10⁻³."""
    decades = np.log10(high) - np.log10(low)
    if decades > _MANY_DECADES:
        return
    if decades < _FEW_DECADES:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.8g}"))
    axis.set_minor_formatter(NullFormatter())


def looks_logarithmic(values: Floats) -> bool:
    """Whether the values are spaced more evenly on a log scale, over more than a decade."""
    values = np.unique(values)
    if len(values) < 3 or values[0] <= 0 or values[-1] < _WIDE_GRID * values[0]:
        return False
    linear, logged = np.diff(values), np.diff(np.log(values))
    return bool(logged.std() / logged.mean() < linear.std() / linear.mean())


def edges(centres: Floats, *, logarithmic: bool) -> Floats:
    """The borders of the cells around ascending values."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1)
    points = np.log(centres) if logarithmic else centres
    middle = (points[1:] + points[:-1]) / 2
    borders = np.concatenate([[2 * points[0] - middle[0]], middle, [2 * points[-1] - middle[-1]]])
    return np.exp(borders) if logarithmic else borders


def faintness(lines: int) -> dict[str, Any]:
    """A width and an opacity at which this many lines stay legible."""
    lines = max(lines, 1)
    return {"linewidth": max(1.5 * lines**-0.15, 0.5), "alpha": max(min(1.4 * lines**-0.3, 1), 0.1)}


def add_lines(ax: Axes, lines: Sequence[Floats], **look: Any) -> None:
    """Draw many lines at once, as an image if they are too many for a file of shapes."""
    collection = LineCollection(lines, **look)
    collection.set_rasterized(sum(map(len, lines)) > MOST_VECTORS)
    ax.add_collection(collection, autolim=False)


def error_bars(ax: Axes, x: Any, y: Any, *, across: Any = 0.0, up: Any = 0.0) -> dict[str, Any]:
    """Standard errors, where there are any. Returns their entry in the legend."""
    table = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, (x, y, across, up))))
    table[:, 2:] = np.nan_to_num(table[:, 2:])
    table = table[table[:, 2:].any(axis=1)]
    if not len(table):
        return {}
    x, y, across, up = table.T
    ax.errorbar(x, y, up, across, fmt="none", ecolor=GREY, elinewidth=0.8, zorder=1.8)
    return {"standard error": line(GREY, width=0.8)}
