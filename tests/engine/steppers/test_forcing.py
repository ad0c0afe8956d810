"""No pulse is stepped over, however brief.

Logistic growth r(t) - N has a cycle whose mean is that of r, and on which a mutant's fitness is
the mean of its own r less the resident's. So every value here follows from a pulse's area.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ive

import evodisp
from evodisp._engine.ecology import Ecology
from evodisp._engine.evolver import Evolver, final_state
from evodisp._model.forcing.timetable import timetable
from evodisp._theory.ecology.flows import flows_of

WAVE = "cos(2*pi*(t - {phase}))"
EDGE = f"({WAVE} - cos(pi*1e-3))"
HALF_ANGLE = math.pi * 1e-3
# Each shape, with its area.
SHAPES = {
    "cap": (
        f"max({EDGE}, 0)",
        (math.sin(HALF_ANGLE) - HALF_ANGLE * math.cos(HALF_ANGLE)) / math.pi,
    ),
    "square": (f"(1 + {EDGE}/abs({EDGE}))/2", 1e-3),
    "bell": (f"exp(1e6*({WAVE} - 1))", ive(0, 1e6)),
    "power": ("cos(pi*(t - {phase}))^20000", math.comb(20000, 10000) / 4**10000),
    "peak": ("1/(1 + 1e8*sin(pi*(t - {phase}))^2)", 1 / math.sqrt(1 + 1e8)),
}


def pulse(shape, phase):
    """Of area 1 in each period."""
    text, area = SHAPES[shape]
    return f"({text.format(phase=phase)})/{float(area)!r}"


def yearly(growth, period=1, **traits):
    return evodisp.build_model(
        period=period,
        landscape={"patches": 1},
        species={"N": {"growth": growth, "initial": 1}},
        traits={name: {"species": "N", **keys} for name, keys in traits.items()},
    )


def costly(shape, phase=0.37):
    """The mean of r is 1 + z - z^2, which is greatest at z = 1/2."""
    return yearly(f"1 + z - z^2*{pulse(shape, phase)} - N", z={"initial": 0.2, "max": 1.2})


@pytest.mark.parametrize("phase", [0, 0.125, 0.37, 0.9999])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_cull_lowers_the_mean_by_its_area(shape, phase):
    cycle = evodisp.find_equilibrium(yearly(f"2 + sin(2*pi*t) - 0.7*{pulse(shape, phase)} - N"))
    assert (cycle.kind, cycle.period) == ("cycle", 1)
    assert cycle.densities["N"] == pytest.approx([1.3], rel=1e-7)
    assert cycle.fitness["N"] == pytest.approx([0], abs=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
def test_fitness_and_its_gradient_count_a_brief_cost(shape):
    contest = evodisp.invade(costly(shape), {"z": 1.0})
    assert (contest.outcome, contest.fitness) == ("fails", pytest.approx(-0.16, abs=1e-7))
    ecology = Ecology(costly(shape))
    gradient = ecology.environment(ecology.settle(ecology.founders())).gradient(0).net
    assert gradient.value == pytest.approx([0.6], abs=1e-7)
    assert gradient.error < 1e-4


def test_a_pulse_that_only_the_mutant_feels_is_counted():
    model = yearly(f"1 + z - 3*z*{pulse('bell', 0.61)} - N", z={"initial": 0, "scale": "linear"})
    assert evodisp.invade(model, {"z": 0.25}).fitness == pytest.approx(-0.5, abs=1e-7)
    ecology = Ecology(model)
    gradient = ecology.environment(ecology.settle(ecology.founders())).gradient(0).net
    assert abs(gradient.value + 2) <= gradient.error < 1e-2


def test_a_run_ends_where_the_brief_cost_balances_the_gain():
    end = evodisp.evolve(costly("cap"), seed=1, mutations=400).compare().to_dict()["replicates"][0]
    assert end["effective"]["z"] == pytest.approx(0.5, abs=2e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_simulation_meets_the_pulse_of_every_year(shape):
    series = evodisp.simulate(yearly(f"-0.01*{pulse(shape, 0.37)}"), until=300, points=2)
    assert series.densities["N"][-1] == pytest.approx([math.exp(-3)], rel=1e-6)


def test_a_simulation_meets_a_single_event():
    model = yearly("-exp(-((t - 617.3)/1e-4)^2)/(1e-4*sqrt(pi))", period=None)
    series = evodisp.simulate(model, until=1000, points=2)
    assert series.densities["N"][-1] == pytest.approx([math.exp(-1)], rel=1e-7)


def test_a_stiff_model_meets_the_pulse():
    model = evodisp.build_model(
        period=1,
        landscape={"patches": 2},
        species={
            "N": {
                "growth": f"2 - 0.7*{pulse('cap', 0.37)} - N",
                "initial": [1, 2],
                "moves": [{"rate": 1e6}],
            }
        },
    )
    assert evodisp.find_equilibrium(model).densities["N"] == pytest.approx([1.3, 1.3], rel=1e-6)


@pytest.mark.parametrize("wave", ["cos(2*pi*(t - 0.37))", "sin(2*pi*t)"])
@pytest.mark.parametrize("length", [1e-2, 1e-4])
def test_a_briefer_pulse_takes_no_more_steps(wave, length):
    level = math.cos(math.pi * length)
    ecology = Ecology(yearly(f"2 - max({wave} - {level}, 0)/{(1 - level) * length} - N"))
    assert len(ecology.simulate(ecology.founders(), np.array([1.0]), 40)[0]) == 1


def test_a_brief_migration_fills_an_empty_sink():
    moves = [{"from": 1, "to": 2, "rate": f"0.5*{pulse('square', 0.37)}"}]
    model = evodisp.build_model(
        period=1,
        landscape={"patches": 2},
        parameters={"r": [2, -1]},
        species={"N": {"growth": "r - N", "initial": [1, 0], "moves": moves}},
    )

    def change(_, y, rate):
        return [y[0] * (2 - y[0] - rate), y[1] * (-1 - y[1]) + rate * y[0], y[0], y[1]]

    y = np.array([1.0, 0, 0, 0])
    for _ in range(30):
        y[2:] = 0
        for length, rate in ((1e-3, 500), (1 - 1e-3, 0)):
            y = solve_ivp(change, (0, length), y, args=(rate,), rtol=1e-10, atol=1e-12).y[:, -1]
    assert evodisp.find_equilibrium(model).densities["N"] == pytest.approx(y[2:], rel=1e-6)
    ecology = Ecology(model)
    assert flows_of(model, ecology.settle(ecology.founders()), 0).role.tolist() == [1, -1]


def test_each_patch_may_have_its_own_date():
    model = evodisp.build_model(
        period=1,
        landscape={"patches": 36},
        parameters={"date": np.linspace(0.01, 0.97, 36).tolist()},
        species={"N": {"growth": f"2 - 0.7*{pulse('cap', 'date')} - N", "initial": 1}},
    )
    assert evodisp.find_equilibrium(model).densities["N"] == pytest.approx(np.full(36, 1.3))


@pytest.mark.parametrize("date", [0.2, 0.5137, 0.83])
def test_a_pulse_whose_date_evolves_is_met_at_any_date(date):
    keys = {"initial": 0.37, "scale": "linear", "min": 0, "max": 1}
    model = yearly(f"2 - z*{pulse('power', 'z')} - N", z=keys)
    assert evodisp.invade(model, {"z": date}).fitness == pytest.approx(0.37 - date, abs=1e-7)


def test_a_pulse_whose_width_evolves_is_met_however_narrow():
    growth = f"2 - sqrt(k)*exp(k*({WAVE.format(phase=0.37)} - 1)) - N"
    contest = evodisp.invade(yearly(growth, k={"initial": 100}), {"k": 1e8})
    assert contest.fitness == pytest.approx(10 * ive(0, 100) - 1e4 * ive(0, 1e8), abs=1e-7)


def test_a_moving_pulse_that_is_too_brief_is_refused_by_name():
    model = yearly("2 - exp(1e12*(cos(2*pi*(t - z)) - 1)) - N", z={"initial": 0.37})
    with pytest.raises(evodisp.InputError, match=r"species\.N\.growth: .* depends on z"):
        evodisp.find_equilibrium(model)


def test_a_pulse_that_does_not_repeat_with_the_period_is_refused():
    with pytest.raises(evodisp.InputError, match="does not repeat every 1"):
        evodisp.find_equilibrium(yearly("2 - exp(-((t - 0.37)/1e-5)^2) - N"))


@pytest.mark.parametrize(
    "growth",
    [
        "1 + sin(2*pi*t) - N",
        "1 - N/(2 + cos(2*pi*t))",
        "exp(sin(2*pi*t)) - N",
        "1 + max(sin(2*pi*t) - sin(2*pi*t), 0) + cos(2*pi*t) - N",
    ],
)
def test_a_plain_season_needs_no_stops(growth):
    assert not timetable(yearly(growth)).uneven


def test_a_stored_cycle_that_leaves_out_a_pulse_is_settled_anew():
    evolver, stream = Evolver(costly("cap")), np.random.SeedSequence(1)
    true = evolver.found()
    checkpoint = true.checkpoint.copy()
    checkpoint[-2] = 1.2  # the density, where it would rest without the pulse
    members = replace(true.members, density=np.array([[1.2]]))
    resumed = evolver.advance(replace(true, checkpoint=checkpoint, members=members), stream, 0)
    assert resumed.members.density == pytest.approx(np.array([[1.16]]))
    assert final_state(costly("cap"), resumed)[0].density == pytest.approx(true.checkpoint[-2])


@pytest.mark.parametrize("shape", ["cap", "square", "bell"])
def test_resuming_a_pulsed_run_changes_no_bit(shape):
    evolver, stream = Evolver(costly(shape)), np.random.SeedSequence(1)
    whole, cut = evolver.advance(evolver.found(), stream, 60), evolver.found()
    for until in range(1, 61):
        cut = evolver.advance(cut, stream, until)
    assert np.array_equal(whole.checkpoint, cut.checkpoint)
    assert np.array_equal(whole.members.density, cut.members.density)
