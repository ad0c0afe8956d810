"""A model's document, rewritten into another that must behave alike."""

import copy
import re

import numpy as np


def compartments(document):
    """The table of each stage, or of a species without any, by its name in results."""
    found = {}
    for name, species in document["species"].items():
        stages = species.get("stages", {})
        found |= {f"{name}.{stage}": keys for stage, keys in stages.items()} or {name: species}
    return found


def _copy(document):
    """Stages that shared a list of moves get one each."""
    if isinstance(document, dict):
        return {key: _copy(value) for key, value in document.items()}
    return copy.deepcopy(document)


def started_at(document, densities):
    document = _copy(document)
    for name, keys in compartments(document).items():
        keys["initial"] = np.maximum(densities[name], 0).tolist()
    return document


def with_trait_keys(document, change):
    """`change` gives the keys to replace in each trait's table."""
    traits = {name: keys | change(keys) for name, keys in document["traits"].items()}
    return document | {"traits": traits}


def with_vanishing_noise(document):
    document = _copy(document)
    document["noise"] = {"tremor": {"sd": 1e-7}}
    keys = next(iter(compartments(document).values()))
    effect = "*exp(tremor)" if document["time"] == "discrete" else " + tremor"
    keys["growth"] = f"({keys['growth']}){effect}"
    return document


def _rewrite_formulas(keys, rewrite):
    for table in [
        keys,
        *(one for key in ("moves", "becomes", "births") for one in keys.get(key, ())),
    ]:
        for key in ("growth", "death", "rate", "loss"):
            if isinstance(table.get(key), str):
                table[key] = rewrite(table[key])


def _rewrite_densities(formula, names, density, total):
    """Replace each density of these names, and each total over one. Totals are never nested."""
    either = "|".join(names)
    pattern = re.compile(rf"total\(({either}), |(?<![\w.])(there\.)?({either})\b")
    written = ""
    while found := pattern.search(formula):
        written, formula = written + formula[: found.start()], formula[found.end() :]
        if found[1]:
            depths = np.cumsum([(letter == "(") - (letter == ")") for letter in formula])
            end = int(np.argmax(depths < 0))
            written, formula = written + total(found[1], formula[:end]), formula[end + 1 :]
        else:
            written += density(found[2] or "", found[3])
    return written + formula


def in_other_units(document, factor):
    """Every density is `factor` times as large."""
    document = _copy(document)
    names = {word for name in compartments(document) for word in name.split(".")}

    def rewrite(formula):
        return _rewrite_densities(
            formula,
            names,
            lambda end, name: f"({end}{name}/{factor})",
            lambda name, weight: f"(total({name}, {weight})/{factor})",
        )

    for keys in compartments(document).values():
        _rewrite_formulas(keys, rewrite)
        keys["initial"] = (factor * np.array(keys["initial"])).tolist()
        if "sites" in keys:
            keys["sites"] *= factor
    return document


def as_species(document, count):
    """The focal species `N` as `count` species, `N_0` and so on, which stand for its morphs.

    Each has its own copy of the traits, so the public commands can then hold a coalition as their
    resident. That cannot be done with `sites`, which morphs share and species do not.
    """
    document = _copy(document)
    focal = document["species"].pop("N")
    names = ["N", *focal.get("stages", ())]
    own = [name for name, keys in document["traits"].items() if keys["species"] == "N"]
    traits = {name: document["traits"].pop(name) for name in own}
    morphs, either = range(count), "|".join(own) or "(?!)"

    def density(end, name):
        return f"({' + '.join(f'{end}{name}_{k}' for k in morphs)})"

    def total(name, weight):
        weights = [re.sub(rf"other\.({either})\b", rf"other.\1_{k}", weight) for k in morphs]
        return f"({' + '.join(f'total({name}_{k}, {weights[k]})' for k in morphs)})"

    for k in morphs:
        species = document["species"][f"N_{k}"] = _copy(focal)
        for keys in species.get("stages", {"": species}).values():
            _rewrite_formulas(
                keys, lambda formula, k=k: re.sub(rf"(?<![\w.])({either})\b", rf"\1_{k}", formula)
            )
            for entry in keys.get("becomes", []) + keys.get("births", []):
                entry["stage"] += f"_{k}"
        if "stages" in species:
            species["stages"] = {f"{name}_{k}": keys for name, keys in species["stages"].items()}
        for name, keys in traits.items():
            document["traits"][f"{name}_{k}"] = keys | {"species": f"N_{k}"}
    for keys in compartments(document).values():
        _rewrite_formulas(keys, lambda formula: _rewrite_densities(formula, names, density, total))
    return document


def of_morph(name, k):
    """What `as_species` calls a compartment or a trait's component of its morph k."""
    name, bracket, place = name.partition("[")
    return ".".join(f"{word}_{k}" for word in name.split(".")) + bracket + place
