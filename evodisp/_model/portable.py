"""A model from the JSON values that a run stores, and how two models differ."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.wording import shortened, shown
from evodisp._model.definition import define
from evodisp._model.drivers.tables import with_drivers
from evodisp._model.expressions.printing import expression_text
from evodisp._model.expressions.tree import Node
from evodisp._model.landscape.landscape import Landscape
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.model import Floats, Model, Species, Stage, model_of
from evodisp._tables.gis.geometry import geometry_from_dict


def model_from_dict(stored: Mapping[str, Any]) -> Model:
    """The model that `Model.to_dict` described, checked anew."""
    from evodisp._model.keys.schema import validated  # pydantic is slow to load

    try:
        name, landscape = str(stored["name"]), _landscape(stored["landscape"])
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"the stored model is damaged ({error!r}).") from None
    keys = {key: value for key, value in stored.items() if key != "name"}
    document = with_drivers(validated(keys, name), landscape.patches, None, name)
    return model_of(define(document, LandscapeLookup(landscape), name))


def _landscape(stored: Mapping[str, Any]) -> Landscape:
    patches = tuple(map(str, stored["patches"]))
    ends = np.array([stored["sources"], stored["targets"]], dtype=np.int64).reshape(2, -1)
    if not patches or not ((ends >= 0) & (ends < len(patches))).all():
        raise ValueError("a link ends outside the patches")
    parameters = {
        name: np.array(values, dtype=np.float64).reshape(ends.shape[1])
        for name, values in stored["link_parameters"].items()
    }
    points = stored["coordinates"]
    if points is not None:
        points = np.array(points, dtype=np.float64).reshape(len(patches), 2)
    geometry = (
        geometry_from_dict(stored["geometry"], len(patches)) if "geometry" in stored else None
    )
    geographic, pool = bool(stored["geographic"]), bool(stored.get("pool", False))
    return Landscape(patches, ends[0], ends[1], parameters, points, geographic, geometry, pool)


def model_difference(first: Model, second: Model, ignored: Collection[str] = ()) -> str | None:
    """The first difference that could change a lineage or its verdict, in words; or None.

    Names, texts, the length of a run and the number of replicates are left out, as is the spelling
    of a formula. So are the `ignored` keys of `run`, and `death` if it is among them.
    """
    one, other = _substance(first, ignored), _substance(second, ignored)
    # Earlier releases stored a GeoDataFrame without its geometry, and so without distances.
    if second.landscape.geometry and "distance" not in one["landscape"]:
        other["landscape"].pop("distance", None)
    return _difference(one, other, "")


def _substance(model: Model, ignored: Collection[str]) -> dict[str, Any]:
    def text(node: Node | None) -> str | None:
        return None if node is None else expression_text(node, model.landscape.patches)

    def per_patch(values: Floats) -> dict[str, float] | float:
        return (
            dict(zip(landscape.patches, values.tolist(), strict=True))
            if values.ndim
            else float(values)
        )

    def table_of(stage: Stage) -> dict[str, Any]:
        return {
            "growth": text(stage.growth),
            "fitness": text(stage.fitness),
            "death": None if "death" in ignored else text(stage.death),
            "initial": per_patch(stage.initial),
            "moves": [
                {"rate": text(m.rate), "loss": text(m.loss), "rule": m.rule, "links": m.links}
                | {"from": m.pooled}
                for m in stage.moves
            ],
            "becomes": [{"stage": t.stage, "rate": text(t.rate)} for t in stage.becomes],
            "births": [{"stage": t.stage, "rate": text(t.rate)} for t in stage.births],
        }

    def tables_of(species: Species) -> dict[str, Any]:
        if species.stages[0].name is None:
            return table_of(species.stages[0])
        return {
            "stages": {stage.name: table_of(stage) for stage in species.stages},
            "order": " ".join(str(stage.name) for stage in species.stages),
        }

    landscape, definition = model.landscape, model._definition
    left_out = {"mutations", "replicates", "until", *ignored}
    run = {key: value for key, value in asdict(model.run).items() if key not in left_out}
    return {
        "run.individuals": run.pop("individuals"),  # first, since it decides what else counts
        "time": model.time,
        "period": model.period,
        "landscape.patches": list(landscape.patches),
        "landscape.links": np.column_stack([landscape.sources, landscape.targets]),
        "landscape.pool": landscape.pool,
        "landscape": dict(landscape.link_parameters),
        "the order of the species": " ".join(species.name for species in model.species),
        "the order of the traits": " ".join(trait.name for trait in model.traits),
        "parameters": {name: per_patch(values) for name, values in model.parameters.items()},
        "noise": {one.name: asdict(one) for one in model.noises},
        "series": {one.name: asdict(one) for one in model.series},
        "the order of the noises": " ".join(one.name for one in model.noises),
        "species": {
            species.name: tables_of(species)
            | {"shared": species.shared, "sites": text(species.sites)}
            for species in model.species
        },
        "traits": {
            trait.name: {
                **{k: getattr(trait, k) for k in ("species", "per", "min", "max", "scale", "step")},
                "initial": trait.initial.tolist() if trait.per else float(trait.initial[0]),
                "expected": trait.expected,
            }
            for trait in model.traits
        },
        "run": run,
        # Equal values may still part ways in a sweep, where one follows a formula and one does not.
        "the formula of": {
            key: " ".join(str(text(node)) for node, _ in formula.parts) or None
            for key, formula in definition.formulas.items()
        },
    }


def _difference(first: Any, second: Any, key: str) -> str | None:
    if isinstance(first, dict) and isinstance(second, dict):
        joint = " " if " " in key else "." if key else ""
        for name in first | second:
            if name not in first or name not in second:
                which = "first" if name in first else "second"
                return f"{key}{joint}{name} is only in the {which}"
            if found := _difference(first[name], second[name], f"{key}{joint}{name}"):
                return found
        return None
    if isinstance(first, list) and isinstance(second, list):
        if len(first) != len(second):
            return f"{key} has {len(first)} entries in the first and {len(second)} in the second"
        pairs = enumerate(zip(first, second, strict=True), 1)
        return next(filter(None, (_difference(a, b, f"{key}[{k}]") for k, (a, b) in pairs)), None)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return None if np.array_equal(first, second) else f"{key} differs"
    if first == second:
        return None
    return f"{key} is {_said(first)} in the first and {_said(second)} in the second"


def _said(value: Any) -> str:
    if isinstance(value, dict):
        return "per patch"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if value is None:
        return "not set"
    return shortened(value) if isinstance(value, str) and value else shown(value)
