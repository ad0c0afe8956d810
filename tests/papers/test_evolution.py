"""Every system of the papers that has a trait evolves to where its paper says."""

import numpy as np
import pytest
from cantrell_2007 import isolated
from known import entry

import evodisp

EVOLVING = {
    one.name: one.citation
    for one in evodisp.list_catalog()
    if one.citation and "traits" in entry(one.name) and one.name != "holt-predator"
}


def final_densities(run, species):
    morphs = run.community()
    return morphs[morphs["species"] == species].filter(like="density").to_numpy().sum(axis=0)


@pytest.mark.parametrize("name", EVOLVING)
def test_evolution_ends_at_the_ess_which_is_ideal_free_unless_travel_has_a_loss(name):
    run = evodisp.evolve(name, replicates=1)
    ends = run.compare().to_frame()
    assert set(ends["verdict"]) == {"at_ess"}
    assert set(ends["ideal_free"]) == {"(2011)" not in EVOLVING[name]}
    if "(2007)" in EVOLVING[name]:
        for species, densities in isolated(name).items():
            assert final_densities(run, species) == pytest.approx(densities, rel=1e-6)
    for evolved, expected in ends[["effective", "expected"]].dropna().to_numpy():
        assert evolved == (pytest.approx(expected) if expected else pytest.approx(0, abs=1e-3))


@pytest.mark.parametrize(
    ("name", "values", "total"),
    [
        ("holt-logistic", {}, 150),
        ("holt-source-sink", {}, 100),
        ("holt-predator-logistic", {}, 2.5 * (1 - 0.5 / 5)),
        ("holt-predator-logistic", {"K": 1.2}, 2.5 * (1 - 0.5 / 1.2)),
    ],
)
def test_evolution_leaves_the_total_of_the_isolated_patches_be_it_more_or_less(name, values, total):
    model = evodisp.load_model(name, values=values)
    species = model.traits[0].species
    before = evodisp.find_equilibrium(model).densities[species].sum()
    after = final_densities(evodisp.evolve(model, replicates=1), species).sum()
    assert after == pytest.approx(total)
    assert np.sign(after - before) == (1 if values else -1)
