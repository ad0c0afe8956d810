"""All that the future of some individuals depends on, as plain arrays."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.wording import shown
from evodisp._engine.cloud import MOST_ANCESTORS, Ancestry, Survivors
from evodisp._engine.native import Indices, entry
from evodisp._model.model import Floats, Integers, Model

_GOLDEN = 0.6180339887498949  # its multiples are spread evenly, whatever run of them is taken


@dataclass(frozen=True, eq=False)
class Chance:
    """The states of the generators, and where the noise has got to."""

    individuals: Integers
    noise: Integers
    noise_draws: Integers
    noise_values: Floats


@dataclass(frozen=True, eq=False)
class Population:
    """The individuals at one time, with their ancestry and the state of the random numbers."""

    time: float
    mutations: int
    ancestry: Ancestry  # every morph has numbers for all traits, of which its own matter
    groups: Survivors  # in the order of their compartments, which are numbered through all species
    chance: Chance
    narrowing: int = 0  # how many times the intervals round densities have been halved
    window: float = 1.0  # as in `Events`


def founders(model: Model, density: Floats, individuals: Integers, noise: Integers) -> Population:
    """The first individuals, from densities by species and compartment, and two random states.

    Running totals are rounded, so that small shares of an individual are not all lost.
    """
    density, count = density.copy(), len(model.species)
    model.by_stage(density)[[species.shared for species in model.species], :, 1:] = 0.0
    passed = np.floor(np.cumsum(density * (model.run.individuals or 0.0), axis=1) + 0.5)
    for species, whole, number in zip(model.species, density.sum(axis=1), passed, strict=True):
        if whole > 0 and number[-1] == 0:
            raise InputError(
                f"{model.name}, run.individuals: at {shown(model.run.individuals)} per unit of "
                f"density, {species.name} starts with less than half an individual. Raise it, or "
                "the initial density."
            )
    numbers = np.diff(np.minimum(passed, 2.0**53), prepend=0.0).astype(np.int64).ravel()
    inhabited, each, noises = np.flatnonzero(numbers), np.arange(count), len(model.noises)
    traits = np.tile(model.initial_strategy, (count, 1))
    values = np.zeros((noises, len(model.landscape.patches)))
    return Population(
        time=0.0,
        mutations=0,
        ancestry=Ancestry(each, each, np.full(count, -1), np.zeros(count), traits),
        groups=Survivors(inhabited // model.compartments, inhabited, numbers[inhabited]),
        chance=Chance(individuals, noise, np.zeros(noises, np.int64), values),
    )


@entry
def count_living_lines(parent: Indices, lives: Indices, lines: Indices) -> None:
    """Count, for each morph, its mutants that live or have descendants that do."""
    for back in range(len(parent)):
        morph = len(parent) - 1 - back
        if parent[morph] >= 0 and (lives[morph] or lines[morph]):
            lines[parent[morph]] += 1


@entry
def skip_to_kept(parent: Indices, kept: Indices) -> None:
    """Make each morph's parent its nearest ancestor that is kept, as founders are."""
    for morph in range(len(parent)):
        if parent[morph] >= 0 and not kept[parent[morph]]:
            parent[morph] = parent[parent[morph]]


def _columns(table: Ancestry | Survivors) -> list[np.ndarray]:
    return [getattr(table, field.name) for field in fields(table)]


def pruned(population: Population) -> Population:
    """The population without morphs that have left no descendants, and with long lines thinned."""
    ancestry, groups = population.ancestry, population.groups
    parent, (lives, lines) = ancestry.parent.copy(), np.zeros((2, len(ancestry.id)), np.int64)
    lives[groups.morph] = 1
    count_living_lines(parent, lives, lines)
    kept = (lives > 0) | (lines > 1) | (parent < 0)
    passing = np.flatnonzero(~kept & (lines == 1))
    if len(passing) > MOST_ANCESTORS:
        passing = passing[np.argsort(ancestry.id[passing] * _GOLDEN % 1)[:MOST_ANCESTORS]]
    kept[passing] = True
    skip_to_kept(parent, kept.astype(np.int64))
    row = np.cumsum(kept) - 1
    ancestry = replace(ancestry, parent=np.where(parent < 0, -1, row[parent]))
    return replace(
        population,
        ancestry=Ancestry(*(column[kept] for column in _columns(ancestry))),
        groups=replace(groups, morph=row[groups.morph]),
    )


def pack(population: Population) -> Floats:
    """The population as a checkpoint. Stored files hold this layout."""
    ancestry, groups, chance = population.ancestry, population.groups, population.chance
    numbers = [population.time, population.mutations, population.narrowing, population.window]
    halves = np.append(chance.individuals, chance.noise).astype("<i8").view("<u4")
    parts: list[Any] = [numbers, [len(ancestry.id), len(groups.morph)], halves]
    parts += [chance.noise_draws, chance.noise_values]
    parts += [*_columns(ancestry), *_columns(groups)]
    return np.concatenate([np.ravel(part).astype(float) for part in parts])


def unpack(model: Model, checkpoint: Floats) -> Population:
    time, mutations, narrowing, window = checkpoint[:4].tolist()
    morphs, groups = checkpoint[4:6].astype(int).tolist()
    noises, patches = len(model.noises), len(model.landscape.patches)
    components, rest = len(model.initial_strategy), checkpoint[6:]

    def take(size: int, kind: Any = np.int64) -> Any:
        nonlocal rest
        taken, rest = rest[:size], rest[size:]
        return taken.astype(kind)

    states = take(16, "<u4").view("<i8").astype(np.int64)
    draws, values = take(noises), take(noises * patches, float).reshape(noises, patches)
    ids, species, parent, birth = take(morphs), take(morphs), take(morphs), take(morphs, float)
    traits = take(morphs * components, float).reshape(morphs, components)
    return Population(
        time=time,
        mutations=int(mutations),
        ancestry=Ancestry(ids, species, parent, birth, traits),
        groups=Survivors(take(groups), take(groups), take(groups)),
        chance=Chance(states[:4], states[4:], draws, values),
        narrowing=int(narrowing),
        window=window,
    )
