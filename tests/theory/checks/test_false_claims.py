"""The checker is handed each kind of false claim, and refuses it."""

from dataclasses import replace

import numpy as np
import pytest

import evodisp
from evodisp._engine.ecology import CYCLE, EQUILIBRIUM, EXTINCT, UNRESOLVED, Ecology, Estimate
from evodisp._engine.evolver import Evolver
from evodisp._theory.checks import mutants, orbits
from evodisp._theory.checks.record import Claim
from evodisp._theory.ecology import contest
from evodisp._theory.ecology.vetting import Vetted, vetted
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular import vetting
from evodisp._theory.singular.local import classify
from evodisp._theory.theories.deterministic import DeterministicTheory
from evodisp._theory.verdicts import judge
from evodisp._theory.verdicts.evidence import Evidence

LINEAR = {"species": "N", "min": -2, "max": 2, "scale": "linear", "step": 0.02}


def one_patch(growth, x=None, initial=0.5, **keys):
    traits = {} if x is None else {"x": LINEAR | {"initial": x}}
    species = {"N": {"growth": growth, "initial": initial}}
    return evodisp.build_model(landscape={"patches": 1}, species=species, traits=traits, **keys)


def claimed(ecology, density, attractor=EQUILIBRIUM, **more):
    return replace(
        ecology.founders(), density=np.array(density, float), attractor=attractor, **more
    )


def failed(checks):
    return {check.test for check in checks if check.result == "failed"}


def subject(model):
    selection = Selection.of(model)
    resident = selection.start()[1]
    return vetting.subject_of(selection, resident, np.zeros_like(resident.position))


def test_a_true_equilibrium_passes_every_test():
    ecology = Ecology(one_patch("1 - N"))
    checks = orbits.check_attractor(ecology, claimed(ecology, [[1]])).checks
    assert [check.result for check in checks] == ["held"] * 4


def test_densities_that_are_slightly_off_an_equilibrium_are_refused():
    ecology = Ecology(one_patch("1 - N"))
    checks = orbits.check_attractor(ecology, claimed(ecology, [[1.001]])).checks
    assert failed(checks) == {"residual", "resident_fitness"}


@pytest.mark.parametrize(
    ("model", "density"),
    [
        (one_patch("(N - 0.3)*(1 - N)"), 0.3),  # an Allee threshold
        (one_patch("exp(2.05*(1 - N))", time="discrete"), 1),  # just past a period doubling
    ],
)
def test_an_unstable_equilibrium_is_refused(model, density):
    ecology = Ecology(model)
    checks = orbits.check_attractor(ecology, claimed(ecology, [[density]])).checks
    assert failed(checks) == {"nudged_orbit"}


def test_a_cycle_with_the_wrong_period_is_refused():
    ecology = Ecology(one_patch("exp(2.3*(1 - N))", time="discrete"))
    state = ecology.settle(ecology.founders())
    assert (state.attractor, state.period) == (CYCLE, 2)
    assert not failed(orbits.check_attractor(ecology, state).checks)
    assert "residual" in failed(orbits.check_attractor(ecology, replace(state, period=3.0)).checks)


ABSENCES = {
    "a species": (
        {"R": {"growth": "1 - R - P", "initial": 1}, "P": {"growth": "R - 0.5", "initial": 1}},
        1,
        [[1], [0]],
        [[0.5], [0.5]],
    ),
    "a patch": ({"N": {"growth": "1 - N", "initial": 1}}, 2, [[1, 0]], [[1, 1]]),
    "a stage": (
        {
            "H": {
                "stages": {
                    "S": {
                        "growth": "1 - S",
                        "initial": 1,
                        "becomes": [{"stage": "I", "rate": "2*I"}],
                    },
                    "I": {"growth": -1, "initial": 1},
                }
            }
        },
        1,
        [[1, 0]],
        [[0.5, 0.25]],
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("absent", ABSENCES)
def test_what_is_absent_but_can_grow_is_found_and_brought_back(absent):
    species, patches, without, whole = ABSENCES[absent]
    ecology = Ecology(evodisp.build_model(landscape={"patches": patches}, species=species))
    state = claimed(ecology, without)
    assert "absent_populations" in failed(orbits.check_attractor(ecology, state).checks)
    found = vetted(ecology, state)
    assert found.state.density == pytest.approx(np.array(whole))
    assert not failed(found.checks)


def test_a_population_that_lives_on_is_not_extinct():
    ecology = Ecology(one_patch("(N - 0.3)*(1 - N)"))
    gone = claimed(ecology, [[0]], EXTINCT)
    assert vetted(ecology, gone, ecology.founders()).state.density == pytest.approx(np.ones((1, 1)))
    below_threshold = claimed(ecology, [[0.29]])
    assert [check.result for check in vetted(ecology, gone, below_threshold).checks] == ["held"]


def test_a_transient_under_noise_is_no_attractor_until_it_has_passed():
    ecology = Ecology(one_patch("exp(y + 0.1*(1 - N))", time="discrete", noise={"y": {"sd": 0.01}}))
    state = ecology.settle(ecology.founders())
    rising = np.geomspace(1e-9, 1e-3, 33)[:, None, None]
    assert orbits._has_no_trend(ecology.model, state, rising) is False
    assert not failed(orbits.check_attractor(ecology, state).checks)


def test_an_attractor_that_keeps_failing_is_unresolved_with_the_reason(monkeypatch):
    ecology = Ecology(one_patch("(N - 0.3)*(1 - N)"))
    threshold = claimed(ecology, [[0.3]])
    monkeypatch.setattr(ecology, "settle", lambda state: threshold)
    found = vetted(ecology, threshold)
    assert found.state.kind == "unresolved"
    assert "but a nudged orbit leaves it" in str(found.notes[0])


@pytest.mark.parametrize(
    ("fitness", "result"), [(0.09, "held"), (0.1, "failed"), (-0.09, "failed")]
)
def test_a_wrong_fitness_is_refused(fitness, result):
    ecology = Ecology(one_patch("1 - x^2 - N", x=0.5))
    state = ecology.settle(ecology.founders())
    assert orbits.check_fitness(ecology, state, 0, np.array([0.4]), fitness).result == result


def test_a_contest_whose_fitness_is_refuted_is_unresolved(monkeypatch):
    check = contest.check_fitness
    monkeypatch.setattr(contest, "check_fitness", lambda *given: check(*given[:-1], -given[-1]))
    found = evodisp.invade(one_patch("1 - x^2 - N", x=0.5), {"x": 0.4})
    assert (found.outcome, found.fitness) == ("unresolved", None)
    assert "in a plain simulation the mutant grows at another rate" in found.explanation


@pytest.mark.parametrize(("other", "result"), [(0.105, "held"), (0.11, "failed")])
def test_an_error_that_does_not_cover_a_second_path_is_refused(other, result):
    first, second = (
        Estimate(np.array(one), np.array(0.0), np.array(0.001)) for one in (0.1, other)
    )
    assert orbits.check_on_second_path(first, second).result == result


def test_a_point_under_directional_selection_is_no_ess():
    assert mutants.nearby_invader(subject(one_patch("1 - x^2 - N", x=0.0))) is None
    assert mutants.nearby_invader(subject(one_patch("1 - x^2 - N", x=0.1))).strategy[0] < 0.1


def test_a_point_on_a_rising_ridge_is_no_ess():
    trait = LINEAR | {"initial": 0.5}
    species = {"N": {"growth": "1 + x - 3*abs(x - y) - N", "initial": 1}}
    model = evodisp.build_model(
        landscape={"patches": 1}, species=species, traits={"x": trait, "y": trait}
    )
    assert (mutants.nearby_invader(subject(model)).strategy > 0.5).all()


def test_a_local_optimum_is_no_global_ess():
    two_peaks = "1 + exp(-20*x^2) + 2*exp(-20*(x - 1.5)^2) - N"
    invader = mutants.distant_invader(subject(one_patch(two_peaks, x=0.0)))
    assert invader.strategy[0] == pytest.approx(1.5, abs=0.1)
    assert mutants.distant_invader(subject(one_patch(two_peaks, x=1.5))) is None


def test_a_mutant_that_loses_is_no_invader():
    optimum = subject(one_patch("1 - x^2 - N", x=0.0))
    assert mutants.check_invader(optimum, 0, np.array([0.3])).result == "failed"


@pytest.mark.parametrize(("growth", "attracts"), [("1 - x^2 - N", True), ("1 + x^2 - N", False)])
def test_attraction_is_told_by_the_mutants_of_neighbours(growth, attracts):
    point = subject(one_patch(growth, x=0.0))
    for claim in (True, False):
        check = mutants.check_neighbours(point, claim, True)[0]
        assert check.result == ("held" if claim == attracts else "failed")


def test_an_isolated_point_is_not_one_of_a_set():
    check = mutants.check_neighbours(subject(one_patch("1 - x^2 - N", x=0.0)), True, False)[1]
    assert (check.claim, check.result) == ("one_of_a_set", "failed")


def mistaken(model, **claims):
    selection = Selection.of(model)
    point = classify(selection, selection.start()[1])
    return selection, replace(point, **claims)


def test_a_refuted_ess_leads_the_search_to_the_true_one():
    model = one_patch("1 - x^2 - N", x=0.3)
    selection, point = mistaken(model, kind="ess", invader=None, attracting=True)
    found = vetting.vetted_point(selection, point)
    assert selection.strategy_of(found.point.resident) == pytest.approx([0], abs=1e-6)
    assert not failed(found.checks)


def test_a_repeller_that_was_called_a_branching_point_is_corrected():
    selection, point = mistaken(one_patch("1 + x^2 - N", x=0.0), kind="branching", attracting=True)
    assert vetting.vetted_point(selection, point).point.kind == "repeller"


def test_a_refuted_ess_that_no_search_mends_is_unresolved(monkeypatch):
    model = one_patch("1 - x^2 - N", x=0.3)
    selection, point = mistaken(model, kind="ess", invader=None, attracting=True)
    monkeypatch.setattr(vetting, "descend", lambda *given: None)
    found = vetting.vetted_point(selection, point, Claim.COALITION).point
    assert (found.kind, str(found.doubt)) == ("unresolved", "a nearby mutant invades it")


def test_a_coalition_whose_resident_is_no_attractor_is_withdrawn_with_a_note(monkeypatch):
    def only_single_morphs_pass(self, state):
        return Vetted(state if len(state.species) == 1 else replace(state, attractor=UNRESOLVED))

    monkeypatch.setattr(DeterministicTheory, "vetted", only_single_morphs_pass)
    found = evodisp.find_ess("niches")
    assert found.strategies[0].coalition is None
    assert found.notes[0].startswith("Branching seemed to end as x = -0.340984 and x = 0.340984")


def lineage_of(model, mutations):
    evolver = Evolver(model)
    return evolver.advance(evolver.found(), np.random.SeedSequence(1), mutations)


def test_a_replicate_is_not_at_the_ess_if_the_checker_finds_an_invader(monkeypatch):
    model = one_patch("1 + exp(-20*x^2) + 2*exp(-20*(x - 1.5)^2) - N", x=0.05)
    monkeypatch.setattr(judge, "gather", lambda *given: Evidence(None, False, False, False))
    verdict = judge.Judge(model).judge(lineage_of(model, 1000))
    assert verdict.verdict == "at_local_ess"
    assert verdict.invader.traits["x"] == pytest.approx(1.5, abs=0.1)


def test_a_replicate_is_not_extinct_if_its_last_contest_leaves_survivors():
    model = one_patch("1 - x^2 - N", x=0.5)
    verdict = judge.Judge(model).judge(replace(lineage_of(model, 20), stop="extinct"))
    assert verdict.verdict == "unresolved"
    assert "in a plain simulation it lives on" in verdict.explanation


def test_evolutionary_suicide_is_borne_out_by_a_simulation():
    model = one_patch("(N - 0.2)*(1 - N) - 0.1*x + 3*total(N, x - other.x)", x=0.5, initial=0.8)
    (end,) = (
        evodisp.evolve(model, mutations=1000, seed=1, workers=1).compare().to_dict()["replicates"]
    )
    assert end["verdict"] == "extinct"
    assert end["checks"] == [{"claim": "extinct", "test": "plain_simulation", "result": "held"}]


def test_every_result_says_what_was_checked():
    strategy = evodisp.find_ess("travel-loss").to_dict()["strategies"][0]
    results = [
        evodisp.find_equilibrium("travel-loss").to_dict(),
        evodisp.invade("travel-loss", {"m21": 0.01}).to_dict(),
        evodisp.evolve("travel-loss", replicates=1).compare().to_dict()["replicates"][0],
        evodisp.follow_ess("travel-loss", "eps", 0.1, 0.2).to_dict()["branches"][0],
        strategy,
    ]
    for result in results:
        assert {check["result"] for check in result["checks"]} == {"held"}
        assert {type(word) for check in result["checks"] for word in check.values()} == {str}
    claims = {check["claim"] for check in strategy["checks"]}
    assert claims == {"attractor", "uninvadable", "attracting", "isolated"}
