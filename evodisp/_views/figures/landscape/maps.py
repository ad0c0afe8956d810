"""The landscape as a map, with one species' densities, net flows, sources and sinks."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from evodisp._engine.ecology import State
from evodisp._engine.lineage import AttractorKind
from evodisp._model.model import Floats, Landscape, Model
from evodisp._tables.gis.geometry import Cells
from evodisp._theory.ecology.flows import Flows, flows_of
from evodisp._theory.words import attractor_text
from evodisp._views.figures import style
from evodisp._views.figures.landscape.areas import fill_areas, has_areas
from evodisp._views.figures.landscape.positions import positions, rings_pool
from evodisp._views.figures.style import GREY, INK, MOST_VECTORS, ORANGE, PALE, SMALL

_UNKNOWN = 2  # the role of a patch of which only the density is known
_ROLES = {
    1: ("source", ORANGE),
    -1: ("sink", style.BLUE),
    0: ("births = deaths", "#C4C4C4"),
    _UNKNOWN: ("occupied", style.COLORS[2]),
}
_SIGNS = {1: "^", -1: "v"}  # of sources and sinks, where colour shows density
_SIGN_SIZE, _POOL_SIZE = 5, 9  # points
_MOST_SIGNED = 1000  # patches, beyond which those signs would cover the map
_FEW = 5  # patches, up to which each has its density written beside it
_ROOMY = 12  # patches, up to which there is room for long names and bold arrows
_MOST_NAMED = 40  # patches, beyond which names would cover the map
_CROWDED = 200  # patches, beyond which they are dots, and flows may be drawn as a field
_MOST_ARROWS, _MOST_LINKS, _MOST_LINKS_PER_PATCH = 60, 3000, 8  # more would be a grey tangle
_NEAR = 0.08  # of the map's width: a link this short joins neighbours
_FIELD_CELLS = 18  # along each side of a field of arrows
_SHORT_NAME = 4  # characters, which fit beside any patch
_SMALLEST_RIMMED = 8  # points: a white rim would swallow a smaller patch
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def sheet_size(model: Model) -> tuple[float, float]:
    return style.PANEL if len(model.landscape.patches) <= _FEW else (6.0, 5.6)


def draw_attractor(ax: Axes, model: Model, state: State, population: str) -> Axes:
    """Map a species or a stage of a settled community, with its sources, sinks and flows."""
    if not state.is_settled:
        return style.note(ax, f"The community\n{attractor_text(state.kind)}")
    flows = flows_of(model, state, *_place(model, population))
    return _draw_flows(ax, model, flows, population, state)


def draw_densities(ax: Axes, model: Model, densities: Floats, population: str) -> Axes:
    """Map a species or a stage, where only the densities are known: species by compartment."""
    species, stage = _place(model, population)
    every = model.in_every_patch(np.arange(len(model.species)), densities)
    stages, none = model.by_stage(every[species]), np.empty(0, np.int64)
    density = stages.sum(axis=0) if stage is None else stages[stage]
    flows = Flows(density, np.full(len(density), _UNKNOWN), none, none, np.empty(0))
    return _draw_flows(ax, model, flows, population, None)


def _place(model: Model, population: str) -> tuple[int, int | None]:
    """The index of a population's species, and that of its stage if it is a stage."""
    if population in model.named_stages:
        return model.named_stages[population]
    return [one.name for one in model.species].index(population), None


def _draw_flows(ax: Axes, model: Model, flows: Flows, population: str, state: State | None) -> Axes:
    """`state` is None where only the densities are known."""
    landscape, name = model.landscape, style.plain(population, 20)
    (species, stage), points = _place(model, population), positions(landscape)
    if not flows.density.any():
        return style.note(ax, f"Species {name} died out")
    count = len(points)
    mean = "" if state and state.kind == AttractorKind.EQUILIBRIUM else "mean "
    if has_areas(landscape):
        colors, corners = fill_areas(ax, landscape, points, flows.density)
        style.colorbar(ax, colors, f"Density of {name}")
        widest, places = _frame(ax, landscape, points, corners)
        diameters = np.full(count, min(widest, _SIGN_SIZE))
        entries, meaning = _signs(ax, flows, points, diameters[0]), "Colour"
    else:
        widest, places = _frame(ax, landscape, points, points)
        shares = flows.density / flows.density.max()
        diameters = np.maximum(widest * np.sqrt(shares), min(widest, 3))
        entries, meaning = _discs(ax, landscape, flows, points, diameters), "Area"
    if state and (even := entries.pop(_ROLES[0][0], None)):
        entries[_even_words(state, stage)] = even
    captions = [ax.get_xlabel(), ""]
    movers = model.species[species] if stage is None else model.species[species].stages[stage]
    still = ""
    if state and movers.moves and not len(flows.net):
        still = "; no clear net flow" if state.is_on_path else "; no net flow"
    if rings_pool(landscape):
        entries["pool"] = _pool(ax, points)
        points, places = (np.vstack([one, [0, 0]]) for one in (points, places))
        diameters = np.append(diameters, _POOL_SIZE)
    elif landscape.pool:
        flows = replace(
            flows, sources=flows.sources[:0], targets=flows.targets[:0], net=flows.net[:0]
        )
        captions[1] = "Movers mix in a pool, which is not drawn"
    if len(flows.net):
        captions[1] = _arrows(ax, flows, points, places, diameters)
        flow = f"net flow, {'up to ' * (len(flows.net) > 1)}{flows.net.max():.3g}"
        entries[flow] = style.mark("$→$", INK, size=10)
    if count <= _MOST_NAMED and not isinstance(landscape.geometry, Cells):
        _names(ax, landscape, flows, points, places, diameters)
    largest = f", up to {flows.density.max():.3g}"
    captions.insert(1, f"{meaning}: {mean}density of {name}{largest}{still}")
    ax.set_xlabel("\n".join(filter(None, captions)), fontsize=style.NORMAL)
    style.legend(ax, entries)
    return ax


def _even_words(state: State, stage: int | None) -> str:
    """What the legend calls a patch that is neither a source nor a sink."""
    if state.is_on_path:
        return "even, within its error"
    return _ROLES[0][0] if stage is None else "gains = losses"


def _pool(ax: Axes, points: Floats) -> Any:
    """Draw the pool at the origin, with a spoke to each patch. Returns its mark in the legend."""
    spokes = np.stack([points, 0 * points], axis=1)
    ax.add_collection(LineCollection(list(spokes), colors=PALE, lw=0.7, zorder=0), autolim=False)
    ax.scatter(0, 0, _POOL_SIZE**2, "white", marker="s", ec=INK, lw=0.8, label="pool")
    return style.mark("s", INK, filled=False)


def _discs(
    ax: Axes, landscape: Landscape, flows: Flows, points: Floats, diameters: Floats
) -> dict[str, Any]:
    """Draw the links, and a disc for each patch. Returns the entries of the legend."""
    count, widest = len(points), diameters.max()
    if len(landscape.sources) <= min(_MOST_LINKS_PER_PATCH * count, _MOST_LINKS):
        links = np.stack([points[landscape.sources], points[landscape.targets]], axis=1)
        ax.add_collection(LineCollection(list(links), colors=PALE, lw=0.7, zorder=0), autolim=False)
    entries: dict[str, Any] = {}
    for role, (word, color) in _ROLES.items():
        if (chosen := (flows.role == role) & (flows.density > 0)).any():
            rim = 0.6 if widest > _SMALLEST_RIMMED else 0
            x, y = points[chosen].T
            dots = ax.scatter(x, y, diameters[chosen] ** 2, color, ec="white", lw=rim)
            dots.set(rasterized=10 * count > MOST_VECTORS, clip_on=False, label=word)
            entries[word] = style.mark("o", color, size=6)
    if (empty := flows.density == 0).any():
        x, y = points[empty].T
        ax.scatter(x, y, min(widest, 6) ** 2, "white", ec=GREY, lw=0.6, label="empty")
        entries["empty"] = style.mark("o", GREY, filled=False)
    return entries


def _signs(ax: Axes, flows: Flows, points: Floats, size: float) -> dict[str, Any]:
    """Mark the sources and sinks among coloured patches. Returns the entries of the legend."""
    entries: dict[str, Any] = {}
    for role, marker in _SIGNS.items() if len(points) <= _MOST_SIGNED else ():
        if (chosen := (flows.role == role) & (flows.density > 0)).any():
            (word, color), (x, y) = _ROLES[role], points[chosen].T
            ax.scatter(x, y, size**2, color, marker=marker, ec="white", lw=0.3, label=word)
            entries[word] = style.mark(marker, color)
    return entries


def _frame(ax: Axes, landscape: Landscape, points: Floats, shown: Floats) -> tuple[float, Floats]:
    """Fit the axes to `shown`. Returns the widest disc and the patches' places, in points."""
    from scipy.spatial import KDTree

    stretch = 1.0
    if landscape.coordinates is None:
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
    elif landscape.geographic:
        stretch = 1 / max(np.cos(np.radians(points[:, 1].mean())), 0.05)
        style.label(ax, "Longitude", "Latitude")
    else:
        unit = f" ({style.plain(landscape.geometry.system.unit)})" if landscape.geometry else ""
        style.label(ax, f"x{unit}", f"y{unit}")
    if landscape.coordinates is not None:
        ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
        ax.locator_params(nbins=5)
    span = np.ptp(shown, axis=0).max() or 1.0
    box = np.array(ax.get_position().size) * ax.figure.bbox.size * 72 / ax.figure.dpi
    # In points, the room that the outer patches and their names take.
    for_names = 45 if len(points) <= _ROOMY and not has_areas(landscape) else 20
    rim = min(for_names if len(points) <= _MOST_NAMED else 8, box.min() / 3)
    extent = np.maximum(np.ptp(shown, axis=0), span / 100) * [1, stretch]
    scale = ((box - 2 * rim) / extent).min()
    margin = rim / scale / np.array([1, stretch])
    ax.update_datalim([shown.min(axis=0) - margin, shown.max(axis=0) + margin])
    ax.margins(0)
    ax.set_aspect(stretch, adjustable="datalim")
    spots = np.unique(points, axis=0)
    gap = np.median(KDTree(spots).query(spots, 2)[0][:, 1]) if len(spots) > 1 else span
    share, least, most = (1.1, 6, 14) if len(points) > _CROWDED else (0.45, 22, 48)
    widest = np.clip(share * gap * scale, min(110 / np.sqrt(len(points)), least), most)
    return float(widest), points * [1, stretch] * scale


def _arrows(ax: Axes, flows: Flows, points: Floats, places: Floats, diameters: Floats) -> str:
    """Draw the largest net flows, and say which they are if some are left out."""
    order, largest = np.argsort(-flows.net, kind="stable"), flows.net.max()
    # A direction says where a flow goes only if links join near neighbours.
    lengths = np.hypot(*(points[flows.sources] - points[flows.targets]).T)
    if len(points) > _CROWDED and np.median(lengths) < _NEAR * np.ptp(points, axis=0).max():
        drawn, which = _field(ax, flows, points, order), "locally largest"
    else:
        drawn, which = min(len(order), _MOST_ARROWS, len(points) + 10), "largest"
        for pair in order[:drawn][::-1]:
            here, there, size = flows.sources[pair], flows.targets[pair], flows.net[pair] / largest
            width = 0.4 + (1.6 if len(points) <= _ROOMY else 1.1) * size
            # Between patches that touch on the page, an arrow that stopped short would vanish.
            short = diameters[[here, there]] / 2 + 1.5
            short *= np.hypot(*(places[here] - places[there])) > short.sum() + 10
            arrow = FancyArrowPatch(
                points[here],
                points[there],
                arrowstyle="-|>",
                mutation_scale=4 + 4 * width,
                shrinkA=short[0],
                shrinkB=short[1],
                linewidth=width,
                color=INK,
                alpha=0.45 + 0.5 * size,
                zorder=2,
            )
            ax.add_artist(arrow)
    return f"Arrows: the {drawn:,} {which} of {len(order):,} net flows" * (drawn < len(order))


def _field(ax: Axes, flows: Flows, points: Floats, order: Any) -> int:
    """Draw an arrow for the largest net flow in each cell of a coarse grid, and count them."""
    span = np.ptp(points, axis=0).max() or 1.0
    here, there = points[flows.sources[order]], points[flows.targets[order]]
    across = _FIELD_CELLS - 0.01  # so that the far edge falls in the last cell
    cells = ((here - points.min(axis=0)) * across / span).astype(int) @ [1, _FIELD_CELLS]
    first = np.unique(cells, return_index=True)[1]
    direction = (there - here)[first]
    direction /= np.maximum(np.hypot(*direction.T), np.finfo(float).tiny)[:, None]
    length = span / 20 * (0.3 + 0.7 * flows.net[order][first] / flows.net.max())
    ax.quiver(
        *((here + there)[first] / 2).T,
        *(direction.T * length),
        angles="xy",
        scale_units="xy",
        scale=1,
        pivot="middle",
        width=0.003,
        headwidth=4.5,
        color=INK,
    )
    return len(first)


def _names(
    ax: Axes, landscape: Landscape, flows: Flows, points: Floats, places: Floats, diameters: Floats
) -> None:
    """Name the patches, or of long names only the densest, where a name covers nothing."""
    few, short = len(points) <= _FEW, max(map(len, landscape.patches)) <= _SHORT_NAME
    size = SMALL if len(points) <= _ROOMY else SMALL - 1.5
    taken = np.column_stack([places, diameters / 2, diameters / 2])  # centres and half sizes
    largest = np.argsort(-flows.net)[:_MOST_ARROWS]
    arrows = np.linspace(places[flows.sources[largest]], places[flows.targets[largest]], 50)
    for patch in np.argsort(-flows.density, kind="stable")[: None if short else _ROOMY]:
        text = style.plain(landscape.patches[patch], 18)
        if few:
            text = f"{style.patch_name(landscape.patches[patch])}\n{flows.density[patch]:.4g}"
        half = size * np.array([0.3 * max(map(len, text.split("\n"))), 1.2 if few else 0.6])
        sides = _SIDES[:2] if few else _SIDES
        directions = sides / np.hypot(*sides.T)[:, None]
        offsets = directions * (diameters[patch] / 2 + 2) + sides * half
        spots = places[patch] + offsets
        others = np.delete(taken, patch, axis=0)
        free = (abs(spots[:, None] - others[:, :2]) > half + others[:, 2:]).any(axis=2).all(axis=1)
        crossed = (abs(spots[:, None] - arrows.reshape(-1, 2)) < half + 2).all(axis=2).sum(axis=1)
        outward = (directions @ (places[patch] - places.mean(axis=0))).round(6)
        best = np.lexsort((-outward, crossed, ~free))[0]
        if free[best] or few:
            taken = np.vstack([taken, [*spots[best], *half]])
            name = ax.annotate(text, points[patch], offsets[best], textcoords="offset points")
            name.set(ha="center", va="center", size=size, color=INK, in_layout=False)
            if not few or has_areas(landscape):
                name.set_path_effects([withStroke(linewidth=1.5, foreground="white")])
