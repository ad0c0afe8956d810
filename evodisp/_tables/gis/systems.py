"""A file's coordinate system, and the length of its unit."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError, warn
from evodisp._base.wording import shown
from evodisp._tables.gis.extra import library
from evodisp._tables.gis.geometry import CoordinateSystem
from evodisp._tables.text import decode, read_bytes

_PLANES = {
    "metres": CoordinateSystem(None, "m", 0.001),
    "kilometres": CoordinateSystem(None, "km", 1.0),
}
_CODE = re.compile(r"(urn:ogc:def:crs:)?[a-z]+:([\d.]*:)?\w+", re.IGNORECASE)
_WKT = re.compile(r"\s*[A-Z_]+\s*\[", re.IGNORECASE)
_SAY_WHICH = (
    'Add its code beside the file name, as in crs = "EPSG:32633", or crs = "metres" or '
    '"kilometres" for a plane of your own.'
)
_MOST_DEGREES = (360, 90)  # of longitude and of latitude
_STRETCHED = 1.05  # a projection that lengthens distances by more than this is warned of


def coordinate_system(
    written: str | None, declared: str | None, points: Floats, source: str
) -> CoordinateSystem:
    """`written` is what the file says, and `declared` is the key `crs`, which overrules it."""
    text = declared or written
    if text in _PLANES:
        return _PLANES[text]
    crs = _parsed(text, source) if text else None
    if crs is None or crs.name.lower().startswith("undefined"):
        warn(f"{source}: there is no coordinate system, so metres were assumed. {_SAY_WHICH}")
        return _PLANES["metres"]
    axis = crs.axis_info[0]
    if not crs.is_geographic:
        _warn_of_mercator(crs, points, source)
        unit = {"metre": "m", "kilometre": "km"}.get(axis.unit_name, axis.unit_name)
        return CoordinateSystem(crs.to_wkt(), unit, axis.unit_conversion_factor / 1000)
    if not math.isclose(axis.unit_conversion_factor, math.radians(1)):
        raise InputError(
            f"{source}: its angles are in the unit {axis.unit_name}. Export it in degrees, or in a "
            "projection."
        )
    if (outside := (abs(points) > _MOST_DEGREES).any(axis=1)).any():
        x, y = points[outside.argmax()]
        raise InputError(
            f"{source}: the coordinate system is in degrees, but {x:g}, {y:g} is no longitude and "
            f"latitude. {_SAY_WHICH}"
        )
    return CoordinateSystem(crs.to_wkt(), "degree", None)


def sidecar(path: Path, ending: str) -> Path | None:
    """The file of the same name with another ending, in either letter case."""
    beside = (path.with_suffix(spelled) for spelled in (ending, ending.upper()))
    return next((other for other in beside if other.is_file()), None)


def projection_beside(path: Path) -> str | None:
    found = sidecar(path, ".prj")
    return decode(read_bytes(found), found.name)[0].strip() if found else None


def _parsed(text: str, source: str) -> Any:
    """Only a code or WKT is taken, since PROJ's other forms can name files."""
    pyproj = library("pyproj", source)
    try:
        crs = pyproj.CRS(text) if _CODE.fullmatch(text) or _WKT.match(text) else None
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or len(crs.axis_info) < 2 or crs.is_geocentric:
        raise InputError(f"{source}: {shown(text)} is no known system of a map. {_SAY_WHICH}")
    return crs


def _warn_of_mercator(crs: Any, points: Floats, source: str) -> None:
    """Web maps use it, and so it is the one distorting projection that data often come in."""
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    if re.match("Mercator|Popular Visualisation", method):
        northing = float(abs(points[:, 1]).max()) * crs.axis_info[0].unit_conversion_factor
        stretch = math.cosh(min(northing / crs.ellipsoid.semi_major_metre, math.pi))
        if stretch > _STRETCHED:
            warn(
                f"{source}: the Mercator projection makes distances here up to {stretch:.2g} times "
                "too long. Export the file in degrees, or in a local projection such as UTM."
            )
