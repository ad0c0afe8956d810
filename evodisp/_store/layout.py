"""Format version 2: the names and attributes of everything in a run's file."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evodisp._dynamics.schema import Column, Columns
from evodisp._store.study import Study

FORMAT = "evodisp.run"
VERSION = 2
OLDEST_VERSION = 1

_PARAMETERS = Column("replicate", "parameters", "<f8", "values of the varied names", "varied")
_FAILED = Column("error", "replicate", "<i8", "the replicate that failed")
_CAUSES = Column("error", "message", "O", "the cause")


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
) -> dict[Column, np.ndarray]:
    """The file's variables that have at most one row for each replicate."""
    variables = {column: table[column.name] for column in study.schema.replicate_columns}
    for name in study.schema.tables:
        start = Column("replicate", f"{name}_start", "<i8", f"first row along {name}")
        variables[start] = np.cumsum(table[f"{name}_count"]) - table[f"{name}_count"]
    failed = sorted(messages)
    return variables | {
        _PARAMETERS: study.values_of(np.arange(study.size)),
        _FAILED: np.array(failed, np.int64),
        _CAUSES: _texts(messages[replicate] for replicate in failed),
    }


def _texts(texts: Iterable[str]) -> np.ndarray:
    return np.array([_storable(text) for text in texts], dtype=object)


def _storable(text: str) -> str:
    """HDF5 strings are UTF-8 and end at a NUL."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
