"""A raster as a table with a row for each cell that has data."""

from dataclasses import dataclass

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._base.errors import InputError
from evodisp._tables.gis.geometry import Cells
from evodisp._tables.gis.systems import coordinate_system
from evodisp._tables.limits import MAX_CELLS, check_patches
from evodisp._tables.missing import IF_TRUE, Missing
from evodisp._tables.origin import Origin
from evodisp._tables.table import Column, Columns, Table


@dataclass(frozen=True, eq=False)
class Raster:
    values: Floats  # row by column
    has_data: Mask
    transform: Floats  # as in `Cells`
    crs: str | None


def check_size(rows: int, columns: int, source: str) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{source}: {rows:,} by {columns:,} cells are more than the limit of {MAX_CELLS:,}. "
            "Crop the raster, or resample it to larger cells."
        )


def raster_table(
    raster: Raster, source: str, name: str, missing: Missing, crs: str | None
) -> tuple[Table, Cells]:
    """The unnamed first column names each cell by its row and column, as in `r3c12`."""
    has_data = raster.has_data & ~np.isnan(raster.values) & ~missing.among(raster.values)
    if not has_data.any():
        raise InputError(f"{source}: no cell has data. Check the raster, and its mark for no data.")
    check_patches(int(has_data.sum()), source)
    if not np.isfinite(raster.transform).all() or not np.linalg.det(raster.transform[:, :2]):
        raise InputError(f"{source}: its cells have no size or no place. Export it again.")
    rows, columns = np.nonzero(has_data)
    values = raster.values[has_data]
    if (k := missing.first_suspect(values)) is not None:
        raise InputError(
            f"{source}, row {rows[k] + 1}, column {columns[k] + 1}: {values[k]:.10g} marks a "
            f"missing value, but the raster does not say so. Add missing = {values[k]:.10g} beside "
            f"the file name. {IF_TRUE}"
        )
    centres = np.column_stack([columns + 0.5, rows + 0.5, np.ones(len(rows))]) @ raster.transform.T
    system = coordinate_system(raster.crs, crs, centres, source)
    height, width = has_data.shape
    cells = Cells(system, (height, width), raster.transform, np.flatnonzero(has_data))
    origin = Origin(source, rows + 1, "row")
    names = [f"r{row + 1}c{column + 1}" for row, column in np.argwhere(has_data).tolist()]
    made = [Column("", names, origin), Column(name, values.tolist(), origin)]
    return Table(origin, Columns(made)), cells
