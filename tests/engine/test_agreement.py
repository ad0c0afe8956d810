"""Both contest modes against the SciPy version, and against themselves in other units."""

from collections import Counter

import agreement
import numpy as np
import pytest
import reference
from random_models import FAMILIES, STRUCTURED, random_case, restate

from evodisp import build_model, evolve


def test_the_engine_agrees_with_scipy_on_a_random_model_of_each_family():
    words = [agreement.compare(seed, agreement.expected(seed)) for seed in range(len(FAMILIES))]
    residents, contests = (Counter(column) for column in zip(*words, strict=True))
    assert residents == {"agrees": 30}
    assert contests["agrees"] >= 26
    assert contests["agrees"] + contests["end checked"] == 30


@pytest.mark.parametrize("family", STRUCTURED)
def test_the_equations_and_the_jacobian_agree_with_scipy_among_three_morphs(family):
    agreement.compare_equations(random_case(5, family), seed=5)


@pytest.mark.parametrize(
    "family", ["staged-prey", "cannibals", "arms-race", "pool-of-seeds", "built-sites"]
)
def test_a_contest_with_stages_totals_a_pool_or_sites_agrees_with_scipy(family):
    resident, contest = agreement.compare(5, agreement.expected(5, family), family)
    assert resident == "agrees"
    assert contest in ("agrees", "end checked")


@pytest.mark.parametrize("seed", [1817, 2633])
def test_a_morph_counts_only_the_patches_that_it_can_reach(seed):
    assert agreement.compare(seed, agreement.expected(seed))[1] in ("agrees", "end checked")


def test_a_contest_may_end_elsewhere_on_a_line_of_equilibria():
    assert agreement.compare(5706, agreement.expected(5706))[1] in ("agrees", "on one line")


def two_morphs(mutant):
    """They cannot move, and `z` counts in the first patch only. So the second holds any mixture."""
    model = build_model(
        landscape={"patches": 2},
        parameters={"gain": [1, 0]},
        species={"N": {"growth": "1 + gain*z - N", "initial": 1}},
        traits={"z": {"species": "N", "initial": 1}},
    )
    return reference.Community(model, [("N", [1.0]), ("N", [mutant])])


@pytest.mark.parametrize(
    ("theirs", "accepted"),
    [
        ([[0, 0.3], [3, 0.7]], True),
        ([[0.5, 0.3], [2.5, 0.7]], False),  # the same totals, where the mutant is fitter
        ([[0, 0.3], [3, 0.8]], False),
    ],
)
def test_only_a_difference_along_the_line_is_excused(theirs, accepted):
    ours = np.array([[0, 0.9], [3, 0.1]])
    assert agreement.on_one_line(two_morphs(2.0), ours, np.array(theirs)) == accepted


def test_weak_selection_is_no_line_of_equilibria():
    ours, theirs = np.array([[0, 1], [2 + 1e-8, 0]]), np.array([[1, 1], [1 + 1e-8, 0]])
    assert not agreement.on_one_line(two_morphs(1 + 1e-8), ours, theirs)


def test_the_right_totals_in_the_wrong_morphs_are_a_disagreement():
    answers = ((seed, *agreement.expected(seed)) for seed in range(len(FAMILIES)))
    seed, resident, contest = next(one for one in answers if one[2].outcome == "replaces")
    assert agreement.compare(seed, (resident, contest)) == ("agrees", "agrees")
    _, parent = agreement.setting(random_case(seed))
    swapped = contest.densities.copy()
    swapped[[parent, -1]] = swapped[[-1, parent]]
    with pytest.raises(AssertionError, match="other densities"):
        agreement.compare(seed, (resident, contest._replace(densities=swapped)))


@pytest.mark.parametrize("family", ["allee", "grazed-bistable", "priority-effect"])
def test_a_bistable_contest_ends_where_the_dynamics_lead(family):
    first = list(FAMILIES).index(family)
    seeds = range(first + len(FAMILIES), first + 9 * len(FAMILIES), len(FAMILIES))
    words = [agreement.compare(seed, agreement.expected(seed))[1] for seed in seeds]
    assert words.count("none") <= 3
    assert set(words) <= {"agrees", "none"}


@pytest.mark.parametrize(("time", "density"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)])
def test_other_units_change_no_contest(time, density):
    for seed in range(100, 100 + len(FAMILIES)):
        case = random_case(seed)
        state, fitness, outcome, _ = agreement.play(case, "auto")
        other, restated, other_outcome, _ = agreement.play(restate(case, time, density), "auto")
        assert (other.kind, other_outcome) == (state.kind, outcome), case.family
        if state.kind == "equilibrium" and outcome not in (None, "neutral"):
            assert other.density / density == pytest.approx(state.density, rel=1e-6, abs=1e-9)
            pace = 1 if case.keywords["time"] == "discrete" else time
            assert restated / pace == pytest.approx(fitness, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("family", ["logistic", "food-chain", "competitors", "one-way"])
def test_other_units_change_no_verdict(family):
    def verdict(time, density):
        model = build_model(**restate(random_case(7, family), time, density).keywords)
        end = evolve(model, seed=1, mutations=1500).compare().to_dict()["replicates"][0]
        return end["verdict"], np.array(list(end["theory"].values())) / time

    word, theory = verdict(1, 1)
    assert word != "unresolved"
    for units in [(1e6, 1e-6), (1e-6, 1e6)]:
        assert verdict(*units) == (word, pytest.approx(theory, rel=1e-6))
