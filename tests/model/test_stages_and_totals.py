"""The keys for stages, totals, pools and sites."""

from copy import deepcopy

import pytest

import evodisp
from evodisp._model.portable import model_difference, model_from_dict

INSECT = {
    "landscape": {"patches": 2},
    "species": {
        "fly": {
            "stages": {
                "larva": {
                    "growth": "-0.1 - larva",
                    "initial": 1,
                    "becomes": [{"stage": "adult", "rate": 0.5}],
                },
                "adult": {
                    "growth": -1,
                    "initial": 1,
                    "births": [{"stage": "larva", "rate": 4}],
                    "moves": [{"rate": "z"}],
                },
            }
        },
        "N": {"growth": "1 - N", "initial": 1},
    },
    "traits": {"z": {"species": "fly", "initial": 0.1, "max": 1}},
}
LARVA, ADULT = "species.fly.stages.larva", "species.fly.stages.adult"
DISCRETE = {"time": "discrete", f"{LARVA}.growth": 0.5, f"{ADULT}.growth": 0.5}
POOL = {"landscape.links": "pool"}


def changed(changes):
    document = deepcopy(INSECT)
    for path, value in changes.items():
        *tables, key = path.split(".")
        table = document
        for name in tables:
            table = table.setdefault(name, {})
        table[key] = value
    return evodisp.build_model(**document)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {f"{LARVA}.becomes": [{"stage": "adlut", "rate": 1}]},
            r"larva\.becomes\[1\]\.stage: fly has no stage .*adlut.* adult",
        ),
        ({f"{LARVA}.becomes": [{"stage": "larva", "rate": 1}]}, "cannot become itself"),
        ({f"{LARVA}.becomes": [{"stage": "adult", "rate": -1}]}, r"\[1\]\.rate: -1 is negative"),
        ({f"{LARVA}.becomes": []}, r"stages\.adult: nothing leads to adult.*births"),
        ({f"{ADULT}.births": []}, r"stages\.larva: nothing leads to larva"),
        (
            {"species.fly.stages.pupa": {"growth": "1 - pupa", "initial": 1}},
            r"stages\.pupa: nothing leads from larva to pupa, or leaves",
        ),
        (
            DISCRETE | {f"{LARVA}.becomes": [{"stage": "adult", "rate": 1.5}]},
            r"larva\.becomes: .* sum to 1\.5, above 1\. Lower",
        ),
        (
            DISCRETE | {f"{LARVA}.becomes": [{"stage": "adult", "rate": "2*z"}]},
            r"sum to 2, above 1, when z reaches its max",
        ),
        (DISCRETE | POOL | {f"{ADULT}.moves": [{"rate": "z + 1"}]}, r"adult\.moves: .* sum to"),
        ({"species.fly.growth": 1}, "each stage has its own growth"),
        ({"species.N.births": []}, "unknown key. It belongs to a stage"),
        ({f"{LARVA}.becomes": [{"to": "adult", "rate": 1}]}, "The keys here are stage, rate"),
        ({"parameters.larva": 1}, "the name larva is already a parameter"),
        ({"traits.z.species": "adult"}, 'adult is a stage.*species = "fly"'),
        ({"species.N.growth": "1 - fly.pupa"}, "fly has no stage pupa"),
        ({f"{LARVA}.growth": "-other.z"}, r"larva\.growth, column 2.*only in there, as in total"),
        ({"species.N.growth": "-z"}, r"as in total\(fly, other\.z\)"),
        ({"species.N.growth": "-total(N, other.z)"}, "z is a trait of fly, but this total"),
        ({"species.N.growth": "-total(z, 1)"}, "z is neither"),
        ({"species.N.growth": "-total(N)"}, "total takes a species or stage, and an expression"),
        ({"species.N.growth": "-total(fly, sum(other.z))"}, "Put the sum outside"),
        (POOL | {f"{ADULT}.moves": [{"rate": "z*there.N"}]}, "there. has no meaning in a pool"),
        (POOL | {f"{ADULT}.moves": [{"rate": "z*distance"}]}, "distance has no meaning in a pool"),
        (POOL | {f"{ADULT}.moves": [{"rate": "z", "to": 1}]}, r"\.to: those who enter a pool"),
        (POOL | {"traits.z.per": "link"}, "a pool has no links"),
        ({"species.N.sites": 1}, 'sites: .*time = "discrete"'),
        (DISCRETE | {"species.N.sites": -1}, "sites: -1 is negative"),
        (DISCRETE | {"species.fly.sites": 1}, "only a species without stages"),
        (DISCRETE | {"species.N.death": 1}, "belongs to continuous time"),
    ],
)
def test_a_mistake_is_told_with_its_place_and_the_way_out(changes, message):
    with pytest.raises(evodisp.InputError, match=message):
        changed(changes)


@pytest.mark.parametrize("name", ["total", "other", "sites", "noise", "stages"])
def test_the_new_words_stay_free_as_names(name):
    species = {"N": {"growth": f"{name} - total(N, {name})/2", "initial": 1}}
    model = evodisp.build_model(landscape={"patches": 2}, parameters={name: 2}, species=species)
    assert evodisp.find_equilibrium(model).densities["N"] == pytest.approx([2, 2])


def test_a_stage_that_two_species_have_means_each_its_own():
    bug = deepcopy(INSECT["species"]["fly"])
    bug["stages"]["adult"]["moves"] = []
    with pytest.raises(evodisp.InputError, match=r"Say whose, as in fly\.adult"):
        changed({"species.bug": bug, "species.N.growth": "adult - N"})
    model = changed({"species.bug": bug, "species.N.growth": "bug.adult - N"})
    populations = [stage.population for stage in model.species[2].stages]
    assert populations == ["bug.larva", "bug.adult"]


def test_a_stored_model_keeps_its_life_cycle_and_its_pool():
    model = changed(POOL | {"species.N.growth": "total(adult, other.z) - N", "species.N.death": 1})
    assert model_difference(model, model_from_dict(model.to_dict())) is None
    slower = changed(POOL | {f"{LARVA}.becomes": [{"stage": "adult", "rate": 0.4}]})
    assert "larva.becomes[1].rate is 0.5" in model_difference(model, slower)


def with_retirement(rate):
    """Adults retire, and later grow senile. Neither stage breeds."""
    retired = {"growth": -1, "initial": 0, "becomes": [{"stage": "senile", "rate": 1}]}
    return {
        f"{ADULT}.becomes": [{"stage": "retired", "rate": 0.1}],
        "species.fly.stages.retired": retired,
        "species.fly.stages.senile": {"growth": -1, "initial": 0, "moves": [{"rate": rate}]},
    }


def test_a_stage_that_leads_nowhere_loads_with_one_warning_that_names_its_neutral_traits():
    with pytest.warns(UserWarning) as caught:
        model = changed(with_retirement("z*w") | {"traits.w": {"species": "fly", "initial": 1}})
        model.with_values({"z": 0.2})
        model_from_dict(model.to_dict())
    (message,) = (str(one.message) for one in caught)
    assert "stages.retired: nothing leads from retired back to adult" in message
    assert "selection is blind to w." in message
    assert evodisp.invade(model, {"w": 5}).fitness == pytest.approx(0, abs=1e-9)


@pytest.mark.filterwarnings("error")
def test_a_closed_life_cycle_or_one_without_traits_gives_no_warning():
    way_back = {"species.fly.stages.senile.births": [{"stage": "larva", "rate": 0.1}]}
    assert changed(with_retirement("z") | way_back).traits
    assert not changed(with_retirement(1) | {"traits": {}, f"{ADULT}.moves": []}).traits
