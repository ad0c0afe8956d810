"""Cycles with too many populations for a matrix, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from evodisp import build_model
from evodisp._engine.ecology import Ecology

PATCHES, LEAVING = 70, 0.2
OPTIMA = np.linspace(-1.2, 1.2, PATCHES)
PHASES = np.random.default_rng(3).uniform(0, 2 * np.pi, PATCHES)


def seasonal_cline(resident):
    growth = "5*(1 + 0.5*sin(2*pi*t/3 + phase))*exp(-(x - best)^2/2)/(1 + N)"
    return build_model(
        time="discrete",
        period=3,
        landscape={"patches": PATCHES, "links": "pool"},
        parameters={"best": OPTIMA.tolist(), "phase": PHASES.tolist()},
        species={"N": {"growth": growth, "initial": 1, "moves": [{"rate": LEAVING}]}},
        traits={"x": {"species": "N", "initial": resident, "scale": "linear", "step": 0.02}},
    )


def iterated(traits, density, periods):
    match = np.exp(-((np.array(traits)[:, None] - OPTIMA) ** 2) / 2)
    seasons = [5 * (1 + 0.5 * np.sin(2 * np.pi * t / 3 + PHASES)) * match for t in range(3)]
    for fecundity in seasons * periods:
        young = density * fecundity / (1 + density.sum(axis=0))
        density = (1 - LEAVING) * young + LEAVING * young.mean(axis=1, keepdims=True)
    return density


@pytest.mark.parametrize("contest", ["auto", "integrate"])
@pytest.mark.parametrize(("resident", "mutant"), [(0.3, -0.4), (0.01, -0.015), (1e-3, -2e-3)])
def test_morphs_on_either_side_of_a_branching_point_coexist_on_many_patches(
    resident, mutant, contest
):
    """The closer they are, the slower their contest: the last takes millions of generations."""
    ecology = Ecology(seasonal_cline(resident).with_settings(contest=contest))
    state = ecology.settle(ecology.founders())
    environment, strategy = ecology.environment(state), np.array([mutant])
    fitness = float(environment.fitness(0, strategy).value[0])
    assert fitness > 0
    outcome, end = environment.contest(0, strategy, fitness)
    assert (outcome, end.kind, end.period) == ("coexists", "cycle", 3)
    assert iterated([resident, mutant], end.density, 300) == pytest.approx(end.density, rel=1e-8)


@pytest.mark.parametrize(("rate", "period"), [(2.2, 2), (2.524, 2), (2.53, 4), (2.6, 4)])
def test_a_large_cycle_is_not_reported_once_it_has_doubled(rate, period):
    """The Ricker map's cycle of two generations loses its stability at r = 2.5265."""
    model = build_model(
        time="discrete",
        landscape={"patches": 130, "links": "pool"},
        parameters={"r": rate},
        species={"N": {"growth": "exp(r*(1 - N))", "initial": 0.3, "moves": [{"rate": 0.3}]}},
    )
    ecology = Ecology(model)
    state = ecology.settle(ecology.founders())
    assert (state.kind, state.period) == ("cycle", period)
    density = state.density
    for _ in range(period):
        density = density * np.exp(rate * (1 - density))
    assert density == pytest.approx(state.density, rel=1e-9)


def test_a_slow_contest_under_seasons_in_continuous_time_ends_where_scipy_repeats():
    growth = "2*(1 + 0.5*sin(2*pi*t/3 + phase))*exp(-(x - best)^2/2) - N"
    model = build_model(
        period=3,
        landscape={"patches": PATCHES, "links": "pool"},
        parameters={"best": OPTIMA.tolist(), "phase": PHASES.tolist()},
        species={"N": {"growth": growth, "initial": 1, "moves": [{"rate": LEAVING}]}},
        traits={"x": {"species": "N", "initial": 0.02, "scale": "linear", "step": 0.02}},
    )
    ecology, mutant = Ecology(model), np.array([-0.03])
    environment = ecology.environment(ecology.settle(ecology.founders()))
    outcome, end = environment.contest(0, mutant, float(environment.fitness(0, mutant).value[0]))
    assert (outcome, end.kind) == ("coexists", "cycle")
    match = np.exp(-((end.traits - OPTIMA) ** 2) / 2)

    def change(t, flat):
        density = flat.reshape(match.shape)
        growth = 2 * (1 + 0.5 * np.sin(2 * np.pi * t / 3 + PHASES)) * match - density.sum(axis=0)
        return ((growth - LEAVING) * density + LEAVING * density.mean(axis=1)[:, None]).ravel()

    later = solve_ivp(change, (0, 30), end.density.ravel(), "DOP853", rtol=1e-11, atol=1e-13).y
    assert later[:, -1] == pytest.approx(end.density.ravel(), rel=1e-7)


def test_a_large_landscape_at_rest_reserves_no_room_for_a_cycle():
    model = build_model(
        landscape={"patches": 300, "links": "chain"},
        species={"N": {"growth": "1 - N", "initial": 0.5, "moves": [{"rate": 0.1}]}},
    )
    ecology = Ecology(model)
    assert ecology.settle(ecology.founders()).kind == "equilibrium"
    assert ecology._workspace.search.relaxation.stepper.krylov.directions.size == 0
