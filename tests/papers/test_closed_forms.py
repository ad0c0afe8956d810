"""The closed forms of DeAngelis et al. (2011), against `find_ess` on random networks.

The first patch is linked both ways to all the others. In scenario 1 the rates into it evolve, and
in scenario 2 the rates out of it. With s the share of travellers that survive, and v the patches'
reproductive values:

1. An evolving rate from i to j is under no selection where v[i] = s[i, j] v[j]. So v[i] is
   s[i, 0] in scenario 1, and 1/s[0, i] in scenario 2.
2. v is a left null vector of the invasion matrix, so the growth rate in patch i is the sum over j
   of m[i, j] (1 - s[i, j] v[j]/v[i]), to which the evolving rates add nothing (lemmas 4 and 5).
3. A predator pins the forager's density. Without one, the growth rate pins the resource's, and
   that pins the forager's.
4. Each other patch gains as much as it loses, which gives its evolving rate (equations 12 to 17).
"""

from dataclasses import dataclass
from itertools import count

import numpy as np
import pytest

import evodisp

RANGES = {
    "r": (1, 3),
    "K": (40, 100),
    "a": (0.005, 0.015),
    "b": (0.4, 0.6),
    "d": (0.005, 0.05),
    "f": (0.005, 0.01),
    "c": (0.4, 0.6),
    "dm": (0.05, 0.12),
}


@dataclass
class Network:
    scenario: int
    levels: int
    local: dict  # one value of each parameter per patch
    fixed: np.ndarray  # the rates from row to column, with 0 for those that evolve
    survival: np.ndarray

    @property
    def worth(self):
        """Reproductive values, relative to the first patch's."""
        return self.survival[:, 0] if self.scenario == 1 else 1 / self.survival[0]

    @property
    def growth(self):
        kept = self.survival * self.worth / self.worth[:, None]
        return (self.fixed * (1 - kept)).sum(axis=1)

    @property
    def densities(self):
        r, K, a, b, d, f, c, dm = self.local.values()
        if self.levels == 2:
            resource = (d + self.growth) / (b * a)
            return {"R": resource, "P": r * (1 - resource / K) / a}
        forager = dm / (c * f)
        resource = K * (1 - a * forager / r)
        return {"R": resource, "P": forager, "M": (b * a * resource - d - self.growth) / f}

    @property
    def rates(self):
        forager = self.densities["P"]
        arrivals = forager @ (self.survival * self.fixed)
        surplus = (self.growth - self.fixed.sum(axis=1)) * forager + arrivals
        if self.scenario == 1:
            return (surplus / forager)[1:]
        return (-surplus / (self.survival[0] * forager[0]))[1:]

    def model(self):
        size = len(self.fixed)
        free = [(i, 0) if self.scenario == 1 else (0, i) for i in range(1, size)]
        rates = {link: rate for link, rate in np.ndenumerate(self.fixed) if rate}
        moves = [
            {"from": i + 1, "to": j + 1, "rate": rate, "loss": 1 - self.survival[i, j]}
            for (i, j), rate in (rates | dict.fromkeys(free, "m")).items()
        ]
        species = {
            "R": {"growth": "r*(1 - R/K) - a*P", "initial": 30},
            "P": {"growth": "b*a*R - d", "initial": 25, "moves": moves},
        }
        if self.levels == 3:
            species["P"]["growth"] += " - f*M"
            species["M"] = {"growth": "c*f*P - dm", "initial": 10}
        return evodisp.build_model(
            landscape={"patches": size},
            parameters=self.local,
            species=species,
            traits={"m": {"species": "P", "per": "link", "initial": 0.05, "max": 5}},
        )


def random_networks(seed, scenario, levels, size, across):
    """Networks on which every density is positive. `across` bounds the rates among the others."""
    for attempt in count():
        random = np.random.default_rng([seed, scenario, levels, size, attempt])
        fixed = random.uniform(0, across, (size, size)) * (random.random((size, size)) < 0.5)
        fixed[0], fixed[:, 0] = 0, 0
        (fixed[0] if scenario == 1 else fixed[:, 0])[1:] = random.uniform(0.03, 0.2, size - 1)
        survival = random.uniform(0.7, 0.99, (size, size))
        np.fill_diagonal(fixed, 0)
        np.fill_diagonal(survival, 1)
        local = {name: random.uniform(*ends, size) for name, ends in RANGES.items()}
        network = Network(scenario, levels, local, fixed, survival)
        if all(density.min() > 0.1 for density in network.densities.values()):
            yield network


def only_ess(model):
    (strategy,) = (one for one in evodisp.find_ess(model).strategies if one.attracting)
    assert strategy.kind == "ess"
    assert strategy.invader is None
    return strategy


@pytest.mark.parametrize(("size", "seed"), [(2, 0), (3, 0), (8, 0), (8, 1), (12, 0), (20, 0)])
@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("scenario", [1, 2])
def test_the_general_solver_finds_the_closed_form(scenario, levels, size, seed):
    networks = random_networks(seed, scenario, levels, size, across=0.1 / size)
    network = next(one for one in networks if one.rates.min() > 0)
    model = network.model()
    ess = only_ess(model)
    assert np.ravel(ess.traits["m"]) == pytest.approx(network.rates, rel=1e-8)
    assert ess.neutral
    assert not ess.ideal_free

    state = evodisp.find_equilibrium(model.with_values(ess.traits))
    for name, density in network.densities.items():
        assert state.densities[name] == pytest.approx(density, rel=1e-6)
    assert state.fitness["P"] == pytest.approx(network.growth, abs=1e-8)


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("scenario", [1, 2])
def test_a_rate_is_0_where_the_closed_form_is_negative(scenario, levels):
    networks = random_networks(0, scenario, levels, 3, across=0.4)
    network = next(one for one in networks if one.rates.min() < 0)
    ess = only_ess(network.model())
    assert ess.at_bound
    assert [rate == 0 for rate in ess.traits["m"]] == (network.rates < 0).tolist()
