"""A file's coordinate system, and the length of its unit."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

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
_STRETCHED = 1.05  # a projection that changes distances by more than this factor is warned of
_SAMPLED, _STRIDE = 200, 100.0  # the points at which that is measured, and over how many metres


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
        _warn_of_distortion(crs, points, source)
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


def _warn_of_distortion(crs: Any, points: Floats, source: str) -> None:
    """Projections of the whole world, such as that of web maps, distort most of it."""
    pyproj = library("pyproj", source)
    metres = crs.axis_info[0].unit_conversion_factor
    x, y = points[:: 1 + len(points) // _SAMPLED].T
    try:
        to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    except (pyproj.exceptions.CRSError, pyproj.exceptions.ProjError):
        return  # a plane that is not tied to the earth
    degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    here = np.multiply(to_degrees.transform(x, y), degrees)
    scales = []
    for east, north in ((_STRIDE, 0.0), (0.0, _STRIDE)):
        there = np.multiply(to_degrees.transform(x + east / metres, y + north / metres), degrees)
        with np.errstate(divide="ignore", invalid="ignore"):
            scales.append(_STRIDE / np.asarray(crs.get_geod().inv(*here, *there)[2]))
    known = np.array(scales)[np.isfinite(scales)]
    if len(known) and max(known.max(), 1 / known.min()) > _STRETCHED:
        low, high = f"{known.min():.2g}", f"{known.max():.2g}"
        warn(
            f"{source}: the projection {crs.name} makes distances here "
            f"{high if low == high else f'{low} to {high}'} times their true length, and may "
            "distort areas too. Export the file in degrees, or in a local projection such as UTM."
        )
