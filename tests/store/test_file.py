"""The file, tested with made-up lineages so that every stored value is known."""

import dataclasses
import json
import os
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import xarray as xr
from made_up import batch, bits, lineage, study, write

from evodisp import InputError, open_run
from evodisp._store import results as results_module
from evodisp._store.output import Output
from evodisp._store.reading import RunFile
from evodisp._store.results import Results


@pytest.fixture
def path(tmp_path):
    lineages = {r: lineage(r) for r in range(5)} | {5: lineage(5, 7, "error", "Trouble: λ < 0")}
    return write(tmp_path / "run.h5", [lineages])


@pytest.mark.parametrize("finish", [True, False])
@pytest.mark.parametrize("batch_bytes", [1, 5000, 1 << 22])
def test_lineages_come_back_bit_for_bit_in_any_order(tmp_path, monkeypatch, finish, batch_bytes):
    monkeypatch.setattr(results_module, "_BATCH_BYTES", batch_bytes)
    final = {r: lineage(r) for r in range(6)} | {3: lineage(3, 9, "error", "Oh: ✗")}
    early = lineage(99, 4, "unfinished")
    groups = [{4: final[4], 5: early}, {2: final[2], 3: final[3]}, {1: final[1], 0: final[0]}]
    path = write(tmp_path / "run.h5", [*groups, {5: final[5]}], finish=finish)
    results = Results.open(path)
    assert results.journalled != finish
    streamed = [pair for one in results.batches() for pair in one.histories()]
    assert [(r, bits(one)) for r, one in streamed] == [(r, bits(final[r])) for r in range(6)]
    assert all(bits(results.history(r)) == bits(final[r]) for r in range(6))


def test_a_finished_run_is_one_file(path):
    assert [entry.name for entry in path.parent.iterdir()] == ["run.h5"]


def test_a_journal_cut_anywhere_keeps_every_record_before_the_cut(tmp_path):
    path, journal = tmp_path / "run.h5", tmp_path / "run.h5.journal"
    ends = []
    with Output(path, resume=False, overwrite=False) as output:
        output.begin(study())
        for replicate in range(3):
            output.add(batch({replicate: lineage(replicate)}))
            ends.append(journal.stat().st_size)
    whole = journal.read_bytes()
    for cut in [0, 5, 90, *ends, *(end - 1 for end in ends), *(end + 7 for end in ends[:2])]:
        for tail in (b"", bytes(40), b"\xff" * 40):
            journal.write_bytes(whole[:cut] + tail)
            kept = sum(end <= cut for end in ends)
            stored = Results.open(path, study()).table["mutations"]
            assert stored.tolist() == [100] * kept + [0] * (6 - kept)


def test_a_journal_of_another_study_is_ignored(tmp_path):
    write(tmp_path / "a.h5", [{0: lineage(0)}], finish=False, of=study(mutations=101))
    write(tmp_path / "b.h5", [])
    (tmp_path / "a.h5.journal").rename(tmp_path / "b.h5.journal")
    assert not Results.open(tmp_path / "b.h5").table["mutations"].any()


def test_a_journal_left_over_takes_no_replicate_back(tmp_path, path):
    write(tmp_path / "a.h5", [{0: lineage(9, 10, "unfinished")}], finish=False)
    (tmp_path / "a.h5.journal").rename(tmp_path / "run.h5.journal")
    assert bits(Results.open(path).history(0)) == bits(lineage(0))


def test_extending_a_sweep_keeps_each_lineage_at_its_point(path):
    write(path, [], of=study(replicates=4, mutations=200), resume=True)
    results = Results.open(path)
    assert bits(results.history(4)) == bits(lineage(3, stop="unfinished"))
    assert results.messages == {6: "Trouble: λ < 0"}
    assert results.table["mutations"].tolist() == [100, 100, 100, 0, 100, 100, 7, 0]


def test_the_old_file_stays_until_its_replacement_is_complete(path):
    before = path.read_bytes()
    write(path, [{0: lineage(50)}], finish=False, overwrite=True)
    assert path.read_bytes() == before
    write(path, [{1: lineage(51)}], resume=True)
    results = Results.open(path)
    assert [bits(results.history(r)) for r in (0, 1)] == [bits(lineage(50)), bits(lineage(51))]
    assert [entry.name for entry in path.parent.iterdir()] == ["run.h5"]


def test_an_open_run_keeps_its_results_when_the_file_is_replaced(path):
    results = Results.open(path)
    write(path, [{0: lineage(50)}], overwrite=True)
    assert bits(results.history(0)) == bits(lineage(0))


@pytest.mark.skipif(os.name == "nt", reason="making a link needs a privilege on Windows")
def test_an_output_that_is_a_link_is_written_through(tmp_path, path):
    (tmp_path / "link.h5").symlink_to(path)
    write(tmp_path / "link.h5", [{0: lineage(50)}], overwrite=True)
    assert (tmp_path / "link.h5").is_symlink()
    assert bits(Results.open(path).history(0)) == bits(lineage(50))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes in folders")
def test_an_output_that_is_no_ordinary_file_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        write(tmp_path / "pipe", [], overwrite=True)
    with pytest.raises(InputError, match="not an ordinary file"):
        open_run(tmp_path / "pipe")


def test_one_replicate_is_read_without_the_rest(tmp_path, monkeypatch):
    lineages = [lineage(seed) for seed in range(50)]
    many = {r: lineages[r % 50] for r in range(6000)}
    path = write(tmp_path / "run.h5", [many], of=study(replicates=3000))
    asked = []
    read = h5py.Dataset.__getitem__

    def counted(self, *args, **options):
        asked.append(np.asarray(values := read(self, *args, **options)).nbytes)
        return values

    monkeypatch.setattr(h5py.Dataset, "__getitem__", counted)
    assert len(open_run(path).lineage(4321)) == len(lineages[21].tables["morph"]["parent"])
    assert 0 < sum(asked) < 10_000 < path.stat().st_size / 1000


def test_xarray_opens_the_file_with_named_dimensions(path):
    with open_run(path) as run, xr.open_dataset(path, engine="h5netcdf") as data:
        assert data["member_density"].dims == ("member", "patch")
        assert data["parameters"].sel(varied="eps").values.tolist() == [0.1] * 3 + [0.2] * 3
        assert data["species"].values.tolist() == ["R", "P", "M"]
        assert data["error_message"].values.tolist() == ["Trouble: λ < 0"]
        start, count = int(data["morph_start"][2]), int(data["morph_count"][2])
        assert data["morph_fitness"][start : start + count].values.tolist() == list(
            lineage(2).tables["morph"]["fitness"]
        )
        in_memory = run.to_xarray()
        for name, variable in data.data_vars.items():
            assert variable.dims == in_memory[name].dims
            np.testing.assert_array_equal(variable.values, in_memory[name].values)


def test_xarray_opens_a_file_with_nothing_stored_yet(tmp_path):
    plain = dataclasses.replace(study(), vary={})
    with xr.open_dataset(write(tmp_path / "run.h5", [], of=plain), engine="h5netcdf") as data:
        assert (data.load().sizes["replicate"], data.sizes["morph"]) == (3, 0)


@pytest.mark.skipif(not shutil.which("h5dump"), reason="h5dump (hdf5-tools) is not installed")
def test_h5dump_prints_the_whole_file(path):
    dumped = subprocess.run(["h5dump", path], capture_output=True, text=True, check=True)
    assert '"evodisp.run"' in dumped.stdout
    assert 'DATASET "member_density"' in dumped.stdout
    assert not dumped.stderr


def test_the_file_holds_its_model_and_settings(path):
    with h5py.File(path) as file:
        assert json.loads(file.attrs["model"])["parameters"]["eps"] == 0.15
        assert (file.attrs["format_version"], file.attrs["seed"]) == (2, 2**63 - 1)
    assert open_run(path).model.to_dict() == study().model.to_dict()


@pytest.mark.parametrize(
    ("attribute", "value", "said"),
    [
        ("format_version", 3, "version 3 is too new"),
        ("format_version", 0, "version 0 is too old"),
        ("format_version", "one", "damaged"),
        ("format", "other", "an HDF5 file, but not a run"),
        ("format", [1, 2], "an HDF5 file, but not a run"),
        ("vary", '{"eps": [0.1, 0.3]}', "does not match its checksum"),
    ],
)
def test_a_file_of_another_format_is_refused_with_the_reason(path, attribute, value, said):
    with h5py.File(path, "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(InputError, match=f"run.h5: .*{said}"):
        open_run(path)


@pytest.mark.parametrize("keep", [9, 40, 1000, -1])
def test_a_truncated_file_is_called_truncated(path, keep):
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(InputError, match="truncated"):
        open_run(path)


def test_what_is_not_a_run_is_refused(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "text").write_text("title = 'a model'")
    h5py.File(tmp_path / "other", "w").close()
    for name, said in {
        "empty": "is empty",
        "text": "not an HDF5 file",
        "other": "not a run",
        "absent": "no such file",
        ".": "a folder",
    }.items():
        with pytest.raises(InputError, match=said):
            open_run(tmp_path / name)


def test_a_missing_table_is_called_damage(path):
    with h5py.File(path, "r+") as file:
        del file["morph_birth"]
    with pytest.raises(InputError, match="damaged"):
        open_run(path)


def test_a_flipped_bit_is_found_and_not_returned_as_data(path):
    data = bytearray(path.read_bytes())
    data[data.index(lineage(1).tables["morph"]["fitness"].tobytes())] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        RunFile(path).read(1, 2)
