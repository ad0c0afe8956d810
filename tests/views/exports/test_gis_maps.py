"""From a GIS file through a stored run, and back to a map."""

import json

import geopandas
import h5py
import numpy as np
import pyogrio
import pytest
import rasterio
from gis_files import GRID, QUALITY, UTM, woods, write_tiff
from matplotlib.collections import PathCollection, QuadMesh

import evodisp


def model_on(patches, *, growth="1 - N/K", **trait):
    return evodisp.build_model(
        landscape={"patches": patches},
        species={"N": {"growth": growth, "initial": 1, "moves": [{"rate": "m"}]}},
        traits={"m": {"species": "N", "initial": 0.5, **trait}},
    )


def evolved(model, **options):
    return evodisp.evolve(
        model, **{"seed": 1, "replicates": 1, "mutations": 20, "workers": 1} | options
    )


def stored_without_input(path, **keys):
    output = path.with_name("run.h5")
    evolved(model_on({"file": path, **keys}), output=output).close()
    path.unlink()
    return evodisp.open_run(output)


@pytest.fixture(scope="module")
def on_cells(tmp_path_factory):
    with stored_without_input(
        write_tiff(tmp_path_factory.mktemp("cells") / "t.tif"), name="K"
    ) as run:
        yield run


@pytest.fixture(scope="module")
def on_woods(tmp_path_factory):
    path = tmp_path_factory.mktemp("woods") / "w.gpkg"
    woods().to_file(path)
    with stored_without_input(path) as run:
        yield run


def final_density(run):
    return run.community(0).filter(like="density").sum().to_numpy()


def test_both_formats_of_a_raster_give_one_equilibrium(tmp_path):
    (tmp_path / "t.asc").write_text(GRID)
    first, second = (
        evodisp.find_equilibrium(model_on({"file": path, "name": "K", "crs": UTM})).densities["N"]
        for path in (tmp_path / "t.asc", write_tiff(tmp_path / "t.tif"))
    )
    assert first.tolist() == second.tolist()


def test_a_geotiff_lies_exactly_on_the_input(on_cells, tmp_path):
    evodisp.export_run(on_cells, tmp_path / "out.tif")
    with (
        rasterio.open(tmp_path / "out.tif") as out,
        rasterio.open(write_tiff(tmp_path / "t.tif")) as given,
    ):
        assert (out.crs, out.transform) == (given.crs, given.transform)
        assert out.descriptions == ("density_N", "fitness_N", "trait_m")
        density, fitness, trait = out.read(masked=True)
    assert density.mask.tolist() == (QUALITY < 0).tolist()
    assert density.compressed() == pytest.approx(final_density(on_cells))
    assert fitness.compressed() == pytest.approx((1 - density / QUALITY).compressed())
    assert trait.compressed() == pytest.approx(on_cells.community(0)["m"].item())


def test_a_geopackage_has_the_inputs_polygons(on_woods, tmp_path):
    evodisp.export_run(on_woods, tmp_path / "out.gpkg")
    out = geopandas.read_file(tmp_path / "out.gpkg")
    assert out.crs == woods().crs and out.geom_equals(woods().geometry).all()
    assert out["patch"].tolist() == woods()["id"].tolist()
    assert out["density_N"].to_numpy() == pytest.approx(final_density(on_woods))


def test_cells_become_squares_and_coordinates_become_points(on_cells, tmp_path):
    evodisp.export_run(on_cells, tmp_path / "cells.gpkg")
    assert geopandas.read_file(tmp_path / "cells.gpkg").area.tolist() == [100**2] * 5
    table = woods().assign(lon=[1, 2, 3], lat=50)
    run = evolved(model_on({"file": table, "longitude": "lon", "latitude": "lat"}))
    evodisp.export_run(run, tmp_path / "points.gpkg")
    out = geopandas.read_file(tmp_path / "points.gpkg")
    assert (out.crs, out.geometry.x.tolist()) == ("EPSG:4326", [1, 2, 3])


@pytest.mark.parametrize("part", ["centroid", "boundary"])
def test_points_and_lines_come_back_as_they_went_in(tmp_path, part):
    frame = woods().set_geometry(getattr(woods(), part))
    evodisp.export_run(evolved(model_on(frame)), tmp_path / "out.gpkg")
    assert geopandas.read_file(tmp_path / "out.gpkg").geom_equals(frame.geometry).all()


def test_a_trait_of_links_is_its_mean_over_those_that_leave(tmp_path):
    run = evolved(model_on(woods(), per="link"))
    evodisp.export_run(run, tmp_path / "out.gpkg")
    morphs = run.community(0)
    leaving = np.average(morphs.filter(like="m[ash->").mean(axis=1), weights=morphs["density[ash]"])
    assert geopandas.read_file(tmp_path / "out.gpkg")["trait_m"][0] == pytest.approx(leaving)


def test_a_species_that_died_out_has_no_traits(tmp_path):
    evodisp.export_run(evolved(model_on(woods(), growth="-1 - N/K")), tmp_path / "out.gpkg")
    out = geopandas.read_file(tmp_path / "out.gpkg")
    assert not out["density_N"].any() and out["trait_m"].isna().all()


@pytest.mark.parametrize("run", [{"mutations": 5}, {"individuals": 20, "until": 2}])
def test_an_empty_patch_has_no_trait(tmp_path, run):
    start, moves = [2, 2, 0, 0, 0], [{"rate": "m", "from": "r1c1", "to": "r1c2"}]
    model = evodisp.build_model(
        landscape={"patches": {"file": write_tiff(tmp_path / "t.tif")}},
        species={"N": {"growth": "2 - N", "death": "N", "initial": start, "moves": moves}},
        traits={"m": {"species": "N", "initial": 0.1}},
        run=run | {"seed": 1, "reseed": False},
    )
    ended = evodisp.evolve(model, workers=1)
    for name in ("out.gpkg", "out.tif"):
        evodisp.export_run(ended, tmp_path / name)
    with rasterio.open(tmp_path / "out.tif") as out:
        band = out.read(out.descriptions.index("trait_m") + 1)[QUALITY >= 0]
    for trait in (band, geopandas.read_file(tmp_path / "out.gpkg")["trait_m"]):
        assert np.isnan(trait).tolist() == [False, False, True, True, True]


def test_a_map_of_a_sweep_says_which_replicate_it_shows(tmp_path):
    run = evolved(model_on(woods()), vary={"m": [0.1, 0.2]})
    evodisp.export_run(run, tmp_path / "out.gpkg", replicate=1)
    notes = pyogrio.read_info(tmp_path / "out.gpkg")["layer_metadata"]
    assert notes == {"replicate": "1", "parameter_m": "0.2"}


def test_a_map_that_the_patches_cannot_give_is_refused(on_woods, tmp_path):
    with pytest.raises(evodisp.InputError, match=r"Write a \.gpkg file"):
        evodisp.export_run(on_woods, tmp_path / "out.tif")
    with pytest.raises(evodisp.InputError, match="no coordinates"):
        evodisp.export_run(evolved(model_on(2, growth="1 - N")), tmp_path / "out.gpkg")
    assert not list(tmp_path.iterdir())


def test_a_raster_is_drawn_as_a_raster(on_cells):
    (mesh,) = [c for c in evodisp.plot_map(on_cells).collections if isinstance(c, QuadMesh)]
    assert mesh.get_array().mask.tolist() == (QUALITY < 0).tolist()
    assert mesh.get_array().compressed() == pytest.approx(final_density(on_cells))


def test_polygons_are_drawn_with_their_parts_and_holes(on_woods):
    drawn = evodisp.plot_map(on_woods).collections[0]
    assert isinstance(drawn, PathCollection)
    assert [len(path.to_polygons()) for path in drawn.get_paths()] == [1, 2, 2]
    assert np.asarray(drawn.get_array()) == pytest.approx(final_density(on_woods))


def test_only_a_run_with_geometry_stores_any(on_cells, tmp_path):
    evolved(model_on(2, growth="1 - N"), output=tmp_path / "plain.h5").close()
    keys = []
    for path in (on_cells.path, tmp_path / "plain.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 2
            keys.append(set(json.loads(file.attrs["model"])["landscape"]))
    assert keys[0] - keys[1] == {"geometry"}


def test_a_run_on_a_raster_is_extended(tmp_path):
    model = model_on({"file": write_tiff(tmp_path / "t.tif"), "name": "K"})
    evolved(model, output=tmp_path / "run.h5").close()
    with evolved(model, output=tmp_path / "run.h5", resume=True, mutations=40) as run:
        assert run.model.to_dict()["landscape"] == model.to_dict()["landscape"]
