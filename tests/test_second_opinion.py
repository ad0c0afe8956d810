"""Verdicts hold up against brute force, and brute force refuses false ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from second_opinion import noise
from second_opinion.case import Species, Trait
from second_opinion.check import (
    against_coalition,
    against_replicate,
    against_strategy,
    evolving_species,
    resident_attractor,
)
from second_opinion.course import against_course, against_swings
from second_opinion.families import GROUPS, family_of, random_case
from second_opinion.families.parts import all_links, make_case
from second_opinion.survey import Tally, examine

import evodisp

MODELS = {"plain": 36, "structured": 11}


@pytest.mark.parametrize(
    ("family", "seed"),
    [(family_of(seed, group), seed) for group, count in MODELS.items() for seed in range(count)],
)
def test_brute_force_contradicts_no_verdict(family, seed):
    tally = examine(family, seed)
    assert tally.contradictions == []
    assert tally.unchecked == []
    assert tally.verdicts["unresolved"] == 0


@pytest.mark.parametrize(
    "family", [one.__name__ for group in [*MODELS, "restless"] for one in GROUPS[group]]
)
def test_both_writings_of_a_model_give_mutants_the_same_fitness(family):
    case = random_case(family, seed=2 if family == "founders" else 1)  # Those of seed 1 die out.
    initial = {trait.label: trait.initial for one in case.species for trait in one.traits}
    living = evolving_species(resident_attractor(case, initial))
    assert living
    for fitness in living:
        trait = fitness.species.traits[0]
        mutants = np.repeat(fitness.residents, 4, axis=0)
        mutants[:, 0] = np.linspace(trait.low, trait.high, 5)[1:]
        theirs = evodisp.fitness_landscape(case.model, trait=trait.label, values=mutants[:, 0])
        assert fitness(mutants) == pytest.approx(theirs.fitness, abs=1e-5)


def two_optima(rate, traits=1):
    """Patches with optima at -1 and 1 in the traits' scaled sum, which is otherwise costly.

    The point 0 is an ESS where the rate of movement is above 1, and else a branching point.
    """

    def growth(*arguments):
        *values, n, _ = arguments
        values = np.hstack(values)
        mix = values.sum(axis=1, keepdims=True) / np.sqrt(traits)
        return 1 + mix * [-1, 1] - (values**2).sum(axis=1, keepdims=True) / 2 - n

    evolving = tuple(Trait(f"z{i}", 0, -2, 2, "linear", 0.05) for i in range(traits))
    species = Species("N", growth, lambda *values: rate * all_links(2), evolving)
    # evodisp's side is never run here: the claims are made up.
    return make_case([species], [(" + ".join(species.labels), [])], {}, np.ones(2))


def evidence_on_run(rate, morphs, verdict, **claim):
    members = pd.DataFrame({"species": "N", "z0": morphs, "density[1]": 0.5, "density[2]": 0.5})
    claim = {"verdict": verdict, "ideal_free": False} | claim
    return " ".join(against_replicate(two_optima(rate), claim, members))


def evidence_on_theory(case, value, kind, invader=None):
    traits = dict.fromkeys(case.species[0].labels, value)
    claim = {"traits": traits, "kind": kind, "ideal_free": False, "invader": invader}
    return " ".join(against_strategy(case, claim))


def test_true_claims_stand():
    assert not evidence_on_run(2, [0.005], "at_ess")
    assert not evidence_on_run(2, [0], "at_ess", ideal_free=True)
    assert not evidence_on_run(0.1, [-0.99, 0.99], "branched", explanation="Evolution has finished")
    assert not evidence_on_run(0.999, [-0.045, 0.045], "branched")  # Close, with a valley between.
    assert not evidence_on_theory(two_optima(2), 0, "ess")
    assert not evidence_on_theory(two_optima(0.5), 0, "branching")


@pytest.mark.parametrize(
    ("rate", "morphs", "verdict", "claim", "evidence"),
    [
        (2, [0.2], "at_ess", {}, "has fitness"),
        (2, [0], "at_ess", {"invader": {"traits": {"z0": 1}, "fitness": 0.1}}, "names the invader"),
        (2, [0.2], "at_local_ess", {}, "but nearby"),
        (2, [0], "at_local_ess", {}, "names no invader"),
        (2, [0], "at_local_ess", {"invader": {"traits": {"z0": 1}, "fitness": 0.1}}, "not 0.1"),
        (2, [0.1, 0.5], "branched", {}, "falls to"),
        (2, [0.1], "branched", {}, "no species has two morphs"),
        (2, [-0.3, 0.3], "branched", {}, "no fitness valley"),  # They coexist, about an ESS.
        (0.1, [-0.5, 0.5], "branched", {"explanation": "Evolution has finished"}, "finished, but"),
        (2, [2], "at_ess", {}, "dies out"),
        (2, [0.2], "approaching", {"ideal_free": True}, "would gain"),
    ],
)
def test_a_false_verdict_is_contradicted(rate, morphs, verdict, claim, evidence):
    assert evidence in evidence_on_run(rate, morphs, verdict, **claim)


def test_a_distant_invader_contradicts_only_a_global_ess():
    # Nearly all of z = 1 live in patch 2, and z = -1 would do far better in patch 1.
    invader = {"traits": {"z0": -1}, "fitness": 1}
    assert "has fitness" in evidence_on_run(0.1, [0.985], "at_ess")
    assert "nearby" not in evidence_on_run(0.1, [0.985], "at_local_ess", invader=invader)


@pytest.mark.parametrize(
    ("rate", "traits", "value", "kind", "evidence"),
    [
        (0.5, 1, 0, "ess", "but nearby"),
        (0.95, 20, 0, "ess", "but nearby"),
        (2, 1, 0.01, "ess", "but nearby"),
        (2, 1, 0, "branching", "no nearby mutant invades"),
        (0.5, 1, 0.1, "branching", "has the slope"),
    ],
)
def test_a_false_kind_is_contradicted(rate, traits, value, kind, evidence):
    assert evidence in evidence_on_theory(two_optima(rate, traits), value, kind)


@pytest.mark.parametrize(
    ("ends", "evidence"), [((-0.5, 0.5), "is no end"), ((0.1, 0.5), "is no end"), ((1, 2), "loses")]
)
def test_a_false_coalition_is_contradicted(ends, evidence):
    def evidence_on(ends):
        return " ".join(against_coalition(two_optima(0.1), [{"z0": end} for end in ends]))

    assert not evidence_on(np.sqrt(1 - 0.1**2) * np.array([-1, 1]))
    assert evidence in evidence_on(ends)


def test_a_coalition_must_name_the_distant_mutant_that_invades_it():
    """Two specialists leave room for a generalist, at a peak of growth that lies between theirs."""

    def growth(z, n, t):
        return 1 + z * [-1, 1] - z**2 / 2 + 0.8 * np.exp(-((z / 0.1) ** 2)) - n

    plain = two_optima(0.1)
    case = replace(plain, species=(replace(plain.species[0], growth=growth),))
    members = [{"z0": end} for end in np.sqrt(1 - 0.1**2) * np.array([-1, 1])]
    # Each patch holds the density at which the specialists just persist, 1.405.
    true = {"traits": {"z0": 0}, "fitness": 1.8 - 1.405}
    assert not list(against_coalition(case, members, true))
    assert "names no invader" in " ".join(against_coalition(case, members))
    assert "not 0.2" in " ".join(against_coalition(case, members, true | {"fitness": 0.2}))
    assert "not 0.395" in " ".join(against_coalition(plain, members, true))


@cache
def finished_run(family, seed):
    """A random model, one run of it, and evodisp's verdict."""
    case = random_case(family, seed)
    run = evodisp.evolve(case.model, workers=1, progress=False)
    (claim,) = run.compare().to_dict()["replicates"]
    return case, run, claim


def evidence_on_course(family, seed, *, equations=None, **changes):
    """Against that verdict with these `changes`, or with the equations of another seed."""
    case, run, claim = finished_run(family, seed)
    case = case if equations is None else random_case(family, equations)
    return " ".join(against_course(case, claim | changes, run))


@pytest.mark.parametrize(
    ("family", "seed", "verdict", "explanation"),
    [
        ("suicide", 8, "extinct", "suicide"),
        ("suicide", 0, "extinct", "From the start"),
        ("exclusion", 9, "extinct", "exclusion"),
        ("founders", 14, "extinct", "From the start"),
        ("red_queen", 15, "cycling", "keep turning back"),
    ],
)
def test_a_true_extinction_or_cycle_stands(family, seed, verdict, explanation):
    *_, claim = finished_run(family, seed)
    assert claim["verdict"] == verdict and explanation in claim["explanation"]
    assert not evidence_on_course(family, seed)


@pytest.mark.parametrize(
    ("family", "seed", "changes", "evidence"),
    [
        ("suicide", 20, {"verdict": "extinct"}, "lives on"),
        ("exclusion", 13, {"verdict": "extinct"}, "lives on"),
        ("founders", 14, {"equations": 2}, "lives on"),
        ("suicide", 8, {"equations": 0}, "without the last mutant"),
        ("suicide", 8, {"explanation": "By exclusion."}, "extinct by suicide"),
        ("exclusion", 9, {"explanation": "By suicide."}, "extinct by exclusion"),
        ("suicide", 4, {"verdict": "cycling"}, "turns only"),
        ("red_queen", 3, {"verdict": "cycling"}, "turns only 2 times"),
        ("red_queen", 15, {"equations": 7}, "has fitness"),
    ],
)
def test_a_false_extinction_or_cycle_is_contradicted(family, seed, changes, evidence):
    assert evidence in evidence_on_course(family, seed, **changes)


@pytest.mark.parametrize(
    ("amplitude", "evidence"),
    [
        (lambda time: 1, "turns only 0 times"),
        (lambda time: 20 * (time < 0.4), "last turns"),
        (lambda time: 100 * np.exp(-4 * time), "die down"),
    ],
)
def test_swings_that_are_slight_or_over_or_damped_are_no_cycle(amplitude, evidence):
    time = np.linspace(0, 1, 1000)
    wave = np.sin(20 * np.pi * time)
    assert not list(against_swings(20 * wave))
    assert evidence in " ".join(against_swings(amplitude(time) * wave))


@pytest.mark.parametrize("family", [one.__name__ for one in GROUPS["noisy"]])
def test_both_writings_of_a_noisy_model_give_a_mutant_the_same_fitness(family):
    case = random_case(family, seed=1)
    trait = noise.trait_of(case)
    mutants = [trait.low + 0.3 * (trait.high - trait.low)]
    theirs = evodisp.fitness_landscape(case.model, trait=trait.label, values=mutants)
    ours = noise.Estimate.of(noise.growth_on_paths(case, [trait.initial], mutants))
    allowed = noise.SIGNIFICANT * np.hypot(ours.error, theirs.error)
    assert abs(ours.value - theirs.fitness) < allowed < abs(ours.value) / 2


def test_a_point_under_noise_is_held_to_its_standard_error():
    case = random_case("weather", seed=0)
    (claim,) = evodisp.find_ess(case.model).to_dict()["strategies"]
    assert not list(noise.against_strategy(case, claim))
    claim["traits"]["d"] *= 0.95
    assert "but the slopes" in " ".join(noise.against_strategy(case, claim))


def test_a_point_just_inside_a_bound_is_not_put_on_it_without_an_error():
    # Long paths give slopes of 0.0045 at the bound of 0.05 and -0.0073 at 0.065: a root at 0.056.
    (point,) = evodisp.find_ess(random_case("storms", seed=14).model).strategies
    assert 0 < point.error["d"] < 0.01
    assert abs(point.traits["d"] - 0.056) < 3 * point.error["d"]


def test_a_survey_fails_on_one_contradiction_or_three_unresolved_in_a_hundred():
    tally = Tally()
    tally.verdicts.update(at_ess=97, unresolved=2)
    assert tally.passes
    assert not (tally + Tally(contradictions=["at_ess, but z = 1 invades"])).passes
    tally.verdicts.update(unresolved=1)
    assert not tally.passes


def test_branching_does_not_end_on_a_bound_that_ordinary_mutants_leave():
    """There a valley of a five-hundredth of a step holds one morph of the first coalition."""
    assert examine("habitat", 897).contradictions == []


def test_under_noise_a_point_that_is_led_onto_a_bound_is_placed_there():
    (found,) = evodisp.find_ess(random_case("storms", 124).model).strategies
    assert (found.kind, found.at_bound, found.traits) == ("ess", True, {"d": 0.05})
