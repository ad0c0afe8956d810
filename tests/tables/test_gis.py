"""Rasters and features as patches."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pyproj
import pytest
import rasterio
from gis_files import GRID, NORTH, QUALITY, UTM, WEST, woods, write_tiff
from shapely import LineString, Point, Polygon, box

from evodisp._tables import limits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TIFF, ASCII = {"file": "t.tif"}, {"file": "t.csv", "crs": UTM}


def values(resolved, name="value"):
    return resolved.patch_columns[name].numbers().tolist()


@pytest.mark.parametrize("patches", [TIFF, ASCII])
def test_a_raster_gives_its_cells_with_data_linked_to_their_neighbours(
    resolve, links_of, tmp_path, patches
):
    write_tiff(tmp_path / "t.tif")
    found = resolve(GRID, patches={**patches, "name": "quality"})
    assert found.landscape.patches == ("r1c1", "r1c2", "r2c1", "r2c2", "r2c3")
    assert values(found, "quality") == [5, 2.1, 1, 4, 3]
    assert found.landscape.coordinates[0].tolist() == [WEST + 50, NORTH - 50]
    assert list(links_of("distance", patches=patches).values()) == pytest.approx([0.1] * 10)
    assert links_of(None, patches=patches, links={"within": 0.1}) == links_of(None, patches=patches)
    diagonal = links_of("distance", patches=patches, links={"within": 0.15})
    assert diagonal["r1c2", "r2c3"] == pytest.approx(0.1 * 2**0.5)


def test_a_grid_takes_its_system_from_its_prj_file_or_is_warned_of(resolve, tmp_path):
    with pytest.warns(UserWarning, match="metres were assumed"):
        resolve(GRID, patches={"file": "t.csv"})
    (tmp_path / "t.prj").write_text(pyproj.CRS("EPSG:2263").to_wkt("WKT1_ESRI"))  # in US feet
    distance = resolve(patches={"file": "t.csv"}).landscape.link_parameters["distance"]
    assert distance[0] == pytest.approx(0.03048006)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1 4 3", "1 x 3", "line 8, column 2: 'x' is not a number"),
        ("1 4 3", "1 4", "line 8: these 2 cells"),
        ("1 4 3\n", "", "ends after 3"),
        ("NODATA_value -9999\n", "", "row 1, column 3: -9999 marks a missing value"),
        ("cellsize 100\n", "", "needs a number for cellsize"),
        ("nrows 2", "nrows 2000000000", "more than the limit"),
    ],
)
def test_a_faulty_grid_is_refused_with_its_place(refusal, old, new, words):
    assert words in refusal(GRID.replace(old, new), patches=ASCII)


def test_missing_leaves_out_more_cells(resolve):
    assert values(resolve(GRID, patches={**ASCII, "missing": [1, 2.1]})) == [5, 4, 3]


def test_a_raster_is_no_matrix(refusal):
    assert 'write patches = { file = "t.csv" }' in refusal(GRID, links={"matrix": "t.csv"})


def test_one_of_several_bands_must_be_chosen(resolve, refusal, tmp_path):
    write_tiff(tmp_path / "t.tif", [QUALITY, np.ones((2, 3))])
    assert "band = 1" in refusal(patches=TIFF)
    assert values(resolve(patches={**TIFF, "band": 2})) == [1] * 6


def test_a_tiff_takes_its_place_and_its_mark_from_the_files_beside_it(resolve, tmp_path):
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        write_tiff(tmp_path / "t.tif", crs=None, transform=None, nodata=None)
    (tmp_path / "t.tfw").write_text("10\n0\n0\n-10\n105\n195\n")
    (tmp_path / "t.tif.aux.xml").write_text(
        f'<PAMDataset><SRS>{pyproj.CRS(UTM).to_wkt()}</SRS><PAMRasterBand band="1">'
        "<NoDataValue>-9999</NoDataValue></PAMRasterBand></PAMDataset>",
        "utf-8",
    )
    land = resolve(patches=TIFF).landscape
    assert (len(land.patches), land.coordinates[0].tolist()) == (5, [105, 195])


def test_a_huge_raster_is_refused_from_its_header(refusal, tmp_path):
    place = {"crs": UTM, "transform": rasterio.Affine.scale(2), "dtype": "float64"}
    sparse = {"tiled": True, "sparse_ok": True, "blockxsize": 4096, "blockysize": 4096}
    rasterio.open(tmp_path / "t.tif", "w", "GTiff", 10**5, 10**5, 1, **place, **sparse).close()
    assert "100,000 by 100,000 cells" in refusal(patches=TIFF)


@pytest.mark.parametrize("name", ["w.gpkg", "w.shp", "w.geojson", None])
@pytest.mark.parametrize(("crs", "error"), [(UTM, 1e-9), ("EPSG:4326", 4e-3)])
def test_features_give_attributes_areas_and_distances_in_km(
    resolve, links_of, tmp_path, name, crs, error
):
    patches = woods().to_crs(crs)
    if name:
        patches.to_file(tmp_path / name)
        patches = {"file": name}
    found = resolve(patches=patches)
    assert (found.landscape.patches, values(found, "K")) == (("ash", "bøg", "cedar"), [1.5, 4, 2])
    assert values(found, "area") == pytest.approx([1, 3, 2], rel=error)
    distance = links_of("distance", patches=patches)
    assert [distance["ash", "bøg"], distance["bøg", "cedar"]] == pytest.approx([3, 5], rel=error)


def test_an_attribute_called_area_is_kept_and_warned_of(resolve):
    with pytest.warns(UserWarning, match="area_km2"):
        found = resolve(patches=woods().assign(AREA=[100, 300, 200]))
    assert (values(found, "area"), values(found, "area_km2")) == ([100, 300, 200], [1, 3, 2])


def test_a_polygon_across_the_date_line_is_small(resolve):
    island = box(179.9, 0, 180, 0.1).union(box(-180, 0, -179.9, 0.1))
    found = resolve(patches=woods()[:1].set_geometry([island], crs="EPSG:4326"))
    assert found.landscape.coordinates[0] == pytest.approx([180, 0.05])
    assert values(found, "area") == pytest.approx([246.2], rel=1e-3)


@pytest.mark.parametrize(
    ("code", "scale"), [(3857, "1.6"), (4087, "1 to 1.6"), (6933, "0.7. to 1.4")]
)
def test_a_projection_that_distorts_distances_is_warned_of(resolve, code, scale):
    with pytest.warns(UserWarning, match=f"here {scale} times their true length"):
        resolve(patches=woods().to_crs(f"EPSG:{code}"))


def test_a_geo_frame_gives_the_distances_that_it_gave_as_a_plain_table(links_of):
    assert set(links_of("distance", patches=woods(), links="chain").values()) == {1}
    named = {"file": woods().assign(x=[0, 7, 9], y=0), "x": "x", "y": "y"}
    assert links_of("distance", patches=named)["ash", "bøg"] == 7


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (None, "has no geometry"),
        (Point(0, 0), "all points, all lines or all polygons"),
        (LineString([(0, 0), (1, 1)]), "all points, all lines or all polygons"),
        (Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "no clear area"),
    ],
)
def test_a_faulty_feature_is_named(resolve, refusal, tmp_path, shape, words):
    frame = woods()
    frame.loc[1, "geometry"] = shape
    frame.to_file(tmp_path / "w.gpkg")
    found = refusal(patches={"file": "w.gpkg"})
    assert "w.gpkg, feature 2" in found and words in found
    with pytest.warns(UserWarning, match="geometry was left out"):
        assert resolve(patches=frame).landscape.geometry is None


def test_one_of_several_layers_must_be_chosen(resolve, refusal, tmp_path):
    woods().to_file(tmp_path / "w.gpkg", layer="all")
    woods()[:2].to_file(tmp_path / "w.gpkg", layer="some")
    assert 'layer = "all"' in refusal(patches={"file": "w.gpkg"})
    assert len(resolve(patches={"file": "w.gpkg", "layer": "some"}).landscape.patches) == 2


def test_a_shapefile_names_the_part_that_is_missing(refusal, tmp_path):
    woods().to_file(tmp_path / "w.shp")
    (tmp_path / "w.dbf").unlink()
    assert "w.dbf is missing" in refusal(patches={"file": "w.shp"})


def test_projected_geojson_that_does_not_say_so_is_refused(refusal, resolve):
    text = json.dumps(woods().__geo_interface__)
    assert "is no longitude and latitude" in refusal(text, patches={"file": "t.csv"})
    assert values(resolve(patches={"file": "t.csv", "crs": UTM}), "area") == [1, 3, 2]


@pytest.mark.parametrize("name", ["w.gpkg", "w.shp", "w.geojson"])
def test_too_many_features_are_refused(refusal, tmp_path, monkeypatch, name):
    woods().to_file(tmp_path / name)
    monkeypatch.setattr(limits, "MAX_PATCHES", 2)
    monkeypatch.setattr("pyogrio.raw.read", None)
    assert "3 patches are more than the limit" in refusal(patches={"file": name})


@pytest.mark.parametrize("name", ["w.gpkg", "w.tif"])
def test_a_file_that_was_cut_short_is_refused(refusal, tmp_path, name):
    path = tmp_path / name
    woods().to_file(path) if name == "w.gpkg" else write_tiff(path)
    path.write_bytes(path.read_bytes()[:150])
    assert "is not a readable" in refusal(patches={"file": name})


@pytest.mark.parametrize("name", ["t.tif", "t.gpkg", "t.shp", "t.geojson", "t.asc"])
def test_a_vrt_is_refused_under_any_name(refusal, tmp_path, name):
    write_tiff(tmp_path / "other.tif")
    (tmp_path / name).write_text(
        '<VRTDataset rasterXSize="3" rasterYSize="2"><VRTRasterBand band="1"><SimpleSource>'
        '<SourceFilename relativeToVRT="1">other.tif</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    assert "a VRT, which points at other datasets" in refusal(patches={"file": name})


def test_a_coordinate_system_in_another_file_is_refused(refusal, tmp_path):
    (tmp_path / "other.wkt").write_text(pyproj.CRS(UTM).to_wkt())
    link = {"type": "link", "properties": {"href": (tmp_path / "other.wkt").as_uri()}}
    text = json.dumps({**woods().__geo_interface__, "crs": link})
    assert "points at an address" in refusal(text, patches={"file": "t.csv"})
    (tmp_path / "t.prj").write_text(str(tmp_path / "other.wkt"))
    assert "no known system" in refusal(GRID, patches={"file": "t.csv"})


def test_a_tiff_that_points_at_another_is_refused(refusal, tmp_path):
    other = write_tiff(tmp_path / "other.tif")
    with rasterio.open(write_tiff(tmp_path / "t.tif"), "r+") as raster:
        raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    assert "points at another dataset" in refusal(patches=TIFF)


def test_a_geopackage_that_points_at_another_file_is_refused(refusal, tmp_path):
    woods().to_file(tmp_path / "w.gpkg")
    with closing(sqlite3.connect(tmp_path / "w.gpkg")) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        sql = "CREATE VIRTUAL TABLE v USING VirtualOGR('other.shp')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
    assert "'v' is a view or a virtual table" in refusal(patches={"file": "w.gpkg"})


def test_an_address_is_no_file(refusal, tmp_path):
    address = write_tiff(tmp_path / "t.tif").as_uri()
    for name in (address, f"/vsicurl/{address}"):
        assert "only local files are read" in refusal(patches={"file": name})


def test_without_the_extra_the_message_says_how_to_install_it(refusal, tmp_path, monkeypatch):
    write_tiff(tmp_path / "t.tif")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert 'pip install ".[gis]"' in refusal(patches=TIFF)


def test_a_model_without_a_gis_file_loads_no_gis_library():
    script = (
        "import sys, evodisp; evodisp.load_model('travel-loss'); "
        "sys.exit(bool({'pyogrio', 'pyproj', 'rasterio', 'shapely', 'pyexpat'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
