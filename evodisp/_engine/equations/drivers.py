"""Noise and series as compiled code reads them. Each has a place per patch in the environment."""

import math

import numpy as np

from evodisp._engine.linalg.vectors import copy, fill
from evodisp._engine.native import Struct, Table, Vector, compiled
from evodisp._model.model import Model, Noise


class Measured(Struct):
    """A series of measured values, each of which holds for the same length of time."""

    first: int  # its place in the environment
    every: float
    values: Table  # row by patch, or with one column for all


class NoiseLaw(Struct):
    """How a noise is drawn. It is normal where it has no choices."""

    first: int  # its place in the environment
    every: float
    memory: float
    typical: Vector  # per patch: what the environment holds until a path is shown
    mean: Vector
    sd: Vector
    own: float  # the weights of a patch's own normal draw,
    common: float  # and of the sum of all patches' draws
    choices: Table  # choice by patch
    cumulative: Table  # likewise: the probability of this choice or an earlier one
    synchronous: bool  # whether one draw chooses for all patches


def describe_series(model: Model, places: dict[str, int]) -> list[Measured]:
    return [
        Measured(first=places[one.name], every=one.every, values=one.values) for one in model.series
    ]


def describe_noises(model: Model, places: dict[str, int]) -> list[NoiseLaw]:
    return [_law(noise, places[noise.name]) for noise in model.noises]


def _law(noise: Noise, first: int) -> NoiseLaw:
    own, common = noise.mixing()
    cumulative = np.cumsum(noise.probabilities, axis=0)
    return NoiseLaw(
        first=first,
        every=noise.every,
        memory=noise.memory,
        typical=noise.typical,
        mean=noise.mean,
        sd=noise.sd,
        own=own,
        common=common,
        choices=noise.values,
        cumulative=cumulative / cumulative[-1:],  # ends at exactly 1, which no draw reaches
        synchronous=noise.synchrony == 1,
    )


@compiled
def show_series(series: Measured, time: float, out: Vector) -> None:
    """Set `out` to the series' value in each patch at a time."""
    row = series.values[math.floor(time / series.every) % len(series.values)]
    if len(row) == 1:
        fill(out, row[0])
    else:
        copy(row, out)
