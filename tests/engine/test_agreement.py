"""Both contest modes against the SciPy version, and against themselves in other units."""

import agreement
import numpy as np
import pytest
from random_models import FAMILIES, random_case, restate

from evodisp import build_model, evolve


@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=list(FAMILIES))
def test_the_engine_agrees_with_scipy_on_a_random_model_of_each_family(seed):
    resident, _ = agreement.compare(seed, agreement.expected(seed))
    assert resident in ("agrees", "unchecked")


@pytest.mark.parametrize("seed", [1817, 2633])
def test_a_morph_counts_only_the_patches_that_it_can_reach(seed):
    assert agreement.compare(seed, agreement.expected(seed))[1] in ("agrees", "end checked")


def test_a_contest_that_ends_on_a_line_of_equilibria_has_the_right_totals():
    assert agreement.compare(5706, agreement.expected(5706))[1] in ("agrees", "end checked")


@pytest.mark.parametrize("family", ["allee", "grazed-bistable", "priority-effect"])
def test_a_bistable_contest_ends_where_the_dynamics_lead(family):
    first = list(FAMILIES).index(family)
    seeds = range(first + len(FAMILIES), first + 9 * len(FAMILIES), len(FAMILIES))
    words = [agreement.compare(seed, agreement.expected(seed))[1] for seed in seeds]
    assert words.count("agrees") >= 3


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
