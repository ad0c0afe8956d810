"""One random model of a family."""

import copy
import re
from typing import NamedTuple

import numpy as np

from random_models.plain import FAMILIES
from random_models.structured import STRUCTURED
from random_models.vocabulary import DIMENSIONS, OF_Y, PER_PATCH, RANGES, TRAITS


class Case(NamedTuple):
    family: str
    keywords: dict  # for `build_model`
    mutant: dict  # a mutant of species N: for each of its traits, a number or one per component

    def mutant_strategy(self, model):
        strategy = model.initial_strategy
        for name, value in self.mutant.items():
            strategy[model.trait_slices[name]] = value
        return strategy


def random_case(seed, family=None):
    name = family or list(FAMILIES)[seed % len(FAMILIES)]
    form, rng = (FAMILIES | STRUCTURED)[name], np.random.default_rng(seed)
    species = copy.deepcopy(form["species"])
    # One patch has no moves, which leaves something to mutate only where a trait acts in place.
    in_place = [{**table, "moves": None} for table in _tables(species["N"])]
    count = int(rng.integers(1 if _words(in_place) & set(TRAITS) else 2, 6))
    if count == 1:
        for table in _tables(*species.values()):
            table.pop("moves", None)
    moves = [move for table in _tables(species["N"]) for move in table.get("moves", [])]
    landscape, links = (_pool if form.get("pool") else _network)(rng, count, moves)
    drivers = _drivers(rng, _words(species), count)
    words = _words([species, drivers])
    parameters = {
        key: rng.uniform(*RANGES[key], count if key in PER_PATCH else None)
        for key in RANGES
        if key in words
    }
    if "eps" in parameters and rng.random() < 0.3:
        parameters["eps"] *= 0
    for key in {"T", "hold"} & set(parameters) if form["time"] == "discrete" else ():
        parameters[key] = round(parameters[key])
    for entry in species.values():
        for position, table in enumerate(_tables(entry)):
            initial = _initial(rng, None if entry.get("shared") else count)
            # Now and then only the first stage is there to begin with.
            table["initial"] = (initial * (position == 0 or rng.random() < 0.7)).tolist()
    traits, mutant = {}, {}
    for key in (key for key in form["traits"] if key in words):
        per = form["per"] if not traits else None
        components = {None: None, "patch": count, "link": links}[per]
        traits[key], changed = _trait(rng, key, per, components)
        if traits[key]["species"] == "N":
            mutant[key] = changed
    keywords = {
        "time": form["time"],
        "landscape": landscape,
        "parameters": {key: np.asarray(value).tolist() for key, value in parameters.items()},
        "species": species,
        "traits": traits,
        **drivers,
    }
    if "T" in parameters:
        keywords["period"] = keywords["parameters"]["T"]
    return Case(name, keywords, mutant)


def _words(text):
    return set(re.findall(r"\w+", repr(text)))


def _tables(*species):
    """Those that have a `growth`: each stage's, or the species' own."""
    return [table for entry in species for table in entry.get("stages", {"": entry}).values()]


def _initial(rng, count):
    initial = rng.uniform(0.2, 6, count)
    if count and rng.random() < 0.25:
        initial[rng.permutation(count)[1:]] *= rng.integers(0, 2, count - 1)
    return np.asarray(initial)


def _drivers(rng, words, count):
    """The tables of the series `rain`, and of the noises `weather` and `luck`, where used."""
    drivers = {}
    if "rain" in words:
        shape = (rng.integers(2, 4), count) if rng.random() < 0.7 else rng.integers(2, 4)
        rain = {"values": rng.uniform(0.4, 1.6, shape).tolist(), "every": "hold"}
        drivers["series"] = {"rain": rain}
    if "weather" in words:
        weather = {"mean": "bias", "sd": "swing", "memory": "recall", "synchrony": "accord"}
        drivers.setdefault("noise", {})["weather"] = weather | {"every": "hold"}
    if "luck" in words:
        luck = {"values": ["level", 1], "probabilities": [0.3, 0.7], "every": "hold"}
        drivers.setdefault("noise", {})["luck"] = luck | {"synchrony": int(rng.integers(2))}
    return drivers


def _pool(rng, count, moves):
    """As `_network`. Now and then only some patches send movers into the pool."""
    if count > 2 and rng.random() < 0.3:
        for move in moves:
            move["from"] = list(range(1, int(rng.integers(2, count + 1))))
    return {"patches": count, "links": "pool"}, 0


def _network(rng, count, moves):
    """A landscape and the number of links that the moves use, which it may narrow in place."""
    pairs = [(i, j) for i in range(1, count + 1) for j in range(1, count + 1) if i != j]
    shape = str(rng.choice(["all", "chain", "ring", "one-way", "split"])) if count > 2 else "all"
    if shape == "chain":
        return {"patches": count, "links": shape}, 2 * (count - 1)
    if shape == "ring":
        return {"patches": count, "links": shape}, 2 * count
    if shape != "all":
        cut = int(rng.integers(2, count))
        sources = list(range(1, cut + 1))
        targets = sources if shape == "split" else list(range(2, count + 1))
        pairs = [(i, j) for i, j in pairs if i in sources and j in targets]
        for move in moves:
            move.update({"from": sources, "to": targets})
    return {"patches": count}, len(pairs)


def _trait(rng, name, per, components):
    """A trait's entry and a mutant's value: near or far, and now and then a rate of exactly 0."""
    (low, high), keys = TRAITS[name]
    resident = rng.uniform(low, high, components if per == "patch" else None)
    step = rng.normal(0, rng.choice([0.05, 0.3, 1.0]), components)
    if keys.get("scale") == "linear":
        mutant = np.clip(resident + step / 2, keys["min"], keys["max"])
    else:
        mutant = np.minimum(resident * np.exp(step), keys["max"])
        if rng.random() < 0.15:
            mutant = mutant * rng.integers(0, 2, components)
        elif rng.random() < 0.1:
            resident = resident * rng.integers(0, 2, np.shape(resident))
            keys = {**keys, "scale": "linear"}
    entry = {
        "species": "Y" if name in OF_Y else "N",
        "initial": np.asarray(resident).tolist(),
        **keys,
    }
    return entry | ({"per": per} if per else {}), np.asarray(mutant).tolist()


def restate(case, time=1.0, density=1.0):
    """The same case with every rate `time` times, and every density `density` times, as large.

    A discrete model has no unit of time to change, so there `time` is ignored.
    """
    keywords = copy.deepcopy(case.keywords)
    time = 1.0 if keywords["time"] == "discrete" else time

    def convert(name, value):
        per_time, per_density = DIMENSIONS.get(name, (0, 0))
        return (np.asarray(value) * time**per_time * density**per_density).tolist()

    keywords["parameters"] = {k: convert(k, value) for k, value in keywords["parameters"].items()}
    for table in _tables(*keywords["species"].values()):
        table["initial"] = convert("K", table["initial"])
    for name, entry in keywords["traits"].items():
        entry |= {
            key: convert(name, entry[key]) for key in ("initial", "min", "max") if key in entry
        }
    if "period" in keywords:
        keywords["period"] = convert("T", keywords["period"])
    return Case(case.family, keywords, {k: convert(k, value) for k, value in case.mutant.items()})
