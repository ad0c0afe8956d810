"""The reference gives the known answers, so that agreeing with it means something."""

import numpy as np
import pytest
import reference as ref
from known import catalog_model, per_patch, published, value
from random_models import FAMILIES, random_case, restate
from scipy.optimize import brentq, fsolve

from evodisp import build_model


def at_rest(name, **values):
    community = ref.Community(catalog_model(name, **values))
    kind, densities, _ = ref.settle(community)
    assert kind == "equilibrium"
    return community, densities


def gradient(community, densities, parent):
    strategy = community.morphs[parent][1]
    steps = 1e-6 * np.eye(len(strategy))
    fitness = [
        [
            ref.invasion_fitness(community, densities, parent, strategy + sign * step)
            for step in steps
        ]
        for sign in (1, -1)
    ]
    return np.subtract(*fitness) / 2e-6


def test_table_1_has_the_known_equilibrium_and_is_not_ideal_free():
    community, densities = at_rest("travel-loss", m21=0.00374)
    assert densities.tolist() == [per_patch(f"2011-ess-{name}", 2) for name in "RPM"]
    growth = community.value(community.model.species[1].stages[0].growth, densities)
    assert growth.tolist() == per_patch("2011-ess-fitness", 2)


@pytest.mark.parametrize(
    ("row", "resident", "mutant", "outcome"),
    [
        ("far", 0.02, 0.019, "replaces"),
        ("near", 0.0038, 0.00378, "replaces"),
        ("fails", 0.0038, 0.0039, "fails"),
        ("coexists", 0.0037, 0.0038, "coexists"),
        ("neutral", 0.00374, 0.01, "neutral"),
    ],
)
def test_contests_on_table_1_end_as_known(row, resident, mutant, outcome):
    community, densities = at_rest("travel-loss", m21=resident)
    assert ref.invasion_fitness(community, densities, 1, [mutant]) == published(
        f"2011-{row}-fitness", 1e-15
    )
    result = ref.contest(community, densities, 1, [mutant])
    assert (result.outcome, result.kind) == (outcome, "equilibrium")
    if outcome == "coexists":
        assert result.densities[1].tolist() == per_patch("2011-coexists-resident", 2)
        assert result.densities[-1].tolist() == per_patch("2011-coexists-mutant", 2)


@pytest.mark.parametrize(
    ("eps", "outcome"), [(0.1497, "replaces"), (0.15, "coexists"), (0.1503, "fails")]
)
def test_travel_loss_decides_the_contest_of_figure_5(eps, outcome):
    community, densities = at_rest("travel-loss", m21=0.003739, eps=eps)
    # A contest this slow is at the edge of SciPy's solvers, so mutual invasion stands in for it.
    invades = ref.invasion_fitness(community, densities, 1, [0.003741]) > 0
    returns = (
        ref.invasion_fitness(*at_rest("travel-loss", m21=0.003741, eps=eps), 1, [0.003739]) > 0
    )
    assert outcome == ("fails" if not invades else "coexists" if returns else "replaces")


def test_the_predator_of_table_b1_is_absent_from_patch_2_until_the_ess():
    _, densities = at_rest("travel-loss-three")
    assert (densities[2] > 0).tolist() == [True, False, True]
    _, densities = at_rest(
        "travel-loss-three", m21=value("2011-three-m21"), m31=value("2011-three-m31")
    )
    assert densities[2].tolist() == per_patch("2011-three-M", 3)


def test_selection_points_out_of_bounds_where_equation_17a_is_negative():
    model, m31 = catalog_model("travel-loss-three", m23=0.4), value("2011-boundary-m31")
    community = ref.Community(model, [(name, np.array([0, m31])) for name in "RPM"])
    densities = ref.settle(community).densities
    assert ref.invasion_fitness(community, densities, 1, [0.01, m31]) < -1e-6
    assert abs(ref.invasion_fitness(community, densities, 1, [0, 0.3])) < 1e-10


@pytest.mark.parametrize(
    ("name", "row", "stem"),
    [
        ("holt-logistic", 0, "1985-logistic-N"),
        ("holt-source-sink", 0, "1985-sink-N"),
        ("holt-predator", 1, "1985-figure5-P"),
        ("unbalanced-dispersal", 0, "2013-figure1-x"),
        ("competitors", 0, "2013-figure4-x"),
        ("ricker", 0, "2007-ricker-N"),
    ],
)
def test_two_patch_equilibria_are_the_known_ones(name, row, stem):
    assert at_rest(name)[1][row].tolist() == per_patch(stem, 2)


def test_random_moves_leave_the_best_patch_underused():
    assert (at_rest("proportional-movement")[1][0] / 10).tolist() == per_patch("2006-figure1D-p", 3)


@pytest.mark.parametrize(
    ("name", "mutant", "row"),
    [("holt-logistic", 0.4, "1985-logistic-fitness"), ("ricker", 0.05, "2007-ricker-fitness")],
)
def test_a_slower_disperser_has_the_known_fitness_and_replaces(name, mutant, row):
    community, densities = at_rest(name)
    assert ref.invasion_fitness(community, densities, 0, [mutant]) == published(row)
    assert ref.growth_along(community, densities, 0, [mutant], 10) == published(row, 1e-10)
    assert ref.contest(community, densities, 0, [mutant]).outcome == "replaces"


@pytest.mark.parametrize(
    ("name", "varied", "row"),
    [
        ("holt-predator", ["eps"], "1985-figure5-hopf-low"),
        ("holt-predator", ["eps"], "1985-figure5-hopf-high"),
        ("rosenzweig-macarthur", ["delta_x"], "2013-figure3-adaptive-hopf"),
        ("rosenzweig-macarthur-passive", ["delta_x"], "2013-figure3-passive-hopf"),
        ("competitors", ["delta_x"], "2013-figure4-hopf"),
        ("competitors", ["delta_x", "delta_y"], "2013-figure4-hopf-equal"),
    ],
)
def test_equilibria_lose_stability_at_the_known_hopf_points(name, varied, row):
    _, guess = at_rest(name)
    present = guess > 0

    def leading(number):
        community = ref.Community(catalog_model(name, **dict.fromkeys(varied, number)))

        def change(unknowns):
            guess[present] = unknowns
            return community.rhs(guess)[present]

        change(fsolve(change, guess[present], xtol=1e-12, full_output=True)[0])
        return np.linalg.eigvals(community.jacobian(guess)).real.max()

    # Differences across the kink of max(x, 0) are only of first order.
    assert brentq(leading, 0.9 * value(row), 1.1 * value(row)) == published(row, 2e-5 * value(row))


def test_a_limit_cycle_is_not_called_an_equilibrium_and_has_the_known_period():
    community = ref.Community(catalog_model("rosenzweig-macarthur-isolated"))
    kind, densities, _ = ref.settle(community, budget=20_000)
    assert kind == "unresolved"
    times = np.linspace(0, 400, 40_001)
    prey = community.simulate(densities, times)[:, 0, 0] - 4
    up = np.flatnonzero((prey[:-1] < 0) & (prey[1:] >= 0))
    crossings = times[up] - 0.01 * prey[up] / (prey[up + 1] - prey[up])
    assert np.diff(crossings)[-1] == published("2013-figure2-period", 2e-5)


def test_seasons_favour_dispersal_up_to_the_known_ess():
    def growth(resident, mutant):
        community = ref.Community(catalog_model("seasons", d=resident))
        kind, densities, _ = ref.settle(community)
        assert kind == "cycle"
        return ref.growth_along(community, densities, 0, [mutant], 4)

    assert growth(0.1, 0.2) == published("beyond-seasons-fitness", 1e-9)
    ess = value("beyond-seasons-ess")
    below, above = growth(ess, ess - 0.002), growth(ess, ess + 0.002)
    assert above < 0
    assert below == pytest.approx(above, rel=0.03)


def test_chaos_favours_dispersal():
    community = ref.Community(catalog_model("ricker-chaos"))
    kind, densities, _ = ref.settle(community, budget=1000)
    assert kind == "unresolved"
    growth = ref.growth_along(community, densities, 0, [0.01], 100, 400)
    assert growth == published("beyond-chaos-fitness", 2e-3)


def test_local_adaptation_is_disruptive_at_0_and_ends_in_two_uninvadable_morphs():
    community, densities = at_rest("local-adaptation", z=0)
    assert min(ref.invasion_fitness(community, densities, 0, [z]) for z in (-0.01, 0.01)) > 0
    morphs = [("N", np.array([value(f"beyond-adaptation-{end}")])) for end in ("low", "high")]
    community = ref.Community(community.model, morphs)
    densities = ref.settle(community).densities
    assert abs(gradient(community, densities, 0)) < 1e-7
    assert (
        max(ref.invasion_fitness(community, densities, 0, [z]) for z in np.linspace(-1, 1, 41)) < 0
    )


def test_the_generalist_attracts_only_when_movement_is_above_one_eighth():
    # Near z = 0 the gradient is (1/(m + 3/8) - 2) z.
    for rate in (0.1, 0.2):
        slope = gradient(*at_rest("local-adaptation", z=0.001, m=rate), 0)[0] / 0.001
        assert slope == pytest.approx(1 / (rate + 3 / 8) - 2, rel=1e-3)


def test_selection_on_dispersal_changes_sign_at_a_drift_of_one_third():
    slopes = [gradient(*at_rest("drift", q=q), 0)[0] for q in (0.3, 1 / 3, 0.37)]
    assert slopes[0] < -1e-5 < -1e-8 < slopes[1] < 1e-8 < 1e-5 < slopes[2]


def test_fitness_ignores_a_patch_that_the_mutant_cannot_reach():
    species = {"growth": "1 - N", "initial": [1, 0], "moves": [{"rate": "m"}]}
    trait = {"species": "N", "initial": 0, "scale": "linear"}
    model = build_model(landscape={"patches": 2}, species={"N": species}, traits={"m": trait})
    community = ref.Community(model)
    kind, densities, _ = ref.settle(community)
    assert (kind, densities.tolist()) == ("equilibrium", [[1, 0]])
    assert ref.invasion_fitness(community, densities, 0, [0]) == 0
    assert ref.invasion_fitness(community, densities, 0, [1e-9]) == pytest.approx(1)


def test_a_discrete_step_reads_its_rates_before_growth_and_moves_the_grown():
    move = {"from": 1, "to": 2, "rate": "N/10", "loss": 0.5}
    species = {"growth": "2 + sin(pi*t/2)", "initial": [2, 1], "moves": [move]}
    model = build_model(time="discrete", period=4, landscape={"patches": 2}, species={"N": species})
    community = ref.Community(model)
    assert community.rhs(community.initial, 1.0)[0] == pytest.approx([6 * 0.8, 3 + 6 * 0.2 * 0.5])


def test_growth_without_crowding_is_unbounded():
    model = build_model(landscape={"patches": 1}, species={"N": {"growth": 0.1, "initial": 1}})
    assert ref.settle(ref.Community(model)).kind == "unbounded"


@pytest.mark.parametrize("family", FAMILIES)
def test_a_random_model_is_the_same_in_other_units(family):
    for seed in range(5):
        case = random_case(seed, family)
        changes = []
        for time, density in ((1, 1), (1e-3, 1e5)):
            restated = restate(case, time, density)
            model = build_model(**restated.keywords)
            time = 1 if model.time == "discrete" else time
            morphs = [*ref.Community(model).morphs, ("N", restated.mutant_strategy(model))]
            community = ref.Community(model, morphs)
            changes.append(community.rhs(community.initial, 1 / time) / (time * density))
        assert np.isfinite(changes).all()
        assert changes[1] == pytest.approx(changes[0], rel=1e-9, abs=1e-12)


def test_a_discrete_step_survives_then_changes_stage_then_adds_births_and_then_moves():
    seed = {"growth": 0.5, "initial": [8, 0], "becomes": [{"stage": "plant", "rate": 0.25}]}
    seed["moves"] = [{"from": 1, "to": 2, "rate": 0.1}]
    plant = {"growth": 0.75, "initial": [4, 0], "births": [{"stage": "seed", "rate": "N/6"}]}
    plant["moves"] = [{"from": 1, "to": 2, "rate": 0.5}]
    species = {"N": {"stages": {"seed": seed, "plant": plant}}}
    community = ref.Community(
        build_model(time="discrete", landscape={"patches": 2}, species=species)
    )
    seeds, plants = 8 * 0.5 * 0.75 + 4 * 2, 8 * 0.5 * 0.25 + 4 * 0.75
    expected = [0.9 * seeds, 0.1 * seeds, 0.5 * plants, 0.5 * plants]
    assert community.rhs(community.initial)[0] == pytest.approx(expected)


def test_a_total_weighs_each_resident_by_its_own_trait_and_leaves_out_the_rare():
    model = build_model(
        landscape={"patches": 1},
        species={"N": {"growth": "z - total(N, other.z/z)", "initial": 1}},
        traits={"z": {"species": "N", "initial": 1}},
    )
    community = ref.Community(model, [("N", [1]), ("N", [2]), ("N", [4])], rare=1)
    change = community.rhs(np.array([[3.0], [5.0], [7.0]]))
    assert change[:, 0] == pytest.approx([3 * (1 - 13), 5 * (2 - 13 / 2), 7 * (4 - 13 / 4)])


def test_a_pool_returns_some_movers_home_and_sites_scale_all_morphs_together():
    species = {"growth": 1, "initial": 1, "sites": 10, "moves": [{"rate": "d", "loss": 0.5}]}
    model = build_model(
        time="discrete",
        landscape={"patches": 2, "links": "pool"},
        species={"N": species},
        traits={"d": {"species": "N", "initial": 0.5, "max": 1}},
    )
    community = ref.Community(model, [("N", [0.0]), ("N", [0.8])])
    arrivals = np.array([[6, 0], [0.2 * 5 + 1, 1]])
    after = community.rhs(np.array([[6.0, 0], [5, 0]]))
    assert after == pytest.approx(10 * arrivals / arrivals.sum(axis=0))
