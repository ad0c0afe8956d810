"""A user's program, written against evodisp 0.1.0. It is never edited to suit a later release.

It works in the current folder, and leaves there `answers.json`: the keys and columns that it got.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import evodisp

ESS = 0.00374
answers = set()


def note(place, value):
    """Keep the path to every key of a JSON value."""
    answers.add(place)
    if isinstance(value, dict):
        for key, inner in value.items():
            note(f"{place}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            note(f"{place}[]", inner)


def read(name, result, attributes):
    for attribute in attributes.split():
        getattr(result, attribute)
    if hasattr(result, "to_dict"):
        note(name, json.loads(json.dumps(result.to_dict())))
    return result


def close(found, wanted, tolerance=1e-6):
    return np.allclose(found, wanted, rtol=tolerance, atol=0)


def command(line, status=0):
    words = [sys.executable, "-m", "evodisp", *line.split(), "--json"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == status, (line, done.stderr)
    if status == 0:
        answer = json.loads(done.stdout)
        note(f"evodisp {line.split()[0]}", answer)
        return answer
    return None


def models():
    for name in ("ponds.toml", "ponds.csv"):
        shutil.copy(Path(__file__).with_name(name), name)
    model = evodisp.load_model("ponds.toml", values={"r": 2})
    read("model", model, "name title description citation time period parameters trait_labels")
    read("landscape", model.landscape, "patches sources targets coordinates")
    read("species", model.species[0], "name initial shared")
    read("trait", model.traits[0], "name species initial min max scale step per labels expected")
    assert isinstance(model, evodisp.Model)
    assert model.trait_labels == ("back[reed->mill]", "back[moor->mill]")
    assert model.with_values({"K[moor]": 7}).species[0].initial.tolist() == [10, 5, 7]
    assert model.with_settings(mutations=9).run.mutations == 9
    assert len(evodisp.evolve(model, workers=1)) == 2
    for entry in evodisp.list_catalog():
        note(f"catalog.{read('entry', entry, 'title citation description').name}", None)
    evodisp.init_model("travel-loss", output="mine.toml", overwrite=True)
    try:
        evodisp.load_model("mine.toml", values={"eps": 15})
    except evodisp.InputError as error:
        assert isinstance(error, ValueError)
    else:
        raise AssertionError("a loss of 15 was accepted")


def ecology():
    rest = evodisp.find_equilibrium("travel-loss")
    read("equilibrium", rest, "patches fitness period multipliers ideal_free")
    assert rest.kind == "equilibrium"
    assert close(rest.densities["P"], [120, 3000 / 11])
    assert close(evodisp.find_equilibrium("seasons").period, 4)
    animals = evodisp.build_model(
        title="Ideal animals",
        description="",
        citation="",
        time="continuous",
        period=None,
        landscape={"patches": 2, "links": "chain"},
        parameters={"K": np.array([2.0, 1.0])},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": 1, "rule": "ideal"}]}},
        traits={},
        run={},
    )
    series = evodisp.simulate(animals, until=30, points=4)
    read("simulate", series, "t patches emigration stopped")
    assert close(series.densities["N"][-1], [2, 1], 1e-4)
    free = evodisp.find_ideal_free(animals, species="N", total=6)
    read("ideal_free", free, "species patches densities fitness total held")
    assert close(free.shares, [2 / 3, 1 / 3])
    contest = evodisp.invade("travel-loss", {"m21": 0.01}, contest="integrate")
    read("invade", contest, "explanation error species patches resident mutant before after")
    assert (contest.outcome, contest.fitness > 0) == ("replaces", True)
    branch = evodisp.follow_stability("ricker", "r", 1, 2.4, cycles=True)
    read("stability", branch, "parameter patches unstable_points stable_ranges notes")
    read("stability", branch, "values branch densities growth stable")
    read("cycles", branch.cycles, "ranges values periods lowest highest")
    assert read("point", branch.points[0], "value").kind == "flip"
    plt.close(evodisp.plot_analysis(series, species="N", ax=None).figure)


def selection():
    found = read("ess", evodisp.find_ess("travel-loss"), "notes ideal_free_invader")
    best = found.strategies[0]
    read("strategy", best, "at_bound neutral isolated attractor invader coalition condition_15")
    assert (best.kind, best.attracting, best.ideal_free) == ("ess", True, False)
    assert close(best.traits["m21"], ESS)
    assert read("invader", evodisp.find_invader("travel-loss"), "traits").fitness > 0
    values = [0.001, 0.01]
    landscape = evodisp.fitness_landscape("travel-loss", trait="m21", values=values)
    assert (read("fitness", landscape, "trait scale resident values error").fitness > 0).all()
    slopes = evodisp.selection_gradient("travel-loss", trait="m21", values=values)
    read("gradient", slopes, "trait scale values error")
    assert np.sign(slopes.gradient).tolist() == [1, -1]
    grid = evodisp.invasibility("travel-loss", trait="m21", low=0.001, high=0.01, points=9)
    assert read("pip", grid, "trait scale values fitness mutual singular").sign.shape == (9, 9)
    path = evodisp.canonical_equation("travel-loss", mutations=100, points=5)
    assert len(read("canonical", path, "traits scales").mutations) == 5


def runs():
    options = {"output": "run.h5", "seed": 1, "vary": {"eps": [0.15, 0.5]}, "workers": 1}
    options |= {"contest": "auto", "scheduler": None, "progress": False}
    evodisp.evolve("mine.toml", replicates=1, mutations=100, overwrite=True, **options).close()
    evodisp.evolve("mine.toml", replicates=2, mutations=3000, resume=True, **options).close()
    with evodisp.open_run("run.h5") as run:
        read("run", run, "path model seed vary")
        comparison = read("compare", run.compare(workers=1, progress=False), "")
        assert isinstance(run, evodisp.Run)
        assert isinstance(comparison, evodisp.Comparison)
        tables = {
            "replicates": run.replicates,
            "lineage": run.lineage(1),
            "trajectory": run.trajectory(replicate=None),
            "community": run.community(0, mutation=50),
            "ancestry": run.ancestry(5, replicate=1),
            "comparison": comparison.to_frame(),
            "xarray": run.to_xarray().variables,
        }
        for name, table in tables.items():
            note(f"table {name}", dict.fromkeys(table))
        assert tables["comparison"]["verdict"].tolist() == ["at_ess"] * 4
        assert close(tables["comparison"]["effective"], [ESS, ESS, 0.0022, 0.0022])
        figures(run)
        evodisp.write_report(run, "run.html", overwrite=True)
        evodisp.export_run(run, "run.csv", table="communities", replicate=0, overwrite=True)
        evodisp.export_xppaut(run.model, "run.ode", overwrite=True)


def figures(run):
    _, ax = plt.subplots()
    assert evodisp.plot_traits(run, replicate=0, trait="m21", ax=ax) is ax
    evodisp.plot_run(run, kind="map", replicate=1, species="P").savefig("map.png")
    evodisp.plot_distance(run, replicate=0)
    evodisp.plot_endpoints(run, replicate=0, trait="m21")
    evodisp.plot_sweep(run, parameter="eps", trait="m21")
    evodisp.plot_tree(run, replicate=0, trait="m21")
    evodisp.plot_shares(run, replicate=0, trait="m21")
    evodisp.plot_invasibility(run, mutual=True, replicate=0, trait="m21")
    evodisp.plot_map(run, replicate=0, species="P")
    plt.close("all")


def commands():
    command("catalog")
    command("init travel-loss -o copy.toml --overwrite")
    run = "run copy.toml --output cli.h5 --set d=0.1 --seed 1 --vary eps=0.15:0.5:2 --workers 1"
    command(f"{run} --replicates 1 --mutations 100 --contest auto --overwrite")
    command(run, status=2)
    first, _ = command(f"{run} --replicates 1 --mutations 3000 --resume")["replicates"]
    assert (first["verdict"], first["ideal_free"]) == ("at_ess", False)
    assert close([first["effective"]["m21"], first["theory"]["m21"]], ESS)
    assert command("compare cli.h5 --workers 1")["replicates"][0] == first
    assert command("show cli.h5")["mutations"] == 3000
    command("plot cli.h5 -o tree.svg --kind tree --replicate 1 --trait m21 --overwrite")
    command("report cli.h5 -o cli.html --overwrite")
    command("export cli.h5 -o cli.csv --table comparison --replicate 0 --overwrite")
    note("csv", dict.fromkeys(Path("cli.csv").read_text().splitlines()[0].split(",")))
    assert close(command("ess copy.toml --set eps=0.5")["strategies"][0]["traits"]["m21"], 0.0022)
    assert command("equilibrium seasons")["kind"] == "cycle"
    assert command("invade copy.toml --mutant m21=0.1 --contest auto")["outcome"] == "fails"
    assert command("simulate ricker --until 4 --points 3")["t"] == [0, 2, 4]
    assert command("stability ricker --vary r=1:2.4 --cycles")["points"][0]["kind"] == "flip"
    command("pip copy.toml -o pip.png --vary m21=0.001:0.01 --points 9 --mutual --overwrite")


for part in (models, ecology, selection, runs, commands):
    part()
Path("answers.json").write_text(json.dumps(sorted(answers), indent=0) + "\n")
