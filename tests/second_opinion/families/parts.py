"""What the families are put together from."""

import numpy as np

import evodisp

from ..case import Case, Trait

FIRST, SECOND = np.diag([1, 0]), np.diag([0, 1])  # of two stages, the one that moves


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def linear_trait(rng, label, low, high, step=0.05):
    return Trait(label, rng.uniform(low, high), low, high, "linear", step)


def log_trait(rng, label, low, high):
    return Trait(label, log_uniform(rng, max(low, 0.003), high), low, high, "log", 0.1)


def all_links(patches):
    return 1 - np.eye(patches)


def chain_links(patches):
    return np.eye(patches, k=1) + np.eye(patches, k=-1)


def pool(patches):
    """The share of those who leave that lands in each patch, home included."""
    return np.full((patches, patches), 1 / patches)


def bell(distance, width):
    return np.exp(-((distance / width) ** 2) / 2)


def bell_text(distance, width):
    return f"exp(-(({distance})/{width})^2/2)"


def leading_to(stage, rate):
    return [{"stage": stage, "rate": rate}]


def make_case(species, formulas, parameters, initial, *, links="all", keys=None, **dynamics):
    """Pair the equations with the model that has these formulas for each species.

    A species' formulas are its (growth, moves), or its table without the initial densities.
    Every stage starts at `initial`, which is by species and patch.
    """
    initial = np.atleast_2d(initial)
    spec = {
        "landscape": {"patches": initial.shape[1], "links": links},
        "parameters": parameters,
        "species": {
            one.name: _table(own, densities)
            for one, own, densities in zip(species, formulas, initial, strict=True)
        },
        "traits": {trait.label: trait.keys(one.name) for one in species for trait in one.traits},
    }
    model = evodisp.build_model(**spec | (keys or {}))
    stages = max(len(species[0].stages), 1)
    return Case(model, tuple(species), np.tile(initial, stages), **dynamics)


def _table(formulas, initial):
    if isinstance(formulas, tuple):
        formulas = dict(zip(("growth", "moves"), formulas, strict=True))
    if "stages" in formulas:
        return {"stages": {name: _table(own, initial) for name, own in formulas["stages"].items()}}
    return formulas | {"initial": initial}
