"""The known contests, by the shortcut and by integration."""

import numpy as np
import pytest
from known import catalog_model, per_patch, published, value

from evodisp import InputError, invade

in_both_modes = pytest.mark.parametrize("mode", ["auto", "integrate"])
ROUNDING = 1e-16  # of a fitness, in which rates of 0.1 cancel


def meet(resident, mutant, mode, **values):
    model = catalog_model("travel-loss", m21=resident, **values)
    return invade(model, {"m21": mutant}, contest=mode)


@in_both_modes
@pytest.mark.parametrize(
    ("resident", "mutant", "row"), [(0.02, 0.019, "far"), (0.0038, 0.00378, "near")]
)
def test_a_mutant_nearer_to_the_ess_replaces_the_resident(resident, mutant, row, mode):
    found = meet(resident, mutant, mode)
    assert found.fitness == published(f"2011-{row}-fitness", ROUNDING)
    assert found.outcome == "replaces"
    assert found.resident.tolist() == [0, 0]
    assert found.mutant.tolist() == per_patch("2011-ess-P", 2)


@in_both_modes
def test_a_mutant_further_from_the_ess_fails(mode):
    found = meet(0.0038, 0.0039, mode)
    assert (found.outcome, found.fitness) == ("fails", published("2011-fails-fitness", ROUNDING))
    assert found.resident.tolist() == per_patch("2011-ess-P", 2)
    assert found.mutant.tolist() == [0, 0]


@in_both_modes
def test_morphs_on_opposite_sides_of_the_ess_coexist(mode):
    found = meet(0.0037, 0.0038, mode)
    assert found.fitness == published("2011-coexists-fitness", ROUNDING)
    assert found.outcome == "coexists"
    assert found.resident.tolist() == per_patch("2011-coexists-resident", 2)
    assert found.mutant.tolist() == per_patch("2011-coexists-mutant", 2)


@in_both_modes
@pytest.mark.parametrize("mutant", [1e-5, 0.0037, 0.00374, 0.0038, 0.5])
def test_every_mutant_is_neutral_at_the_ess(mutant, mode):
    found = meet(0.00374, mutant, mode)
    assert (found.outcome, found.fitness) == ("neutral", published("2011-neutral-fitness"))


@in_both_modes
@pytest.mark.parametrize(
    ("row", "below", "above"),
    [("replaces", "replaces", "coexists"), ("fails", "coexists", "fails")],
)
def test_travel_loss_decides_a_close_contest_within_a_narrow_window(row, below, above, mode):
    threshold = value(f"2011-figure5-{row}")
    sides = [meet(0.003739, 0.003741, mode, eps=threshold + by) for by in (-1e-6, 1e-6)]
    assert [side.outcome for side in sides] == [below, above]


@in_both_modes
@pytest.mark.parametrize(
    ("name", "mutant", "row"),
    [("holt-logistic", {"eps": 0.4}, "1985-logistic"), ("ricker", {"d": 0.05}, "2007-ricker")],
)
def test_slower_passive_dispersal_wins_in_a_constant_world(name, mutant, row, mode):
    found = invade(name, mutant, contest=mode)
    assert (found.outcome, found.fitness) == ("replaces", published(f"{row}-fitness"))


@pytest.mark.parametrize(
    ("name", "mutant", "cause"),
    [
        ("travel-loss", {}, "names no trait"),
        ("travel-loss", {"m12": 0.1}, "m12"),
        ("travel-loss", {"m21": -1}, "m21"),
        ("travel-loss", {"m21": np.nan}, "m21"),
        ("balanced-competitors", {"x21": 0.2, "y21": 0.2}, "of one species"),
    ],
)
def test_a_mutant_that_cannot_be_is_refused(name, mutant, cause):
    with pytest.raises(InputError, match=cause):
        invade(name, mutant)
