"""The mutation-invasion loop."""

import numpy as np
import pytest
from known import catalog_model, value

import evodisp
from evodisp._engine.ecology import Ecology
from evodisp._engine.evolver import Evolver

TABLE_1, TABLE_B1 = ["2011-ess-m21"], ["2011-three-m21", "2011-three-m31"]


def lineage_of(model, seed, *stops):
    evolver = Evolver(model)
    lineage = evolver.found()
    for until in stops:
        lineage = evolver.advance(lineage, np.random.SeedSequence(seed), until)
    return lineage


@pytest.mark.parametrize("contest", ["auto", "integrate"])
@pytest.mark.parametrize(
    ("name", "start", "rows"),
    [
        ("travel-loss", {"m21": 0.02}, TABLE_1),
        ("travel-loss", {"m21": 0.0005}, TABLE_1),
        ("travel-loss-three", {"m21": 0.5, "m31": 0.9}, TABLE_B1),
        ("travel-loss-three", {"m21": 0.02, "m31": 0.1}, TABLE_B1),
        ("travel-loss-three", {"m21": 0.5, "m31": 0.1}, TABLE_B1),
    ],
)
def test_a_hundred_seeds_all_end_at_the_printed_ess(name, start, rows, contest):
    model = catalog_model(name, **start)
    run = evodisp.evolve(model, replicates=100, contest=contest, workers=1)
    ends = run.compare().to_dict()["replicates"]
    assert [end["verdict"] for end in ends] == ["at_ess"] * 100
    effective = np.array([list(end["effective"].values()) for end in ends])
    assert abs(effective / [value(row) for row in rows] - 1).max() < 1e-6
    assert run.to_xarray()["member_density"].min() >= 0


def test_a_run_at_a_neutral_ess_ends_in_a_mixture():
    end = evodisp.evolve("travel-loss", replicates=1).compare().to_dict()["replicates"][0]
    rates = sorted(morph["traits"]["m21"] for morph in end["morphs"])
    assert rates[0] < value("2011-ess-m21") < rates[-1]
    assert not end["ideal_free"]


def test_one_seed_gives_one_lineage_however_the_work_is_cut():
    model = catalog_model("travel-loss-three")
    whole, cut = lineage_of(model, 4, 900), lineage_of(model, 4, 1, 37, 38, 500, 900)
    assert np.array_equal(whole.morphs.traits, cut.morphs.traits, equal_nan=True)
    assert np.array_equal(whole.members.density, cut.members.density)
    assert not np.array_equal(whole.morphs.birth[:9], lineage_of(model, 5, 900).morphs.birth[:9])


def test_every_mutation_is_an_invader_or_is_counted():
    lineage = lineage_of(catalog_model("travel-loss").with_settings(establishment=1e3), 1, 3000)
    invaders = len(lineage.morphs.parent) - 3
    assert min(invaders, lineage.failed, lineage.unestablished) > 0
    assert invaders + lineage.failed + lineage.unestablished == 3000


def test_a_replicate_stops_only_at_the_fifth_contest_in_a_row_without_an_attractor():
    model = evodisp.build_model(
        landscape={"patches": 1},
        species={"N": {"growth": "z - N + 1e-9*sqrt(1.2 - N)", "initial": 1}},
        traits={"z": {"species": "N", "initial": 1}},
    )
    whole, cut = lineage_of(model, 1, 500), lineage_of(model, 1, *range(1, 501, 3))
    undecided = whole.morphs.traits[:, 0] > 1.2
    assert whole.stop == "unresolved"
    assert undecided[-6:].tolist() == [False] + 5 * [True]
    assert undecided[:-6].any()
    assert np.array_equal(whole.morphs.birth, cut.morphs.birth)


def test_the_predator_returns_to_a_patch_that_it_had_left():
    lineage = lineage_of(catalog_model("travel-loss-three"), 1, 5000)
    predator = lineage.members.density[lineage.members.morph == 2]
    assert predator[0, 1] == 0
    assert predator[-1, 1] == pytest.approx(value("2011-three-M2"), abs=1e-3)


def test_it_stays_away_where_extinction_is_final():
    lineage = lineage_of(catalog_model("travel-loss-three").with_settings(reseed=False), 1, 500)
    assert not lineage.members.density[lineage.members.morph == 2][:, 1].any()


@pytest.mark.parametrize("contest", ["auto", "integrate"])
def test_a_mutant_exactly_at_the_ess_takes_over(contest):
    ecology = Ecology(catalog_model("travel-loss", m21=0.0038).with_settings(contest=contest))
    state, strategy = ecology.settle(ecology.founders()), np.array([0.00374])
    fitness = ecology.environment(state).fitness(1, strategy).value[0]
    outcome, after = ecology.environment(state).contest(1, strategy, fitness)
    assert outcome == "replaces"
    assert after.density[-1] == pytest.approx([value("2011-ess-P1"), value("2011-ess-P2")])


@pytest.mark.parametrize("name", ["travel-loss-three", "local-adaptation", "balanced-network"])
def test_both_contest_modes_give_the_same_lineage(name):
    model = catalog_model(name)
    quick, slow = (
        lineage_of(model.with_settings(contest=mode), 2, 400) for mode in ("auto", "integrate")
    )
    assert np.array_equal(quick.morphs.birth, slow.morphs.birth)
    assert np.array_equal(quick.morphs.death, slow.morphs.death)
    assert quick.members.density == pytest.approx(slow.members.density, rel=1e-4, abs=1e-7)


def test_the_mean_of_small_step_runs_follows_the_canonical_equation():
    model = evodisp.build_model(
        landscape={"patches": 2},
        parameters={"K": [2, 1]},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "m", "loss": 0.2}]}},
        traits={"m": {"species": "N", "initial": 1, "step": 0.01}},
        run={"establishment": 100, "mutations": 1500},
    )
    ends = np.log([lineage_of(model, k, 1500).communities.effective[-1, 0] for k in range(120)])
    predicted = np.log(evodisp.canonical_equation(model).traits["m"][-1])
    error = ends.std(ddof=1) / np.sqrt(len(ends))
    assert abs(predicted) > 50 * error
    assert ends.mean() == pytest.approx(predicted, abs=3 * error)


def wet_and_dry_years(sd=0):
    """Each specialist is all but absent at the end of the other's years."""
    return evodisp.build_model(
        time="discrete",
        landscape={"patches": 1},
        noise={"luck": {"sd": sd}},
        series={"rain": {"values": [-1] * 30 + [1] * 30}},
        species={"N": {"growth": "0.7 + 3*exp(luck - (z - rain)^2)/(1 + N)", "initial": 1}},
        traits={"z": {"species": "N", "initial": 0.2, "min": -2, "max": 2, "scale": "linear"}},
    )


def test_on_a_cycle_a_morph_mutates_also_if_it_is_rare_when_the_period_starts():
    morphs = lineage_of(wet_and_dry_years(), 1, 1500).morphs
    living = morphs.traits[morphs.death < 0, 0]
    assert living.min() == pytest.approx(-living.max(), abs=0.01)
    assert living.max() > 0.5


def test_under_noise_a_morph_mutates_also_if_it_is_rare_when_the_period_starts():
    morphs = lineage_of(wet_and_dry_years(0.01), 1, 1000).morphs
    living = morphs.traits[morphs.death < 0, 0]
    assert [living.min(), living.max()] == pytest.approx([-0.868, 0.868], abs=0.05)


def test_cutting_a_run_on_a_cycle_changes_no_parent():
    whole = lineage_of(wet_and_dry_years(), 2, 300)
    cut = lineage_of(wet_and_dry_years(), 2, *range(7, 300, 7), 300)
    assert whole.communities.size.max() > 1
    assert whole.morphs.parent.tolist() == cut.morphs.parent.tolist()
    assert whole.checkpoint.tobytes() == cut.checkpoint.tobytes()
