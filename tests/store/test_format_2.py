"""A file of format version 2. It is never written again: every later version must read it.

evodisp run format-2.toml --vary risk=0.1,0.3 --replicates 2 --mutations 30 --seed 7 -o format-2.h5
"""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from evodisp import evolve, open_run

FILE = Path(__file__).with_name("format-2.h5")
PAGE = Path(__file__).parents[2] / "docs" / "file-format.md"


@pytest.fixture(scope="module")
def run():
    with open_run(FILE) as run:
        yield run


def test_a_version_2_file_gives_its_stages_and_its_pool(run):
    assert run.model.landscape.pool
    assert run.model.interacting_traits == {"m"}
    assert run.to_dict()["stages"] == ["fly.larva", "fly.adult"]


def test_each_stored_community_is_at_rest_stage_by_stage(run):
    for replicate in range(4):
        end = run.to_xarray().sel(replicate=replicate)
        alga = end["density"].sel(species="alga").values
        larva, adult = end["stage_density"].sel(stage=["fly.larva", "fly.adult"]).values
        assert end["density"].sel(species="fly").values == pytest.approx(larva + adult)
        assert alga == pytest.approx([1, 3] * (1 - 0.1 * larva))


def test_a_community_has_a_column_for_each_stage_in_each_patch(run):
    community = run.community(3)
    flies, algae = (community[community["species"] == name] for name in ("fly", "alga"))
    stages = flies["fly.larva[lake]"] + flies["fly.adult[lake]"]
    assert stages.tolist() == pytest.approx(flies["density[lake]"].tolist())
    assert algae["fly.larva[lake]"].isna().all()


def test_the_file_holds_each_stage_beside_the_sum(run):
    with h5py.File(FILE) as file:
        stages, density = file["member_stage_density"][:], file["member_density"][:]
        assert file["stage"].asstr()[:].tolist() == ["fly.larva", "fly.adult"]
    flies = np.isfinite(stages).all(axis=(1, 2))
    assert 0 < flies.sum() < len(flies)
    assert stages[flies].sum(axis=1) == pytest.approx(density[flies])
    np.testing.assert_array_equal(run.to_xarray()["member_stage_density"], stages)


def test_a_run_with_stages_that_is_extended_equals_one_made_in_one_go(run, tmp_path):
    path, options = tmp_path / "run.h5", {"vary": run.vary, "workers": 1}
    evolve(run.model, output=path, mutations=10, **options).close()
    with evolve(run.model, output=path, resume=True, **options) as extended:
        whole = evolve(run.model, **options)
        assert extended.to_xarray().equals(whole.to_xarray())


def test_a_version_2_file_is_extended(run, tmp_path):
    path = shutil.copy(FILE, tmp_path)
    with evolve(run.model, vary=run.vary, output=path, resume=True, mutations=40) as longer:
        assert longer.replicates["mutations"].tolist() == [40] * 4
        assert longer.community(1, mutation=30).equals(run.community(1))


def outline(path):
    with h5py.File(path) as file:
        variables = {
            name: (data.dtype, [scale.name for axis in data.dims for scale in axis.values()])
            for name, data in file.items()
        }
        codes = {name: data.attrs.get("flag_meanings", "").split() for name, data in file.items()}
        return set(file.attrs), variables, codes


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    path = tmp_path_factory.mktemp("new") / "run.h5"
    evolve("travel-loss", output=path, mutations=9, vary={"d": [0.1]}).close()
    return outline(path)


@pytest.mark.parametrize("old", ["format-1.h5", "format-2.h5"])
def test_a_new_file_has_all_that_an_old_one_has_in_the_same_form(new, old):
    attributes, variables, codes = outline(FILE.with_name(old))
    assert attributes <= new[0]
    assert variables == {name: new[1][name] for name in variables}
    assert codes == {name: new[2][name][: len(words)] for name, words in codes.items()}


def test_the_manual_names_everything_in_the_file(new):
    attributes, variables, codes = new
    words = {word for each in codes.values() for word in each}
    assert {*attributes, *variables, *words} <= set(re.findall(r"`(\w+)`", PAGE.read_text("utf-8")))
