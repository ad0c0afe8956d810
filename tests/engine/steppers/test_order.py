"""The methods of integration, against SciPy."""

import numpy as np
import pytest
import reference

from evodisp import build_model
from evodisp._engine.steppers import stepping
from evodisp._engine.workspace import Workspace


@pytest.mark.parametrize(("stiff", "order"), [(True, 4), (False, 8)])
def test_each_method_converges_at_its_order(stiff, order):
    model = build_model(
        landscape={"patches": 1},
        period=5,
        species={"N": {"growth": "1 + sin(2*pi*t/5) - N", "initial": 0.2}},
    )
    space = Workspace(model)
    exact = reference.Community(model).simulate([[0.2]], [0, 4], 1e-13)[-1, 0, 0]

    def error(steps):
        def work(system):
            stepper, state = space.orbit.stepper, system.community.density
            stepper.rtol = 1e3  # so that every step is taken as it is
            stepping.begin_steps(system, stepper, state, 0.0, stiff)
            for _ in range(steps):
                stepper.step = 4 / steps
                assert stepping.take_step(system, stepper, state, 5.0, False)
            return state[0]

        return abs(space.call(space.founders(), work) - exact)

    coarse = 128 if stiff else 12
    assert np.log2(error(coarse) / error(2 * coarse)) == pytest.approx(order, abs=0.7)
