from concurrent.futures import ThreadPoolExecutor

import pytest

import evodisp
from evodisp import InputError, evolve, load_model, open_run
from evodisp._engine.evolver import Evolver
from evodisp._runs.workers import worker
from evodisp._runs.workers.local import Local

SMALL = {"mutations": 300, "replicates": 3, "vary": {"eps": [0.1, 0.4]}}


def names(folder):
    return [entry.name for entry in folder.iterdir()]


@pytest.fixture(scope="module")
def expected(contents):
    return contents(evolve("travel-loss", workers=1, **SMALL))


@pytest.fixture
def path(tmp_path):
    evolve("travel-loss", output=tmp_path / "run.h5", **SMALL).close()
    return tmp_path / "run.h5"


@pytest.mark.parametrize("workers", [1, 2, 7])
def test_results_do_not_depend_on_the_workers(tmp_path, contents, expected, workers):
    evolve("travel-loss", workers=workers, output=tmp_path / "run.h5", **SMALL)
    assert contents(open_run(tmp_path / "run.h5")) == expected


@pytest.mark.parametrize("name", [None, "run.h5"])
def test_results_do_not_depend_on_checkpoints(tmp_path, monkeypatch, contents, expected, name):
    monkeypatch.setattr(Local, "slice_seconds", 0.0)
    monkeypatch.setattr(worker, "_CALL_SECONDS", 0.0)
    assert contents(evolve("travel-loss", output=name and tmp_path / name, **SMALL)) == expected


@pytest.mark.parametrize("model", ["seasons", "ricker", "balanced-network"])
def test_checkpoints_change_nothing_in_other_kinds_of_model(monkeypatch, contents, model):
    options = {"replicates": 2, "mutations": 25, "seed": 1}
    whole = contents(evolve(model, workers=1, **options))
    monkeypatch.setattr(Local, "slice_seconds", 0.0)
    monkeypatch.setattr(worker, "_FIRST_STEP", 3)
    assert contents(evolve(model, workers=3, **options)) == whole


def test_a_study_runs_from_a_thread_that_is_not_the_main_one(tmp_path, contents, expected):
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(evolve, "travel-loss", output=tmp_path / "run.h5", **SMALL).result()
    assert contents(run) == expected


def test_a_drawn_seed_is_recorded_and_repeats_the_run(tmp_path, contents):
    model = load_model("travel-loss").with_settings(seed=None, mutations=50, replicates=1)
    first, second = evolve(model, output=tmp_path / "run.h5"), evolve(model)
    assert contents(first) != contents(second)
    assert contents(evolve(model, seed=open_run(tmp_path / "run.h5").seed)) == contents(first)
    assert evolve(model, output=tmp_path / "run.h5", resume=True).seed == first.seed


def test_an_existing_file_is_replaced_only_when_asked(path):
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"run\.h5: the file exists"):
        evolve("travel-loss", output=path)
    assert path.read_bytes() == before
    assert len(evolve("travel-loss", output=path, overwrite=True, replicates=1, mutations=9)) == 1
    assert (len(open_run(path)), names(path.parent)) == (1, ["run.h5"])


def test_resuming_leaves_a_file_that_is_not_a_run_alone(tmp_path):
    (tmp_path / "notes").write_text("my notes")
    with pytest.raises(InputError, match="not a run"):
        evolve("travel-loss", output=tmp_path / "notes", resume=True)
    assert (tmp_path / "notes").read_text() == "my notes"


def test_resuming_with_nothing_stored_just_starts(tmp_path, contents, expected):
    run = evolve("travel-loss", output=tmp_path / "run.h5", resume=True, **SMALL)
    assert contents(run) == expected


def test_resuming_a_finished_run_does_not_touch_it(path):
    before = path.stat()
    evolve("travel-loss", output=path, resume=True, **SMALL)
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


@pytest.mark.parametrize(
    "more", [{"mutations": 700}, {"replicates": 5}, {"mutations": 301, "replicates": 4}]
)
def test_an_extended_run_equals_one_that_was_long_from_the_start(path, contents, more):
    extended = evolve("travel-loss", output=path, resume=True, **SMALL | more)
    assert contents(extended) == contents(evolve("travel-loss", **SMALL | more))


def test_an_extended_run_resumes_without_repeating_its_budget(path):
    model = load_model("travel-loss").with_settings(mutations=300, replicates=3)
    evolve(model, output=path, resume=True, vary=SMALL["vary"], mutations=400)
    run = evolve(model, output=path, resume=True, vary=SMALL["vary"])
    assert run.replicates["mutations"].tolist() == [400] * 6


@pytest.mark.parametrize(
    ("values", "options", "said"),
    [
        ({"d": 0.11}, {}, "parameters.d is 0.1 in the first and 0.11 in the second"),
        ({}, {"contest": "integrate"}, "run.contest is auto"),
        ({}, {"seed": 2}, "its seed is 1, not 2"),
        ({}, {"vary": None}, "it varies eps, and this call varies nothing"),
        ({}, {"vary": {"eps": [0.1]}}, "varies eps over 2 values, not 1"),
        ({}, {"vary": {"eps": [0.1, 0.5]}}, "value 2 of eps in its sweep is 0.4, not 0.5"),
        ({}, {"mutations": 299}, "set to 300 mutations"),
        ({}, {"replicates": 2}, "set to 3 replicates"),
    ],
)
def test_resuming_something_else_is_refused_by_naming_the_difference(path, values, options, said):
    before = path.read_bytes()
    with pytest.raises(InputError, match=said):
        evolve(
            load_model("travel-loss", values=values), output=path, resume=True, **SMALL | options
        )
    assert (path.read_bytes(), names(path.parent)) == (before, ["run.h5"])


def test_an_older_release_does_not_resume_the_run_of_a_newer_one(path, monkeypatch):
    monkeypatch.setattr(evodisp, "__version__", "0.0.10")
    with pytest.raises(InputError, match=r"wrote it and this is the older 0\.0\.10"):
        evolve("travel-loss", output=path, resume=True, **SMALL)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"workers": 0}, "workers: 0"),
        ({"workers": 1.5}, "workers: 1.5"),
        ({"mutations": -1}, "mutations"),
        ({"replicates": 0}, "replicates"),
        ({"seed": -1}, "seed"),
        ({"contest": "quick"}, "contest"),
        ({"resume": True}, "no output"),
        ({"output": "run.h5", "resume": True, "overwrite": True}, "one of them"),
        ({"output": 3}, "not a path"),
        ({"output": ""}, "not a path"),
        ({"output": "absent/run.h5"}, "folder absent does not exist"),
        ({"output": "."}, "a folder"),
        ({"output": "x" * 300}, "too long"),
        ({"output": "x" * 245}, "too long"),
        ({"scheduler": 8786}, "neither an address"),
    ],
)
def test_a_bad_option_is_refused_and_leaves_nothing(tmp_path, monkeypatch, options, said):
    if "scheduler" in options:
        pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=said):
        evolve("travel-loss", **options)
    assert not names(tmp_path)


def test_a_model_with_no_traits_is_refused_before_a_file_is_made(tmp_path):
    with pytest.raises(InputError, match="trait"):
        evolve("competitors", output=tmp_path / "run.h5")
    assert not names(tmp_path)


def test_a_failing_replicate_is_recorded_and_the_others_go_on(
    tmp_path, monkeypatch, contents, expected
):
    advance = Evolver.advance

    def faulty(self, lineage, stream, until):
        if stream.spawn_key == (1, 0) and until > 137:
            raise FloatingPointError("overflow")
        return advance(self, lineage, stream, until)

    with monkeypatch.context() as patch:
        patch.setattr(Evolver, "advance", faulty)
        evolve("travel-loss", workers=1, output=tmp_path / "run.h5", **SMALL)
    run = open_run(tmp_path / "run.h5")
    table = run.replicates
    assert table["stop"].tolist() == ["budget"] * 3 + ["error"] + ["budget"] * 2
    assert table.loc[3, ["mutations", "message"]].tolist() == [137, "FloatingPointError: overflow"]
    assert run.compare().to_dict()["replicates"][3]["verdict"] == "unresolved"
    assert "replicate 3: FloatingPointError: overflow" in str(run)
    retried = evolve("travel-loss", output=tmp_path / "run.h5", resume=True, **SMALL)
    assert contents(retried) == expected


def test_a_replicate_that_fails_at_its_founding_can_still_be_looked_at(monkeypatch):
    monkeypatch.setattr(Evolver, "found", lambda self: 1 / 0)
    run = evolve("travel-loss", replicates=2, workers=1)
    assert run.replicates["message"].tolist() == ["ZeroDivisionError: division by zero"] * 2
    assert run.lineage().empty and run.trajectory().empty and run.community().empty
    assert run.to_xarray()["effective"].isnull().all()
    assert run.compare().to_frame()["verdict"].tolist() == ["unresolved"] * 2
    assert "ZeroDivisionError" in str(run.compare().to_dict())


def test_a_resident_that_dies_out_is_a_result_and_stays_one_when_extended(tmp_path):
    options = {"output": tmp_path / "run.h5", "vary": {"d": [0.1, 10]}, "replicates": 1}
    evolve("travel-loss", mutations=20, **options)
    run = evolve("travel-loss", mutations=40, resume=True, **options)
    assert run.replicates[["stop", "mutations"]].values.tolist() == [["budget", 40], ["extinct", 0]]


def test_progress_goes_to_standard_error_and_short_work_shows_none(capsys):
    evolve("travel-loss", progress=False, **SMALL)
    assert capsys.readouterr() == ("", "")
    evolve("travel-loss", progress=True, **SMALL)
    out, err = capsys.readouterr()
    assert not out and "of 6 replicates" in err


def test_a_script_with_no_main_guard_stores_and_compares_without_heavy_libraries(python):
    evolve("travel-loss", mutations=1, replicates=1)  # a cold cache does need numba
    out, err = python(
        "import evodisp, sys\n"
        "run = evodisp.evolve('travel-loss', workers=2, replicates=4, output='run.h5')\n"
        "print([one['verdict'] for one in run.compare().to_dict()['replicates']])\n"
        "repr(run.compare())\n"
        "print({'pandas', 'scipy', 'matplotlib', 'xarray', 'numba'} & sys.modules.keys())"
    ).communicate(timeout=300)
    assert out.splitlines() == [str(["at_ess"] * 4), "set()"], err
