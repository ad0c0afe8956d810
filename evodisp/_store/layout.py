"""Format version 2: the names and attributes of everything in a run's file."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from evodisp._dynamics.schema import Column, Columns
from evodisp._store.study import Study

FORMAT = "evodisp.run"
VERSION = 2
OLDEST_VERSION = 1


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray
    attributes: dict[str, Any]


def digest(model: str, vary: str) -> str:
    """A checksum that ties a journal to its file, and shows damage to either text."""
    return hashlib.sha256(f"{model}\n{vary}".encode()).hexdigest()


def root_attributes(study: Study) -> dict[str, Any]:
    model = json.dumps(study.model.to_dict())
    vary = json.dumps(dict(study.vary))
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "title": _storable(study.model.title),
        "model": model,
        "vary": vary,
        "digest": digest(model, vary),
        "versions": json.dumps(dict(study.versions)),
        "seed": study.seed,
        "replicates": study.repeats,
        **study.main_settings,
    }


def describe(column: Column) -> tuple[tuple[str, ...], dict[str, Any]]:
    """A column's dimensions, and its attributes by the CF conventions."""
    attributes: dict[str, Any] = {"long_name": column.meaning}
    if column.words:
        attributes["flag_values"] = np.arange(len(column.words), dtype=column.dtype)
        attributes["flag_meanings"] = " ".join(column.words)
    return (column.table, *column.across.split()), attributes


def coordinates(study: Study) -> Columns:
    model = study.model
    return {
        "replicate": np.arange(study.size),
        "species": _texts([species.name for species in model.species]),
        "stage": _texts(model.named_stages),
        "patch": _texts(model.landscape.patches),
        "trait": _texts(model.trait_labels),
        "varied": _texts(study.vary),
        **study.schema.axes(),
    }


def small_variables(
    study: Study, table: Columns, messages: Mapping[int, str]
) -> dict[str, Variable]:
    """The file's variables that have at most one row for each replicate."""
    variables = {}

    def add(name: str, dimensions: tuple[str, ...], values: np.ndarray, meaning: str) -> None:
        variables[name] = Variable(dimensions, values, {"long_name": meaning})

    for column in study.schema.replicate_columns:
        dimensions, attributes = describe(column)
        variables[column.name] = Variable(dimensions, table[column.name], attributes)
    for name in study.schema.tables:
        counts = table[f"{name}_count"]
        add(f"{name}_start", ("replicate",), np.cumsum(counts) - counts, f"first row along {name}")
    values = study.values_of(np.arange(study.size))
    add("parameters", ("replicate", "varied"), values, "values of the varied names")
    failed = sorted(messages)
    add("error_replicate", ("error",), np.array(failed, np.int64), "the replicate that failed")
    add("error_message", ("error",), _texts([messages[r] for r in failed]), "the cause")
    return variables


def _texts(texts: Iterable[str]) -> np.ndarray:
    return np.array([_storable(text) for text in texts], dtype=object)


def _storable(text: str) -> str:
    """HDF5 strings are UTF-8 and end at a NUL."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
