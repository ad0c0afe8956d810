"""A stage that only its own density feeds dies out and comes back just where theory says."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from evodisp import build_model, evolve, find_ess
from evodisp._engine.ecology import Ecology

MOVES = [{"rate": 0.1}]


def sir(transmission, *, initial=0.2, patches=1, **keys):
    """Without infection S = K, and the infected leave their stage at a rate of 1."""
    moves = {"moves": MOVES} if patches > 1 else {}
    stages = {
        "S": {"growth": "1 - H/K", "initial": 1, "becomes": [{"stage": "I", "rate": transmission}]},
        "I": {"growth": -0.6, "initial": initial, "becomes": [{"stage": "R", "rate": 0.4}]},
        "R": {"growth": -0.3, "initial": 0, "becomes": [{"stage": "S", "rate": 0.2}]},
    }
    return build_model(
        landscape={"patches": patches, "links": "chain"},
        parameters={"K": np.linspace(2, 3, patches).tolist(), "b": 1},
        species={"H": {"stages": {name: stage | moves for name, stage in stages.items()}}},
        **keys,
    )


def vectors():
    """Neither infected stage recruits for itself, and the latent hosts start at 0."""

    def catching(stage, rate):
        return {"initial": 1, "becomes": [{"stage": stage, "rate": rate}]}

    hosts = {
        "S": {"growth": "1 - H/2"} | catching("E", "b*carrier"),
        "E": {"growth": -0.5, "initial": 0, "becomes": [{"stage": "I", "rate": 0.5}]},
        "I": {"growth": -1, "initial": 0.1},
    }
    flies = {
        "clean": {"growth": "1 - V/4"} | catching("carrier", "b*I"),
        "carrier": {"growth": -1, "initial": 0},
    }
    species = {"H": {"stages": hosts}, "V": {"stages": flies}}
    return build_model(landscape={"patches": 1}, parameters={"b": 1}, species=species)


def generations():
    """At S = 1 the susceptible just replace themselves, and an infected one leaves 0.5 + b."""
    infection = [{"stage": "I", "rate": "1 - exp(-b*I)"}]
    stages = {
        "S": {"growth": "2/(1 + H)", "initial": 1, "becomes": infection},
        "I": {"growth": 0.5, "initial": 0.1},
    }
    species = {"H": {"stages": stages}}
    return build_model(
        time="discrete", landscape={"patches": 1}, parameters={"b": 1}, species=species
    )


def threshold_on_chain(patches):
    links = 0.1 * (np.eye(patches, k=1) + np.eye(patches, k=-1))
    moves, capacity = links - np.diag(links.sum(axis=0)), np.linspace(2, 3, patches)
    healthy = solve_ivp(
        lambda _, s: s * (1 - s / capacity) + moves @ s, (0, 60), capacity, rtol=1e-10, atol=1e-12
    ).y[:, -1]
    return (
        1 / np.linalg.eigvals(np.linalg.solve(np.eye(patches) - moves, np.diag(healthy))).real.max()
    )


# Each model, with the transmission b at which the basic reproduction number is 1.
DISEASES = {
    "recovery": (lambda: sir("b*I"), 1 / 2),
    "by frequency": (lambda: sir("b*I/H"), 1),
    "seasons": (lambda: sir("b*(1 + 0.8*sin(2*pi*t/3))*I", period=3), 1 / 2),
    "three patches": (lambda: sir("b*I", patches=3), threshold_on_chain(3)),
    "twenty patches": (lambda: sir("b*I", patches=20), threshold_on_chain(20)),
    "vectors": (vectors, 1 / 2),
    "generations": (generations, 1 / 2),
}


def settled(model, b, start=None):
    ecology = Ecology(model.with_values({"b": b}))
    return ecology.settle(start or ecology.founders())


def infected(model, state):
    stage = [stage.name for stage in model.species[0].stages].index("I")
    return model.by_stage(state.density)[0, stage]


@pytest.mark.parametrize("name", DISEASES)
def test_an_infection_dies_out_below_its_threshold_and_returns_above_it(name):
    build, threshold = DISEASES[name]
    model = build()
    healthy = settled(model, 0.7 * threshold)
    assert healthy.is_settled
    assert not infected(model, healthy).any()
    assert not infected(model, settled(model, 0.999 * threshold, healthy)).any()
    assert infected(model, settled(model, 1.001 * threshold, healthy)).all()

    returned, endemic = settled(model, 1.3 * threshold, healthy), settled(model, 1.3 * threshold)
    assert infected(model, returned).all()
    assert returned.density == pytest.approx(endemic.density, rel=1e-6)


def test_an_infection_that_was_never_there_stays_away():
    model = sir("b*I", initial=0)
    assert settled(model, 3).density == pytest.approx(np.array([[2, 0, 0]]))


def test_an_infection_stays_away_where_extinction_is_final():
    model = sir("b*I", run={"reseed": False})
    healthy = settled(model, 0.2)
    returned = settled(model, 3, healthy)
    assert returned.density == pytest.approx(np.array([[2, 0, 0]]))


@pytest.mark.filterwarnings("ignore:.*nothing leads from I")
def test_a_host_that_starts_too_resistant_for_its_disease_evolves_until_that_returns():
    """Without recovery the susceptible's growth is all: a(x) - H - x I, where a = 1 + x - x^2/2.

    So x S = 1 and a'(x) = I at the ESS, which makes 1 + x - x^2/2 - 1/x = (1 + x)(1 - x).
    """
    stages = {
        "S": {
            "growth": "1 + x - x^2/2 - H",
            "initial": 1,
            "becomes": [{"stage": "I", "rate": "x*I"}],
        },
        "I": {"growth": -1, "initial": 0.1},
    }
    trait = {"species": "H", "initial": 0.4, "min": 0, "max": 1.5, "scale": "linear", "step": 0.02}
    model = build_model(
        landscape={"patches": 1}, species={"H": {"stages": stages}}, traits={"x": trait}
    )
    wanted = np.roots([1 / 2, 1, 0, -1]).real.max()
    assert [one.traits["x"] for one in find_ess(model).strategies] == pytest.approx([wanted])
    run = evolve(model, seed=1, replicates=1, mutations=400, workers=1)
    end = run.compare().to_dict()["replicates"][0]
    assert (end["verdict"], end["effective"]["x"]) == ("at_ess", pytest.approx(wanted, abs=2e-3))
