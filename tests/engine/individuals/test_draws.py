import numpy as np
import pytest
from scipy import stats

from evodisp._engine.chance.generator import Generator, stream
from evodisp._engine.individuals.draws import binomial, poisson

DRAWS = 10_000


def fits(draws, law):
    """By chi-square, in up to 20 classes of about equal chance."""
    edges = np.unique(law.ppf(np.linspace(0.02, 0.98, 19)))
    expected = np.diff([0, *law.cdf(edges), 1]) * len(draws)
    found = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    possible = expected > 1e-6
    return not found[~possible].any() and (
        stats.chisquare(found[possible], expected[possible]).pvalue > 1e-3
    )


@pytest.mark.parametrize(
    ("trials", "chance"), [(3, 0.3), (20, 0.1), (30, 0.9), (60, 0.5), (10**4, 0.2), (10**9, 0.97)]
)
def test_binomial_draws_follow_their_law(trials, chance):
    generator = Generator(state=stream(1, "test"))
    draws = [binomial(generator, trials, chance) for _ in range(DRAWS)]
    assert fits(draws, stats.binom(trials, chance))


@pytest.mark.parametrize("mean", [0.3, 8, 24.5, 300.7, 1e9])
def test_poisson_draws_follow_their_law(mean):
    generator = Generator(state=stream(1, "test"))
    assert fits([poisson(generator, mean) for _ in range(DRAWS)], stats.poisson(mean))


def test_certain_outcomes_are_certain():
    generator = Generator(state=stream(1, "test"))
    assert [binomial(generator, 1000, chance) for chance in (0.0, 1.0)] == [0, 1000]
    assert poisson(generator, 0.0) == 0
