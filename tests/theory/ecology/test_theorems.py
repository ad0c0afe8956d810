"""The propositions of Cressman and Křivan (2013), and the theorems of Cantrell et al. (2007)."""

import numpy as np
import pytest
import reference as ref
from known import catalog_model

from evodisp import build_model, find_equilibrium, find_ess, simulate


def two_species(rng, xx, xy, yx, yy):
    """Adaptive movers, at rest at random densities, where fitness has the given slopes."""
    x, y = rng.uniform(1, 10, (2, 2))
    slopes = {"xx": xx, "xy": xy, "yx": yx, "yy": yy}
    towards = "max(there.fitness - here.fitness, 0)*there.{0}/sum({0})"
    species = {
        name: {
            "growth": f"{name}x*(x - x0) + {name}y*(y - y0)",
            "initial": f"{name}0 + nudge",
            "moves": [{"rate": f"{speed}*{towards.format(name)}"}],
        }
        for name, speed in (("x", "speed"), ("y", "ratio*speed"))
    }
    values = {"x0": x, "y0": y, "nudge": 0, "speed": 1e-3, "ratio": 10 ** rng.uniform(-1, 1)}
    return build_model(landscape={"patches": 2}, parameters=slopes | values, species=species)


def competitors(seed, wanted):
    """Stable in each patch alone (A, B < 0), with A + B and C + D as `wanted`."""
    rng = np.random.default_rng(seed)
    while True:
        xx, xy, yx, yy = -(10 ** rng.uniform(-2, 0, (4, 2)))
        alone, across = xy * yx - xx * yy, xx * yy[::-1] - xy * yx[::-1]
        if (alone < 0).all() and wanted(alone.sum(), across.sum()):
            return two_species(rng, xx, xy, yx, yy)


def rests_at_every_speed(model):
    """A start on an unstable equilibrium would be pushed off it."""
    start = np.array([species.initial for species in model.species])
    ends = [find_equilibrium(model.with_values({"speed": speed})) for speed in (1e-3, 1, 30, 1e4)]
    return all(
        end.kind == "equilibrium" and np.allclose(list(end.densities.values()), start, 1e-9)
        for end in ends
    )


def test_adaptive_dispersal_never_unsettles_predator_and_prey():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        xx, xy, yx = 10 ** rng.uniform(-2, 0, (3, 2))
        assert rests_at_every_speed(two_species(rng, -xx, -xy, yx, 0)), seed


def test_competitors_that_would_coexist_across_patches_are_stable_at_any_speed():
    for seed in range(12):
        assert rests_at_every_speed(competitors(seed, lambda alone, across: across > 0)), seed


def test_competitors_that_clash_across_patches_are_stable_only_at_low_speed():
    for seed in range(12):
        model = competitors(seed, lambda alone, across: across < 1.1 * alone)
        assert find_equilibrium(model).ideal_free, seed
        nudged = model.with_values({"speed": 1e4, "nudge": [1e-9, 0]})
        path = simulate(nudged, until=0.1, points=50).densities["x"]
        assert abs(path / model.parameters["x0"] - 1).max() > 1e-4, seed


@pytest.mark.parametrize(
    ("name", "holds"),
    [
        ("balanced-dispersal", True),
        ("beverton-holt", True),
        ("ricker-balanced", True),
        ("allee", True),
        ("balanced-competitors", True),
        ("beddington-deangelis", True),
        ("inducible-defence", True),
        ("consumer-uncrowded", False),
    ],
)
def test_condition_15_holds_where_the_dispersers_limit_themselves(name, holds):
    ess = find_ess(name).strategies[0]
    assert (ess.ideal_free, ess.condition_15, ess.ideal_free_invader) == (True, holds, None)


def test_the_theorems_say_nothing_where_travel_has_a_loss():
    found = find_ess("travel-loss")
    assert (found.strategies[0].condition_15, found.ideal_free_invader) == (None, None)


@pytest.mark.parametrize(
    "name", ["balanced-dispersal", "ricker-balanced", "balanced-network", "beddington-deangelis"]
)
def test_a_resident_that_is_not_ideal_free_is_invaded_by_a_strategy_that_is(name):
    model = catalog_model(name)
    invader, patches = find_ess(model).ideal_free_invader, model.landscape.patches
    rates = np.zeros((len(patches),) * 2)
    for move in invader["moves"]:
        rates[patches.index(move["to"]), patches.index(move["from"])] = move["rate"]
    movement = rates - np.diag(rates.sum(axis=0))
    assert rates.any()
    assert movement @ invader["isolated"] == pytest.approx(0, abs=1e-12)

    growth = find_equilibrium(model).fitness[invader["species"]]
    if model.time == "discrete":
        rate = np.log(np.linalg.eigvals((np.eye(len(growth)) + movement) * growth).real.max())
    else:
        rate = np.linalg.eigvals(movement + np.diag(growth)).real.max()
    assert invader["fitness"] == pytest.approx(rate)
    assert rate > 0


def test_that_invader_is_ideal_free_at_the_equilibrium_of_the_isolated_patches():
    alone = ref.settle(ref.Community(catalog_model("beddington-deangelis", m12=0, m21=1e-300)))
    isolated = find_ess("beddington-deangelis").ideal_free_invader["isolated"]
    assert isolated == pytest.approx(alone.densities[1])
