"""What kind of file this is, by its content. A kind that is not read is named and refused."""

import re
from pathlib import Path
from typing import Literal

from evodisp._base.errors import InputError
from evodisp._tables.text import head_as_text, read_bytes

Kind = Literal[
    "table", "GeoPackage", "shapefile", "GeoJSON", "GeoTIFF", "ESRI ASCII", "GraphML", "npy", "mat"
]
RASTERS, FEATURES = ("GeoTIFF", "ESRI ASCII"), ("GeoPackage", "shapefile", "GeoJSON")

_HEAD = 16_384  # bytes, which reach past the comments that may open a text file
_SIGNATURES: dict[bytes, Kind] = {
    b"SQLite format 3\0": "GeoPackage",
    b"\0\0\x27\x0a": "shapefile",
    b"II*\0": "GeoTIFF",
    b"MM\0*": "GeoTIFF",
    b"II+\0": "GeoTIFF",
    b"MM\0+": "GeoTIFF",
    b"\x93NUMPY": "npy",
    b"MATLAB 5.0": "mat",
}
_ASCII_GRID = re.compile(r"\s*(ncols|nrows)[ \t]+\d+\s+(ncols|nrows|[xy]ll\w+)[ \t]", re.IGNORECASE)
_JSON = re.compile(r'[\s\x1e]*\{\s*"')
_MARKUP = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|\w[\w:]*(>\s*<|\s+[\w:]+=))", re.IGNORECASE)

_TO_RASTER = "Export it as GeoTIFF, for example with `gdal_translate FILE out.tif`."
_TO_FEATURES = "Export it as a GeoPackage, for example with `ogr2ogr out.gpkg FILE`."
_R = (
    "an R data file",
    "Load it in R, and export a table with write.csv(), features with sf::st_write() or a "
    "raster with terra::writeRaster().",
)
_NETCDF = (
    "a NetCDF file",
    "Export one variable as GeoTIFF, with `gdal_translate NETCDF:FILE:VARIABLE out.tif`, or a "
    "matrix as .npy or CSV.",
)
_COLUMNAR = ("a Parquet or Feather file", "Read it with pandas, and export it with to_csv().")
_OTHER_RASTER = ("a raster other than GeoTIFF or ESRI ASCII", _TO_RASTER)
_STATISTICS = ("a file of Stata, SPSS or SAS", "Export the table as CSV.")
_FOREIGN_SIGNATURES = {
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0"): _R,
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): _NETCDF,
    (b"PAR1\x15", b"ARROW1\0"): _COLUMNAR,
    (b"EHFA_HEADER_TAG", b"\x89PNG", b"\xff\xd8\xff"): _OTHER_RASTER,
    (b"fgb\x03",): ("a FlatGeobuf file", _TO_FEATURES),
    (b"MATLAB 7.3",): ("a MATLAB file of version 7.3", "Save it again with save(..., '-v7')."),
}
# These have no signature of their own, or are packed. A text file is never judged by its ending.
_FOREIGN_ENDINGS = {
    (".rda", ".rdata", ".rds"): _R,
    (".nc", ".nc4", ".cdf"): _NETCDF,
    (".gri", ".adf", ".flt", ".bil", ".rst", ".sdat", ".jp2", ".grib", ".grb"): _OTHER_RASTER,
    (".dta", ".sav", ".sas7bdat"): _STATISTICS,
    (".kmz",): ("a KMZ file", _TO_FEATURES),
    (".dbf", ".shx"): ("a part of a shapefile", "Name the .shp file beside it."),
    (".npz",): ("an archive of NumPy arrays", "Save the one matrix with numpy.save(), as .npy."),
    (".pkl", ".pickle"): ("a pickle, which can run code", "Export the data as CSV or .npy."),
    (".ods",): ("an OpenDocument spreadsheet", "Save it as xlsx or CSV."),
    (".zip", ".gz", ".7z"): ("an archive", "Unpack it, and name the file that it holds."),
    (".mdb", ".accdb"): ("an Access database", "Export the table as CSV."),
}
_FOREIGN_ROOTS = {
    "VRTDataset": ("a VRT, which points at other datasets", _TO_RASTER),
    "OGRVRTDataSource": ("a VRT, which points at other datasets", _TO_FEATURES),
    "GDAL_WM|WCS_GDAL|OGRWFS": ("the address of a map service", "Save its data to a local file."),
    "kml": ("a KML file", _TO_FEATURES),
    "gpx": ("a GPX file", _TO_FEATURES),
    r"\w+:FeatureCollection": ("a GML file", _TO_FEATURES),
    "gexf": ("a GEXF graph", "Export it as GraphML."),
}
_OTHER_MARKUP = ("XML or HTML", "Export a table as CSV, or a graph as GraphML.")


def kind_of(path: Path, source: str) -> Kind:
    ending = path.suffix.lower()
    if ending == ".gdb" and path.is_dir():
        raise _refusal(source, "an Esri file geodatabase", _TO_FEATURES)
    head = read_bytes(path, most=_HEAD)
    if not head:
        raise InputError(f"{source}: the file is empty. Save it again.")
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    for signatures, words in _FOREIGN_SIGNATURES.items():
        if head.startswith(signatures):
            raise _refusal(source, *words)
    text = head_as_text(head)
    if text is not None:
        return _kind_of_text(text, source)
    for endings, words in _FOREIGN_ENDINGS.items():
        if ending in endings:
            raise _refusal(source, *words)
    return "mat" if ending == ".mat" else "table"  # version 4 of MATLAB's format has no signature


def _kind_of_text(text: str, source: str) -> Kind:
    if _ASCII_GRID.match(text):
        return "ESRI ASCII"
    if _JSON.match(text):
        return "GeoJSON"
    if re.match(r"north:\s.*\s+south:\s|\[general\]\s+creator=", text):  # of GRASS, and of R
        raise _refusal(source, *_OTHER_RASTER)
    if not _MARKUP.match(text):
        return "table"
    if re.search(r"<(\w+:)?graphml\b", text):
        return "GraphML"
    roots = (words for root, words in _FOREIGN_ROOTS.items() if re.search(f"<({root})", text))
    raise _refusal(source, *next(roots, _OTHER_MARKUP))


def _refusal(source: str, what: str, way_out: str) -> InputError:
    return InputError(f"{source}: this is {what}, and evodisp cannot use it. {way_out}")
