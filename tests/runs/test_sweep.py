import numpy as np
import pytest

from evodisp import InputError, evolve, load_model
from evodisp._cli.vary import parse_vary
from evodisp._engine.ecology import Sweep
from evodisp._engine.workspace import Workspace


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("eps=0:0.9:10", (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)),
        ("eps=-0.1:0.2:4", (-0.1, 0, 0.1, 0.2)),
        ("eps = 1:0:3", (1, 0.5, 0)),
        ("eps=1e-4:1e-1:4:log", (1e-4, 1e-3, 1e-2, 1e-1)),
        ("eps=0.5, 0.1,1e-3", (0.5, 0.1, 0.001)),
        ("eps=0.25", (0.25,)),
        ("eps=2:2:1", (2,)),
    ],
)
def test_a_range_or_a_list_gives_the_numbers_as_one_would_write_them(text, values):
    assert parse_vary([text]) == {"eps": values}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("eps", "needs a name and values"),
        ("=1,2", "needs a name and values"),
        ("eps=0:1", "not a range"),
        ("eps=0:1:5:linear", "not a range"),
        ("eps=0:1:0.1", "not the step"),
        ("eps=0:1:0", "whole number"),
        ("eps=0:1:1e12", "whole number"),
        ("eps=0:1:1", "one value cannot span"),
        ("eps=0:1:5:log", "above 0"),
        ("eps=1,,2", "not a finite number"),
        ("eps=nan", "not a finite number"),
        ("eps=0:inf:3", "not a finite number"),
        ("d=1", "varied twice"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_text(text, said):
    with pytest.raises(InputError, match=f"--vary {text}: .*{said}"):
        parse_vary(["d=0.1", text])


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"eps": 0.1}, "not a list"),
        ({"eps": "0:1:3"}, "not a list"),
        ({"eps": {0.1, 0.2}}, "not a list"),
        ({"eps": []}, "empty"),
        ({"eps": [0.1, np.nan]}, "not a finite number"),
        (["eps"], "not a mapping"),
        ({"epsilon": [0.1]}, "not a parameter"),
        ({"d": [0.1, 0.2], "eps": [0.5, 1.5]}, "at d = 0.1, eps = 1.5"),
        ({"m21": [0.1, 0]}, "at m21 = 0: .*log scale"),
        ({"d": range(1, 5000), "r": range(1, 5000)}, "Split it among"),
    ],
)
def test_every_point_is_checked_before_a_file_is_made(tmp_path, vary, said):
    with pytest.raises(InputError, match=said):
        evolve("travel-loss", vary=vary, output=tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())


def test_a_sweep_runs_every_combination_with_its_own_values():
    vary = {"eps": np.array([0.1, 0.5]), "m21": (0.001, 0.01, 0.03)}
    run = evolve("travel-loss", vary=vary, replicates=2, mutations=50)
    table = run.replicates
    assert table["replicate"].tolist() == list(range(12))
    assert table["eps"].tolist() == [0.1] * 6 + [0.5] * 6
    assert table["m21"].tolist() == [0.001, 0.001, 0.01, 0.01, 0.03, 0.03] * 2
    starts = run.trajectory().query("mutation == 0")
    assert starts["m21"].tolist() == pytest.approx(starts["parameter_m21"].tolist(), rel=1e-12)


def test_a_sweep_of_travel_loss_recovers_the_published_line():
    run = evolve("travel-loss", vary={"eps": [0, 0.3, 0.9]}, replicates=2)
    table = run.compare().to_frame()
    assert table["verdict"].tolist() == ["at_ess"] * 6
    for column in ("effective", "theory", "expected"):
        np.testing.assert_allclose(table[column], 0.0044 * (1 - table["eps"]), rtol=1e-6)


def test_equal_points_and_repeats_have_streams_of_their_own():
    run = evolve(load_model("travel-loss"), vary={"eps": [0.1, 0.1]}, replicates=2, mutations=50)
    assert len({run.lineage(replicate)["m21"].iloc[-1] for replicate in range(4)}) == 4


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("travel-loss", {"eps": [0.1, 0.6, 0.3], "m21": [0.02, 0.001]}),
        ("ricker", {"r": [1.0, 2.2, 2.3, 1.5]}),
        ("ricker-balanced", {"K[2]": [20, 50, 100, 70]}),
    ],
)
def test_a_point_of_a_sweep_leaves_no_trace_on_the_next(name, vary, contents, monkeypatch):
    study = {"vary": vary, "replicates": 1, "mutations": 200, "seed": 1, "workers": 1}
    shared = evolve(name, **study)
    verdicts = shared.compare().to_dict()
    monkeypatch.setattr(Sweep, "workspace", lambda _, model: Workspace(model))
    apart = evolve(name, **study)
    assert contents(apart) == contents(shared)
    assert apart.compare().to_dict() == verdicts


def test_points_that_differ_only_in_values_share_a_workspace():
    model, sweep = load_model("travel-loss"), Sweep()
    spaces = [sweep.workspace(model.with_values({"eps": value})) for value in (0.1, 0.2, 0.3)]
    assert spaces[1] is spaces[2]
    assert sweep.workspace(model.with_values({"eps": "0.1 + 0.2"})) is not spaces[2]
