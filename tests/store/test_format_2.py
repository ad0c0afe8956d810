"""Files of format version 2. They are never written again: every later version must read them.

evodisp run format-2.toml --vary risk=0.1,0.3 --replicates 2 --mutations 30 --seed 7 -o format-2.h5
evodisp run format-2-drivers.toml --mutations 12 --seed 7
evodisp run format-2-individuals.toml --vary individuals=10,20 --until 48 --seed 7
"""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from evodisp import evolve, load_model, open_run

FILE = Path(__file__).with_name("format-2.h5")
DRIVERS, INDIVIDUALS = (
    FILE.with_name(f"format-2-{kind}.h5") for kind in ("drivers", "individuals")
)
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


def test_a_file_with_noise_holds_its_series_and_goes_on_without_the_table(tmp_path):
    path = shutil.copy(DRIVERS, tmp_path)
    with open_run(DRIVERS) as old:
        assert set(old.trajectory()["attractor"]) == {"stochastic"}
        assert (old.lineage()["fitness_error"][1:] > 0).all()
        written = load_model(DRIVERS.with_suffix(".toml"))
        assert old.model.to_dict()["series"] == written.to_dict()["series"]
        with evolve(old.model, output=path, resume=True, mutations=16) as longer:
            assert longer.replicates["mutations"].tolist() == [16]
            kept = old.lineage().drop(columns="death")
            assert longer.lineage().drop(columns="death")[: len(kept)].equals(kept)


def test_a_file_of_individuals_counts_the_same_in_each_of_its_tables():
    with open_run(INDIVIDUALS) as run:
        data = run.to_xarray()
        for replicate, individuals in enumerate(run.vary["individuals"]):
            last, alive = run.trajectory(replicate).iloc[-1], run.lineage(replicate)
            plants = alive[alive["species"] == "plant"]
            assert last["time"] == 48
            assert plants["individuals"].sum() == pytest.approx(
                individuals * last["abundance[plant]"]
            )
            assert np.average(plants["d"], weights=plants["individuals"]) == pytest.approx(
                last["d"]
            )
            seeds = run.community(replicate)["plant.seed[verge]"].sum()
            own = data.isel(map=data["map_replicate"] == replicate).isel(map=-1)
            assert own["map_stage_density"].sel(stage="plant.seed", patch="verge") == pytest.approx(
                seeds
            )
    with h5py.File(INDIVIDUALS) as file:
        stages = file["sample_stage_abundance"][:].sum(axis=1)
        assert stages == pytest.approx(file["sample_abundance"][:, 1])
        assert file["sample_quantiles"].shape == (2 * 49, 1, 33)


def test_a_file_of_individuals_is_extended_and_keeps_its_past(tmp_path):
    path = shutil.copy(INDIVIDUALS, tmp_path)
    with open_run(INDIVIDUALS) as old:
        longer = evolve(old.model, vary=old.vary, output=path, resume=True, until=60)
        assert longer.replicates["time"].tolist() == [60, 60]
        assert longer.trajectory(1)[:49].equals(old.trajectory(1))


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
    """By kind of run."""
    path = tmp_path_factory.mktemp("new") / "run.h5"
    options = {"output": path, "vary": {"d": [0.1]}, "replicates": 1, "overwrite": True}
    outlines = {}
    for kind, length in {
        "invasions": {"mutations": 9},
        "individuals": {"individuals": 1, "until": 1},
    }.items():
        evolve("travel-loss", **options, **length).close()
        outlines[kind] = outline(path)
    return outlines


@pytest.mark.parametrize("old", ["1", "2", "2-drivers", "2-individuals"])
def test_a_new_file_has_all_that_an_old_one_has_in_the_same_form(new, old):
    attributes, variables, codes = outline(FILE.with_name(f"format-{old}.h5"))
    now = new["individuals" if "individuals" in attributes else "invasions"]
    assert attributes <= now[0]
    assert variables == {name: now[1][name] for name in variables}
    assert codes == {name: now[2][name][: len(words)] for name, words in codes.items()}


@pytest.mark.parametrize("kind", ["invasions", "individuals"])
def test_the_manual_names_everything_in_the_file(new, kind):
    attributes, variables, codes = new[kind]
    words = {word for each in codes.values() for word in each}
    assert {*attributes, *variables, *words} <= set(re.findall(r"`(\w+)`", PAGE.read_text("utf-8")))
