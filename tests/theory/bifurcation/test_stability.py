"""Each way in which an equilibrium or a cycle changes stability, against its closed form."""

import numpy as np
import pytest
import reference as ref
from known import catalog_model
from small import diffusing, one_species

from evodisp import InputError, build_model, follow_stability, simulate

HARVESTED = "r*(N/A - 1)*(1 - N/K) - h"


def listed(points):
    return [(point.kind, pytest.approx(point.value, rel=1e-7)) for point in points]


@pytest.mark.parametrize(("time", "density"), [(1, 1), (1e-6, 1e6)])
def test_harvest_ends_in_a_fold_and_the_branch_turns_back_unstable(time, density):
    values = {"r": time, "A": density, "K": 5 * density, "h": 0.1 * time}
    model = one_species(HARVESTED, 5 * density, [], patches=1, **values)
    found = follow_stability(model, "h", 0.1 * time, time)
    assert listed(found.points) == [("fold", 0.8 * time)]
    assert found.stable_ranges == (pytest.approx((0.1 * time, 0.8 * time)),)
    size = found.densities["N"][:, 0] / density
    assert (size - 1) * (1 - size / 5) == pytest.approx(found.values / time)
    clear = abs(size - 3) > 1e-3
    assert (found.stable == (size > 3))[clear].all()
    assert size.min() < 1.2


def test_a_sink_drains_its_source_at_a_transcritical_point():
    found = follow_stability(diffusing("r - N", 1, r=[1, -3]), "d", 0.1, 3)
    assert listed(found.points) == [("transcritical", 1.5)]
    assert not found.densities["N"][found.values > 1.501].any()
    assert found.stable_ranges == ((0.1, 3),)


@pytest.mark.parametrize("own", [2, 25])
def test_enrichment_admits_the_predator_and_then_unsettles_it_from_any_start(own):
    model = catalog_model("rosenzweig-macarthur-isolated", K=[own, 1])
    found = follow_stability(model, "K[1]", 1, 30)
    prey = 0.4 / (0.15 - 0.4 * 0.1)
    assert listed(found.points) == [("transcritical", prey), ("hopf", 10 + 2 * prey)]
    assert found.values.max() == 30
    assert found.densities["x"][found.values > 20, 0] == pytest.approx(prey)


def test_a_ricker_map_flips_at_2_and_its_two_cycle_flips_again():
    found = follow_stability(catalog_model("ricker", K=100), "r", 1.5, 2.6, cycles=True)
    assert [point.kind for point in found.points] == ["flip", "cycle-flip"]
    assert [point.value for point in found.points] == pytest.approx([2, 2.526468], abs=1e-5)
    # Patches in opposite phase feel the multiplier (1 - r)(1 - 2 d).
    assert listed(found.unstable_points) == [("flip", 1 + 1 / 0.8)]


def test_a_cycle_that_halves_its_period_has_no_fold_there():
    model = one_species("exp(r - N)", 0.5, [], patches=1, time="discrete", r=2.67)
    found = follow_stability(model, "r", 2.4, 2.68, cycles=True)
    assert [point.kind for point in found.points] == ["cycle-flip"] * 2
    assert [point.value for point in found.points] == pytest.approx([2.526468, 2.656353], abs=1e-5)


def test_a_population_that_cannot_grow_leaves_at_exactly_0():
    found = follow_stability(one_species("r - N", 1, [], patches=1, r=1), "r", -1, 1)
    assert [(point.kind, point.value) for point in found.points] == [("transcritical", 0)]
    assert type(found.to_dict()["points"][0]["kind"]) is str


def test_a_complex_pair_of_a_map_counts_as_a_hopf_point():
    species = {
        "x": {"growth": "exp(1 - x/K - y)", "initial": 1},
        "y": {"growth": "x", "initial": 0.3},
    }
    model = build_model(
        time="discrete", landscape={"patches": 1}, parameters={"K": 1.5}, species=species
    )
    # At x = 1 and y = 1 - 1/K the determinant is 2 - 2/K.
    assert listed(follow_stability(model, "K", 1.2, 2.1).points) == [("hopf", 2)]


@pytest.mark.parametrize("delta_y", [0.1, 0.15])
def test_slow_prey_turn_the_cycle_into_a_torus_on_the_neimark_sacker_curve(delta_y):
    model = catalog_model("rosenzweig-macarthur", K=[18, 17], delta_y=delta_y, delta_x=1.8)
    found = follow_stability(model, "delta_x", 1.4, 2, cycles=True)
    (point,) = found.points
    assert (point.kind, found.notes) == ("neimark-sacker", ())
    assert found.cycles.ranges == (pytest.approx((point.value, 2), rel=1e-4),)

    # By shooting with SciPy, a complex pair of multipliers lies on the unit circle there.
    near = simulate(model.with_values({"delta_x": 1.05 * point.value}), until=5000, points=2)
    guess = np.append([one[-1] for one in near.densities.values()], found.cycles.periods[0])
    multipliers = shoot(ref.Community(model.with_values({"delta_x": point.value})), guess)
    assert abs(multipliers[abs(multipliers.imag) > 1e-2]) == pytest.approx([1, 1], abs=2e-5)


def shoot(community, unknowns):
    """The Floquet multipliers of the cycle near four densities and a period."""

    def miss(unknowns):
        start = unknowns[:4].reshape(2, 2)
        return (community.simulate(start, [0, unknowns[4]], 1e-11)[-1] - start).ravel()

    for _ in range(4):
        # Central and wide, since the solver's error divided by a small nudge is large.
        slopes = np.transpose([miss(unknowns + n) - miss(unknowns - n) for n in 1e-4 * np.eye(5)])
        slopes /= 2e-4
        unknowns = unknowns - np.linalg.lstsq(slopes, miss(unknowns))[0]
    assert abs(miss(unknowns)).max() < 1e-7
    return 1 + np.linalg.eigvals(slopes[:, :4])


@pytest.mark.parametrize(
    ("name", "varied", "low", "high", "cause"),
    [
        ("ricker", "rr", 1, 2, "not a parameter or a trait"),
        ("ricker", "r", 2, 1, "must run upwards"),
        ("ricker", "r", 1, np.inf, "not a finite number"),
        ("seasons", "d", 0.1, 1, "no equilibrium to follow"),
    ],
)
def test_a_range_that_cannot_be_followed_is_refused(name, varied, low, high, cause):
    with pytest.raises(InputError, match=cause):
        follow_stability(name, varied, low, high)
