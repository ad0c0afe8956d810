"""Small files of the kinds that a GIS writes."""

import geopandas
import numpy as np
import rasterio
from shapely import MultiPolygon, Polygon, box

UTM, WEST, NORTH = "EPSG:32633", 500_000, 5_600_000
QUALITY = np.array([[5, 2.1, -9999], [1, 4, 3]])
GRID = (
    f"ncols 3\nnrows 2\nxllcorner {WEST}\nyllcorner {NORTH - 200}\ncellsize 100\n"
    "NODATA_value -9999\n5 2.1 -9999\n1 4 3\n"
)


def write_tiff(path, values=QUALITY, **profile):
    bands = np.array(values, ndmin=3)
    usual = {
        "crs": UTM,
        "nodata": -9999,
        "transform": rasterio.Affine(100, 0, WEST, 0, -100, NORTH),
    }
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=bands.dtype, **usual | profile
    ) as raster:
        raster.write(bands)
    return path


def woods():
    """Of 1, 3 and 2 km²: a square, a square with a hole, and two squares."""

    def square(east, side, north=0):
        return box(WEST + east, NORTH + north, WEST + east + side, NORTH + north + side)

    shapes = [
        square(0, 1000),
        Polygon(square(2500, 2000, -500).exterior, [square(3000, 1000).exterior]),
        MultiPolygon([square(0, 1000, 3000), square(0, 1000, 5000)]),
    ]
    columns = {"id": ["ash", "bøg", "cedar"], "K": [1.5, 4.0, 2.0]}
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=UTM)
