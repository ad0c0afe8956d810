"""The tables `noise` and `series` of a model, from what was written to the drivers themselves."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from evodisp._base.arrays import Floats
from evodisp._model.drivers.keys import Keys
from evodisp._model.drivers.noise import Noise, checked_keys, make_noise, quantities
from evodisp._model.drivers.reading import read_series
from evodisp._model.drivers.series import Series
from evodisp._model.keys.fields import Quantity

SECTIONS = ("noise", "series")

Drivers = Mapping[str, Noise | Series]


def with_drivers(
    document: Mapping[str, Any], patches: tuple[str, ...], folder: Path | None, model: str
) -> dict[str, Any]:
    """A validated document with its drivers' keys checked, and the numbers of each series."""
    noise = {
        name: checked_keys(spec, f"{model}, noise.{name}")
        for name, spec in document["noise"].items()
    }
    series = {
        name: read_series(spec, patches, folder, f"{model}, series.{name}")
        for name, spec in document["series"].items()
    }
    return {**document, "noise": noise, "series": series}


def driver_quantities(document: Mapping[str, Any]) -> Iterator[tuple[str, Quantity]]:
    """Each key that may be a formula, in full, with what stands there."""
    for name, spec in document["noise"].items():
        yield from ((f"noise.{name}.{key}", source) for key, source in quantities(spec))
    for name, spec in document["series"].items():
        yield f"series.{name}.every", spec["every"]


def make_drivers(
    document: Mapping[str, Any],
    value: Callable[[str], Floats],
    patches: tuple[str, ...],
    model: str,
) -> Drivers:
    """A model's noises and series. `value` works out the formula at a key."""

    def keys(table: str) -> Keys:
        discrete = document["time"] == "discrete"
        return Keys(lambda key: value(f"{table}.{key}"), f"{model}, {table}", patches, discrete)

    drivers: dict[str, Noise | Series] = {}
    for name, spec in document["series"].items():
        drivers[name] = Series(name, spec["values"], keys(f"series.{name}").every())
    for name, spec in document["noise"].items():
        drivers[name] = make_noise(name, spec, keys(f"noise.{name}"))
    return drivers


def stored_drivers(document: Mapping[str, Any]) -> dict[str, Any]:
    """The tables of the drivers as JSON values. A section that is empty is left out."""
    series = {
        name: {**spec, "values": spec["values"].tolist()}
        for name, spec in document["series"].items()
    }
    sections = {"noise": document["noise"], "series": series}
    return {section: tables for section, tables in sections.items() if tables}
