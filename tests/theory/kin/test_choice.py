"""Which theory each analysis gives, and how it says so."""

import json

import numpy as np
import pytest
from islands import POOL, SHARE, best_dispersal, hamilton_may, islands

import evodisp
from evodisp._cli.main import execute
from evodisp._theory.theories.choice import theory_for

ESS = best_dispersal(4, 0.2)
COIN = {"values": [1, 2], "probabilities": [0.5, 0.5]}
FILE = """
time = "discrete"
landscape = { patches = 20, links = "pool" }
species.N = { growth = 1, initial = 1, sites = 1, moves = [{ rate = "d", loss = 0.2 }] }
traits.d = { species = "N", initial = 0.2, max = 1, scale = "linear" }
"""


def test_without_individuals_nobody_has_kin():
    model = hamilton_may(4, 0.2, individuals=None)
    found = evodisp.find_ess(model)
    assert (found.theory_kind, found.notes) == ("deterministic", ())
    assert (found.strategies[0].traits, found.strategies[0].relatedness) == ({"d": 0}, None)
    assert evodisp.find_ess(model, individuals=1).strategies[0].traits["d"] == pytest.approx(ESS)


def test_the_command_gives_the_theory_and_the_relatedness(tmp_path, capsys):
    (path := tmp_path / "islands.toml").write_text(FILE)
    assert execute(["ess", str(path), "--individuals", "4", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["theory_kind"] == "kin"
    assert found["strategies"][0]["traits"]["d"] == pytest.approx(ESS)
    assert found["strategies"][0]["relatedness"] == pytest.approx(0.3386, abs=1e-5)


def test_elsewhere_the_ess_is_deterministic_and_says_why():
    found = evodisp.find_ess("travel-loss", individuals=100)
    assert found.theory_kind == "deterministic"
    assert found.strategies[0].traits["m21"] == pytest.approx(0.00374)
    assert 'links = "pool"' in found.notes[-1]
    model = evodisp.load_model("travel-loss").with_settings(individuals=100)
    assert evodisp.fitness_landscape(model, values=[0.01]).notes == found.notes[-1:]


MOVING = {"growth": 1, "sites": 4, "moves": [{"rate": "d"}]}
LOGISTIC = {"growth": "1 - N", "moves": [{"rate": "d"}]}


@pytest.mark.parametrize(
    ("species", "keys", "reason"),
    [
        (MOVING, {"landscape": {**POOL, "patches": 1}}, "many patches"),
        (MOVING | {"growth": "r"}, {"parameters": {"r": [1] * 99 + [2]}}, "growth differs"),
        (MOVING | {"growth": "1/sum(N)"}, {}, "other patches"),
        (MOVING | {"growth": "N[1]"}, {}, "other patches"),
        (MOVING | {"growth": "2 + sin(pi*t)"}, {"period": 2}, "uses t"),
        (MOVING | {"sites": "1 + N"}, {}, "sites depends on a density"),
        (MOVING | {"sites": 1001}, {}, "its limit here, 1,000"),
        (MOVING | {"growth": "exp(x)"}, {"noise": {"x": {}}}, "x is normal"),
        (MOVING | {"growth": "x"}, {"noise": {"x": COIN | {"synchrony": 1}}}, "not independent"),
        (MOVING | {"growth": "x"}, {"noise": {"x": COIN | {"every": 2}}}, "every step"),
        (LOGISTIC, {"time": "continuous"}, "death is not given"),
        (LOGISTIC | {"death": "N"}, {"time": "continuous", "individuals": 140}, "here, 150"),
        (LOGISTIC | {"growth": "2/(1 + N)"}, {"individuals": 1e6}, "its limit here, 44"),
    ],
)
def test_what_is_no_island_model_is_named(species, keys, reason):
    theory = theory_for(islands(species, {"d": SHARE}, **keys))
    (note,) = map(str, theory.notes)
    assert theory.kind == "deterministic"
    assert reason in note


def test_places_must_be_whole():
    with pytest.raises(evodisp.InputError, match=r"N\.sites: .* is 4\.4, .* whole"):
        evodisp.find_ess(hamilton_may(4, 0.2), individuals=1.1)


def test_the_other_analyses_use_kin_theory():
    model = hamilton_may(4, 0.2)
    plot = evodisp.invasibility(model, points=5)
    path = evodisp.canonical_equation(model, mutations=10**5, points=2)
    slopes = evodisp.selection_gradient(model, values=[0, 0.3, ESS])
    peak = evodisp.fitness_landscape(model, values=[0.3 - 1e-5, 0.3 + 1e-5])
    assert {one.theory_kind for one in (plot, path, slopes, peak)} == {"kin"}
    assert plot.singular == [(pytest.approx(ESS), "ess")]
    assert plot.sign[0].tolist() == [0, 1, 1, 1, -1]  # also where the resident never moves
    assert path.traits["d"][-1] == pytest.approx(ESS, abs=1e-4)
    assert slopes.gradient == pytest.approx([0.8, np.diff(peak.fitness)[0] / 2e-5, 0], abs=1e-8)
    assert 0.3 < evodisp.find_invader(model).traits["d"] < 0.6


def test_the_ess_is_followed_along_the_cost():
    diagram = evodisp.follow_ess(hamilton_may(4, 0.2), "cost", 0.15, 0.25, points=3)
    (branch,) = diagram.branches
    assert (diagram.theory_kind, branch.kind) == ("kin", "ess")
    assert branch.traits["d"] == pytest.approx(best_dispersal(4, branch.values), abs=1e-6)
