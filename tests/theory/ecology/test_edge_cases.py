"""Answers that a small rate of change, an empty landscape or a contest's two ends do not give."""

import math

import pytest
from small import diffusing, one_species

import evodisp


def rivals(difference):
    return evodisp.build_model(
        landscape={"patches": 1},
        parameters={"overlap": 1 - difference},
        species={
            "A": {"growth": "3 - A - overlap*B", "initial": 2},
            "B": {"growth": "3 - B - overlap*A", "initial": 0.3},
        },
    )


@pytest.mark.parametrize("difference", [1e-6, 1e-8, 1e-9])
def test_nearly_neutral_rivals_end_equally_common(difference):
    rest = evodisp.find_equilibrium(rivals(difference))
    assert [rest.densities[name][0] for name in "AB"] == pytest.approx([1.5, 1.5], rel=2e-6)


def test_an_equilibrium_that_rounding_hides_is_unresolved():
    assert evodisp.find_equilibrium(rivals(1e-12)).kind == "unresolved"


def test_neutral_rivals_keep_their_ratio():
    densities = evodisp.find_equilibrium(rivals(0)).densities
    assert densities["A"] / densities["B"] == pytest.approx(2 / 0.3, rel=1e-5)


@pytest.mark.parametrize("d", [0.1, 2])
def test_a_mutant_has_a_fitness_in_an_empty_landscape(d):
    contest = evodisp.invade(diffusing("r - N", 0, r=[-1, 3]), {"d": d})
    assert contest.fitness == pytest.approx(1 - d + math.hypot(2, d), rel=1e-13)
    assert contest.outcome == "replaces"
    assert contest.mutant.all()


def test_a_mutant_that_stays_can_live_where_the_resident_dies_out():
    model = diffusing("r - N", 1, d=5, r=[-3, 1])
    assert [evodisp.invade(model, {"d": d}).outcome for d in (0.1, 4)] == ["replaces", "fails"]


def test_an_empty_landscape_keeps_its_seasons():
    model = evodisp.build_model(
        period=1,
        landscape={"patches": 1},
        species={"N": {"growth": "z + 5*cos(2*pi*t) - N", "initial": 0}},
        traits={"z": {"species": "N", "initial": 0.1}},
    )
    assert evodisp.invade(model, {"z": 0.3}).fitness == pytest.approx(0.3)


def with_barrier(growth):
    moves = [{"from": 1, "to": 2, "rate": 0.4}, {"from": 2, "to": 1, "rate": "m"}]
    return one_species(growth, "K", moves, traits={"m": {"species": "N", "initial": 0.4}}, K=[9, 2])


@pytest.mark.parametrize("width", [0.1, 0.2])
@pytest.mark.parametrize("share", [0.3, 0.5])
def test_a_contest_stops_at_a_barrier_between_its_two_ends(share, width):
    plain = with_barrier("1 - N/K")
    before = evodisp.find_equilibrium(plain).densities["N"][1]
    change = evodisp.invade(plain, {"m": 0.46}).mutant[1] - before
    barrier = f"exp(-((N[2] - {before + share * change})/{width * abs(change)})^2)"
    model = with_barrier(f"1 - N/K - 0.3*(m - 0.4)*{barrier}")
    quick, slow = (evodisp.invade(model, {"m": 0.46}, contest=way) for way in ("auto", "integrate"))
    assert quick.outcome == slow.outcome == "coexists"
    assert quick.mutant == pytest.approx(slow.mutant)


def test_a_simulation_that_stops_early_names_the_one_cause(monkeypatch):
    monkeypatch.setattr("evodisp._theory.ecology.simulation._WORK", 0)
    undefined = evodisp.simulate(one_species("sqrt(N - 0.5) - 2", 1, [], patches=1), until=10)
    assert "Stopped early: the densities become undefined at t = 0.4" in repr(undefined)
    endless = evodisp.simulate(one_species("1 - N", 0.5, [], patches=1), until=1e300)
    assert endless.stopped == "unresolved"
    assert "Stopped early: the limit of 10,402 steps was reached" in repr(endless)
