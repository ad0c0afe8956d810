"""The Jacobian, against differences of the equations in SciPy."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from random_models import random_case

from evodisp import build_model
from evodisp._engine.ecology import Ecology


@pytest.mark.parametrize("family", ["food-chain", "shared-consumer", "crowding-driven", "ricker"])
def test_the_jacobian_is_the_derivative_of_the_equations(family):
    model = build_model(**random_case(3, family).keywords)
    ecology, community = Ecology(model), reference.Community(model)
    density = np.random.default_rng(0).uniform(1, 3, community.size.shape)
    state = replace(ecology.founders(), density=density * community.unknown)
    y = density[community.unknown]
    wanted = community.jacobian(y[community.slots]) * y[:, None] / y
    wanted -= community.discrete * np.eye(len(y))
    assert ecology.linearize(state).jacobian == pytest.approx(wanted, abs=1e-7)
