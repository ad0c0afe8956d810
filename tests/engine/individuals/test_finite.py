"""Evolution among individuals, at the engine's door."""

import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.linalg import expm

from evodisp import InputError, build_model, find_equilibrium, simulate
from evodisp._engine.finite import Finite
from evodisp._engine.individuals import population, simulator

STREAM = np.random.SeedSequence(1)
TRAIT = {"species": "N", "initial": 0.2, "max": 1, "scale": "linear", "step": 0.02}
MOVES = [{"rate": "d", "loss": 0.2}]
LOGISTIC = {"growth": "1 - N", "death": "N"}
ISLANDS = {"growth": 1, "initial": 4, "sites": 4}


def model_of(species, patches=3, links="pool", individuals=100, until=100, run=None, **keys):
    return build_model(
        landscape={"patches": patches, "links": links},
        species={"N": {"initial": 1, "moves": MOVES} | species},
        traits={"d": TRAIT},
        time="continuous" if "death" in species else "discrete",
        run={"individuals": individuals, "until": until} | (run or {}),
        **keys,
    )


def evolved(model):
    finite = Finite(model)
    return finite.advance(finite.found(), STREAM, model.run.until)


def test_on_islands_dispersal_evolves_to_spare_kin():
    cloud = evolved(model_of(ISLANDS, patches=500, individuals=1, until=40_000))
    late = cloud.samples.time > 10_000
    assert cloud.samples.mean[late].mean() == pytest.approx(0.46416628, abs=0.02)
    assert cloud.mutations == pytest.approx(0.01 * 2000 * 40_000, rel=0.005)


@pytest.mark.parametrize("individuals", [2, 20])
def test_mutation_and_drift_balance_at_the_neutral_variance(individuals):
    # Among N places, the variance settles at (N - 1) times what mutation adds in a generation.
    trait = {"species": "N", "initial": 0, "min": -1e9, "scale": "linear", "step": 0.5}
    model = build_model(
        time="discrete",
        landscape={"patches": 1},
        species={"N": {"growth": "1 + 0*x", "initial": 5, "sites": 5}},
        traits={"x": trait},
        run={"individuals": individuals, "mutation_rate": 0.02, "until": 50_000},
    )
    variance = np.mean(evolved(model).samples.sd[20:] ** 2)
    assert variance == pytest.approx((5 * individuals - 1) * 0.02 * 0.5**2, rel=0.15)


VARIED = {
    "events": (
        {"growth": "1 + e/9 + sin(t)/2 - N", "death": "N + 1"},
        {"noise": {"e": {"values": [-1, 1], "probabilities": [0.5, 0.5], "every": 0.3}}},
    ),
    "generations": ({"growth": "2*exp(e/9)/(1 + N)"}, {"noise": {"e": {"memory": 0.5}}}),
    "sites": (ISLANDS, {"individuals": 2, "patches": 2, "links": "all"}),
}


@pytest.mark.parametrize("name", VARIED)
def test_slices_checkpoints_and_a_later_end_change_no_bit(name, monkeypatch):
    monkeypatch.setattr(simulator, "_NEW_MORPHS", 20)  # so that there are many epochs
    species, keys = VARIED[name]
    model = model_of(species, until=600, run={"mutation_rate": 0.1}, **keys)
    cloud = evolved(model.with_settings(until=77))
    assert cloud.stop == "budget"
    finite = Finite(model)
    for time in (80, 200.5, 201):
        cloud = finite.advance(cloud, STREAM, time)
    assert cloud.stop == "unfinished"
    np.testing.assert_equal(
        asdict(Finite(model).advance(cloud, STREAM, 600)), asdict(evolved(model))
    )


def test_an_interrupted_run_keeps_its_place():
    finite = Finite(model_of(LOGISTIC))
    cloud = finite.advance(finite.found(), STREAM, 10)
    finite.interrupt()
    assert finite.advance(cloud, STREAM, 100).time == 10
    assert finite.advance(cloud, STREAM, 100).stop == "budget"


def test_the_ancestry_is_that_of_the_survivors_and_is_thinned(monkeypatch):
    monkeypatch.setattr(population, "MOST_ANCESTORS", 10)
    cloud = evolved(model_of(LOGISTIC, individuals=30, until=1000, run={"mutation_rate": 0.5}))
    ancestry, survivors = cloud.ancestry, cloud.survivors
    mutants = np.bincount(ancestry.parent[1:], minlength=len(ancestry.id))
    is_dead = ~np.isin(np.arange(len(mutants)), survivors.morph)
    assert mutants[is_dead].all() and np.count_nonzero(mutants[1:][is_dead[1:]] == 1) == 10
    assert (ancestry.birth[ancestry.parent[1:]] < ancestry.birth[1:]).all()
    traits = np.repeat(ancestry.traits[survivors.morph, 0], survivors.count)
    assert cloud.samples.mean[-1, 0] == pytest.approx(traits.mean())
    assert cloud.samples.quantiles[-1, 0, [0, -1]].tolist() == [traits.min(), traits.max()]
    assert cloud.samples.abundance[-1].sum() == pytest.approx(len(traits) / 30)


@pytest.mark.parametrize("species", [{"growth": -1, "death": 1}, {"growth": 0.5}])
def test_a_run_ends_when_its_species_dies_out(species):
    cloud = evolved(model_of(species))
    assert (cloud.stop, cloud.samples.time[-1]) == ("extinct", cloud.time)
    assert 2 < cloud.time < 20 and np.isnan(cloud.samples.mean[-1]).all()


@pytest.mark.parametrize(
    ("species", "rate", "limit"),
    [
        ({"growth": 1, "death": 0}, 0.01, "10,000 individuals"),
        ({"growth": 2}, 0.0, "1,000,000,000,000 individuals"),
        ({"growth": 2}, 0.01, "2,000 morphs"),
    ],
)
def test_a_population_past_a_limit_stops_and_keeps_its_record(species, rate, limit, monkeypatch):
    monkeypatch.setitem(simulator.MOST_INDIVIDUALS, "continuous", 10_000)
    monkeypatch.setattr(simulator, "MOST_MORPHS", 2000)
    cloud = evolved(model_of(species, run={"mutation_rate": rate}))
    assert cloud.stop == "unbounded" and f"the limit of {limit}" in cloud.message
    assert len(cloud.samples.time) > 5 and cloud.samples.abundance[-1].sum() >= 100


def test_a_time_series_says_that_it_passed_the_limit():
    series = simulate(model_of({"growth": 2}), until=100, seed=1)
    assert series.stopped == "unbounded" and "passed the limit" in str(series)


def test_a_birth_rate_that_turns_negative_stops_the_run_soon_after():
    model = model_of({"growth": "1 - N - max(t - 50, 0)", "death": "N"})
    cloud = evolved(model)
    again = Finite(model).advance(replace(cloud, stop="unfinished"), STREAM, 100)
    np.testing.assert_equal(asdict(again), asdict(cloud))
    assert cloud.stop == "error" and 51 < cloud.time < 52
    assert "growth + death" in cloud.message and cloud.samples.time[-2] > 50


STAGES = {"a": {"growth": 1.5, "initial": 1, "births": [{"stage": "a", "rate": "d"}]}}


@pytest.mark.parametrize(
    ("species", "keys", "words"),
    [
        ({"growth": "1 - N"}, {"time": "continuous"}, "species.N.death: this key is missing"),
        ({"growth": "1 - 3*N", "death": 1}, {}, "in patch 1, which is growth + death, is -1,"),
        ({"growth": 1, "death": "-N"}, {}, "the death rate in patch 1 is -1,"),
        ({"growth": 1, "death": "1/(N - 1)"}, {}, "the death rate in patch 1 is inf"),
        ({"growth": 1, "sites": 0.125}, {}, "places in patch 1 is 12.5, and it must be a whole"),
        ({"stages": STAGES}, {}, "it is the chance to survive"),
        (LOGISTIC, {"run": {"individuals": 0.1, "until": 1}}, "less than half an individual"),
        (LOGISTIC, {"run": {"individuals": 1e9, "until": 1}}, "starts beyond the limit"),
        (LOGISTIC, {"run": {"individuals": 10}}, "run.until: a run with individuals needs"),
        ({"growth": 1}, {"run": {"individuals": 10, "until": 1.5}}, "1.5 is not a whole number"),
        (LOGISTIC, {"run": {"individuals": 0}}, "run.individuals: 0 is outside"),
        (LOGISTIC, {"run": {"mutation_rate": 2}}, "run.mutation_rate: 2 is outside 0 to 1"),
    ],
)
def test_what_individuals_cannot_do_is_refused_at_the_start(species, keys, words):
    own = species if "stages" in species else {"initial": 1, "moves": MOVES} | species
    usual = {
        "time": "continuous" if "death" in species else "discrete",
        "run": {"individuals": 100, "until": 10},
    }
    with pytest.raises(InputError) as error:
        Finite(
            build_model(
                landscape={"patches": 2}, species={"N": own}, traits={"d": TRAIT}, **usual | keys
            )
        )
    assert words in str(error.value)


def test_an_equilibrium_says_that_it_is_not_that_of_individuals():
    assert "run.individuals plays no part" in str(find_equilibrium(model_of(LOGISTIC)))


def test_a_model_without_individuals_does_not_load_their_engine():
    script = (
        "import sys, evodisp\n"
        "evodisp.simulate('travel-loss', until=1), evodisp.invade('travel-loss', {'m21': 0.01})\n"
        "evodisp.evolve('travel-loss', mutations=5, replicates=1, workers=1).compare()\n"
        "assert not [name for name in sys.modules if '_engine.individuals' in name]"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_mutants_beyond_the_residents_range_have_their_own_rates(monkeypatch):
    monkeypatch.setattr("evodisp._engine.cloud._MOST_SAMPLES", 2)
    monkeypatch.setattr("evodisp._engine.cloud._FEWEST_SAMPLES", 2)
    # Every birth mutates and nobody is crowded, so the expected numbers obey a linear equation.
    trait = {"species": "N", "initial": 0, "min": -3, "max": 3, "scale": "linear", "step": 0.5}
    model = build_model(
        landscape={"patches": 1},
        species={"N": {"growth": "tanh(2*x)", "death": 1, "initial": 1}},
        traits={"x": trait},
        run={"individuals": 20_000, "mutation_rate": 1, "until": 2},
    )
    x = np.linspace(-3, 3, 121)
    steps = np.exp(-(((x[:, None] - x) / 0.5) ** 2) / 2)
    change = steps / steps.sum(axis=0) * (1 + np.tanh(2 * x)) - np.eye(len(x))
    expected, samples = expm(2 * change)[:, 60], evolved(model).samples
    assert samples.abundance[-1].sum() == pytest.approx(expected.sum(), rel=0.04)
    assert samples.mean[-1, 0] == pytest.approx(expected @ x / expected.sum(), abs=0.02)


def test_totals_within_totals_count_every_morph_of_both_species():
    attack = "exp(-(x - other.y)^2)/(1 + total(N, exp(-(other.x - other.y)^2)))"
    death = f"N + total(P, {attack})/(1 + total(N, other.x^2))"
    trait = {"initial": 0.3, "min": -2, "max": 2, "scale": "linear", "step": 0.5}
    model = build_model(
        landscape={"patches": 1},
        species={
            "N": {"growth": f"2 - ({death})", "death": death, "initial": 1},
            "P": {"growth": "1 - P - y^2/9", "death": "P + y^2/9", "initial": 1},
        },
        traits={"x": trait | {"species": "N"}, "y": trait | {"species": "P"}},
        run={"individuals": 30, "mutation_rate": 0.2, "until": 5},
    )
    finite = Finite(model)
    cloud = finite.advance(finite.found(), STREAM, 5)
    x, y = np.repeat(cloud.ancestry.traits[cloud.survivors.morph], cloud.survivors.count, axis=0).T
    x, y = x[~np.isnan(x)], y[~np.isnan(y)]
    match = np.exp(-((x[:, None] - y) ** 2)) / 30
    deaths = len(x) / 30 + (match / (1 + match.sum(axis=0))).sum(axis=1) / (1 + (x**2).sum() / 30)
    assert min(cloud.samples.morphs[-1]) > 3
    assert finite._simulator.turnover(0) == pytest.approx((2 + deaths).sum())


def test_a_rate_with_a_pole_stops_the_run_at_the_pole():
    cloud = evolved(model_of({"growth": "1 - N", "death": "N + 1e-3/abs(t - 7)"}))
    assert (cloud.stop, cloud.time) == ("error", pytest.approx(7))
    assert "no useful bound" in cloud.message
