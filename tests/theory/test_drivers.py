"""Models under noise and series, held to the reference and to the models that they approach."""

import json

import numpy as np
import pytest
import reference

import evodisp
from evodisp import InputError
from evodisp._cli.main import execute
from evodisp._engine.ecology import Ecology

ROWS = np.random.default_rng(0).uniform(0.5, 2, (7, 3))


def driven(time, **drivers):
    """With x in growth, in a sum, in fitness, and at both ends of a move."""
    growth = "x*x[2]/sum(x) + 1 - N" if time == "continuous" else "9*x*x[2]/sum(x)/(1 + N)"
    move = {"rate": "d*(1 + tanh(there.fitness - fitness))", "loss": "0.2*there.x/(1 + x)"}
    return evodisp.build_model(
        time=time,
        landscape={"patches": 3},
        species={"N": {"growth": growth, "initial": [1, 2, 3], "moves": [move]}},
        traits={"d": {"species": "N", "initial": 0.1, "max": 0.25}},
        **drivers,
    )


def noisy(time):
    every = 0.75 if time == "continuous" else 2
    keys = {"values": [0.5, 1, 3], "probabilities": [0.3, 0.3, 0.4], "every": every}
    return driven(time, noise={"x": keys})


def measured(time):
    every = 0.3 if time == "continuous" else 2
    return driven(time, series={"x": {"values": ROWS, "every": every}})


def seasonal(season, **keys):
    return evodisp.build_model(
        landscape={"patches": 2},
        parameters={"a": [2, -2], "s": 0},
        species={
            "N": {
                "growth": f"1 + {season} - N",
                "initial": 1,
                "moves": [{"rate": "d", "loss": 0.1}],
            }
        },
        traits={"d": {"species": "N", "initial": 0.3, "max": 5}},
        **keys,
    )


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_a_simulation_under_noise_agrees_with_the_reference_on_its_path(time):
    model = noisy(time)
    ours = evodisp.simulate(model, until=12, points=5, seed=3)
    draws = Ecology(model).noise(3, np.arange(17) * model.noises[0].every)
    plain = reference.Community(reference.OnPath(model, draws))
    assert ours.densities["N"] == pytest.approx(plain.simulate(plain.initial, ours.t)[:, 0], 1e-7)
    rows = (ours.t // model.noises[0].every).astype(int)
    assert ours.noise["x"].tolist() == draws["x"][rows].tolist()


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_orbit_and_fitness_under_a_series_agree_with_the_reference(time):
    model = measured(time)
    ours, plain = evodisp.simulate(model, until=16, points=5), reference.Community(model)
    assert ours.densities["N"] == pytest.approx(plain.simulate(plain.initial, ours.t)[:, 0], 1e-7)
    ecology = Ecology(model)
    cycle = ecology.settle(ecology.founders())
    assert (cycle.kind, cycle.period) == ("cycle", model.period)
    expected = reference.floquet_exponent(plain, cycle.density, 0, [0.2], model.period)
    assert ecology.environment(cycle).fitness(0, [0.2]).value == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_drivers_work_in_stages_totals_and_a_pool(time):
    crowding = "total(adult, x*other.d/d)"
    young = {"growth": 0.5 if time == "discrete" else -0.5, "initial": 1}
    young["becomes"] = [{"stage": "adult", "rate": "0.4*x"}]
    young["moves"] = [{"rate": "d*g", "loss": "0.1*x"}]
    adult = {"growth": "0.3*g" if time == "discrete" else "-0.3*g", "initial": 1}
    adult["births"] = [{"stage": "young", "rate": f"3*g/(1 + {crowding})"}]
    model = evodisp.build_model(
        time=time,
        landscape={"patches": 3, "links": "pool"},
        noise={"g": {"values": [0.5, 2], "probabilities": [0.5, 0.5]}},
        series={"x": {"values": ROWS}},
        species={"N": {"stages": {"young": young, "adult": adult}}},
        traits={"d": {"species": "N", "initial": 0.1, "min": 0.01, "max": 0.5}},
    )
    ours = evodisp.simulate(model, until=10, points=11, seed=1)
    plain = reference.Community(reference.OnPath(model, ours.noise))
    last = plain.simulate(plain.initial, ours.t)[-1].reshape(2, 3)
    assert ours.densities["N.adult"][-1] == pytest.approx(last[1], 1e-7)


def test_a_drawn_seed_is_reported_and_gives_the_same_simulation(tmp_path, capsys):
    file = tmp_path / "m.toml"
    file.write_text('landscape.patches = 2\nnoise.e = {}\nspecies.N = {growth = "e", initial = 1}')

    def printed(*options):
        execute(["simulate", str(file), "--until", "3", "--json", *options])
        return json.loads(capsys.readouterr().out)

    first = printed()
    assert printed("--seed", str(first["seed"])) == first
    assert printed("--seed", str(first["seed"] + 1))["densities"] != first["densities"]


def test_noise_that_never_varies_is_exactly_the_constant_model():
    constant = evodisp.find_equilibrium(seasonal("exp(a)")).to_dict()
    swept = seasonal("exp(e)", noise={"e": {"mean": "a", "sd": "s"}}).with_values({"s": 1})
    single = seasonal("exp(e)", noise={"e": {"values": ["a", 7], "probabilities": [1, 0]}})
    assert swept.stochastic
    for model in (swept.with_values({"s": 0}), single):
        assert not model.stochastic
        assert evodisp.find_equilibrium(model).to_dict() == constant
        assert "e" not in model.to_dict()["parameters"]


def test_a_series_that_samples_a_season_approaches_the_seasonal_model():
    def ess(model):
        return evodisp.find_ess(model).strategies[0].traits["d"]

    def sampled(rows):
        values = np.sin(2 * np.pi * (np.arange(rows) + 0.5) / rows)
        return seasonal("a*x", series={"x": {"values": values, "every": 8 / rows}})

    smooth = ess(seasonal("a*sin(2*pi*t/8)", period=8))
    coarse, fine = (abs(ess(sampled(rows)) / smooth - 1) for rows in (64, 128))
    assert fine < 1e-3
    assert coarse / fine == pytest.approx(4, rel=0.1)  # the error is of second order


@pytest.mark.parametrize("rule", ["ideal", "myopic"])
def test_animals_follow_a_jump_in_the_best_patch(rule):
    def model(**drivers):
        species = {"growth": 0, "fitness": "K - N", "initial": 2}
        species["moves"] = [{"rate": 10, "rule": rule}]
        return evodisp.build_model(landscape={"patches": 2}, species={"N": species}, **drivers)

    series = model(series={"K": {"values": [[3, 1], [1, 2]], "every": 5}})
    path = evodisp.simulate(series, until=15, points=4)
    assert path.densities["N"][1:] == pytest.approx(np.array([[3, 1], [1.5, 2.5], [3, 1]]))
    noise = model(noise={"K": {"sd": 0.3, "every": 5}})
    path = evodisp.simulate(noise, until=15, points=4, seed=1)
    assert np.diff(path.densities["N"][1:]) == pytest.approx(np.diff(path.noise["K"][:-1]))


def test_a_run_under_a_series_needs_no_file_later_and_reports_the_series(tmp_path):
    table = tmp_path / "x.csv"
    table.write_text("year,1,2\n2000,4,1\n2001,4,1\n2002,0.5,4\n")
    move = {"rate": "d", "loss": 0.1}
    model = evodisp.build_model(
        time="discrete",
        landscape={"patches": 2},
        series={"x": {"file": table}},
        species={"N": {"growth": "x/(1 + N)", "initial": 1, "moves": [move]}},
        traits={"d": {"species": "N", "initial": 0.1, "max": 1}},
    )
    evodisp.evolve(model, output=tmp_path / "run.h5", seed=1, mutations=1000)
    table.unlink()
    run = evodisp.open_run(tmp_path / "run.h5")
    assert run.compare().to_dict()["replicates"][0]["verdict"] == "at_ess"
    evodisp.write_report(run, tmp_path / "run.html")
    assert "A series of 3 rows" in (tmp_path / "run.html").read_text(encoding="utf-8")


def test_a_contest_is_decided_on_a_series_of_thousands_of_rows():
    """Passive dispersal with loss is selected against where all patches change together."""
    model = evodisp.build_model(
        time="discrete",
        landscape={"patches": 3},
        series={"x": {"values": np.random.default_rng(0).normal(0, 0.5, 20_000)}},
        species={
            "N": {"growth": "2*exp(x)/(1 + N)", "initial": 1, "moves": [{"rate": "d", "loss": 0.1}]}
        },
        traits={"d": {"species": "N", "initial": 0.2, "max": 0.5}},
    )
    contest = evodisp.invade(model, {"d": 0.199})
    assert contest.outcome == "replaces"
    assert contest.fitness == pytest.approx(np.log((1 - 0.2 * 0.199) / (1 - 0.2 * 0.2)))


def test_the_ess_stops_where_everyone_leaves_in_the_most_extreme_row():
    """The patches take turns at being good, so that more movement is always better."""
    push = np.ones(100)
    push[87] = 4
    model = evodisp.build_model(
        time="discrete",
        landscape={"patches": 2},
        series={"x": {"values": [[6, 1], [1, 6]]}, "push": {"values": push}},
        species={"N": {"growth": "x/(1 + N)", "initial": 1, "moves": [{"rate": "d*push"}]}},
        traits={"d": {"species": "N", "initial": 0.1}},
    )
    [found] = evodisp.find_ess(model).strategies
    assert (found.kind, found.traits["d"]) == ("ess", pytest.approx(0.25))


def test_what_has_no_meaning_under_noise_refuses_it_by_name(tmp_path):
    model = seasonal("e", noise={"e": {"sd": "s"}})
    with pytest.raises(InputError, match=r"noise\.e: following an equilibrium"):
        evodisp.follow_stability(model, "s", 0, 1)
    with pytest.raises(InputError, match=r"depends on noise\.e"):
        evodisp.find_ideal_free(model.with_values({"s": 1}))
    with pytest.raises(InputError, match=r"noise\.e: .*XPPAUT"):
        evodisp.export_xppaut(model.with_values({"s": 1}), tmp_path / "m.ode")
    with pytest.raises(InputError, match=r"series\.x: .*XPPAUT"):
        evodisp.export_xppaut(measured("discrete"), tmp_path / "m.ode")
    evodisp.export_xppaut(model, tmp_path / "m.ode")
    assert "par e=0" in (tmp_path / "m.ode").read_text()
