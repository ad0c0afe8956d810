"""Residents that die out, blow up or never settle, and models that break their own rules."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from small import diffusing, one_species

from evodisp import InputError, build_model, find_equilibrium, follow_stability, invade, simulate

# Many laws in one form, so that few kernels are compiled.
POWER = "a + b*N^c"
MAP = "a*exp(b*N) + c*N"


@pytest.mark.parametrize(
    ("a", "b", "c", "kind"),
    [
        (-0.1, -1, 1, "extinct"),
        (0, -1, 1, "extinct"),  # like 1/t
        (0, -1, 3, "extinct"),
        (0.1, 0, 1, "unbounded"),
        (1, 1, 1, "unbounded"),  # in finite time
        (0, 1, -1, "unbounded"),  # like t
        (0, 1, -3, "unbounded"),
    ],
)
def test_a_resident_without_an_attractor_gets_its_fate(a, b, c, kind):
    model = diffusing(POWER, [1, 0.9], a=a, b=b, c=c)
    assert find_equilibrium(model).kind == kind
    contest = invade(model, {"d": 0.2})
    assert contest.before == kind
    if kind == "extinct":  # the mutant meets an empty landscape
        assert (contest.outcome, contest.fitness) == ("fails" if a else "neutral", pytest.approx(a))
    else:
        assert (contest.outcome, contest.fitness) == ("unresolved", None)


def test_a_limit_beyond_the_reach_of_the_steps_is_not_taken_for_blowing_up():
    found = find_equilibrium(diffusing(POWER, 1, a=-1e-24, b=1, c=-1))
    # The density rises like t to rest at 1e24. Its start cannot be told from unbounded growth.
    assert found.kind == "unresolved"


@pytest.mark.parametrize(("a", "kind"), [(0.999999, "extinct"), (1.000001, "unbounded")])
def test_a_multiplier_just_off_1_decides_the_fate_of_a_map(a, kind):
    assert find_equilibrium(diffusing(MAP, 1, time="discrete", a=a, b=0, c=0)).kind == kind


def test_a_simulation_that_blows_up_keeps_what_came_before():
    series = simulate(diffusing(POWER, 1, a=0, b=1, c=1), until=1.9, points=20)
    assert series.stopped == "unbounded"
    assert series.densities["N"][:10, 0] == pytest.approx(1 / (1 - series.t[:10]), rel=1e-8)
    assert series.t[-1] < 1.01


@pytest.mark.parametrize(
    ("r", "kind", "period"),
    [(2.9, "equilibrium", None), (3.2, "cycle", 2), (3.83, "cycle", 3), (3.9, "aperiodic", None)],
)
def test_the_logistic_map_rests_then_cycles_then_never_repeats(r, kind, period):
    found = find_equilibrium(diffusing(MAP, 0.3, time="discrete", d=0.45, a=r, b=0, c=-r))
    assert (found.kind, found.period) == (kind, period)


def test_the_start_decides_between_two_attractors():
    def end(initial):
        return find_equilibrium(diffusing("(N/0.3 - 1)*(1 - N)", initial, d=0.01))

    assert end(0.299).kind == "extinct"
    assert end(0.301).densities["N"] == pytest.approx([1, 1])
    assert end([0.1, 0.9]).densities["N"] == pytest.approx([0.0103113, 0.9957327], abs=1e-7)


def test_nobody_appears_upstream_of_a_one_way_link():
    moves = [{"from": 1, "to": 2, "rate": 0.3}, {"from": 2, "to": 3, "rate": 0.3}]
    model = one_species(POWER, [0, 1, 0], moves, patches=3, a=1, b=-1, c=1)
    last = (1 + np.sqrt(1 + 4 * 0.3 * 0.7)) / 2
    assert find_equilibrium(model).densities["N"] == pytest.approx([0, 0.7, last], rel=1e-12)


@pytest.mark.parametrize(("time", "density"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1e6, 1e-6)])
def test_the_units_of_time_and_density_change_no_result(time, density):
    def contest(time, density):
        a, b = np.array([2, 0.5]) * time, np.array([-0.02, -0.01]) * time / density
        model = diffusing(POWER, 50 * density, d=0.5 * time, a=a, b=b, c=1)
        return invade(model, {"d": 0.4 * time})

    usual, scaled = contest(1, 1), contest(time, density)
    assert scaled.outcome == usual.outcome == "replaces"
    assert scaled.fitness / time == pytest.approx(usual.fitness, rel=1e-10)
    assert scaled.mutant / density == pytest.approx(usual.mutant, rel=1e-10)


def test_a_shared_resource_with_stiff_renewal_follows_scipy():
    uptake = np.array([1, 0.5])
    species = {
        "S": {"growth": "1e5*(10/S - 1 - sum(a*N))", "initial": 1, "shared": True},
        "N": {"growth": "a*S - 1", "initial": [1, 0], "moves": [{"rate": 0.1, "loss": 0.2}]},
    }
    model = build_model(landscape={"patches": 2}, parameters={"a": uptake}, species=species)
    series = simulate(model, until=20, points=11)

    def change(_, state):
        s, n = state[0], state[1:]
        return [1e5 * (10 - s - s * (uptake @ n)), *((uptake * s - 1.1) * n + 0.08 * n[::-1])]

    path = solve_ivp(change, (0, 20), [1, 1, 0], "LSODA", series.t, rtol=1e-11, atol=1e-13).y
    assert pytest.approx(path[[0, 0]], rel=1e-7) == series.densities["S"].T
    assert pytest.approx(path[1:], rel=1e-7) == series.densities["N"].T


@pytest.mark.parametrize("points", [2, 201])
def test_a_simulation_steps_over_no_brief_event(points):
    model = one_species("100*exp(-((t - 50.3)/0.05)^2)", 1, [], patches=1)
    final = simulate(model, until=100, points=points).densities["N"][-1, 0]
    assert np.log(final) == pytest.approx(5 * np.sqrt(np.pi), rel=1e-8)


def test_forcing_without_a_period_has_no_attractor_to_find():
    with pytest.raises(InputError, match="period"):
        find_equilibrium(one_species("100*exp(-((t - 50.3)/0.05)^2)", 1, [], patches=1))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"d": 1.2, "a": 1, "c": 0}, r"species\.N\.moves.*patch 1.*1\.2"),
        ({"a": 1, "c": [0, -2]}, r"species\.N\.growth.*patch 2"),
    ],
)
def test_a_map_that_is_unlawful_from_the_start_is_refused_by_name(values, cause):
    with pytest.raises(InputError, match=cause):
        diffusing(MAP, 1, time="discrete", b=0, **values)


@pytest.mark.parametrize(
    "ask",
    [find_equilibrium, lambda m: simulate(m, until=50), lambda m: invade(m, {"d": 0.05})],
    ids=["equilibrium", "simulate", "invade"],
)
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"a": 2, "c": 0}, r"species\.N\.moves: the fractions that leave patch 1 sum to 1\.28"),
        ({"a": 4.4, "c": -22}, r"species\.N\.growth: the multiplier in patch 1 becomes -0\.44"),
    ],
)
def test_a_map_that_turns_unlawful_on_the_way_is_refused_by_name(values, cause, ask):
    model = diffusing(MAP, 0.1, rate="d*N", time="discrete", b=0, **values)
    with pytest.raises(InputError, match=cause):
        ask(model)


def test_a_mutant_or_a_range_with_fractions_above_1_is_refused():
    model = diffusing(MAP, 1, time="discrete", a=2, b=-1, c=0)
    with pytest.raises(InputError, match=r"patch 1 sum to 1\.5"):
        invade(model, {"d": 1.5})
    with pytest.raises(InputError, match=r"patch 1.*1\.5"):
        follow_stability(model, "d", 0.1, 1.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"until": 0}, "until: 0"),
        ({"until": np.inf}, "until: inf"),
        ({"until": 2.5}, "not a whole number"),
        ({"until": 5, "points": 1}, "points"),
    ],
)
def test_times_that_make_no_series_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate("ricker", **options)
