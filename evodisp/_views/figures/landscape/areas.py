"""Patches that cover ground, as the cells of a raster or as polygons, coloured by a value."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.path import Path

from evodisp._model.model import Floats, Landscape
from evodisp._tables.gis.geometry import Cells, Shapes
from evodisp._views.figures.style import GREY, MOST_VECTORS

# Of a ramp of greens: never white, which is no patch, nor so dark that it would hide an arrow.
_SHADES = np.linspace(0.08, 0.75, 256)
_FULL_TURN = 360  # degrees of longitude


def has_areas(landscape: Landscape) -> bool:
    geometry = landscape.geometry
    return isinstance(geometry, Cells) or (geometry is not None and geometry.has_areas)


def fill_areas(
    ax: Axes, landscape: Landscape, points: Floats, values: Floats
) -> tuple[ScalarMappable, Floats]:
    """Draw each patch around its point. Returns the colours, and the corners of what was drawn."""
    shades = ListedColormap(colormaps["YlGn"](_SHADES))
    colors = ScalarMappable(Normalize(0, values.max()), shades)
    geometry = landscape.geometry
    assert geometry is not None
    if isinstance(geometry, Cells):
        outline = _draw_cells(ax, geometry, values, colors)
    else:
        outline = _draw_polygons(ax, geometry, points, values, colors)
    return colors, np.array([outline.min(axis=0), outline.max(axis=0)])


def _draw_cells(ax: Axes, cells: Cells, values: Floats, colors: ScalarMappable) -> Floats:
    rows, columns = np.divmod(cells.indices, cells.shape[1])
    # Only the part that has data, since a raster may be mostly empty.
    down, across = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
    grid = np.ma.masked_invalid(cells.spread(values, np.nan)[down, across])
    corners = cells.at(*np.ogrid[down.start : down.stop + 1, across.start : across.stop + 1])
    mesh = ax.pcolormesh(
        corners[..., 0],
        corners[..., 1],
        grid,
        rasterized=True,  # as shapes, cells show seams in a PDF
        zorder=-1,
    )
    mesh.set(cmap=colors.cmap, norm=colors.norm)
    return corners.reshape(-1, 2)


def _draw_polygons(
    ax: Axes, shapes: Shapes, points: Floats, values: Floats, colors: ScalarMappable
) -> Floats:
    paths = []
    for patch, point in enumerate(points):
        rings = []
        for outline, *holes in shapes.polygons(patch):
            # A ring is a hole to matplotlib only if it runs against the outline.
            rings += [_turning(outline, 1), *(_turning(hole, -1) for hole in holes)]
        if shapes.system.kilometres is None:
            rings = [_on_the_side_of(point, ring) for ring in rings]
        paths.append(Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)))
    drawn = PathCollection(paths, edgecolors=GREY, linewidths=0.4, zorder=-1)
    drawn.set(array=values, cmap=colors.cmap, norm=colors.norm, transform=ax.transData)
    drawn.set_rasterized(len(shapes.vertices) > MOST_VECTORS)
    ax.add_collection(drawn, autolim=False)
    return np.concatenate([path.vertices for path in paths])


def _turning(ring: Floats, sign: int) -> Floats:
    """The ring, running anticlockwise if `sign` is 1, and clockwise if it is -1."""
    x, y = (ring - ring[0]).T
    return ring if sign * (x[:-1] @ y[1:] - x[1:] @ y[:-1]) >= 0 else ring[::-1]


def _on_the_side_of(point: Floats, ring: Floats) -> Floats:
    """Shift a ring's longitudes to lie nearest to the point's, also across the date line."""
    turns = np.round((point[0] - ring[:, 0]) / _FULL_TURN)
    return np.column_stack([ring[:, 0] + _FULL_TURN * turns, ring[:, 1]])
