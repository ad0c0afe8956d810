"""Every command, by the names that scripts rely on."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

ESS = 0.00374  # DeAngelis et al. (2011), table 1
FORAGERS = [120, 3000 / 11]  # dm/(c f) in each patch
ONE_SPECIES = """
[landscape]
patches = 2
[parameters]
r = [{r}]
[species.N]
growth = "r - {crowding}*N"
initial = 1
moves = [{{ rate = "m" }}]
[traits.m]
species = "N"
initial = 0.1
"""


def test_run_ends_with_the_comparison_that_compare_repeats(answer):
    result = answer("run travel-loss -o out.h5 --seed 5 --replicates 2 --workers 1")
    assert result == answer("compare out.h5 --workers 1")
    assert [one["replicate"] for one in result["replicates"]] == [0, 1]
    for one in result["replicates"]:
        assert (one["verdict"], one["ideal_free"], one["parameters"]) == ("at_ess", False, {})
        assert one["effective"] == {"m21": approx(ESS, rel=1e-6)}
        assert one["theory"] == {"m21": approx(ESS, rel=1e-6)}
        assert one["distance"] < 1e-6
        assert sum(morph["share"] for morph in one["morphs"]) == approx(1)
        assert all(morph["traits"] == {"m21": approx(ESS, rel=0.3)} for morph in one["morphs"])


def test_run_names_its_output_after_the_model_and_prints_a_table(cli):
    status, out, _ = cli("run travel-loss --replicates 1")
    assert status == 0
    assert Path("travel-loss.h5").is_file()
    header, row = (line.split() for line in out.splitlines()[1:3])
    cells = dict(zip(header, row, strict=True))
    assert cells | {"effective": "0.00374", "theory": "0.00374", "verdict": "at_ess"} == cells


def test_each_vary_adds_an_axis_to_the_sweep(answer):
    result = answer("run travel-loss --replicates 1 --vary eps=0.1:0.5:2 --vary m12=0.01,0.02")
    found = {(*one["parameters"].values(),): one["theory"]["m21"] for one in result["replicates"]}
    assert found == approx({(e, m): 0.44 * m * (1 - e) for e in (0.1, 0.5) for m in (0.01, 0.02)})


def test_resume_extends_a_run_to_what_one_long_run_gives(answer):
    start = "run travel-loss --replicates 1 --contest integrate"
    assert answer(f"{start} --mutations 20")["replicates"][0]["verdict"] == "approaching"
    resumed = answer(f"{start} --mutations 1e2 --resume")
    assert resumed == answer(f"{start} --mutations 100 --overwrite")
    shown = answer("show travel-loss.h5")
    assert (shown["mutations"], shown["contest"], shown["seed"]) == (100, "integrate", 1)


def test_ess_follows_a_parameter_that_is_set(answer):
    (strategy,) = answer("ess travel-loss --set eps=0.5")["strategies"]
    assert strategy["traits"] == {"m21": approx(0.0022)}
    facts = [strategy[key] for key in ("kind", "attracting", "at_bound", "ideal_free")]
    assert facts == ["ess", True, False, False]


def test_equilibrium_gives_densities_and_fitness_by_species_and_patch(answer):
    result = answer("equilibrium travel-loss")
    assert (result["kind"], result["period"]) == ("equilibrium", None)
    assert list(result["densities"]) == list(result["fitness"]) == ["R", "P", "M"]
    assert result["densities"]["P"] == approx(FORAGERS)
    assert result["fitness"]["M"] == approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("setting", ["'dm=[0.004, 3*d/40]'", "'dm[1]=0.004'", "dm=0.004,0.0075"])
def test_set_takes_a_list_a_formula_or_one_patch(answer, setting):
    densities = answer(f"equilibrium travel-loss --set {setting}")["densities"]
    assert densities["P"] == approx([160, FORAGERS[1]])


def test_what_could_be_a_decimal_comma_is_not_taken_for_a_list_silently(cli):
    status, _, err = cli("equilibrium travel-loss --set r=2,5")
    assert status == 0
    assert err.startswith("Warning: --set r=2,5: read as a list") and "r=2.5" in err


@pytest.mark.parametrize(
    ("resident", "mutant", "outcome"),
    [
        (0.02, 0.01, "replaces"),
        (0.02, 0.03, "fails"),
        (0.0037, 0.0038, "coexists"),
        (ESS, 0.005, "neutral"),
    ],
)
def test_invade_tells_the_four_outcomes_apart(answer, resident, mutant, outcome):
    result = answer(f"invade travel-loss --set m21={resident} --mutant m21={mutant}")
    assert result["outcome"] == outcome
    sign = {"fails": -1, "neutral": 0}.get(outcome, 1)
    assert np.sign(round(result["fitness"], 12)) == sign
    assert np.add(result["resident"], result["mutant"]) == approx(FORAGERS, rel=1e-3)


def test_one_mutant_flag_can_take_several_traits(answer):
    Path("m.toml").write_text(ONE_SPECIES.format(r="1, 2", crowding=1) + 'per = "link"')
    together = answer("invade m.toml --mutant 'm[1->2]=0.05' 'm[2->1]=0.02'")
    assert together == answer("invade m.toml --mutant 'm[1->2]=0.05' --mutant 'm[2->1]=0.02'")
    assert together != answer("invade m.toml --mutant 'm[1->2]=0.05'")


def test_simulate_gives_a_row_of_patches_for_each_time(answer):
    Path("m.toml").write_text(ONE_SPECIES.format(r="0.5, 0.5", crowding=0))
    result = answer("simulate m.toml --until 2 --points 3")
    assert result["t"] == [0, 1, 2]
    assert result["densities"]["N"] == approx(np.exp([[0, 0], [0.5, 0.5], [1, 1]]))


def test_ess_along_a_parameter_gives_branches_points_and_a_figure(answer):
    result = answer("ess local-adaptation --vary m=0.4:0.6 --morphs 1 -o diagram.svg")
    assert [(one["value"], one["kind"]) for one in result["points"]] == [(approx(0.5), "branching")]
    assert [one["kind"] for one in result["branches"]] == ["branching", "ess"]
    assert result["branches"][1]["values"][-1] == 0.6
    assert "<svg" in Path(result["output"]).read_text("utf-8")


def test_stability_gives_the_value_and_kind_of_each_change(answer):
    (point,) = answer("stability holt-predator --vary eps=0.01:0.02")["points"]
    assert (point["value"], point["kind"]) == (approx(0.0128, abs=5e-5), "hopf")


@pytest.mark.parametrize(
    ("r", "crowding", "kind", "verdict"),
    [("-1, -2", 1, "extinct", "extinct"), ("1, 2", 0, "unbounded", "unresolved")],
)
def test_a_resident_that_dies_out_or_blows_up_is_a_result(answer, r, crowding, kind, verdict):
    Path("m.toml").write_text(ONE_SPECIES.format(r=r, crowding=crowding))
    assert answer("equilibrium m.toml")["kind"] == kind
    assert answer("run m.toml")["replicates"][0]["verdict"] == verdict
    assert answer("ess m.toml")["strategies"] == []


@pytest.mark.parametrize(("model", "kind"), [("seasons", "cycle"), ("ricker-chaos", "aperiodic")])
def test_a_resident_that_never_settles_is_a_result(answer, model, kind):
    result = answer(f"equilibrium {model}")
    assert result["kind"] == kind
    assert (result["period"] is None) == (kind == "aperiodic")


def test_init_copies_an_entry_of_the_catalog_that_runs_as_a_file(cli, answer):
    names = [entry["name"] for entry in answer("catalog")["models"]]
    listed = [line for line in cli("catalog").out.splitlines()[:-1] if line[:1] in ("*", " ")]
    assert sorted(line[2:].split()[0] for line in listed) == names
    assert any(line.startswith("* mayflies ") for line in listed)
    assert any(line.startswith("  competitors ") for line in listed)
    assert "travel-loss" in names
    assert answer("init travel-loss") == {"output": "travel-loss.toml"}
    assert answer("ess travel-loss.toml") == answer("ess travel-loss")


@pytest.mark.parametrize(
    ("line", "output", "content"),
    [
        ("plot travel-loss.h5 --kind traits --trait m21", "f.pdf", b"%PDF"),
        ("export travel-loss.h5 --table comparison --replicate 2", "t.csv", b"\n2,m21,"),
        ("export travel-loss.h5", "t.nwk", b")replicate.2;"),
        ("export travel-loss.h5 --set eps=0.3", "m.ode", b"par eps=0.3\n"),
        ("pip travel-loss --points 5 --mutual --set eps=0.3", "f.svg", b"m21"),
    ],
)
def test_the_ending_of_the_output_picks_its_format(answer, stored, line, output, content):
    assert answer(f"{line} -o {output}")["output"] == output
    assert content in Path(output).read_bytes()


def test_a_title_cannot_send_control_codes_to_the_terminal(cli):
    model = ONE_SPECIES.format(r="1, 2", crowding=1)
    Path("m.toml").write_text('title = "a\\u001b[2Jb"' + model)
    out = cli("run m.toml --mutations 5").out + cli("show m.h5").out
    assert "[2Jb" in out and "\x1b" not in out
