"""What a replicate of individuals leaves behind: plain arrays, complete enough to carry on from.

Traits are in their own units, and numbers of individuals are given as densities, but for `count`.
`finite.Finite` makes a cloud with `found()`, and carries it on with `advance(cloud, stream, time)`,
as `Evolver` does a lineage. A finished cloud can be carried on under a later `run.until`.
"""

import math
from dataclasses import dataclass

import numpy as np

from evodisp._model.model import Floats, Integers, Model

LEVELS = np.linspace(0.0, 1.0, 33)  # of the quantiles, from the least value to the greatest
MOST_ANCESTORS = 4096

_MOST_SAMPLES, _FEWEST_SAMPLES = 1024, 128  # intervals; a run has more than half of its limit
_MOST_QUANTILES = 2**21  # numbers in all samples, unless that would leave too few samples
_MOST_DENSITIES = 2**18  # numbers in all maps, likewise
_FEWEST_MAPS = 8


@dataclass(frozen=True, eq=False)
class Samples:
    """The population at each of `sample_times` that it has reached, and at an early end."""

    time: Floats
    mean: Floats  # sample by trait component, over individuals; NaN for an extinct species
    sd: Floats
    quantiles: Floats  # sample by component by LEVELS
    abundance: Floats  # sample by species by stage: density summed over patches
    morphs: Integers  # sample by species: how many are alive


@dataclass(frozen=True, eq=False)
class Maps:
    """The densities at each of `map_times` that has been reached, and at an early end."""

    time: Floats
    density: Floats  # map by species by compartment; a shared species is in the first patch


@dataclass(frozen=True, eq=False)
class Ancestry:
    """The living morphs and their ancestors, by birth. Founders come first, one per species.

    Of the dead at which the tree does not fork, an even sample of MOST_ANCESTORS is kept. So a
    parent may be a more distant ancestor.
    """

    id: Integers  # counts all morphs ever born
    species: Integers  # index into the model's species
    parent: Integers  # a row of this table; -1 for a founder
    birth: Floats  # its time
    traits: Floats  # morph by trait component; NaN for the traits of other species


@dataclass(frozen=True, eq=False)
class Survivors:
    """Who is alive: one row for each morph in each compartment where it has individuals."""

    morph: Integers  # a row of the ancestry
    compartment: Integers
    count: Integers  # of individuals


@dataclass(frozen=True, eq=False)
class Cloud:
    samples: Samples
    maps: Maps
    ancestry: Ancestry
    survivors: Survivors
    time: float  # reached so far
    mutations: int  # born so far
    stop: str  # a `Stop`: BUDGET at `run.until`, and UNBOUNDED past the limit on the numbers
    message: str  # the cause, where `stop` is UNBOUNDED or ERROR
    checkpoint: Floats  # what the engine needs to carry on bit for bit; empty if it cannot


def sample_times(model: Model, until: float) -> Floats:
    """The times at which the traits are recorded: evenly spaced from 0, and then `until`."""
    room = _MOST_QUANTILES // max(len(model.initial_strategy) * len(LEVELS), 1)
    return _times(model, until, min(max(room, _FEWEST_SAMPLES), _MOST_SAMPLES))


def map_times(model: Model, until: float) -> Floats:
    """The `sample_times` at which every patch is recorded too, with the first and the last."""
    room = _MOST_DENSITIES // (len(model.species) * model.compartments)
    return _times(model, until, min(max(room, _FEWEST_MAPS), _FEWEST_SAMPLES))


def _times(model: Model, until: float, most: int) -> Floats:
    """The interval is a power of 2, so a longer run keeps some of a shorter one's times."""
    interval = 2.0 ** math.ceil(math.log2(until / most))
    if model.time == "discrete":
        interval = max(interval, 1.0)
    return np.append(interval * np.arange(math.ceil(until / interval)), until)
