"""The known equilibria and cycles of the five papers."""

import numpy as np
import pytest
from known import catalog_model, entry, per_patch, published, value

from evodisp import build_model, find_equilibrium, follow_stability


def at_rest(name, **values):
    found = find_equilibrium(catalog_model(name, **values))
    assert found.kind == "equilibrium"
    return found


def changes(model, name, low, high):
    return [(one.kind, one.value) for one in follow_stability(model, name, low, high).points]


def test_the_ess_with_travel_loss_is_not_ideal_free():
    found = at_rest("travel-loss", m21=0.00374)
    for species in "RPM":
        assert found.densities[species].tolist() == per_patch(f"2011-ess-{species}", 2)
    assert found.fitness["P"].tolist() == per_patch("2011-ess-fitness", 2)
    assert found.ideal_free is False


def test_the_second_of_three_patches_is_a_sink_at_the_ess():
    found = at_rest("travel-loss-three", m21=value("2011-three-m21"), m31=value("2011-three-m31"))
    assert found.densities["M"].tolist() == per_patch("2011-three-M", 3)
    assert found.fitness["P"][1] == published("2011-three-fitness2")


def test_fast_emigration_leaves_the_second_of_three_patches_without_its_predator():
    predator = at_rest("travel-loss-three").densities["M"]
    assert predator[1] == 0
    assert predator[0] > 0


def test_dispersal_raises_the_logistic_total_above_the_sum_of_the_capacities():
    densities = at_rest("holt-logistic").densities["N"]
    assert densities.tolist() == per_patch("1985-logistic-N", 2)
    assert densities.sum() > 150


def test_the_logistic_total_has_a_limit_as_dispersal_grows():
    keys = entry("holt-logistic")
    keys["traits"]["eps"] |= {"initial": 1e7, "max": 1e7}
    assert find_equilibrium(build_model(**keys)).densities["N"].sum() == published(
        "1985-logistic-limit"
    )


def test_a_source_keeps_a_sink_occupied():
    assert at_rest("holt-source-sink").densities["N"].tolist() == per_patch("1985-sink-N", 2)


def test_a_sink_holds_a_satiable_predator_at_rest():
    densities = at_rest("holt-predator").densities
    assert densities["P"].tolist() == per_patch("1985-figure5-P", 2)
    assert densities["R"].tolist() == [published("1985-figure5-R1"), 0]


def test_a_sink_stabilizes_only_at_intermediate_dispersal():
    low, high = published("1985-figure5-hopf-low"), published("1985-figure5-hopf-high")
    found = follow_stability("holt-predator", "eps", 0.001, 100)
    assert [(one.kind, one.value) for one in found.points] == [("hopf", low), ("hopf", high)]
    assert found.stable_ranges == ((low, high),)
    assert (found.values.min(), found.values.max()) == (0.001, 100)


@pytest.mark.parametrize(("eps", "kind"), [(0.005, "unbounded"), (80, "extinct")])
def test_outside_that_range_the_predator_does_not_rest(eps, kind):
    """The swings grow without limit, until a peak counts as unbounded or a trough as extinction."""
    assert find_equilibrium(catalog_model("holt-predator", eps=eps)).kind == kind


def test_errors_keep_proportional_movers_from_the_ideal_free_distribution():
    found = at_rest("proportional-movement")
    assert (found.densities["N"] / 10).tolist() == per_patch("2006-figure1D-p", 3)
    assert found.ideal_free is False


def test_ricker_patches_mix_after_they_grow():
    assert at_rest("ricker").densities["N"].tolist() == per_patch("2007-ricker-N", 2)


@pytest.mark.parametrize("name", ["balanced-dispersal", "beverton-holt", "ricker-balanced"])
@pytest.mark.parametrize("m21", [0.02, 0.6])
def test_rates_in_the_inverse_ratio_of_the_capacities_are_ideal_free(name, m21):
    found = at_rest(name, m12=m21 / 2, m21=m21)
    assert found.densities["N"] == pytest.approx([100, 50], rel=1e-12)
    assert found.ideal_free


def test_unbalanced_dispersal_overfills_the_poor_patch():
    densities = at_rest("unbalanced-dispersal").densities["x"]
    assert densities.tolist() == per_patch("2013-figure1-x", 2)


def test_an_enriched_patch_cycles():
    model = catalog_model("rosenzweig-macarthur-isolated", K=[25, 10])
    found = find_equilibrium(model)
    assert (found.kind, found.period) == ("cycle", published("2013-figure2-period"))
    assert found.multipliers[0] == 1
    assert (abs(found.multipliers[1:]) < 1).all()
    # A density that comes round again has grown at a mean rate of zero.
    assert np.abs(list(found.fitness.values())).max() < 1e-7


def test_two_isolated_cycles_fill_a_torus():
    assert find_equilibrium("rosenzweig-macarthur-isolated").kind == "aperiodic"


def test_fast_adaptive_prey_calm_one_cycling_patch():
    hopf = published("2013-figure3-adaptive-hopf")
    found = follow_stability("rosenzweig-macarthur", "delta_x", 0.001, 100)
    assert [(one.kind, one.value) for one in found.points] == [("hopf", hopf)]
    assert found.stable_ranges == ((hopf, 100),)


def test_no_adaptive_speed_calms_two_cycling_patches():
    model = catalog_model("rosenzweig-macarthur", K=[18, 17])
    found = follow_stability(model, "delta_x", 0.1, 30)
    assert (found.points, found.stable_ranges) == ((), ())
    assert (found.values.min(), found.values.max()) == (0.1, 30)
    assert (found.growth > 0).all()


def test_slow_passive_prey_calm_two_cycling_patches():
    hopf = published("2013-figure3-passive-hopf")
    found = follow_stability("rosenzweig-macarthur-passive", "delta_x", 0.001, 100)
    assert found.stable_ranges == ((0.001, hopf),)


def test_with_the_captioned_predator_speed_no_passive_prey_speed_is_stable():
    model = catalog_model("rosenzweig-macarthur-passive", delta_y=0.1)
    found = follow_stability(model, "delta_x", 0.001, 100)
    assert len(found.values)
    assert not found.stable.any()


def test_adaptive_competitors_rest_where_they_would_in_isolation():
    found = at_rest("competitors")
    for species in "xy":
        assert found.densities[species].tolist() == per_patch(f"2013-figure4-{species}", 2)
    assert found.ideal_free


@pytest.mark.parametrize(("delta_y", "row"), [(2, "hopf"), ("delta_x", "hopf-equal")])
def test_fast_adaptive_movement_unsettles_competitors(delta_y, row):
    model = catalog_model("competitors", delta_y=delta_y)
    assert changes(model, "delta_x", 0.1, 5) == [("hopf", published(f"2013-figure4-{row}"))]
