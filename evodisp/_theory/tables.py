"""Results' arrays: by name, as JSON, and as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evodisp._base.terms import Term
from evodisp._model.model import Floats, Model
from evodisp._theory.checks.record import Check

_MOST_ROWS = 24


def by_species(model: Model, densities: Floats) -> dict[str, Floats]:
    """From an array that ends in species by compartment: per patch, each species and its stages."""
    everywhere = model.in_every_patch(np.arange(len(model.species)), densities)
    named = {}
    for k, species in enumerate(model.species):
        named[species.name] = model.by_patch(everywhere[..., k, :])
        named |= by_named_stage(model, k, everywhere[..., k, :])
    return named


def rates_by_species(model: Model, rates: Floats) -> dict[str, Floats]:
    """As `by_species`, for values per head. They do not add up, so several stages have no sum."""
    everywhere = model.in_every_patch(np.arange(len(model.species)), rates)
    named = {}
    for k, species in enumerate(model.species):
        if len(species.stages) == 1:
            named[species.name] = model.by_stage(everywhere[..., k, :])[..., 0, :]
        named |= by_named_stage(model, k, everywhere[..., k, :])
    return named


def by_named_stage(model: Model, species: int, values: Floats) -> dict[str, Floats]:
    """From one species' array that ends in compartments: per patch, each `species.stage`."""
    return {
        name: model.by_stage(values)[..., position, :]
        for name, (owner, position) in model.named_stages.items()
        if owner == species
    }


def is_stage(name: str) -> bool:
    """Of a key of `by_species`."""
    return "." in name


def table(heading: str, labels: Sequence[object], columns: Mapping[str, Floats]) -> str:
    """One row a label; a long table loses its middle."""
    count = len(labels)
    shown = range(count) if count <= _MOST_ROWS else [*range(12), *range(count - 6, count)]
    rows = [[heading, *columns]]
    rows += [[_cell(labels[i]), *(_cell(one[i]) for one in columns.values())] for i in shown]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if count > _MOST_ROWS:
        lines.insert(13, f"... and {count - len(shown):,} more")
    return "\n".join(lines)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.9g}" if np.isfinite(value) else "-"
    return str(value)


def plain(value: Any) -> Any:
    """A value in the types of strict JSON."""
    if isinstance(value, Term):
        return value.value
    if isinstance(value, Check):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        items = value.astype(object)
        items[~np.isfinite(value)] = None
        return items.tolist()
    return [plain(item) for item in value] if isinstance(value, tuple | list) else value
