"""Under noise, a species persists if it grows when rare, however low chance takes it."""

import math

import pytest
from known import agree

from evodisp import build_model, evolve, find_equilibrium, find_ess, invade


def one_patch(growth, noise, initial, time="discrete", precision=0.5):
    return build_model(
        time=time,
        landscape={"patches": 1},
        noise={"e": noise},
        species={"N": {"growth": growth, "initial": 1}},
        traits={"x": {"species": "N", "initial": initial, "min": 0, "max": 1, "scale": "linear"}},
        run={"precision": precision},
    )


def gambler(share):
    """Kelly's (1956) bets, in runs of luck so long that densities fall below 1e-300."""
    luck = {"values": [0, 1], "probabilities": [0.3, 0.7], "memory": 0.99}
    return one_patch("2.4*(x*e + (1 - x)*(1 - e))/(1 + N)", luck, share, precision=1)


def wanderer(rate, time="discrete"):
    """Lewontin and Cohen's (1969) random growth, with crowding and a best trait of 0.5."""
    growth = f"{rate} + e - 0.2*(x - 0.5)^2"
    growth = f"exp({growth})/(1 + N)" if time == "discrete" else f"{growth} - N"
    return one_patch(growth, {"sd": 1}, 0.45, time)


def test_a_gambler_who_gains_in_the_long_run_outlives_every_run_of_bad_luck():
    found = find_equilibrium(gambler(0.8))
    assert found.kind == "stochastic" and found.densities["N"][0] > 0.1
    assert find_equilibrium(gambler(0.2)).kind == "extinct"


def test_fitness_is_right_on_a_path_that_leaves_the_range_of_floating_point():
    found = invade(gambler(0.85), {"x": 0.7})
    exact = 0.7 * math.log(0.7 / 0.85) + 0.3 * math.log(0.3 / 0.15)
    assert agree(found.fitness, found.error, exact) and found.error < 0.15 * exact


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize(("rate", "kind"), [(0.06, "stochastic"), (-0.06, "extinct")])
def test_the_sign_of_growth_when_rare_decides(time, rate, kind):
    assert find_equilibrium(wanderer(rate, time)).kind == kind


def test_a_species_that_neither_grows_nor_declines_is_never_called_extinct():
    kinds = {find_equilibrium(wanderer(0.0005), seed=seed).kind for seed in range(6)}
    assert "unresolved" in kinds and "extinct" not in kinds


def test_a_slowly_growing_species_evolves_to_its_ess():
    (found,) = find_ess(wanderer(0.03)).strategies
    assert (found.kind, found.traits["x"]) == ("ess", pytest.approx(0.5, abs=1e-4))
    run = evolve(wanderer(0.03), replicates=3, mutations=300, seed=1, workers=1)
    assert set(run.compare(workers=1).to_frame()["verdict"]) == {"at_ess"}


def test_a_year_that_empties_every_patch_is_not_called_suicide():
    """It is one year in 30,000, from the tail of a normal noise."""
    model = one_patch("min(1, max(0, 40 + 10*e))*(2 - (x - 0.5)^2)/(1 + N)", {"sd": 1}, 0.1)
    run = evolve(model, replicates=2, mutations=30000, seed=1, workers=1)
    ends = run.compare(workers=1).to_dict()["replicates"]
    assert [end["verdict"] for end in ends] == ["extinct", "extinct"]
    assert all("by chance" in end["explanation"] for end in ends)


def test_a_rare_value_that_empties_every_patch_is_not_left_to_chance():
    fate = {"values": [0, 1], "probabilities": [3e-5, 1 - 3e-5]}
    model = one_patch("(2 + x)*e/(1 + N)", fate, 0.1)
    assert {find_equilibrium(model, seed=seed).kind for seed in range(4)} == {"extinct"}


def released(growth, initial, sd, time="discrete"):
    species = {"N": {"growth": growth, "initial": initial}}
    return build_model(
        time=time, landscape={"patches": 1}, noise={"e": {"sd": sd}}, species=species
    )


@pytest.mark.parametrize("initial", [1, 1e4, 1e8])
@pytest.mark.parametrize(
    ("growth", "sd", "time"),
    [
        ("2*N/(1 + N^2) - 0.5 + e", 0.02, "continuous"),
        ("exp(0.001*(2*N/(1 + N^2) - 0.5) + e)", 2e-4, "discrete"),
    ],
)
def test_a_species_with_an_allee_effect_persists_from_any_release_above_its_threshold(
    growth, sd, time, initial
):
    found = find_equilibrium(released(growth, initial, sd, time))
    assert found.densities["N"][0] == pytest.approx(2 + math.sqrt(3), rel=0.01)


def test_below_its_allee_threshold_a_species_dies_out():
    model = released("2*N/(1 + N^2) - 0.5 + e", 0.1, 0.02, "continuous")
    assert find_equilibrium(model).kind == "extinct"


def test_a_change_that_takes_longer_than_a_usual_path_is_seen_out():
    rising = find_equilibrium(released("exp(1e-4*(1 - N) + e)", 1e-4, 2e-4))
    assert rising.densities["N"][0] == pytest.approx(1, abs=0.02)
    assert find_equilibrium(released("exp(-5e-5 - 1e-4*N + e)", 1, 2e-4)).kind == "extinct"


def river(rate, reaches=60):
    """Those who stay in a reach multiply by exp(rate) when rare. The others go downstream."""
    moves = [{"from": k, "to": k + 1, "rate": 0.4} for k in range(1, reaches)]
    growth = f"exp({rate} + e)/staying/(1 + N)"
    return build_model(
        time="discrete",
        landscape={"patches": reaches},
        parameters={"staying": [0.6] * (reaches - 1) + [1]},
        noise={"e": {"sd": 0.15, "synchrony": 1}},
        species={"N": {"growth": growth, "initial": 1, "moves": moves}},
    )


@pytest.mark.parametrize(("rate", "kind"), [(-0.01, "extinct"), (0.01, "stochastic")])
def test_a_river_keeps_its_population_only_if_some_reach_sustains_itself(rate, kind):
    found = find_equilibrium(river(rate))
    assert (found.kind, found.notes) == (kind, ())


def lottery(growths, noise, **more):
    species = {name: {"growth": growth, "initial": 0.5} for name, growth in growths.items()}
    return build_model(
        time="discrete", landscape={"patches": 1}, noise=noise, species=species, **more
    )


@pytest.mark.parametrize(("resident", "mutant"), [(-1, 0.5), (0.5, -1)])
def test_morphs_that_invade_each_other_coexist_under_a_long_memory(resident, mutant):
    """Ellner and Hairston (1994). By quadrature, they grow at 0.958 and 0.133 when rare."""
    model = lottery(
        {"N": "0.5 + 0.5*exp(-(z - best)^2/2)/total(N, exp(-(other.z - best)^2/2))"},
        {"best": {"mean": 0.3, "sd": 1.6, "memory": 0.99}},
        traits={"z": {"species": "N", "initial": resident, "min": -3, "scale": "linear"}},
    )
    found = invade(model, {"z": mutant})
    assert found.outcome == "coexists" and min(found.resident[0], found.mutant[0]) > 0.05


@pytest.mark.parametrize("seed", [0, 1])
def test_a_second_species_on_the_edge_is_said_to_be_unresolved(seed):
    """Each has a mean log multiplier of 0 in the other's environment."""
    growths = {"A": "2/(1 + A + B)", "B": "2*exp(e)/(1 + A + B)"}
    found = find_equilibrium(lottery(growths, {"e": {"sd": 0.3}}), seed=seed)
    assert any("persists is unresolved" in note for note in found.notes)


def test_an_allee_effect_under_noise_is_said_to_be_at_risk():
    found = find_equilibrium(one_patch("exp(0.3*(1 - N)*(N - 0.2*x) + e)", {"sd": 0.01}, 0.5))
    assert found.kind == "stochastic" and "chance can end it" in found.notes[0]
    assert not find_equilibrium(wanderer(0.5)).notes
