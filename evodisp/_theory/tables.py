"""Results' arrays: by name, as JSON, and as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evodisp._model.model import Floats, Model

_MOST_ROWS = 24


def by_species(model: Model, values: Floats) -> dict[str, Floats]:
    """From an array that ends in species by patch. A shared species repeats its one value."""
    named = {}
    for k, species in enumerate(model.species):
        own = values[..., k, :]
        named[species.name] = np.array(
            np.broadcast_to(own[..., :1], own.shape) if species.shared else own
        )
    return named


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
    """In the types of strict JSON."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        items = value.astype(object)
        items[~np.isfinite(value)] = None
        return items.tolist()
    return [plain(item) for item in value] if isinstance(value, tuple | list) else value
