"""A file that evodisp 0.1.0 wrote. It is never written again: every later version must read it.

evodisp run travel-loss --vary d=0.1,10 --replicates 2 --mutations 1500 --seed 7 -o format-1.h5
"""

import shutil
from pathlib import Path

import h5py
import pytest

from evodisp import evolve, open_run

FILE = Path(__file__).with_name("format-1.h5")


@pytest.fixture(scope="module")
def run():
    with open_run(FILE) as run:
        yield run


def test_a_version_1_file_gives_its_model_and_settings(run):
    assert (run.seed, run.vary, run.model.run.mutations) == (7, {"d": (0.1, 10)}, 1500)
    assert [species.name for species in run.model.species] == ["R", "P", "M"]
    assert run.replicates[["stop", "mutations", "contests", "failed"]].values.tolist() == [
        ["budget", 1500, 41, 1459],
        ["budget", 1500, 46, 1454],
        *[["extinct", 0, 0, 0]] * 2,
    ]


def test_a_version_1_file_gives_its_lineages(run):
    assert [len(run.lineage(replicate)) for replicate in range(4)] == [44, 49, 3, 3]
    assert len(run.trajectory()) == 42 + 47 + 1 + 1
    assert run.ancestry(48, replicate=1)["outcome"].iloc[[0, 1, -1]].tolist() == [
        "founder",
        "replaces",
        "coexists",
    ]
    foragers = run.community(1).query("species == 'P'")
    assert foragers["m21"].tolist() == pytest.approx([0.003879, 0.003421], abs=1e-6)
    assert foragers["density[1]"].tolist() == pytest.approx([86.734535, 33.265465])
    density = run.to_xarray()["density"].sel(replicate=0, species="M")
    assert density.values == pytest.approx([1944.5, 661.157025])


def test_a_version_1_file_is_compared_with_theory(run):
    table = run.compare().to_frame()
    assert table["verdict"].tolist() == ["at_ess", "at_ess", "extinct", "extinct"]
    assert table[["effective", "theory"]][:2].values.ravel() == pytest.approx([0.00374] * 4)


def test_a_version_1_file_on_a_raster_gives_its_cells():
    """evodisp run meadow.toml --replicates 1 --mutations 20 --seed 7 -o format-1-raster.h5"""
    with open_run(FILE.with_name("format-1-raster.h5")) as run:
        cells = run.model.landscape.geometry
    assert (cells.shape, len(cells.indices), cells.system.unit) == ((6, 8), 43, "m")
    assert cells.centres()[0].tolist() == [500_125, 5_601_375]


def test_a_version_1_file_that_is_extended_becomes_version_2_and_keeps_its_past(run, tmp_path):
    path = shutil.copy(FILE, tmp_path)
    with evolve(run.model, vary=run.vary, output=path, resume=True, mutations=1600) as longer:
        assert longer.replicates["mutations"].tolist() == [1600, 1600, 0, 0]
        assert longer.community(1, mutation=1500).equals(run.community(1))
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 2
