"""Selection in residents that do not rest."""

import numpy as np
import pytest
import reference
from known import catalog_model, published, value

import evodisp
from evodisp._engine.ecology import Ecology


def cycling_predator():
    return evodisp.build_model(
        landscape={"patches": 2},
        parameters={"K": [25, 14]},
        species={
            "R": {"growth": "1 - R/K - P/(5 + R)", "initial": 5},
            "P": {"growth": "R/(5 + R) - 0.5", "initial": 3, "moves": [{"rate": "m"}]},
        },
        traits={"m": {"species": "P", "initial": 0.05}},
    )


def test_a_resident_on_its_cycle_is_neutral_against_itself():
    assert evodisp.find_equilibrium(cycling_predator()).kind == "cycle"
    assert abs(evodisp.fitness_landscape(cycling_predator(), values=[0.05]).fitness[0]) < 1e-8


def test_a_floquet_exponent_is_the_growth_in_a_direct_simulation():
    model = cycling_predator()
    ecology, community = Ecology(model), reference.Community(model)
    state = ecology.settle(ecology.founders())
    wanted = reference.growth_along(community, state.density, 1, [0.2], state.period, 20)
    assert abs(wanted) > 1e-4
    assert ecology.environment(state).fitness(1, [0.2]).value[0] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("model", [cycling_predator(), "seasons"])
def test_a_mutants_fitness_does_not_depend_on_those_before_it(model):
    rates = [0.04, 0.3, 10, 0.06]  # the third is too fast for the residents' steps
    together = evodisp.fitness_landscape(model, values=rates).fitness
    alone = [evodisp.fitness_landscape(model, values=[rate]).fitness[0] for rate in rates]
    assert together.tolist() == alone


def test_opposite_seasons_favour_dispersal():
    found = evodisp.fitness_landscape("seasons", values=[0.2])
    assert found.fitness[0] == published("beyond-seasons-fitness", 1e-10)


def test_chaos_favours_dispersal_by_many_standard_errors():
    found = evodisp.fitness_landscape("ricker-chaos", values=[0.01])
    assert found.fitness[0] == published("beyond-chaos-fitness")
    assert 0 < found.error[0] < 1e-3


@pytest.mark.parametrize(
    ("eps", "kind"), [(0.0127, "unresolved"), (0.01281, "cycle"), (0.01283, "equilibrium")]
)
def test_a_slow_spiral_is_never_called_aperiodic(eps, kind):
    """The Hopf point is at 0.012819. Just below it, SciPy's swings lead to a small cycle.

    At 0.0127 there is no attractor: swings of every size grow, at first by 1e-4 in a period, which
    is too slow to follow to the end.
    """
    assert evodisp.find_equilibrium(catalog_model("holt-predator", eps=eps)).kind == kind


def test_a_long_cycle_of_a_map_is_found():
    model = evodisp.build_model(
        time="discrete",
        landscape={"patches": 1},
        species={"N": {"growth": "3.56992*(1 - N)", "initial": 0.3}},
    )
    assert evodisp.find_equilibrium(model).period == 128


def test_the_invasibility_plot_of_table_one_has_clean_regions():
    ess = value("2011-ess-m21")
    plot = evodisp.invasibility("travel-loss", low=ess / 2, high=2 * ess, points=101)
    side = np.sign(np.arange(101) - 50)
    towards = np.sign(plot.values - plot.values[:, None]) * -side[:, None]
    assert np.array_equal(plot.sign, towards)
    assert np.array_equal(plot.mutual, side * side[:, None] < 0)
    assert plot.singular == [(pytest.approx(ess), "ess")]
