"""The selection gradient, against differences of fitness."""

import numpy as np
import pytest
from random_models import random_case

from evodisp import build_model
from evodisp._engine.ecology import Ecology


def test_the_gradient_over_separate_populations_is_their_mean_by_density():
    def gradient(capacities, moves):
        model = build_model(
            landscape={"patches": len(capacities)},
            parameters={"K": capacities},
            species={"N": {"growth": "1 - N/K", "initial": 1, "moves": moves}},
            traits={"m": {"species": "N", "initial": 0.3}},
        )
        ecology = Ecology(model)
        state = ecology.settle(ecology.founders())
        return ecology.environment(state).gradient(0).net.value[0], state.density.sum()

    first, second = ({"from": pair, "to": pair, "rate": "m"} for pair in ([1, 2], [3, 4]))
    slopes, sizes = zip(gradient([9, 2], [first]), gradient([3, 4], [first]), strict=True)
    whole = gradient([9, 2, 3, 4], [first, second])[0]
    assert whole == pytest.approx(np.average(slopes, weights=sizes), rel=1e-10)


def test_the_gradient_is_the_slope_of_fitness():
    for family in ("food-chain", "per-link-rate", "discrete-crowding", "seasonal"):
        model = build_model(**random_case(1, family).keywords)
        ecology, strategy = Ecology(model), model.initial_strategy
        state = ecology.settle(ecology.founders())
        parent = [species.name for species in model.species].index("N")
        nudges = 1e-4 * np.diag(abs(strategy))
        up, down = (
            ecology.environment(state).fitness(parent, strategy + n).value
            for n in (nudges, -nudges)
        )
        slope = (up - down) / (2 * np.diag(nudges))
        assert ecology.environment(state).gradient(parent).net.value == pytest.approx(
            slope, rel=1e-4, abs=1e-7
        )
