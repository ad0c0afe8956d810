import json

import numpy as np
import pytest

from evodisp import InputError, build_model, evolve, find_equilibrium, open_run


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5"
    evolve("travel-loss", output=path, replicates=2, vary={"eps": [0.15, 0.5]}).close()
    return open_run(path)


def test_every_mutant_is_accounted_for(run):
    table = run.replicates
    fates = table[["contests", "failed", "unestablished"]].sum(axis=1)
    assert fates.tolist() == table["mutations"].tolist() == [5000] * 4
    assert [len(run.trajectory(r)) - 1 for r in range(4)] == table["contests"].tolist()


def test_the_community_at_any_time_is_the_morphs_born_and_not_yet_dead(run):
    lineage = run.lineage(3)
    contests = run.trajectory(3)["mutation"]
    for mutation in {0, 5000, *contests[::7], *(contests[1::7] - 1)}:
        alive = (lineage["birth"] <= mutation) & (lineage["death"].fillna(10**9) > mutation)
        assert (
            sorted(run.community(3, mutation=mutation)["morph"]) == lineage["morph"][alive].tolist()
        )
    assert run.community(3).equals(run.community(3, mutation=5000))


def test_the_effective_trait_is_the_mean_over_the_source_patch(run):
    community = run.community(0)
    assert community.groupby("species")["share"].sum().tolist() == pytest.approx([1, 1, 1])
    consumers = community.query("species == 'P'")
    mean = np.average(consumers["m21"], weights=consumers["density[2]"])
    assert mean == pytest.approx(run.trajectory(0)["m21"].iloc[-1], rel=1e-12)
    assert mean == pytest.approx(0.00374, rel=1e-6)


def test_ancestry_leads_from_the_founder_through_each_parent(run):
    last = len(run.lineage(1)) - 1
    line = run.ancestry(last, replicate=1)
    assert (line["outcome"].iloc[0], line["morph"].iloc[-1]) == ("founder", last)
    assert line["parent"][1:].tolist() == line["morph"][:-1].tolist()
    assert len(line) > 5 and line["birth"].is_monotonic_increasing


def test_the_whole_trajectory_is_each_replicate_with_its_values(run):
    whole = run.trajectory()
    assert whole.query("replicate == 2").reset_index(drop=True).equals(run.trajectory(2))
    assert whole.groupby("replicate")["eps"].first().tolist() == [0.15, 0.15, 0.5, 0.5]


def test_the_dataset_has_the_endpoints_on_named_axes(run):
    data = run.to_xarray()
    loss = data["parameters"].sel(varied="eps")
    np.testing.assert_allclose(data["effective"].sel(trait="m21"), 0.0044 * (1 - loss), rtol=1e-6)
    # The predator holds the consumer at dm / (c f).
    np.testing.assert_allclose(data["density"].sel(species="P", patch="1"), 120, rtol=1e-6)
    assert int((data["morph_replicate"] == 2).sum()) == len(run.lineage(2))


def test_a_shared_species_has_its_one_density_in_every_patch():
    run = evolve("inducible-defence", mutations=5, replicates=1)
    founders = run.community(0, mutation=0).query("species == 'C'").filter(like="density[")
    expected = find_equilibrium("inducible-defence").to_dict()["densities"]["C"]
    assert founders.values.ravel() == pytest.approx(expected)
    last = run.community(0).query("species == 'C'").filter(like="density[")
    assert run.to_xarray()["density"].sel(species="C").values.tolist() == last.values.tolist()


def test_the_summary_and_the_comparison_are_strict_json(run):
    shown = json.loads(json.dumps(run.to_dict(), allow_nan=False))
    assert (shown["seed"], shown["vary"]) == (1, {"eps": [0.15, 0.5]})
    assert {"evodisp", "numpy", "h5py"} <= shown["versions"].keys()
    last = json.loads(json.dumps(run.compare().to_dict(), allow_nan=False))["replicates"][3]
    assert (last["replicate"], last["parameters"], last["verdict"]) == (3, {"eps": 0.5}, "at_ess")
    assert last["theory"]["m21"] == pytest.approx(0.0022)


def test_reprs_say_what_was_run_and_how_it_ended(run):
    assert repr(run).endswith("run.h5: 4 replicates of 5,000 mutations, seed 1>")
    assert "4 (2 at each of 2 points)" in str(run)
    heading, _, first, *_ = repr(run.compare()).splitlines()
    assert heading.endswith("4 replicates (4 at_ess)")
    assert first.split()[:5] == ["0", "0.15", "m21", "0.00374", "0.00374"]


def test_changing_a_table_does_not_change_the_run(run):
    table, data = run.replicates, run.to_xarray()
    table.loc[0, "mutations"] = 1
    data["mutations"][0] = 1
    assert run.replicates["mutations"][0] == 5000


@pytest.mark.parametrize(
    ("ask", "said"),
    [
        (lambda run: run.lineage(4), "replicate 4 is not in .*numbered 0 to 3"),
        (lambda run: run.trajectory(-1), "replicate -1"),
        (lambda run: run.lineage(0.5), "replicate 0.5"),
        (lambda run: run.community(0, mutation=5001), "mutation 5001 .*0 to 5000"),
        (lambda run: run.ancestry(10**6), "morph 1000000 is not in replicate 0"),
    ],
)
def test_asking_for_what_is_not_there_gives_the_range(run, ask, said):
    with pytest.raises(InputError, match=said):
        ask(run)


def test_a_closed_run_says_so(run):
    with open_run(run.path) as again:
        pass
    for ask in (again.lineage, again.to_dict, again.compare):
        with pytest.raises(InputError, match="was closed"):
            ask()


@pytest.fixture(scope="module")
def awkward():
    model = build_model(
        title="<script>alert(1)</script> \x1b[2J",
        landscape={"patches": ["<b>", "é"]},
        parameters={"stop": 1.0, "parameter_stop": 1.0, "K": [1, 2]},
        species={
            "N": {
                "growth": "stop*parameter_stop*(1 - N/K)",
                "initial": 1,
                "moves": [{"rate": "birth + share + mutation"}],
            }
        },
        traits={
            "birth": {"species": "N", "initial": 0.1},
            "share": {"species": "N", "initial": 0.2},
            "mutation": {"species": "N", "initial": 0.3, "per": "patch"},
        },
    )
    return evolve(model, seed=1, mutations=20, vary={"stop": [2], "parameter_stop": [3]})


def test_a_name_that_is_also_a_column_hides_nothing(awkward):
    table = awkward.replicates[["stop", "parameter_parameter_stop", "parameter_stop"]]
    assert table.values.tolist() == [["budget", 2, 3]]
    assert awkward.lineage().loc[0, ["birth", "trait_birth"]].tolist() == [0, 0.1]
    assert awkward.community(0, mutation=0).loc[0, ["share", "trait_share"]].tolist() == [1, 0.2]
    assert awkward.compare().to_frame()["trait"].tolist() == list(awkward.model.trait_labels)


def test_users_text_stays_text_in_notebooks_and_terminals(awkward):
    for shown in (awkward, awkward.compare()):
        page = shown._repr_html_()
        assert "&lt;script&gt;" in page and "mutation[&lt;b&gt;]" in page
        assert "<script>" not in page and "<b>" not in page
        assert "\x1b" not in str(shown) + repr(shown)


def test_stops_verdicts_and_attractors_reach_the_user_as_plain_strings():
    run = evolve("travel-loss", mutations=50, replicates=1)
    comparison = run.compare()
    frames = (run.replicates, run.lineage(), run.trajectory(), comparison.to_frame())
    values = [value for frame in frames for _, column in frame.items() for value in column]
    values += [one.to_dict()["replicates"][0]["stop"] for one in (run, comparison)]
    assert {type(value) for value in values if isinstance(value, str)} == {str}
