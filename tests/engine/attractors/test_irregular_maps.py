"""Maps whose orbits nearly repeat are told from cycles, as their Lyapunov exponents tell them."""

import numpy as np
import pytest

from evodisp import build_model
from evodisp._engine.ecology import Ecology


def settled(growth, initial, leaving=0.0):
    species = {"growth": growth, "initial": initial}
    if leaving:
        species["moves"] = [{"rate": leaving}]
    model = build_model(
        time="discrete", landscape={"patches": len(initial)}, species={"N": species}
    )
    ecology = Ecology(model)
    return ecology.settle(ecology.founders())


def ricker_exponent(rate, generations=20_000):
    density, slopes = 0.4, []
    for _ in range(generations):
        growth = np.exp(rate * (1 - density))
        slopes.append((1 - rate * density) * growth)
        density *= growth
    return np.log(np.abs(slopes[generations // 2 :])).mean()


@pytest.mark.parametrize("rate", [2.69, 2.6925, 2.694, 3.15, 3.198, 3.59, 3.618, 6.5, 6.9])
def test_the_ricker_map_is_aperiodic_just_where_its_lyapunov_exponent_is_positive(rate):
    """The rates lie in windows, in narrow bands, and where troughs are deeper than 1e-60."""
    kind = "aperiodic" if ricker_exponent(rate) > 0 else "cycle"
    assert settled(f"exp({rate}*(1 - N))", [0.4]).kind == kind


@pytest.mark.parametrize("rate", [3.65, 3.66])
def test_two_logistic_patches_out_of_phase_move_on_a_torus(rate):
    state = settled(f"{rate}*(1 - N)", [0.3, 0.8], leaving=0.06)
    assert state.kind == "aperiodic"
    start = density = state.density[0]
    for _ in range(2000):
        young = rate * density * (1 - density)
        density = 0.94 * young + 0.06 * young[::-1]
        assert abs(density - start).max() > 1e-9


def test_chaos_is_recognised_where_every_peak_meets_a_ceiling():
    """C follows a chaotic N, with wider swings than it, but never passes 1."""
    species = {
        "N": {"growth": "exp(3.3*(1 - N))", "initial": 0.4},
        "C": {"growth": "min(1, 1e-9 + N^4)/C", "initial": 1},
    }
    ecology = Ecology(build_model(time="discrete", landscape={"patches": 1}, species=species))
    assert ricker_exponent(3.3) > 0
    assert ecology.settle(ecology.founders()).kind == "aperiodic"
