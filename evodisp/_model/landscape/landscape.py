"""The landscape as a model holds it."""

from collections.abc import Mapping
from dataclasses import dataclass

from evodisp._base.arrays import Floats, Integers, ReadOnlyArrays
from evodisp._tables.gis.geometry import Geometry


@dataclass(frozen=True, eq=False)
class Landscape(ReadOnlyArrays):
    """Patches, and the directed links between them. No link repeats or joins a patch to itself."""

    patches: tuple[str, ...]
    sources: Integers
    targets: Integers
    link_parameters: Mapping[str, Floats]  # `distance` is one of them, where it is known
    coordinates: Floats | None = None  # one row of x, y per patch
    geographic: bool = False  # whether x and y are longitude and latitude
    geometry: Geometry | None = None  # the cells or shapes of patches that came from a GIS
    pool: bool = False  # whether movers mix in one pool; then there are no links
