"""The ecology of life cycles, pools, sites and totals, with the traits held fixed."""

import numpy as np
import pytest
from small import insect, lottery

import evodisp
from evodisp._engine.ecology import Ecology
from evodisp._theory.ecology.flows import flows_of

# With one K for all, larvae rest where 0.5 eggs = 0.6 + larva/K, and adults are half as many.
LARVAE, ADULTS = 1.4, 0.7
BIRD = {"bird": {"growth": "1 - bird/K", "initial": 0.2, "moves": [{"rate": 0.1}]}}


def flows(model, stage=None):
    ecology = Ecology(model)
    return flows_of(model, ecology.settle(ecology.founders()), 0, stage)


def logistic(links, rate):
    return evodisp.build_model(
        landscape={"patches": 3, "links": links},
        parameters={"K": [1, 2, 6]},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": rate}]}},
    )


def test_each_stage_rests_beside_the_sum_of_its_species():
    rest = evodisp.find_equilibrium(insect(K=1, others=BIRD))
    found = rest.to_dict()["densities"]
    assert list(found) == ["fly", "fly.larva", "fly.adult", "bird"]
    expected = np.repeat([[LARVAE + ADULTS], [LARVAE], [ADULTS], [1]], 2, axis=1)
    assert list(found.values()) == pytest.approx(expected)
    assert list(rest.fitness) == ["fly.larva", "fly.adult", "bird"]
    assert "fly.adult" in repr(rest)


def test_a_shared_species_has_its_stages_in_every_patch():
    young = {"growth": "-young", "initial": 1, "becomes": [{"stage": "old", "rate": 1}]}
    old = {"growth": -1, "initial": 1, "births": [{"stage": "young", "rate": 3}]}
    hawk = {"hawk": {"shared": True, "stages": {"young": young, "old": old}}}
    found = evodisp.find_equilibrium(insect(others=hawk)).densities
    assert [*found["hawk"], *found["hawk.old"]] == pytest.approx([4, 4, 2, 2])


@pytest.mark.parametrize(
    ("crowding", "kind"),
    [("-young", "extinct"), ("-young^2", "unresolved"), ("1/young", "unresolved")],
)
def test_a_life_cycle_that_creeps_for_ever_is_not_at_rest(crowding, kind):
    """The total changes by `young * crowding`: it falls like 1/t or 1/√t, or rises like t.

    So the second dies out and the third is unbounded, but with stages neither is followed so far.
    """
    young = {"growth": crowding, "initial": 1, "becomes": [{"stage": "old", "rate": 0.5}]}
    old = {"growth": -1, "initial": 1, "births": [{"stage": "young", "rate": 1}]}
    model = evodisp.build_model(
        landscape={"patches": 1}, species={"N": {"stages": {"young": young, "old": old}}}
    )
    assert evodisp.find_equilibrium(model).kind == kind


def test_a_stage_that_follows_a_rule_ends_with_equal_fitness():
    species = insect().to_dict()["species"]
    rule = {"fitness": "-adult/K", "moves": [{"rate": 1, "rule": "ideal"}]}
    species["fly"]["stages"]["adult"] |= rule
    model = evodisp.build_model(
        landscape={"patches": 2}, parameters={"K": [2, 1], "eggs": 4}, species=species
    )
    assert evodisp.find_equilibrium(model).fitness["fly.adult"] == pytest.approx([-ADULTS] * 2)


def test_a_time_series_starts_at_each_stages_own_density_and_only_movers_emigrate():
    series = evodisp.simulate(insect(adults=[0.5, 0]), until=1, points=2)
    start = {name: one[0].tolist() for name, one in series.densities.items()}
    assert start == {"fly": [1.5, 1], "fly.larva": [1, 1], "fly.adult": [0.5, 0]}
    leaving = {name: one[-1].tolist() for name, one in series.emigration.items()}
    assert leaving == {"fly.larva": [0, 0], "fly.adult": [0.1, 0.1]}


def test_a_contest_gives_the_winner_by_patch_and_by_stage():
    contest = evodisp.invade(insect(K=1, risk=0.5), {"d": 0})
    assert contest.outcome == "replaces"
    assert contest.mutant == pytest.approx([LARVAE + ADULTS] * 2)
    assert contest.to_dict()["mutant_stages"]["fly.adult"] == pytest.approx([ADULTS] * 2)


def test_a_mutant_without_a_resident_arrives_only_in_the_stages_that_it_has():
    moth = {"growth": "z - moth", "initial": 1}
    model = evodisp.build_model(
        landscape={"patches": 2},
        species=insect().to_dict()["species"] | {"moth": moth},
        parameters={"K": 1, "eggs": 4, "risk": 0, "d": 0.1},
        traits={"z": {"species": "moth", "initial": -1, "min": -2, "scale": "linear"}},
    )
    assert evodisp.invade(model, {"z": 0.5}).mutant == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("time", "threshold"), [("continuous", 1.2), ("discrete", 0.7 * 0.55 / 0.45)]
)
def test_a_life_cycle_is_lost_where_an_adult_just_replaces_itself(time, threshold):
    found = evodisp.follow_stability(insect(time=time, adults=0), "eggs", 0.8, 1.3)
    assert [(one.kind, one.value) for one in found.points] == [
        ("transcritical", pytest.approx(threshold))
    ]
    stages = found.densities["fly.larva"] + found.densities["fly.adult"]
    assert found.densities["fly"] == pytest.approx(stages)


def test_the_extremes_of_a_cycle_are_those_of_the_sum_over_stages():
    young = {"growth": "1 - 0.5*cos(pi*t)", "initial": 1, "becomes": [{"stage": "old", "rate": 1}]}
    old = {"growth": 0, "initial": 2, "births": [{"stage": "young", "rate": "b/(1 + old)"}]}
    model = evodisp.build_model(
        time="discrete",
        period=2,
        landscape={"patches": 1},
        parameters={"b": 5},
        species={"N": {"stages": {"young": young, "old": old}}},
    )
    cycles = evodisp.follow_stability(model, "b", 4.9, 5, cycles=True).cycles
    lap = evodisp.simulate(model, until=200).densities["N"][-2:]
    assert [cycles.lowest["N"][-1, 0], cycles.highest["N"][-1, 0]] == pytest.approx(
        sorted(lap.flat)
    )


@pytest.mark.parametrize(("model", "key"), [(insect(K=1), "stages"), (lottery(), "sites")])
def test_nothing_is_called_ideal_free_or_not_where_growth_is_not_the_whole_story(model, key):
    rest = evodisp.find_equilibrium(model)
    assert (rest.kind, rest.ideal_free) == ("equilibrium", None)
    found = evodisp.find_ess(model)
    assert found.strategies
    assert found.ideal_free_invader is None
    for one in found.strategies:
        assert (one.ideal_free, one.condition_15, one.ideal_free_invader) == (None, None, None)
    assert "ideal free" not in repr(rest) + repr(found)
    with pytest.raises(evodisp.InputError, match=rf"\.{key}: .*find_equilibrium"):
        evodisp.find_ideal_free(model)


def test_a_plain_species_beside_a_life_cycle_has_an_ideal_free_distribution():
    bird = {"bird": BIRD["bird"] | {"growth": "adult + 1 - bird/K"}}
    found = evodisp.find_ideal_free(insect(others=bird), species="bird")
    assert found.densities == pytest.approx([3, 1.5])
    assert found.held == ("fly",)


def test_condition_15_holds_in_a_pool_and_is_not_claimed_where_morphs_feel_each_other():
    def first(growth):
        model = evodisp.build_model(
            landscape={"patches": 2, "links": "pool"},
            parameters={"K": [2, 1]},
            species={"N": {"growth": growth, "initial": 1, "moves": [{"rate": "d"}]}},
            traits={"d": {"species": "N", "initial": 0.1, "max": 1}},
        )
        return evodisp.find_ess(model).strategies[0]

    assert first("1 - N/K").condition_15 is True
    felt = first("1 - total(N, 1 + other.d)/K")
    assert (felt.ideal_free, felt.condition_15) == (True, None)


def test_the_net_flow_into_a_pool_is_the_sum_of_those_on_its_links():
    pooled, linked = flows(logistic("pool", 0.3)), flows(logistic("all", 0.1))

    def exports(found):
        return (
            np.bincount(found.sources, found.net, 4) - np.bincount(found.targets, found.net, 4)
        )[:3]

    assert exports(pooled) == pytest.approx(exports(linked))
    assert pooled.role.tolist() == linked.role.tolist() == [-1, -1, 1]


@pytest.mark.parametrize("links", ["pool", "all"])
def test_those_who_find_no_site_count_as_deaths(links):
    """Each patch gets 0.96 seeds, and sends out 0.6 for each of its sites."""
    assert flows(lottery(links=links)).role.tolist() == [-1, 1, 1]


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_only_the_stage_that_moves_has_flows(time):
    larvae, adults, both = (flows(insect(time=time), stage) for stage in (0, 1, None))
    assert (len(larvae.net), larvae.role.tolist()) == (0, [0, 0])
    assert adults.role.tolist() == both.role.tolist() == [1, -1]
    assert adults.net == pytest.approx(both.net)
    assert both.density == pytest.approx(larvae.density + adults.density)


def test_noise_makes_no_source_or_sink_among_patches_that_are_alike():
    model = evodisp.build_model(
        landscape={"patches": 20, "links": "pool"},
        noise={"e": {"sd": 0.5}},
        species={"N": {"growth": "1 + e - N", "initial": 1, "moves": [{"rate": 0.3}]}},
    )
    found = flows(model)
    assert not found.role.any()
    assert found.density == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("name", ["fly", "larva", "fly.larva"])
def test_setting_a_density_says_to_give_the_stage_a_parameter(name):
    with pytest.raises(evodisp.InputError, match='initial = "larva0"'):
        insect().with_values({name: 2})
