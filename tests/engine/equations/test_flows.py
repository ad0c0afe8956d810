"""The list of flows, against the equations and the matrices that are made from it."""

import numpy as np
import pytest

from evodisp import build_model
from evodisp._engine.ecology import Ecology

pytestmark = pytest.mark.parametrize("time", ["continuous", "discrete"])


def ecology_in(time):
    """The trait and the densities act on growth, on rates and on losses."""
    growth = "1 - N/K - m/9" if time == "continuous" else "exp(1 - N/K - m/9)"
    move = {"rate": "m*N/(N + K)", "loss": "m*there.N/(9 + sum(N))"}
    model = build_model(
        time=time,
        landscape={"patches": 3},
        parameters={"K": [9, 2, 5]},
        species={"N": {"growth": growth, "initial": [1, 4, 2], "moves": [move]}},
        traits={"m": {"species": "N", "initial": 0.3}},
    )
    return Ecology(model)


def test_the_change_is_what_the_flows_give_less_what_they_take(time):
    ecology = ecology_in(time)
    state, land = ecology.founders(), ecology.model.landscape
    [density], [surplus], [departures] = ecology.flows(state, 0.0)
    survival = 1 - 0.3 * density[land.targets] / (9 + density.sum())
    arrivals = np.bincount(land.targets, survival * departures)
    change = surplus + arrivals - np.bincount(land.sources, departures)
    assert ecology.linearize(state).velocity == pytest.approx(change, abs=1e-14)


def test_the_jacobian_follows_densities_through_growth_rates_and_losses(time):
    ecology = ecology_in(time)

    def change(nudge):
        state = ecology.founders()
        state.density[0] += nudge
        return ecology.linearize(state).velocity

    columns = [(change(nudge) - change(-nudge)) / 2e-5 for nudge in 1e-5 * np.eye(3)]
    jacobian = ecology.linearize(ecology.founders()).jacobian
    assert jacobian == pytest.approx(np.transpose(columns), abs=1e-8)


def test_the_gradient_follows_a_trait_through_growth_rates_and_losses(time):
    ecology = ecology_in(time)
    state = ecology.settle(ecology.founders())
    below, own, above = (
        ecology.environment(state).fitness(0, [[0.3 - 1e-5], [0.3], [0.3 + 1e-5]]).value
    )
    assert own == pytest.approx(0, abs=1e-13)
    assert ecology.environment(state).gradient(0).net.value[0] == pytest.approx(
        (above - below) / 2e-5, rel=1e-7
    )
