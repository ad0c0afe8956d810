"""Small questions for the engine. As a script, it prints the answers as JSON."""

import json
from functools import partial

import evodisp


def attractor(name):
    return evodisp.find_equilibrium(name).to_dict()


def contest(name, mutant, mode):
    return evodisp.invade(name, mutant, contest=mode).to_dict()


def predator_prey_cycle():
    model = evodisp.build_model(
        landscape={"patches": 1},
        species={
            "prey": {"growth": "1 - prey/4 - predator/(1 + prey)", "initial": 1},
            "predator": {"growth": "2*prey/(1 + prey) - 1", "initial": 1},
        },
    )
    return evodisp.find_equilibrium(model).to_dict()


def long_chain():
    """Too many patches for a dense matrix."""
    model = evodisp.build_model(
        landscape={"patches": 30, "links": "chain"},
        parameters={"K": [1, 2, 3] * 10},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "d"}]}},
        traits={"d": {"species": "N", "initial": 0.1}},
    )
    return evodisp.invade(model, {"d": 0.05}).to_dict()


def short_run():
    run = evodisp.evolve("travel-loss", seed=1, mutations=40, replicates=1, workers=1)
    return {"lineage": run.lineage().to_dict("list"), **run.compare(workers=1).to_dict()}


CASES = {
    "equilibrium": partial(attractor, "travel-loss"),
    "cycle": predator_prey_cycle,
    "ideal rule": partial(attractor, "ideal-animals"),
    "contest by shortcut": partial(contest, "travel-loss", {"m21": 0.004}, "auto"),
    "contest by integration": partial(contest, "travel-loss", {"m21": 0.004}, "integrate"),
    "contest in discrete time": partial(contest, "ricker", {"d": 0.05}, "integrate"),
    "contest with seasons": partial(contest, "seasons", {"d": 0.12}, "auto"),
    "sparse matrices": long_chain,
    "run with its verdict": short_run,
}

if __name__ == "__main__":
    print(json.dumps({name: case() for name, case in CASES.items()}))
