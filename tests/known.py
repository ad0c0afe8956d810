"""The published values, and catalog models with some values changed, for tests to share."""

import csv
import tomllib
from pathlib import Path

import pytest

import evodisp

CATALOG = Path(evodisp.__file__).parent / "_catalog"
with (Path(__file__).parents[1] / "data" / "published.csv").open(encoding="utf-8") as file:
    ROWS = {row["id"]: row for row in csv.DictReader(file)}


def value(key):
    return float(ROWS[key]["value"])


def published(key, slack=0.0):
    """Equal to any number within the row's tolerance, plus `slack` for the method's own error."""
    return pytest.approx(value(key), rel=0, abs=float(ROWS[key]["tolerance"]) + slack)


def per_patch(stem, count):
    return [published(f"{stem}{patch}") for patch in range(1, count + 1)]


def entry(name):
    return tomllib.loads((CATALOG / f"{name}.toml").read_text(encoding="utf-8"))


def catalog_model(name, **values):
    """`values` are parameters or the initial values of traits."""
    keywords = entry(name)
    for key, new in values.items():
        if key in keywords["parameters"]:
            keywords["parameters"][key] = new
        else:
            keywords["traits"][key]["initial"] = new
    return evodisp.build_model(**keywords)


def shaken(name, sd):
    """A catalog model with noise in the growth of its evolving species, or of its first stage."""
    keywords = entry(name) | {"noise": {"shake": {"sd": sd}}}
    species = keywords["species"][next(iter(keywords["traits"].values()))["species"]]
    stage = next(iter(species.get("stages", {"": species}).values()))
    change = "*exp(-shake^2)" if keywords.get("time") == "discrete" else " + shake"
    stage["growth"] = f"({stage['growth']}){change}"
    return evodisp.build_model(**keywords)


def agree(found, error, known, known_error=0.0):
    """Whether two estimates are within three standard errors of each other."""
    return abs(found - known) < 3 * (error**2 + known_error**2) ** 0.5
