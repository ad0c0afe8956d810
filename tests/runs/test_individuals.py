"""Runs of individuals: their known answers, and the promises that every run keeps."""

import json
import shlex

import made_up
import numpy as np
import pytest
from known import catalog_model, entry

from evodisp import InputError, build_model, evolve, open_run, write_report
from evodisp._cli.main import execute
from evodisp._runs.workers import local, worker
from evodisp._store.study import Study

QUICK = {"replicates": 1, "workers": 1}
SMALL = {"travel-loss": {"individuals": 1, "until": 70}, "islands": {"until": 130}}


def islands(n, cost, risk):
    """2,000 individuals. Larger steps would save time, but a wider cloud's mean is off the ESS."""
    keys = entry("islands")
    keys["landscape"]["patches"] = 2000 // n
    keys["parameters"] = {"n": n, "cost": cost}
    keys["traits"]["d"]["initial"] = 0.3
    if risk:
        keys["noise"] = {"survives": {"values": [0, 1], "probabilities": [risk, 1 - risk]}}
        keys["species"]["N"]["growth"] = "survives"
    return build_model(**keys)


def only_verdict(run):
    (verdict,) = run.compare().to_dict()["replicates"]
    return verdict


@pytest.mark.parametrize(
    ("n", "cost", "risk", "ess"),
    [
        (4, 0.2, 0, 0.46416628),
        (1, 0.5, 0, 2 / 3),
        (10, 0.1, 0, 0.38874497),
        (10, 0.3, 0.1, 0.38537652),
    ],
)
def test_individuals_reach_the_ess_of_the_island_model_within_their_error(n, cost, risk, ess):
    run = evolve(islands(n, cost, risk), until=12_000, replicates=3, workers=1)
    table = run.compare().to_frame()
    error = np.linalg.norm(table["effective_error"]) / len(table)
    assert error < 0.015
    assert table["effective"].mean() == pytest.approx(ess, abs=3 * error)
    assert table["theory"].tolist() == pytest.approx([ess] * 3, abs=1e-6)
    assert set(table["verdict"]) == {"at_ess"} and set(table["theory_kind"]) == {"kin"}


def test_kin_make_individuals_depart_from_the_deterministic_ess_where_kin_theory_cannot_go():
    keys = entry("islands")
    keys["landscape"]["patches"], keys["parameters"]["n"] = 100, [3, 4] * 50
    keys["traits"]["d"]["step"] = 0.05
    verdict = only_verdict(evolve(build_model(**keys), until=8000, **QUICK))
    assert (verdict["verdict"], verdict["theory_kind"]) == ("departs", "deterministic")
    assert verdict["theory"]["d"] < 0.01 and verdict["effective"]["d"] > 0.35


def test_a_short_run_is_approaching():
    assert only_verdict(evolve("islands", until=500, **QUICK))["verdict"] == "approaching"


def test_individuals_branch_into_the_coalition_of_soft_selection():
    run = evolve("soft-selection", individuals=1000, mutation_rate=0.1, until=4000, **QUICK)
    verdict = only_verdict(run)
    assert verdict["verdict"] == "branched"
    ends = sorted(morph["traits"]["x"] for morph in verdict["morphs"])
    assert ends == pytest.approx([-0.8586, 0.8586], abs=0.2)


@pytest.mark.parametrize("name", SMALL)
def test_how_the_work_is_cut_changes_no_bit(name, contents, monkeypatch):
    whole = contents(evolve(name, **SMALL[name], replicates=2, workers=1))
    monkeypatch.setattr(local.Local, "slice_seconds", 0.001)
    monkeypatch.setattr(worker, "_CALL_SECONDS", 0.0005)
    assert contents(evolve(name, **SMALL[name], replicates=2, workers=2)) == whole


@pytest.mark.parametrize(
    ("name", "study", "later"),
    [
        ("travel-loss", {"vary": {"individuals": [0.03, 1]}, "until": 70.5}, 300),
        ("islands", {"until": 131}, 1100),
    ],
)
def test_an_extended_run_equals_one_made_in_one_go(name, study, later, tmp_path, contents):
    path, longer = tmp_path / "run.h5", study | {"until": later, "replicates": 2, "workers": 1}
    with evolve(name, output=path, **study, **QUICK) as short:
        assert ("extinct" in short.replicates["stop"].values) == (name == "travel-loss")
    with evolve(name, output=path, resume=True, **longer) as extended:
        assert contents(extended) == contents(evolve(name, **longer))
    with pytest.raises(InputError, match=f"set to {later:,} units of time, and 50 would drop"):
        evolve(name, output=path, resume=True, **longer | {"until": 50})


def test_a_negative_birth_rate_stops_a_replicate_the_same_way_each_time(tmp_path, contents):
    keys = entry("travel-loss")
    keys["species"]["R"]["death"] = 0.1
    model, options = build_model(**keys), {"individuals": 1, "until": 1000, "resume": True}
    first = evolve(model, output=tmp_path / "run.h5", **options, **QUICK)
    assert first.replicates["stop"][0] == "error" and len(first.trajectory()) > 1
    assert "species.R.death" in only_verdict(first)["explanation"]
    assert contents(evolve(model, output=first.path, **options, **QUICK)) == contents(first)


def test_a_run_is_not_resumed_as_the_other_kind(tmp_path):
    path = tmp_path / "run.h5"
    evolve("travel-loss", output=path, mutations=5, **QUICK).close()
    with pytest.raises(InputError, match=r"run\.individuals is not set in the first and 1 in"):
        evolve("travel-loss", output=path, resume=True, **SMALL["travel-loss"])


def test_a_run_of_invasions_is_resumed_after_its_model_gains_death_rates(tmp_path):
    path, keys = tmp_path / "run.h5", entry("travel-loss")
    for species in keys["species"].values():
        del species["death"]
    evolve(build_model(**keys), output=path, mutations=5, **QUICK).close()
    assert evolve("travel-loss", output=path, resume=True, mutations=9).to_dict()["mutations"] == 9


def test_the_file_does_not_grow_with_the_length_of_the_run(tmp_path):
    model, sizes = catalog_model("soft-selection").with_settings(individuals=20), []
    for until in (1024, 65536):
        with evolve(model, until=until, output=tmp_path / f"{until}.h5", **QUICK) as run:
            sizes.append(run.path.stat().st_size)
    assert sizes[1] < 1.3 * sizes[0]


def test_a_sweep_over_individuals_counts_each_point_in_its_own_units():
    run = evolve("soft-selection", vary={"individuals": [5, 50]}, until=10, **QUICK)
    assert [run.lineage(k)["individuals"].sum() for k in (0, 1)] == [15, 150]
    assert run.to_xarray()["density"].values.ravel() == pytest.approx([1] * 6)
    assert run.community(1)["density[2]"].sum() == pytest.approx(1)


def test_a_parameter_named_individuals_is_still_what_is_varied():
    keys = entry("travel-loss")
    keys["parameters"]["individuals"] = 1
    run = evolve(build_model(**keys), vary={"individuals": [1, 2]}, mutations=3, **QUICK)
    assert run.replicates["mutations"].tolist() == [3, 3]


def test_a_run_that_has_barely_begun_is_compared_and_reported(tmp_path):
    """As a kill leaves it: one replicate short of its second sample, and one not started."""
    model = catalog_model("travel-loss").with_settings(individuals=1, until=10**6, replicates=2)
    study = Study(model, {}, {})
    engine = study.dynamics.engine(model)
    begun = engine.advance(engine.found(), study.stream(0), 3)
    run = open_run(made_up.write(tmp_path / "run.h5", [{0: begun}], finish=False, of=study))
    assert run.replicates["time"].tolist() == [3, 0]
    assert run.compare().to_frame()["verdict"].tolist() == ["unresolved"] * 2
    assert run.to_xarray()["effective"].values.ravel() == pytest.approx([0.02, np.nan], nan_ok=True)
    assert run.lineage(1).empty and run.community(1).empty and run.trajectory(1).empty
    write_report(run, tmp_path / "run.html")
    assert "The run is incomplete" in (tmp_path / "run.html").read_text("utf-8")


def test_a_survivor_leads_back_to_its_founder():
    run = evolve("islands", until=300, **QUICK)
    line = run.ancestry(run.community()["morph"].max())
    assert line["d"][0] == 0.2 and line["birth"].is_monotonic_increasing and len(line) > 1
    assert line["parent"][1:].tolist() == line["morph"][:-1].tolist()
    with pytest.raises(InputError, match="keeps only the living and their ancestors"):
        run.ancestry(min(set(range(1000)) - set(run.lineage()["morph"])))
    with pytest.raises(InputError, match="only at the end"):
        run.community(mutation=3)


def test_a_population_that_dies_out_is_extinct_and_the_verdict_says_when():
    run = evolve("travel-loss", individuals=0.03, until=1000, **QUICK)
    verdict = only_verdict(run)
    assert verdict["verdict"] == "extinct"
    assert f"P had died out by time {run.replicates['time'][0]:.6g}" in verdict["explanation"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("travel-loss", {"until": 10}, "until: only a run of individuals"),
        ("travel-loss", {"vary": {"mutation_rate": [0.1]}}, "mutation_rate: only a run of"),
        ("travel-loss", {"individuals": 1}, "needs a length"),
        ("travel-loss", {"vary": {"individuals": [1, -1]}, "until": 1}, "at individuals = -1"),
        ("islands", {"mutations": 10}, "mutations: a run of individuals has no such"),
        ("islands", {"individuals": 1, "vary": {"individuals": [1]}}, "both set and varied"),
        ("islands", {"vary": {"individuals": [1, 0.3]}, "until": 5}, "at individuals = 0.3.*whole"),
        ("local-adaptation", {"individuals": 10, "until": 1}, "death"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(name, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        evolve(name, output=tmp_path / "run.h5", **options)
    assert not list(tmp_path.iterdir())


def test_the_commands_run_show_and_compare_individuals(tmp_path, capsys):
    path = str(tmp_path / "run.h5")
    flags = shlex.split("--individuals 1 --until 60 --mutation-rate 0.1 --replicates 1 --json")
    assert execute(["run", "travel-loss", "-o", path, *flags]) == 0
    printed = json.loads(capsys.readouterr().out)["replicates"][0]
    late = open_run(path).trajectory().query("time >= 30")
    assert printed["effective"]["m21"] == pytest.approx(late["m21"].mean())
    assert printed["theory"]["m21"] == pytest.approx(0.00374)
    assert execute(["show", path, "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert [shown[key] for key in ("individuals", "until", "mutation_rate")] == [1, 60, 0.1]
