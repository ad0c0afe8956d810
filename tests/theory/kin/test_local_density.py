"""Kin theory where the number in a patch varies by chance."""

import numpy as np
import pytest
from islands import SHARE, continuous_r_m, islands, only_strategy, peak_near, poisson_r_m

import evodisp

COSTLY = [{"rate": "d", "loss": 0.2}]
RATE = {"initial": 1, "min": 0.3, "max": 3}


def logistic(individuals, rate="d", **changes):
    moves = [{"rate": rate, "loss": 0.2}]
    species = {"growth": "2*(1 - N)", "death": "0.5 + 2*N", "moves": moves, **changes}
    return islands(species, {"d": RATE}, time="continuous", individuals=individuals)


@pytest.mark.parametrize(
    ("rate", "leaving"),
    [("d", lambda n, d: d + 0 * n), ("3*d*N/(1 + N)", lambda n, d: 3 * d * n / (4 + n))],
)
def test_in_continuous_time_the_ess_is_the_peak_of_r_m(rate, leaving):
    strategy = only_strategy(logistic(4, rate))
    d = strategy.traits["d"]
    r_m = continuous_r_m(lambda n, d: 2.5, lambda n, d: 0.5 + n / 2, leaving, 0.2, d, 28)
    assert (strategy.kind, strategy.at_bound) == ("ess", False)
    assert r_m(d) == pytest.approx(1, abs=1e-9)
    assert peak_near(r_m, d) == pytest.approx(d, abs=1e-6)


def test_a_trait_may_act_on_births_and_deaths():
    species = {
        "growth": "3*sqrt(z) - z - 2*N",
        "death": "z + 2*N",
        "moves": [{"rate": 1, "loss": 0.2}],
    }
    model = islands(species, {"z": RATE}, time="continuous", individuals=3)
    z = only_strategy(model).traits["z"]
    rates = lambda n, z: 3 * z**0.5, lambda n, z: z + 2 * n / 3, lambda n, z: 1 + 0 * n
    assert peak_near(continuous_r_m(*rates, 0.2, z, 30), z) == pytest.approx(z, abs=1e-6)
    assert z < 2.25  # below the fastest growth, since fast lives vary more


def test_faster_turnover_at_the_same_growth_is_selected_against_only_among_few():
    def gradient(individuals):
        model = logistic(individuals, 1, death="d + 2*N")
        return evodisp.selection_gradient(model, values=[1]).gradient[0]

    assert gradient(4) < gradient(16) < gradient(None) == 0


def test_with_more_individuals_selection_approaches_the_deterministic_gradient():
    def gradient(individuals):
        return evodisp.selection_gradient(logistic(individuals), values=[1]).gradient[0]

    few, many = gradient(30) - gradient(None), gradient(60) - gradient(None)
    assert gradient(None) == pytest.approx(-0.2)
    assert few > many > 0
    assert many / few == pytest.approx(0.5, abs=0.03)


def test_the_ceiling_rises_for_a_mutant_that_packs_more_tightly():
    species = {"growth": "1 - N/z", "death": "0.5 + N/z", "moves": [{"rate": 0.5, "loss": 0.2}]}
    trait = {"z": {"initial": 3, "max": 1000}}
    model = islands(species, trait, time="continuous")
    r_m = continuous_r_m(
        lambda n, z: 1.5, lambda n, z: 0.5 + n / z, lambda n, z: 0.5 + 0 * n, 0.2, 3, 48
    )
    found = evodisp.fitness_landscape(model, values=[2, 3, 12]).fitness
    assert np.sign(found.round(10)).tolist() == [np.sign(r_m(2) - 1), 0, np.sign(r_m(12) - 1)]
    assert r_m(12, discount=found[2]) == pytest.approx(1, abs=1e-5)


def test_in_patches_too_small_to_last_the_resident_dies_out():
    found = evodisp.find_ess(logistic(1))
    assert (found.theory_kind, found.strategies) == ("kin", ())
    assert "dies out" in found.notes[0]


def test_with_poisson_offspring_the_ess_is_the_peak_of_r_m():
    model = islands({"growth": "3/(1 + 2*N)", "moves": COSTLY}, {"d": SHARE}, individuals=3)
    d = only_strategy(model).traits["d"]
    r_m = poisson_r_m(lambda n: 3 / (1 + 2 * n / 3), 0.2, d, 24)
    assert r_m(d) == pytest.approx(1, abs=1e-8)
    assert peak_near(r_m, d) == pytest.approx(d, abs=1e-6)


def test_patches_that_swing_together_are_left_out():
    species = {"growth": "exp(3*(1 - N))", "moves": [{"rate": "d", "loss": 0.01}]}
    model = islands(species, {"d": {**SHARE, "initial": 0.9}}, individuals=5)
    found = evodisp.selection_gradient(model, values=[0.2, 1])
    assert np.isnan(found.gradient).tolist() == [False, True]
    assert "swing together" in found.notes[-1]


def test_a_birth_rate_that_chance_makes_negative_is_refused():
    with pytest.raises(evodisp.InputError, match=r"N\.death: the birth rate.* \d+ individuals"):
        evodisp.find_ess(logistic(10, death=0.2))
