"""Stages, totals over morphs, pools and sites, as the engine sees them."""

from dataclasses import replace

import numpy as np
import pytest

import evodisp
from evodisp._engine.ecology import EQUILIBRIUM, Ecology, State

LIKE = "exp(-(x - other.x)^2)"
TRAIT = {"species": "N", "initial": 0.3, "max": 1}


def build(species, *, patches=3, links="all", time="continuous", **traits):
    return evodisp.build_model(
        time=time,
        landscape={"patches": patches, "links": links},
        parameters={"K": list(1 + np.arange(patches) % 5 / 2)},
        species=species,
        traits={"x": TRAIT} | traits,
    )


def plain(growth, rate="x/4", **keys):
    return {"N": {"growth": growth, "initial": 1, "moves": [{"rate": rate, "loss": 0.1}]} | keys}


def life_cycle(young, old, rate="x/4"):
    return {
        "N": {
            "stages": {
                "young": {
                    "growth": young,
                    "initial": 1,
                    "becomes": [{"stage": "old", "rate": "0.5/(1 + x*old)"}],
                    "moves": [{"rate": rate, "loss": "0.1*x"}],
                },
                "old": {
                    "growth": old,
                    "initial": 1,
                    "births": [{"stage": "young", "rate": f"3*K/(1 + total(N, {LIKE}))"}],
                    "moves": [{"rate": "0.1*young/(1 + young)"}],
                },
            }
        },
        "M": {"growth": "1/(0.5 + M + 0.1*old)" if old > 0 else "1 - M - 0.01*old", "initial": 1},
    }


def hunted():
    attack = "exp(-({} - other.y)^2)"
    handling = f"(1 + total(N, {attack.format('other.x')}))"
    species = plain(f"K - N - total(P, {attack.format('x')}/{handling})")
    caught = "total(N, exp(-(other.x - y)^2))"
    return species | {"P": {"growth": f"{caught}/(1 + {caught}) - 0.3 - 0.2*P", "initial": 1}}


# Many patches make the matrices sparse.
MODELS = {
    "stages": lambda n: build(life_cycle("-0.1*young", -0.5), patches=n, links="ring"),
    "generations": lambda n: build(
        life_cycle("0.8/(1 + 0.1*young)", 0.5), patches=n, links="ring", time="discrete"
    ),
    "stages in a pool": lambda n: build(life_cycle(-0.1, -0.5), patches=n, links="pool"),
    "generations in a pool": lambda n: build(
        life_cycle(0.8, 0.5), patches=n, links="pool", time="discrete"
    ),
    "sites": lambda n: build(
        plain("exp(K*x - 0.1*N)", sites="K"), patches=n, links="ring", time="discrete"
    ),
    "sites in a pool": lambda n: build(
        plain(f"K/(1 + total(N, {LIKE}))", sites="K"), patches=n, links="pool", time="discrete"
    ),
    "totals in moves": lambda n: build(
        plain(
            "K - N", f"x*total(N, {LIKE})/(1 + total(there.N, other.x) + total(N, there.K*other.x))"
        ),
        patches=n,
        links="ring",
    ),
    "a total in a sum": lambda n: build(
        plain(f"K - N - sum(total(N, {LIKE}*N))/{9 * n}"), patches=n, links="ring"
    ),
    "a total in a total": lambda n: build(
        hunted(), patches=n, links="ring", y=TRAIT | {"species": "P"}
    ),
}


def mixture(ecology):
    """Two morphs of each evolving species, at densities that are nothing special."""
    founders, random = ecology.founders(), np.random.default_rng(1)
    evolving = {trait.species for trait in ecology.model.traits}
    twice = [k for k, one in enumerate(ecology.model.species) if one.name in evolving]
    species = np.append(founders.species, twice)
    density = founders.density[species] * random.uniform(0.3, 1, founders.density[species].shape)
    traits = random.uniform(0.1, 0.9, (len(species), founders.traits.shape[1]))
    return State(species, traits, density, 0 * density)


@pytest.mark.parametrize("name", MODELS)
def test_the_jacobian_is_the_derivative_of_the_equations(name):
    ecology = Ecology(MODELS[name](3))
    state = mixture(ecology)
    found = ecology.linearize(state)
    for column, entry in enumerate(np.flatnonzero(found.present)):
        sides = []
        for nudge in (1e-6, -1e-6):
            density = state.density.copy()
            density.flat[entry] += nudge
            sides.append(ecology.linearize(replace(state, density=density)).velocity)
        expected = (sides[0] - sides[1]) / 2e-6
        assert found.jacobian[:, column] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("patches", [3, 120])
@pytest.mark.parametrize("name", MODELS)
def test_a_resident_is_neutral_and_the_gradient_is_the_slope_of_fitness(name, patches):
    ecology = Ecology(MODELS[name](patches))
    state = ecology.settle(ecology.founders())
    assert state.attractor == EQUILIBRIUM
    assert ecology.advance(state, 3.0).density == pytest.approx(state.density, rel=1e-7)
    mutants = np.tile(state.traits[0], (3, 1))
    mutants[:, 0] += [-1e-5, 0, 1e-5]
    below, own, above = ecology.environment(state).fitness(0, mutants).value
    assert abs(own) < 1e-12
    slope = (above - below) / 2e-5
    assert ecology.environment(state).gradient(0).net.value[0] == pytest.approx(
        slope, rel=1e-5, abs=1e-9
    )


def answers(model):
    ecology = Ecology(model)
    state = ecology.settle(ecology.founders())
    fitness = ecology.environment(state).fitness(0, [[0.2]]).value
    outcome, after = ecology.environment(state).contest(0, np.array([0.2]), fitness[0])
    return outcome, np.concatenate([state.density.ravel(), fitness, after.density.ravel()])


def assert_alike(first, second):
    (outcome, numbers), (other_outcome, other_numbers) = answers(first), answers(second)
    assert outcome == other_outcome
    assert numbers == pytest.approx(other_numbers, rel=1e-9)


GROWTH = {"continuous": "K - {}", "discrete": "(1 + K)/(1 + {})"}


@pytest.mark.parametrize("time", GROWTH)
def test_a_species_with_one_stage_equals_the_plain_model(time):
    staged = {"N": {"stages": {"only": plain(GROWTH[time].format("only"))["N"]}}}
    assert_alike(build(staged, time=time), build(plain(GROWTH[time].format("N")), time=time))


@pytest.mark.parametrize("term", ["1", "1 + 0*other.x"])
@pytest.mark.parametrize("time", GROWTH)
def test_a_total_of_one_equals_the_density(time, term):
    summed = build(plain(GROWTH[time].format(f"total(N, {term})")), time=time)
    assert_alike(summed, build(plain(GROWTH[time].format("N")), time=time))


@pytest.mark.parametrize("patches", [3, 40])
@pytest.mark.parametrize("time", GROWTH)
def test_a_pool_equals_its_links_written_out(time, patches):
    pooled = plain(GROWTH[time].format("N"), "x")
    # Those who land at home never show as a move, but their losses do.
    growth = pooled["N"]["growth"]
    survivors = f"(1 - 0.1*x/{patches})"
    if time == "continuous":
        linked = plain(f"{growth} - 0.1*x/{patches}", f"x/{patches}")
    else:
        linked = plain(f"{growth}*{survivors}", f"x/{patches}/{survivors}")
    assert_alike(
        build(pooled, patches=patches, links="pool", time=time),
        build(linked, patches=patches, time=time),
    )


def test_a_generation_grows_then_changes_stage_then_gives_birth_then_moves():
    stages = {
        "seed": {
            "growth": 0.5,
            "initial": [8, 0],
            "becomes": [{"stage": "plant", "rate": 0.25}],
            "moves": [{"from": 1, "to": 2, "rate": "x", "loss": 0.5}],
        },
        "plant": {
            "growth": 0.75,
            "initial": [4, 0],
            "births": [{"stage": "seed", "rate": 3}],
            "moves": [{"from": 1, "to": 2, "rate": 0.25}],
        },
    }
    ecology = Ecology(build({"N": {"stages": stages}}, patches=2, time="discrete"))
    seeds, plants = 8 * 0.5 * 0.75 + 4 * 3, 4 * 0.75 + 8 * 0.5 * 0.25
    expected = [0.7 * seeds, 0.3 * 0.5 * seeds, 0.75 * plants, 0.25 * plants]
    assert ecology.advance(ecology.founders(), 1.0).density[0] == pytest.approx(expected)


def test_sites_are_shared_by_arrivals_and_an_empty_patch_stays_empty():
    moves = [{"from": 1, "to": 2, "rate": "x"}]
    species = {"N": {"growth": 2, "initial": [1, 0, 0], "sites": "K", "moves": moves}}
    ecology = Ecology(build(species, time="discrete"))
    density = np.array([[1.0, 0, 0], [1, 0, 0]])
    state = State(np.array([0, 0]), np.array([[0.2], [0.6]]), density, 0 * density)
    expected = [[0.8 / 1.2, 1.5 * 0.25, 0], [0.4 / 1.2, 1.5 * 0.75, 0]]
    assert ecology.advance(state, 1.0).density == pytest.approx(np.array(expected))


def test_a_mutant_that_alone_reaches_empty_sites_invades():
    species = {"N": {"growth": 2, "initial": [1, 0, 0], "sites": "K", "moves": [{"rate": "x"}]}}
    model = build(species, time="discrete", x=TRAIT | {"initial": 0, "scale": "linear", "max": 0.4})
    result = evodisp.invade(model, mutant={"x": 0.1})
    assert result.outcome == "replaces"
    assert result.fitness == pytest.approx(np.log(2 * 0.9 * 1e30))


def test_a_stage_that_follows_the_ideal_rule_evens_out_what_it_perceives():
    stages = {
        "larva": {"growth": "-larva", "initial": 1, "becomes": [{"stage": "adult", "rate": 1}]},
        "adult": {
            "growth": -0.5,
            "fitness": "K/(1 + adult)",
            "initial": 1,
            "births": [{"stage": "larva", "rate": 3}],
            "moves": [{"rule": "ideal", "rate": "x"}],
        },
    }
    model = build({"N": {"stages": stages}}, patches=2)
    ecology = Ecology(model.with_values({"x": 1}))
    _, adults = model.by_stage(ecology.settle(ecology.founders()).density[0])
    assert 1 / (1 + adults[0]) == pytest.approx(1.5 / (1 + adults[1]))


def test_fractions_that_pass_one_later_are_named_with_their_stage():
    species = life_cycle(0.8, 0.5)
    species["N"]["stages"]["young"]["becomes"][0]["rate"] = "0.5*young"
    with pytest.raises(evodisp.InputError, match=r"stages\.young\.becomes: the fractions that"):
        evodisp.simulate(build(species, time="discrete"), until=50)
