"""A constant that is given as a number, a formula, or one of those per patch or per link."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._base.errors import InputError
from evodisp._base.wording import FEW, listed
from evodisp._model.expressions import tree
from evodisp._model.keys.fields import Quantity
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.parts import Trait


@dataclass(frozen=True, eq=False)
class Formula:
    key: str  # its place in the model file
    numbers: Floats | None = None  # the entries that are plain numbers; None for one formula
    # Each formula, with the entries that it gives (None for all).
    parts: tuple[tuple[tree.Node, Integers | None], ...] = ()

    @property
    def needs(self) -> list[str]:
        nodes = (node for part, _ in self.parts for node in tree.walk(part))
        return [node.name for node in nodes if isinstance(node, tree.Parameter)]


def formula(
    source: float | str | Sequence[float | str], key: str, resolve: Callable[[str], tree.Node]
) -> Formula:
    if isinstance(source, str):
        return Formula(key, None, ((resolve(source), None),))
    if isinstance(source, float | int):
        return Formula(key, np.array(source, dtype=np.float64))
    entries: dict[str, list[int]] = {}
    for index, entry in enumerate(source):
        if isinstance(entry, str):
            entries.setdefault(entry, []).append(index)
    numbers = np.array([0.0 if isinstance(entry, str) else entry for entry in source])
    parts = tuple((resolve(text), np.array(indices)) for text, indices in entries.items())
    return Formula(key, numbers, parts)


def in_order(
    source: Quantity, place: str, lookup: LandscapeLookup, trait: Trait | None = None
) -> float | str | list[float | str]:
    """A list or a table as a list of the right length: per patch, or per component of `trait`."""
    if not isinstance(source, list | dict):
        return source
    if trait is not None and trait.per is None:
        raise InputError(
            f"{place}: {trait.name} is one number, but this is a list or a table. For several, "
            f'set traits.{trait.name}.per to "patch" or "link".'
        )
    per_link = trait is not None and trait.per == "link"
    labels = trait.labels if trait is not None and per_link else lookup.landscape.patches
    unit = "link" if per_link else "patch"
    if isinstance(source, list):
        if len(source) != len(labels):
            raise InputError(
                f"{place}: the list has length {len(source)}, but needs {len(labels)}, one per "
                f"{unit} ({listed(labels, FEW)}). Give that many, or one number for all."
            )
        return source
    links = {label.partition("[")[2][:-1]: k for k, label in enumerate(labels) if per_link}
    entries = {}
    for name, entry in source.items():
        if per_link:
            index = links[name] if name in links else lookup.component(name, labels, place)
        else:
            index = lookup.named_patch(name, place)
        if index in entries:
            raise InputError(f"{place}: {labels[index]} is given twice. Keep one.")
        entries[index] = entry
    if len(entries) < len(labels):
        missing = listed((label for k, label in enumerate(labels) if k not in entries), FEW)
        raise InputError(f"{place}: there is no value for {missing}. Give one for every {unit}.")
    return [entries[index] for index in range(len(labels))]
