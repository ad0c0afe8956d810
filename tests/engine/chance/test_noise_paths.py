"""The generator, and noise with the distribution and the correlations that the model gives it."""

import numpy as np
import pytest
from scipy import stats

import evodisp
from evodisp._engine.chance.generator import Generator, fill_normal, stream, uniform
from evodisp._engine.chance.path import advance_noise, allocate_noise_path, next_change, start_noise
from evodisp._engine.ecology import Ecology
from evodisp._engine.workspace import Workspace

DRAWS = 20_000
CLOSE = 0.04  # over four standard errors of each statistic below


def noisy(patches=3, **noise):
    return evodisp.build_model(
        landscape={"patches": patches},
        noise=noise,
        species={"N": {"growth": " + ".join(noise) + " - N", "initial": 1}},
    )


def path_of(**keys):
    return Ecology(noisy(e=keys)).noise(1, np.arange(DRAWS))["e"]


def correlation(first, second):
    return np.corrcoef(first, second)[0, 1]


def test_uniform_draws_are_those_of_numpys_sfc64():
    state = stream(7, "test", 2)
    bits = np.random.SFC64()
    bits.state = bits.state | {"state": {"state": state.view(np.uint64).copy()}}
    ours = Generator(state=state)
    assert [uniform(ours) for _ in range(500)] == np.random.Generator(bits).random(500).tolist()


def test_normal_draws_are_normal_also_in_the_tails():
    draws = np.empty(4_000_000)
    fill_normal(Generator(state=stream(1, "test")), draws)
    edges = np.concatenate([[-np.inf], np.linspace(-4.2, 4.2, 85), [np.inf]])
    expected = len(draws) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-3


def test_a_stream_depends_on_seed_purpose_and_replicate():
    keys = [(1, "run", 0), (2, "run", 0), (1, "theory", 0), (1, "run", 1), (1, "run", 0)]
    assert len({stream(*key).tobytes() for key in keys}) == 4


@pytest.mark.parametrize(("memory", "synchrony"), [(0, 0), (0.6, 0.5), (-0.5, -0.5), (0.3, 1)])
def test_normal_noise_has_its_mean_sd_memory_and_synchrony(memory, synchrony):
    mean, sd = np.array([1, -2, 0]), np.array([0.5, 1, 2])
    x = (path_of(mean=mean, sd=sd, memory=memory, synchrony=synchrony) - mean) / sd
    assert x.mean(axis=0) == pytest.approx(0, abs=1.5 * CLOSE)
    assert x.std(axis=0) == pytest.approx(1, abs=CLOSE)
    assert correlation(x[1:, 1], x[:-1, 1]) == pytest.approx(memory, abs=CLOSE)
    assert correlation(x[:, 0], x[:, 2]) == pytest.approx(synchrony, abs=CLOSE)


@pytest.mark.parametrize("synchrony", [0, 1])
def test_values_come_with_their_probabilities_and_are_kept_by_memory(synchrony):
    chances = [0.2, 0, 0.5, 0.3]
    x = path_of(values=[0, 9, 1, 4], probabilities=chances, memory=0.4, synchrony=synchrony)
    assert [(x == value).mean() for value in (0, 9, 1, 4)] == pytest.approx(chances, rel=0.07)
    assert correlation(x[1:, 1], x[:-1, 1]) == pytest.approx(0.4, abs=CLOSE)
    assert correlation(x[:, 0], x[:, 2]) == pytest.approx(synchrony, abs=CLOSE)


def test_noise_starts_in_its_stationary_distribution():
    model = evodisp.build_model(
        landscape={"patches": DRAWS, "links": "chain"},
        noise={"e": {"mean": 3, "sd": 2, "memory": 0.99}},
        species={"N": {"growth": "e - N", "initial": 1}},
    )
    first = Ecology(model).noise(1, np.zeros(1))["e"][0]
    assert stats.kstest(first, "norm", (3, 2)).pvalue > 1e-3


def test_a_path_is_the_same_in_one_stride_in_many_and_from_a_checkpoint():
    space = Workspace(noisy(e={"every": 0.3, "memory": 0.5}, f={"every": 2}))
    system = space.system
    whole, stepped, resumed = (
        allocate_noise_path(space.description, stream(seed, "test")) for seed in (1, 1, 2)
    )
    start_noise(system, whole)
    advance_noise(system, whole, 20.0)
    start_noise(system, stepped)
    assert next_change(system, stepped) == 0.3
    while next_change(system, stepped) < 7:
        advance_noise(system, stepped, next_change(system, stepped))
    resumed.generator.state[:] = stepped.generator.state
    resumed.values[:], resumed.draws[:] = stepped.values, stepped.draws
    advance_noise(system, resumed, 20.0)
    assert resumed.values.tolist() == whole.values.tolist()
    assert system.environment[space.description.first_driver : -1].tolist() == [*whole.values.flat]
