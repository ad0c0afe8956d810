"""Individuals with fixed traits, against continuous densities and against exact distributions."""

import numpy as np
import pytest

from evodisp import build_model, simulate


def logistic(moves, growth="1 - N/K", death="N/K", **keys):
    species = {"N": {"growth": growth, "death": death, "initial": [0.5, 1, 0], "moves": moves}}
    return {"species": species, **keys}


def discrete(growth, moves, sites=None, **keys):
    own = {"growth": growth, "initial": [0.5, 1, 0], "moves": moves}
    return {"time": "discrete", "species": {"N": own | ({"sites": sites} if sites else {})}, **keys}


def staged(young, adult, **keys):
    young |= {"initial": 0.5, "becomes": [{"stage": "adult", "rate": 0.4}], "moves": MOVES}
    adult |= {"initial": [1, 0, 0.2], "births": [{"stage": "young", "rate": "2/(1 + adult/K)"}]}
    return {"species": {"N": {"stages": {"young": young, "adult": adult}}}, **keys}


MOVES = [{"rate": 0.2, "loss": 0.3}]
POOL = {"landscape": {"patches": 3, "links": "pool"}}
TRAIT = {"traits": {"x": {"species": "N", "initial": 0.5, "scale": "linear"}}}
CROWDING = "total(N, exp(other.x - x)*(1 + other.x))/K"
NOISE = {"noise": {"e": {"sd": 0.3, "memory": 0.5}}}
SERIES = {"series": {"e": {"values": [[0.9, 0, 0.3], [-0.5, 0.5, 0]], "every": 0.7}}}
MODELS = {
    "links": logistic(MOVES),
    "pool": logistic(MOVES, **POOL),
    "seasons": logistic(MOVES, "1 + 0.9*sin(2*pi*t/3) - N/K", period=3),
    "a brief pulse": logistic(MOVES, "1 - N/K + 200*exp(-((t - 3.9)/0.001)^2)"),
    "noise": logistic(MOVES, "exp(e) - N/K", **NOISE),
    "series": logistic(MOVES, "1 + e - N/K", **SERIES),
    "total": logistic(MOVES, f"1 - {CROWDING}", CROWDING, **TRAIT),
    "moves by fitness": logistic([{"rate": "3*max(there.fitness - here.fitness, 0)"}]),
    "moves by shares": logistic([{"rate": "there.N/sum(N)", "loss": "N/(1 + N)"}]),
    "steep choice": logistic([{"rate": "exp(8*there.fitness)/sum(exp(8*fitness))"}]),
    "ideal rule": logistic([{"rate": 0.3, "rule": "ideal", "loss": 0.2}]),
    "myopic rule": logistic([{"rate": 0.6, "rule": "myopic"}]),
    "stages": staged({"growth": -0.3, "death": 0.3}, {"growth": "-0.5*N", "death": "0.5*N"}),
    "a shared predator": {
        "species": {
            "N": {"growth": "1 - N/K - P", "death": "N/K + P", "initial": 0.5, "moves": MOVES},
            "P": {"growth": "sum(N)/4 - 0.3", "death": 0.3, "initial": 0.5, "shared": True},
        }
    },
    "generations": discrete("2/(1 + N/K)", MOVES),
    "generations, pool": discrete("2/(1 + N/K)", MOVES, **POOL),
    "generations, noise": discrete("2*exp(e)/(1 + N/K)", MOVES, **NOISE),
    "generations, seasons": discrete("(2 + cos(pi*t))/(1 + sum(N)/3)", MOVES, period=2),
    "generations, total": discrete(f"2/(1 + {CROWDING})", [{"rate": "x/(2 + there.N)"}], **TRAIT),
    "generations, stages": staged({"growth": 0.6}, {"growth": 0.7}, time="discrete"),
    "generations, stages, pool": staged({"growth": 0.6}, {"growth": 0.7}, time="discrete", **POOL),
    "sites": discrete("K", MOVES, "K"),
    "sites, pool": discrete("K", MOVES, "K", **POOL),
}


def model_of(name):
    return build_model(
        **{"landscape": {"patches": 3}, "parameters": {"K": [1, 2, 0.5]}} | MODELS[name]
    )


def departure(model, individuals, seed=1):
    """From continuous densities, under the same noise: the root of the mean square."""
    limit = simulate(model, until=6, points=7, seed=seed)
    found = simulate(model, until=6, points=7, seed=seed, individuals=individuals)
    assert found.densities.keys() == limit.densities.keys()
    squares = [(found.densities[name] - one) ** 2 for name, one in limit.densities.items()]
    return np.sqrt(np.mean(squares))


@pytest.mark.parametrize("name", MODELS)
def test_many_individuals_follow_the_continuous_densities(name):
    model = model_of(name)
    individuals = 10**8 if model.time == "discrete" else 20_000
    assert departure(model, individuals) < 3 / np.sqrt(individuals)


@pytest.mark.parametrize("name", ["links", "generations, stages"])
def test_a_hundred_times_the_individuals_depart_a_tenth_as_far(name):
    model = model_of(name)
    few, many = (np.mean([departure(model, n, seed) for seed in range(6)]) for n in (100, 10_000))
    assert 7 < few / many < 14


def test_a_small_population_has_the_exact_distribution_of_its_numbers():
    # With births n + 3 and deaths n(n - 1)/4, detailed balance gives the distribution.
    species = {"growth": "1 + 3/N - (N - 1)/4", "death": "(N - 1)/4", "initial": 5}
    model = build_model(landscape={"patches": 1}, species={"N": species})
    series = simulate(model, until=30_000, points=10_001, seed=1, individuals=1)
    n = np.arange(1, 40)
    exact = np.cumprod(np.append(1, (n[:-1] + 3) / (n[1:] * (n[1:] - 1) / 4)))
    found = np.bincount(series.densities["N"][:, 0].astype(int), minlength=40)[1:]
    assert np.cumsum(found) / found.sum() == pytest.approx(
        np.cumsum(exact) / exact.sum(), abs=0.015
    )


@pytest.mark.parametrize("individuals", [2, 500])
def test_offspring_are_poisson_and_each_moves_on_its_own(individuals):
    species = {"N": {"growth": 1.5, "initial": 1, "moves": [{"rate": 0.3, "loss": 0.5}]}}
    model = build_model(
        time="discrete", landscape={"patches": 5000, "links": "ring"}, species=species
    )
    found = simulate(model, until=1, seed=1, individuals=individuals).densities["N"][1]
    mean = individuals * 1.5 * (1 - 0.6 * 0.5)
    assert (found * individuals).mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 5000))
    assert (found * individuals).var() == pytest.approx(mean, rel=0.07)


def test_a_seed_fixes_the_path_however_many_points_are_asked_for():
    model = model_of("series")
    few, many, other = (
        simulate(model, until=8, points=points, seed=seed, individuals=50)
        for points, seed in ((3, 1), (81, 1), (3, 2))
    )
    assert np.array_equal(few.densities["N"], many.densities["N"][::40])
    assert not np.array_equal(few.densities["N"], other.densities["N"])
    assert (few.to_dict()["seed"], few.to_dict()["individuals"]) == (1, 50)
    assert few.emigration["N"] == pytest.approx(0.4)
