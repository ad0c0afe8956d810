"""The commands agree on random models, and the checks that say so refuse false claims."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from cross_checks import rewriting
from cross_checks.checks import attractors, contests, diagrams, equivalents, runs, strategies
from cross_checks.choices import Choices
from cross_checks.parts import compose
from cross_checks.shrinking import shrink
from cross_checks.subject import Subject
from cross_checks.toml_text import toml_text
from cross_checks.trial import Case, examine, watched

import evodisp

QUICK_SEEDS = (*range(4), 5, 7, 8, *range(13, 18), 23, 25, 27, 28, 31, 32, 33, 36, 38, 45, 47)


def one_patch(growth, initial=0.5, time="continuous", start=0.5, **parameters):
    trait = {
        "species": "N",
        "initial": start,
        "min": -0.9,
        "max": 0.9,
        "scale": "linear",
        "step": 0.02,
    }
    return Subject(
        {
            "time": time,
            "landscape": {"patches": 1},
            "parameters": parameters,
            "species": {"N": {"growth": growth, "initial": initial}},
            "traits": {"x": trait},
            "run": {"seed": 1},
        }
    )


def peak(at=0.2):
    return one_patch("3 - N - (x - best)^2", best=at)


def niches():
    """It branches at 0, and ends as -0.34098419 and 0.34098419."""
    return one_patch("1 - x^2 - total(N, exp(-(x - other.x)^2/0.5))")


def kinds(contradictions):
    return [one.kind for one in contradictions]


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_no_command_contradicts_another(seed):
    reports = list(examine(Case(seed)))
    assert [one for report in reports for one in report.contradictions] == []
    assert any(report.answers for report in reports)


def test_every_model_loads_and_is_written_as_it_is():
    for seed in range(60):
        document = compose(Choices(seed))
        assert evodisp.build_model(**document).traits
        assert tomllib.loads(toml_text(document, "A comment\nof two lines.")) == document


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"kind": "extinct"}, "extinct, but alive in a simulation"),
        ({"kind": "unresolved"}, "unresolved, but a simulation converges"),
        ({"kind": "aperiodic"}, "another kind of attractor"),
        ({"densities": {"N": np.array([0.9])}}, "other means than a simulation's"),
        ({"densities": {"N": np.array([0.0])}}, "absent, but alive in a simulation"),
    ],
)
def test_a_false_attractor_is_refused(change, kind):
    subject = peak()
    assert not kinds(attractors.against_attractor(subject, subject.attractor))
    assert kind in kinds(
        attractors.against_attractor(subject, replace(subject.attractor, **change))
    )


def test_an_equilibrium_is_refused_if_a_lost_species_could_return():
    document = peak().document
    document["species"]["C"] = {"growth": "1 - C", "initial": 0.1}
    subject = Subject(document)
    false = replace(subject.attractor, densities=subject.attractor.densities | {"C": np.zeros(1)})
    found = kinds(attractors.against_attractor(subject, false))
    assert "an absent population grows when seeded" in found


@pytest.mark.parametrize(
    ("make", "change", "kind"),
    [
        (peak, {"traits": {"x": 0.21}}, "selection has a sign at a singular strategy"),
        (peak, {"traits": {"x": 0.9}}, "selection has a sign at a singular strategy"),
        (peak, {"attracting": False}, "attraction is the other way"),
        (peak, {"isolated": False}, "a set is a point, or a point a set"),
        (peak, {"kind": "branching"}, "a strategy that is called invadable is not"),
        (peak, {"invader": {"x": 0.9}}, "a strategy that is called invadable is not"),
        (niches, {"kind": "ess"}, "an ESS is invaded"),
        (niches, {"coalition": [{"x": -0.3}, {"x": 0.3}]}, "the end of branching is invaded"),
    ],
)
def test_a_false_strategy_is_refused(make, change, kind):
    subject = make()
    (true,) = subject.singular["strategies"]
    assert not kinds(strategies.against_list(subject, subject.singular))
    false = {"strategies": [true | change], "notes": []}
    assert kind in kinds(strategies.against_list(subject, false))


@pytest.mark.parametrize(
    ("copies", "note", "kind"),
    [
        (2, None, "a strategy is listed twice"),
        (0, None, "a strategy is missed without a note"),
        (1, "From x = 0.3 to 0.8 the resident dies out", "the resident is called lost, but lives"),
        (1, "There is no selection on x anywhere", "a strategy against its own note"),
        (0, "There is no selection on x anywhere", "selection where there is said to be none"),
    ],
)
def test_a_false_list_is_refused(copies, note, kind):
    subject = peak()
    false = {"strategies": subject.singular["strategies"] * copies, "notes": [note] if note else []}
    assert kind in kinds(strategies.against_list(subject, false))


def test_a_strategy_on_another_attractor_than_the_starts_is_no_contradiction():
    """Densities rest at 1 or at 3, and the best x is a tenth of the density."""
    growth = "-(N - 1)*(N - 2)*(N - 3)/4 - (x - N/10)^2"
    low, high = (one_patch(growth, initial, start=0.2) for initial in (0.5, 4))
    claim = next(one for one in high.singular["strategies"] if one["traits"]["x"] > 0.29)
    assert not kinds(strategies.against_strategy(low, claim))
    assert kinds(strategies.against_strategy(low, claim | {"traits": {"x": 0.2}}))


def test_a_false_contest_is_refused():
    subject, mutant = niches(), {"x": -0.4}
    true = evodisp.invade(subject.model, mutant)
    false = replace(true, outcome="replaces", resident=np.zeros(1))
    for check in (contests.against_contest, contests.against_simulated_contest):
        assert not kinds(check(subject, mutant, true))
        assert kinds(check(subject, mutant, false))
    assert kinds(contests.against_contest(subject, mutant, replace(true, fitness=-0.1)))
    lucky = replace(true, establishment=0.2, establishment_error=0.01)
    assert not kinds(contests.against_establishment(mutant, lucky))
    assert kinds(contests.against_establishment(mutant, replace(lucky, fitness=-0.1)))


def test_a_false_verdict_is_refused():
    subject = peak()
    true, last = runs.judged(subject, 500)
    assert true["verdict"] == "at_ess" and not kinds(runs.against_verdict(subject, true, last))
    elsewhere = [{"species": "N", "share": 1, "traits": {"x": 0.4}}]
    lost = "a run's resident is called lost, but lives"
    for change, kind in (
        ({"morphs": elsewhere}, "the end of a run is invaded"),
        ({"explanation": "A mutant still invades."}, "a verdict against its own fields"),
        ({"verdict": "extinct", "explanation": "From the start it dies out."}, lost),
        ({"verdict": "extinct", "explanation": "It is evolutionary suicide."}, lost),
    ):
        assert kinds(runs.against_verdict(subject, true | change, last)) == [kind]


def test_advice_to_resume_is_refused_only_if_a_longer_run_is_no_further(monkeypatch):
    subject = peak()
    early = runs.judged(subject, 10)
    assert "resume with more" in early[0]["explanation"]
    assert not kinds(runs.against_advice_to_resume(subject, early[0], 10))
    monkeypatch.setattr(runs, "judged", lambda *_: early)
    assert kinds(runs.against_advice_to_resume(subject, early[0], 10))


def test_a_false_branch_is_refused():
    subject = peak()
    diagram = evodisp.follow_ess(subject.model, "best", 0.1, 0.2, points=5).to_dict()
    assert not kinds(diagrams.against_diagram(subject, diagram))
    (branch,) = diagram["branches"]
    branch["traits"]["x"] = [value + 0.05 for value in branch["traits"]["x"]]
    assert kinds(diagrams.against_diagram(subject, diagram)) == [
        "on a branch, selection has a sign at a singular strategy",
        "ess and ess --vary differ",
    ]


def test_a_model_that_is_not_equivalent_is_told_apart():
    def against(other, factor=1):
        return kinds(equivalents.against_equivalent("so", peak(), other, Choices(0), factor))

    assert not against(Subject(rewriting.in_other_units(peak().document, 1e6)), 1e6)
    assert against(peak(0.3)) == ["another attractor so"]
    assert against(peak(0.8)) == ["another fitness so"]  # the resident is as far from its peak
    assert kinds(equivalents.against_strategies("so", peak(), peak(0.21))) == [
        "other strategies so"
    ]


def test_a_warning_or_a_crash_is_a_contradiction_and_a_refusal_is_not():
    def check(act):
        yield from act() or ()

    assert "a warning" in watched(check(lambda: np.log(np.zeros(1))[:0].tolist()))[0][0].kind
    assert "KeyError" in watched(check(lambda: {}["missing"]))[0][0].kind
    found, refusal = watched(check(lambda: evodisp.load_model("no such model")))
    assert not found and "no such model" in refusal


def test_shrinking_keeps_only_the_parts_that_a_failure_needs():
    def fails(case):
        document = compose(case.choices())
        return "P" in document["species"] and document["landscape"]["patches"] > 1

    def size(case):
        return len(toml_text(compose(case.choices())))

    large = max(filter(fails, map(Case, range(100))), key=size)
    small = compose(shrink(large, fails).choices())
    assert small["landscape"] == {"patches": 2, "links": "chain"}
    assert list(small["species"]) == ["N", "P"] and list(small["traits"]) == ["m"]
    assert not {"noise", "series", "period"} & small.keys()
