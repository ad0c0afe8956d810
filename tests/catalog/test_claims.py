"""Each catalog entry does what its description says, by the reference alone."""

import numpy as np
import pytest
import reference as ref
from known import CATALOG, catalog_model, entry, published

NAMES = sorted(path.stem for path in CATALOG.glob("*.toml"))
RULED = [name for name in NAMES if name.startswith(("ideal-", "myopic-"))]
NOISY = [name for name in NAMES if "noise" in entry(name)]
RESTLESS = ["chaos", "ricker-chaos", "rosenzweig-macarthur-isolated", "seasons", *NOISY]


def expected_of(name):
    return [trait.get("expected") for trait in entry(name).get("traits", {}).values()]


def at_rest(name, **values):
    community = ref.Community(catalog_model(name, **values))
    kind, densities, _ = ref.settle(community, budget=200_000)
    assert kind == "equilibrium"
    return community, densities


def fitness_of_scaled(community, densities, trait, factor):
    model = community.model
    strategy = model.initial_strategy
    strategy[model.trait_slices[trait.name]] *= factor
    parent = [species.name for species in model.species].index(trait.species)
    return ref.invasion_fitness(community, densities, parent, strategy)


@pytest.mark.parametrize("name", NAMES)
def test_an_entry_says_where_its_numbers_come_from(name):
    model = catalog_model(name)
    assert model.title
    assert "our own choice" in model.description or "are those of" in model.description
    assert model.citation or "our own choice" in model.description
    assert bool(model.traits) == ("run" in entry(name))


@pytest.mark.parametrize("name", sorted(set(NAMES) - {*RULED, *RESTLESS}))
def test_an_entry_comes_to_rest_with_every_species_alive(name):
    assert at_rest(name)[1].any(axis=1).all()


@pytest.mark.parametrize("name", [name for name in NAMES if any(expected_of(name))])
def test_an_expected_value_resists_mutants_and_invades_its_neighbours(name):
    ess = {trait.name: float(trait.expected[0]) for trait in catalog_model(name).traits}
    community, densities = at_rest(name, **ess)
    for trait in community.model.traits:
        distant = fitness_of_scaled(community, densities, trait, 1.5)
        # Virulence has a peak of fitness. At an ESS of dispersal, every mutant is neutral.
        assert distant < -1e-3 if name == "virulence" else abs(distant) < 1e-10
        for factor in (0.95, 1.05):
            nearby = at_rest(name, **ess | {trait.name: factor * ess[trait.name]})
            assert fitness_of_scaled(*nearby, trait, 1 / factor) > 1e-9


@pytest.mark.parametrize("name", [name for name in NAMES if expected_of(name) == [0]])
def test_a_lower_value_invades_where_0_is_expected(name):
    community, densities = at_rest(name)
    assert fitness_of_scaled(community, densities, community.model.traits[0], 0.9) > 1e-6


@pytest.mark.parametrize(
    ("name", "values", "rows"),
    [
        ("travel-loss", {}, ["ess-m21"]),
        ("travel-loss-immigration", {}, ["immigration-m12"]),
        ("travel-loss-no-predator", {}, ["no-predator-m21"]),
        ("travel-loss-three", {}, ["three-m21", "three-m31"]),
        ("travel-loss-three", {"m23": 0.4}, ["boundary-m21", "boundary-m31"]),
    ],
)
def test_the_closed_forms_give_the_known_rates(name, values, rows):
    expected = [trait.expected[0] for trait in catalog_model(name, **values).traits]
    assert expected == [published(f"2011-{row}", 1e-15) for row in rows]


@pytest.mark.parametrize(
    ("name", "values", "capacities"),
    [
        ("balanced-dispersal", {"m21": 0.2}, [100, 50]),
        ("beverton-holt", {"m21": 0.2}, [100, 50]),
        ("ricker-balanced", {"m21": 0.2}, [100, 50]),
        ("unbalanced-dispersal", {"d21": 1}, [10, 1]),
        ("adaptive-dispersal", {}, [10, 1]),
        ("replicator-growth", {}, [10, 9, 8]),
        ("conspecific-growth", {}, [10, 9, 8]),
    ],
)
def test_balanced_movement_leaves_each_patch_at_its_capacity(name, values, capacities):
    assert at_rest(name, **values)[1][0] == pytest.approx(capacities)


@pytest.mark.parametrize("name", ["replicator-movement", "conspecific-attraction"])
def test_replicator_movement_ends_at_the_ideal_free_distribution(name):
    shares = at_rest(name)[1][0] / 10
    assert shares.tolist() == [published(f"2006-ifd-p{patch}") for patch in (1, 2, 3)]


@pytest.mark.parametrize(
    ("name", "values", "sign"),
    [
        ("holt-logistic", {}, 1),
        ("holt-source-sink", {}, 1),
        ("holt-nonlogistic", {}, 1),
        ("holt-nonlogistic", {"theta": 1}, -1),
        ("holt-predator-linear", {}, 1),
        ("holt-predator-accelerating", {}, 1),
        ("holt-predator-logistic", {}, 1),
        ("holt-predator-logistic", {"K": 1}, -1),
    ],
)
def test_dispersal_changes_the_total_in_the_stated_direction(name, values, sign):
    slow, fast = (at_rest(name, eps=eps, **values)[1][-1].sum() for eps in (0.05, 0.5))
    assert np.sign(fast - slow) == sign
