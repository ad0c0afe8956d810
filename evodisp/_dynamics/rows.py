"""The forms in which every kind of dynamics hands over what it has read from a history."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask
from evodisp._model.model import Model

if TYPE_CHECKING:
    from pandas.arrays import IntegerArray

Rows: TypeAlias = "dict[str, np.ndarray | IntegerArray]"  # a table for the user, by column


class Community(NamedTuple):
    """Morphs that live together. Each array has a row for each morph."""

    species: Integers
    traits: Floats
    density: Floats  # morph by compartment
    fitness: Floats | None = None  # likewise, where it is known


class Genealogy(NamedTuple):
    """The stored morphs of a replicate, in order of birth, on the run's own clock."""

    ids: Integers
    species: Integers
    parent: Integers  # a row of this table; -1 for a founder
    birth: Floats | Integers
    end: Floats | Integers  # the morph's death if that is known, and else the end of the run
    alive: Mask
    died: Mask  # whether its death is known; a morph that is stored only as an ancestor has none


def named_columns(
    names: Sequence[str], values: Floats, prefix: str, taken: Iterable[str]
) -> dict[str, Floats]:
    """A column for each of the user's names. One that is taken gets `prefix` until it is free."""
    taken = set(taken)
    avoid = taken | set(names)
    columns = {}
    for index, name in enumerate(names):
        if name in taken:
            while name in avoid:
                name = prefix + name
            avoid.add(name)
        columns[name] = values[:, index]
    return columns


def density_columns(model: Model, species: Integers, density: Floats) -> dict[str, Floats]:
    """Densities as morph by patch: in all, and of each stage, which is NaN for other species."""
    stages = model.by_stage(model.in_every_patch(species, density))
    columns = {"density": stages.sum(axis=1)}
    for name, (owner, position) in model.named_stages.items():
        columns[name] = np.where((species == owner)[:, None], stages[:, position], np.nan)
    return columns


def words(codes: Integers, meanings: Iterable[str]) -> np.ndarray:
    """The word that each code stands for, as a plain string."""
    return np.array([str(word) for word in meanings], object)[codes]


def species_names(model: Model, species: Integers) -> np.ndarray:
    return words(species, (one.name for one in model.species))


def optional(values: Integers) -> IntegerArray:
    """Whole numbers, of which the negative ones are missing."""
    from pandas.arrays import IntegerArray

    return IntegerArray(values.copy(), values < 0)
