"""Singular strategies where fitness is not smooth, or the resident has several attractors."""

import re

import numpy as np
import pytest

from evodisp import build_model, evolve, find_ess, selection_gradient

LINEAR = {"scale": "linear", "min": -1, "max": 1}


def one_patch(growth, **traits):
    return build_model(
        landscape={"patches": 1},
        species={"N": {"growth": f"{growth} - N", "initial": 0.5}},
        traits={name: {"species": "N", **keys} for name, keys in traits.items()},
    )


def alternating(patches, move, trait, capacity=1):
    """Patch 1 is good in even years, and the others in odd ones."""
    return build_model(
        time="discrete",
        period=2,
        landscape={"patches": patches},
        parameters={"sign": [1] + [-1] * (patches - 1), "K": capacity},
        species={
            "N": {"growth": "3*(1 + 0.8*sign*cos(pi*t))/(1 + N/K)", "initial": 1, "moves": [move]}
        },
        traits={"d": {"species": "N", **trait}},
    )


def end(model, **options):
    return evolve(model, seed=2, **options).compare().to_dict()["replicates"][0]


def kinds(model):
    return {
        tuple(np.round(list(one.traits.values()), 6)): one.kind
        for one in find_ess(model).strategies
    }


@pytest.mark.parametrize(
    "growth", ["min(3*x, 2 - 2*x)", "1.2 - abs(x - 0.4)", "-max(-3*x, 2*x - 2)"]
)
def test_the_top_of_a_kink_is_an_ess(growth):
    model = one_patch(growth, x={"initial": 0.15, "max": 0.9})
    (found,) = find_ess(model).strategies
    assert (found.kind, found.invader, found.at_bound) == ("ess", None, False)
    assert found.traits["x"] == pytest.approx(0.4, abs=1e-9)
    assert end(model, mutations=20000)["verdict"] == "at_ess"


def test_the_bottom_of_a_kink_repels():
    model = one_patch("1 + abs(x - 0.25)", x={"initial": 0.6, **LINEAR})
    assert kinds(model) == {(1,): "ess", (-1,): "ess", (0.25,): "repeller"}


def test_selection_slides_along_a_slanting_ridge():
    """On the ridge y = 2x, growth is 2 - (x - 0.3)^2."""
    start = {"initial": -0.2, **LINEAR}
    model = one_patch("2 - abs(y - 2*x) - (x - 0.3)^2", x=start, y=start)
    assert kinds(model) == {(0.3, 0.6): "ess"}


def test_a_kink_that_moves_with_the_resources_is_found():
    """Two essential resources: at the ESS both limit growth, x*A = (1 - x)*B = 0.2."""
    model = build_model(
        landscape={"patches": 1},
        species={
            "A": {"growth": "(1 - A - 0.2*N)/A", "initial": 1},
            "B": {"growth": "(2 - B - 0.6*N)/B", "initial": 1},
            "N": {"growth": "min(x*A, (1 - x)*B) - 0.2", "initial": 0.1},
        },
        traits={"x": {"species": "N", "initial": 0.7, "min": 0.25, "max": 0.85}},
    )
    (found,) = find_ess(model).strategies
    x = found.traits["x"]
    assert found.kind == "ess"
    assert (1 - 0.2 / x) / 0.2 == pytest.approx((2 - 0.2 / (1 - x)) / 0.6, rel=1e-8)
    assert end(model)["theory"]["x"] == pytest.approx(x, rel=1e-8)


def test_a_second_trait_is_followed_along_a_kink_that_moves():
    model = build_model(
        landscape={"patches": 1},
        species={
            "A": {"growth": "(1 - A - 0.2*N)/A", "initial": 1},
            "B": {"growth": "(1 - B - 0.2*N)/B", "initial": 1},
            "N": {"growth": "min(x*A, (1 - x)*B) - 0.2 - (y - 2*x)^2", "initial": 0.1},
        },
        traits={
            "x": {"species": "N", "initial": 0.6, "min": 0.3, "max": 0.7},
            "y": {"species": "N", "initial": 1.1},
        },
    )
    assert kinds(model) == {(0.5, 1): "ess"}


def test_selection_slides_along_a_limit_until_a_trait_meets_its_max():
    """Everyone leaves, by the safe way as far as that is allowed."""
    model = build_model(
        time="discrete",
        period=2,
        landscape={"patches": 2},
        parameters={"sign": [1, -1]},
        species={
            "N": {
                "growth": "3*(1 + 0.8*sign*cos(pi*t))/(1 + N)",
                "initial": 1,
                "moves": [{"rate": "safe", "loss": 0.02}, {"rate": "risky", "loss": 0.1}],
            }
        },
        traits={
            "safe": {"species": "N", "initial": 0.2, "max": 0.7},
            "risky": {"species": "N", "initial": 0.2},
        },
    )
    assert [traits for traits, kind in kinds(model).items() if kind == "ess"] == [(0.7, 0.3)]
    assert end(model)["verdict"] == "at_ess"


def test_a_limit_that_changes_with_the_year_holds_in_the_tightest():
    model = alternating(2, {"rate": "d*(1 + 0.25*cos(pi*t))", "loss": 0.1}, {"initial": 0.4})
    assert kinds(model) == {(0.8,): "ess"}


@pytest.mark.parametrize("start", [1e-12, 1e12])
def test_an_ess_is_found_however_far_out_of_scale_the_start_is(start):
    assert kinds(one_patch("2 - 0.001*log(x/3)^2", x={"initial": start})) == {(3,): "ess"}


def test_a_flat_top_is_an_ess_and_an_inflection_does_not_branch():
    start = {"initial": -0.5, **LINEAR}
    (top,) = find_ess(one_patch("2 - x^4 - y^2", x=start, y=start)).strategies
    assert (top.kind, top.traits["x"]) == ("ess", pytest.approx(0, abs=1e-4))
    assert "branching" not in kinds(one_patch("2 + x^3 - y^2", x=start, y=start)).values()


def test_a_fraction_without_a_max_has_its_ess_at_one():
    model = alternating(2, {"rate": "d", "loss": 0.1}, {"initial": 0.4})
    found = find_ess(model)
    assert [(one.kind, one.at_bound) for one in found.strategies] == [("ess", True)]
    assert found.strategies[0].traits["d"] == pytest.approx(1, abs=1e-12)
    assert not found.notes
    assert selection_gradient(model, values=[1]).gradient[0] > 0
    assert end(model)["verdict"] == "at_ess"


def test_fractions_that_sum_to_one_divide_as_the_capacities_do():
    trait = {"initial": 0.2, "per": "link"}
    model = alternating(3, {"rate": "d", "loss": 0.1}, trait, capacity=[4, 3, 1])
    found = find_ess(model).strategies[0]
    assert (found.kind, found.at_bound) == ("ess", True)
    assert found.traits["d"] == pytest.approx([0.75, 0.25, 1, 0, 1, 0], abs=1e-6)


def test_a_rate_of_zero_that_splits_the_landscape_is_invaded():
    model = build_model(
        time="discrete",
        period=2,
        landscape={"patches": 2},
        parameters={"sign": [1, -1], "K": [5, 1]},
        species={
            "N": {
                "growth": "2*(1 + 0.3*sign*cos(pi*t))/(1 + N/K)",
                "initial": 1,
                "moves": [{"rate": "d"}],
            }
        },
        traits={"d": {"species": "N", "initial": 0.02, "max": 0.4}},
    )
    assert kinds(model) == {(0,): "branching"}
    stuck = end(model)
    assert (stuck["verdict"], stuck["invader"]["traits"]) == ("approaching", {"d": 0.4})
    assert 'scale = "linear"' in stuck["explanation"]


@pytest.mark.parametrize("count", [3, 15, 70])
def test_one_disruptive_direction_among_many_traits_is_found(count):
    """The patches' optima differ along the diagonal. It branches below m = 2*0.5^2."""
    terms = " - ".join(f"(z{k} - best)^2" for k in range(count))
    for rate, kind in ((0.45, "branching"), (0.55, "ess")):
        model = build_model(
            landscape={"patches": 2},
            parameters={"best": np.array([-0.5, 0.5]) / np.sqrt(count), "m": rate},
            species={"N": {"growth": f"1 - N - {terms}", "initial": 1, "moves": [{"rate": "m"}]}},
            traits={f"z{k}": {"species": "N", "initial": 0.01, **LINEAR} for k in range(count)},
        )
        assert find_ess(model).strategies[0].kind == kind


@pytest.mark.parametrize("growth", ["3 - x^2 + y^2", "3 + x*y"])
def test_a_saddle_repels_also_when_the_search_starts_on_it(growth):
    start = {"initial": 0, **LINEAR}
    assert kinds(one_patch(growth, x=start, y=start))[0, 0] == "repeller"


def test_a_minimum_on_a_bound_is_no_ess():
    start = {"initial": 0, **LINEAR, "min": 0}
    found = kinds(one_patch("3 - (x - 0.2)^2 + y^2", x=start, y=start))
    assert found == {(0.2, 1): "ess", (0.2, 0): "repeller"}


def test_a_line_of_singular_points_changes_kind_where_movement_gets_weak():
    """The generalist is invaded below m = 2*0.15."""
    model = build_model(
        landscape={"patches": 2},
        parameters={"best": [-1, 1]},
        species={
            "N": {"growth": "1 - N - 0.15*(z - best)^2", "initial": 1, "moves": [{"rate": "m"}]}
        },
        traits={
            "z": {"species": "N", "initial": 0.2, "scale": "linear", "min": -2, "max": 2},
            "m": {"species": "N", "initial": 0.8, "max": 3},
        },
    )
    found = find_ess(model)
    assert {"ess", "branching"} <= {one.kind for one in found.strategies}
    (note,) = (note for note in found.notes if "from ess to branching" in note)
    assert float(re.search(r"m = ([\d.]+\d)", note)[1]) == pytest.approx(0.3, rel=0.01)


def test_the_end_of_an_attractor_is_no_reversal_of_selection_but_an_event():
    def mean_densities(d):
        """After many years, of the cycle in which the patches boom in turn, while it lasts."""
        n = np.array([1.5, 0.2])
        for rate in [*np.linspace(0.02, d, 2000), *[d] * 20000]:
            n = n * np.exp(2.35 * (1 - n / [1, 0.6]))
            n = n + rate * (n[::-1] - n)
        return n

    def in_phase(d):
        n = mean_densities(d)
        return (n[0] > 1) == (n[1] > 0.6)

    model = build_model(
        time="discrete",
        landscape={"patches": 2},
        parameters={"K": [1, 0.6]},
        species={
            "N": {"growth": "exp(2.35*(1 - N/K))", "initial": [1.5, 0.2], "moves": [{"rate": "d"}]}
        },
        traits={"d": {"species": "N", "initial": 0.02, "max": 0.5}},
    )
    (note,) = find_ess(model).notes
    edge = float(re.search(r"attractor ends near d = ([\d.]+\d)", note)[1])
    assert (in_phase(0.99 * edge), in_phase(1.01 * edge)) == (False, True)
    (event,) = end(model)["events"]
    assert (event["from"], event["to"]) == ("cycle", "cycle")
    assert event["traits"]["d"] == pytest.approx(edge, rel=0.01)


def test_the_range_in_which_the_resident_lives_is_located():
    model = one_patch("(x - 0.537)*(2 - x)", x={"initial": 1, "min": 0.1, "max": 2})
    assert [note.split(" the resident")[0] for note in find_ess(model).notes] == [
        "From x = 0.1 to 0.537",
        "At x = 2",
    ]


def on_one_patch(growth, **keywords):
    trait = {"species": "N", "scale": "linear", "initial": 0.5, "max": 1}
    return build_model(
        landscape={"patches": 1},
        species={"N": {"growth": growth, "initial": 1}},
        traits={"x": trait},
        **keywords,
    )


@pytest.mark.parametrize(
    ("growth", "period", "optimum"),
    [
        ("1 + sqrt(x) - x - N", None, 0.25),
        ("1 + (1 - x)^0.5 + x - N", None, 0.75),
        ("1 + sqrt(x) - x - N + sin(2*pi*t)", 1, 0.25),
    ],
)
def test_a_bound_that_an_infinite_slope_leads_away_from_is_not_singular(growth, period, optimum):
    model = on_one_patch(growth, **({"period": period} if period else {}))
    (strategy,) = find_ess(model).strategies
    assert (strategy.kind, strategy.traits["x"]) == ("ess", pytest.approx(optimum))


def test_a_bound_that_holds_only_a_very_narrow_stretch_is_a_local_ess():
    strategies = find_ess(on_one_patch("1 + x^2 - x/10000 - N")).strategies
    (bound,) = (one for one in strategies if one.traits["x"] == 0)
    assert (bound.kind, bound.invader) == ("ess", {"x": 1})
