"""Orbits with deep troughs, endless switches or ever longer laps."""

import numpy as np
import pytest
from known import catalog_model
from scipy.integrate import solve_ivp

from evodisp import build_model, find_equilibrium, simulate
from evodisp._engine.ecology import Ecology


def test_a_patch_that_movers_all_but_empty_refills_at_the_right_time():
    model = catalog_model("rosenzweig-macarthur", K=[18, 17], delta_x=100)
    a, capacity, e, m = (model.parameters[name] for name in "aKem")

    def per_capita(_, logs):
        x, y = np.exp(logs.reshape(2, 2))
        f, g = a * (1 - x / capacity) - y / (1 + 0.1 * x), e * x / (1 + 0.1 * x) - m
        prey = f + 100 * (f - f[::-1]) * x[::-1] / x.sum()
        return np.append(prey, g + 0.1 * (g - g[::-1]) * y[::-1] / y.sum())

    series = simulate(model, until=50, points=51)
    start = np.log([4, 3, 1.5, 0.5])
    logs = solve_ivp(per_capita, (0, 50), start, "LSODA", series.t, rtol=1e-11, atol=1e-11).y
    assert logs.min() < np.log(1e-25)
    assert np.log(series.densities["x"].T) == pytest.approx(logs[:2], abs=1e-4)
    assert find_equilibrium(model).kind == "cycle"


def test_ideal_predators_that_do_not_interfere_level_their_prey_by_switching_ever_faster():
    species = {
        "x": {"growth": "r - y", "initial": [2, 1]},
        "y": {"growth": "x - 1", "initial": 1, "moves": [{"rule": "ideal", "rate": 5}]},
    }
    model = build_model(landscape={"patches": 2}, parameters={"r": [1, 0.5]}, species=species)
    prey, predators = (one[-1] for one in simulate(model, until=5).densities.values())
    assert prey[0] == pytest.approx(prey[1], rel=1e-5)
    assert predators[0] - predators[1] == pytest.approx(1 - 0.5, abs=5e-3)


def test_rules_that_switch_while_time_stands_still_end_the_orbit():
    ideal, myopic = ([{"rule": rule, "rate": 1}] for rule in ("ideal", "myopic"))
    species = {
        "x": {"growth": "1 - x/K - y/(1 + x)", "initial": 1, "moves": ideal},
        "y": {"growth": "x/(1 + x) - 0.5", "initial": 1, "moves": myopic},
    }
    model = build_model(landscape={"patches": 2}, parameters={"K": [4, 6]}, species=species)
    ecology = Ecology(model)
    assert len(ecology.simulate(ecology.founders(), np.arange(3.0), steps=10**12)[0]) == 2


def test_three_competitors_that_replace_each_other_in_turn_never_rest():
    species = {
        own: {"growth": f"1 - {own} - 0.8*{weaker} - 1.3*{stronger}", "initial": initial}
        for (own, weaker, stronger), initial in {"xyz": 0.5, "yzx": 0.3, "zxy": 0.1}.items()
    }
    model = build_model(landscape={"patches": 1}, species=species)
    assert find_equilibrium(model).kind == "unresolved"
