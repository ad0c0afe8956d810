"""Fitness, contests and runs on residents that never repeat."""

import math

import numpy as np
import pytest
from known import agree, shaken

import evodisp
from evodisp import InputError, fitness_landscape, invade, load_model
from evodisp._engine.evolver import Evolver


def quick(name, **values):
    return load_model(name, values=values).with_settings(precision=0.25)


def seed_bank_growth(g):
    return 0.6 * math.log(0.9 * (1 - g) + 10 * g) + 0.4 * math.log(0.9 * (1 - g))


def test_in_good_and_bad_years_a_mutant_that_disperses_more_has_the_known_fitness():
    contest = invade("weather", {"d": 0.3})
    assert (contest.outcome, contest.before) == ("replaces", "stochastic")
    assert agree(contest.fitness, contest.error, 0.0487, 0.0001) and contest.error < 3e-4


def test_in_a_seed_bank_fitness_and_its_gradient_are_those_of_the_geometric_mean():
    values = np.array([0.1, 0.5, 0.8])
    landscape = fitness_landscape(quick("germination"), values=values)
    exact = np.array([seed_bank_growth(g) - seed_bank_growth(0.2) for g in values])
    assert agree(landscape.fitness, landscape.error, exact).all()
    found = evodisp.selection_gradient(quick("germination"), values=values)
    exact = 0.6 * 9.1 / (0.9 + 9.1 * values) - 0.4 / (1 - values)
    assert agree(found.gradient, found.standard_error, exact).all()


@pytest.mark.parametrize(
    ("name", "mutant"),
    [
        ("mayflies", 0.2),  # stages, in continuous time
        ("perennial", 0.2),  # and in discrete time
        ("niches", 0.3),  # a total
        ("soft-selection", 0.3),  # a total, a pool and sites
        ("holt-logistic", 90.0),  # too fast for the resident's steps
    ],
)
def test_as_noise_fades_fitness_becomes_that_of_the_constant_model(name, mutant):
    def fitness(sd):
        model = shaken(name, sd).with_settings(precision=0.2)
        return fitness_landscape(model, values=[mutant]).fitness[0]

    assert fitness(0) == fitness_landscape(name, values=[mutant]).fitness[0]
    assert fitness(1e-6) == pytest.approx(fitness(0), rel=1e-4)


def test_the_error_shrinks_with_the_mutation_and_with_precision():
    def errors(precision):
        model = load_model("weather").with_settings(precision=precision)
        return fitness_landscape(model, values=[0.101, 0.10001]).error

    (large, small), (precise, _) = errors(0.125), errors(0.5)
    assert large / small == pytest.approx(100, rel=0.05)
    assert 2.5 < large / precise < 6


def test_a_seed_chooses_the_path():
    first, again, other = (invade(quick("weather"), {"d": 0.05}, seed=k) for k in (1, 1, 2))
    assert first.fitness == again.fitness != other.fitness


def test_fitness_within_its_error_decides_no_contest_and_has_no_sign_in_a_plot():
    model = quick("germination", g=51 / 91)
    assert invade(model, {"g": 0.5605}).outcome == "unresolved"
    plot = evodisp.invasibility(model, low=0.4, high=0.7, points=9)
    assert ((plot.sign != 0) == (abs(plot.fitness) > 3 * plot.error + 1e-9)).all()
    assert (plot.sign == 0).sum() > 9 and plot.sign[0, 1] == 1 == -plot.sign[1, 0]


def test_a_resident_dies_out_where_it_grows_on_average_but_its_logarithm_falls():
    model = quick("germination", g=0.99)
    assert seed_bank_growth(0.99) < 0
    assert evodisp.find_equilibrium(model).kind == "extinct"
    assert invade(model, {"g": 0.5}).outcome == "replaces"
    ends = evodisp.evolve(model, replicates=1, workers=1).compare().to_dict()["replicates"]
    assert ends[0]["verdict"] == "extinct"


def test_a_memory_that_no_path_outlasts_is_refused():
    with pytest.raises(InputError, match=r"noise\.year\.memory: 0\.99999 is above"):
        invade(quick("weather", memory=0.99999), {"d": 0.3})


@pytest.mark.parametrize("name", ["weather", "chaos"])
def test_a_lineage_does_not_depend_on_where_it_was_stopped(name):
    def lineage(*stops):
        found, stream = Evolver(quick(name)).found(), np.random.SeedSequence(3)
        for stop in stops:
            found = Evolver(quick(name)).advance(found, stream, stop)
        return found

    whole, pieced = lineage(300), lineage(7, 100, 101, 233, 300)
    assert whole.morphs.fitness_error.any()
    assert (whole.failed, whole.checkpoint.tolist()) == (pieced.failed, pieced.checkpoint.tolist())
    assert whole.members.density.tolist() == pieced.members.density.tolist()


def test_replicates_under_noise_do_not_depend_on_the_workers():
    one, two = (evodisp.evolve(quick("weather"), mutations=80, workers=k) for k in (1, 2))
    assert one.trajectory().equals(two.trajectory())
    assert one.lineage(0)["fitness"].tolist()[1:] != one.lineage(1)["fitness"].tolist()[1:]
