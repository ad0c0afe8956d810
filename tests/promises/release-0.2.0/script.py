"""A user's program, written against evodisp 0.2.0. It is never edited to suit a later release.

It uses what 0.2.0 added to 0.1.0, works in the current folder, and leaves there `answers.json`:
the keys and columns that it got.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import evodisp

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


def read(name, result, attributes=""):
    for attribute in attributes.split():
        getattr(result, attribute)
    note(name, json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    return result


def near(found, wanted, tolerance=1e-6):
    return np.allclose(found, wanted, rtol=tolerance, atol=0)


def command(line):
    words = [sys.executable, "-m", "evodisp", *line.split(), "--json"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, (line, done.stderr)
    answer = json.loads(done.stdout)
    note(f"evodisp {line.split()[0]}", answer)
    return answer


def life_cycles():
    for entry in evodisp.list_catalog():
        note(f"catalog.{entry.name}", None)
    rest = read("equilibrium", evodisp.find_equilibrium("mayflies"), "notes")
    assert near(rest.densities["mayfly.larva"], [248.77476551, 160.5548961])
    assert rest.ideal_free is None
    contest = read("invade", evodisp.invade("mayflies", {"flight": 0.2}))
    assert near(contest.fitness, 0.00800305189)
    assert set(contest.mutant_stages) == {"mayfly.larva", "mayfly.adult"}
    assert f"{contest.outcome} on an {contest.before}" == "replaces on an equilibrium"


def branching():
    found = read("ess", evodisp.find_ess("niches"), "notes theory_kind")
    (point,) = found.strategies
    assert isinstance(point.kind, str) and {"branching": True}[point.kind]
    assert repr([point.kind, point.attractor]) == "['branching', 'equilibrium']"
    assert near([morph["x"] for morph in point.coalition], [-0.34098419, 0.34098419])
    assert point.passes_through == []
    diagram = evodisp.follow_ess("niches", "sigma", 0.6, 0.9, points=5, morphs=2, seed=1)
    read("diagram", diagram, "parameter range scale scales notes theory_kind")
    (change,) = [one for one in diagram.points if one.kind == "branching"]
    assert near(change.value, 0.5**0.5, 1e-5)
    assert {branch.morphs for branch in diagram.branches} == {1, 2}
    plt.close(evodisp.plot_analysis(diagram).figure)


def noise():
    for name in ("annual.toml", "rain.csv"):
        shutil.copy(Path(__file__).with_name(name), name)
    model = evodisp.load_model("annual.toml")
    assert model.stochastic and (len(model.noises), len(model.series)) == (1, 1)
    assert read("equilibrium", evodisp.find_equilibrium(model, seed=2)).kind == "stochastic"
    series = read("simulate", evodisp.simulate(model, until=5, seed=3), "seed individuals")
    assert series.noise["weather"].shape == (6, 2)
    contest = read("invade", evodisp.invade("weather", {"d": 0.3}, seed=1))
    assert 0 < contest.error < 0.001 and near(contest.fitness, 0.0487, 0.03)
    slopes = read("gradient", evodisp.selection_gradient("weather", values=[0.2, 0.95], seed=1))
    assert np.sign(slopes.gradient).tolist() == [1, -1]
    assert (slopes.error > slopes.standard_error).all() and slopes.standard_error.all()
    landscape = read("fitness", evodisp.fitness_landscape("weather", values=[0.3], seed=1))
    assert landscape.fitness[0] > landscape.error[0] > 0
    best = read("ess", evodisp.find_ess("weather", seed=1)).strategies[0]
    assert near(best.traits["d"], 0.614, 0.03) and 0 < best.error["d"] < 0.01


def individuals():
    kin = read("ess", evodisp.find_ess("islands", individuals=1))
    assert kin.theory_kind == "kin" and near(kin.strategies[0].traits["d"], 0.46416628)
    assert 0 < kin.strategies[0].relatedness < 1
    options = {"output": "cloud.h5", "seed": 1, "replicates": 1, "workers": 1, "progress": False}
    options |= {"individuals": 1, "mutation_rate": 0.02}
    evodisp.evolve("islands", until=200, **options).close()
    with evodisp.evolve("islands", until=400, resume=True, **options) as run:
        read("run", run)
        comparison = read("compare", run.compare(scheduler=None))
        tables = {
            "replicates": run.replicates,
            "lineage": run.lineage(0),
            "trajectory": run.trajectory(0),
            "community": run.community(0),
            "comparison": comparison.to_frame(),
            "xarray": run.to_xarray().variables,
        }
        for name, table in tables.items():
            note(f"table {name}", dict.fromkeys(table))
        assert near(tables["comparison"]["theory"], 0.46416628)
        evodisp.plot_abundance(run, replicate=0, species="N")
        plt.close("all")
        evodisp.export_run(run, "cloud.nwk", survivors=True)


def commands():
    run = "run islands -o cli.h5 --individuals 1 --until 100 --mutation-rate 0.02 --replicates 1"
    assert command(f"{run} --workers 1")["replicates"][0]["theory_kind"] == "kin"
    command("export cli.h5 -o cli.csv --table densities")
    note("csv", dict.fromkeys(Path("cli.csv").read_text().splitlines()[0].split(",")))
    assert command("ess niches --vary sigma=0.8:1 --points 3 --morphs 2 --seed 1")["points"] == []
    assert command("simulate islands --until 2 --individuals 2 --seed 1")["individuals"] == 2


for part in (life_cycles, branching, noise, individuals, commands):
    part()
Path("answers.json").write_text(json.dumps(sorted(answers), indent=0) + "\n")
