"""One path of a model's noise: its present values, and the draws that carry it on.

A path depends on its generator's first state alone, however often it is asked to advance.
"""

import math

import numpy as np

from evodisp._engine.chance.generator import Generator, fill_normal, uniform
from evodisp._engine.equations.description import Description
from evodisp._engine.equations.drivers import NoiseLaw
from evodisp._engine.equations.system import System
from evodisp._engine.linalg.vectors import copy, fill, total
from evodisp._engine.native import Indices, Struct, Table, Vector, compiled, entry


class NoisePath(Struct):
    """The present values of each noise. A checkpoint needs all of it but `normals`."""

    generator: Generator
    values: Table  # noise by patch
    draws: Indices  # per noise: how many it has had, counting the one at time 0
    normals: Vector  # scratch, per patch


def allocate_noise_path(model: Description, state: Indices) -> NoisePath:
    """A path that starts from a copy of a generator's state, as `generator.stream` makes one."""
    count = len(model.noises)
    return NoisePath(
        generator=Generator(state=state.copy()),
        values=np.zeros((count, model.patches)),
        draws=np.zeros(count, np.int64),
        normals=np.zeros(model.patches),
    )


@compiled
def _draw_normal(law: NoiseLaw, path: NoisePath, values: Vector, memory: float) -> None:
    fill_normal(path.generator, path.normals)
    common, fresh = law.common * total(path.normals), math.sqrt(1.0 - memory * memory)
    for i in range(len(values)):
        kept = memory * (values[i] - law.mean[i])
        values[i] = law.mean[i] + kept + fresh * law.sd[i] * (law.own * path.normals[i] + common)


@compiled
def _draw_from_values(law: NoiseLaw, path: NoisePath, values: Vector, memory: float) -> None:
    keeps, share = False, 0.0
    for i in range(len(values)):
        if i == 0 or not law.synchronous:
            keeps = memory > 0.0 and uniform(path.generator) < memory
            share = uniform(path.generator)
        if not keeps:
            choice = 0
            while share >= law.cumulative[choice, i]:
                choice += 1
            values[i] = law.choices[choice, i]


@compiled
def _draw(law: NoiseLaw, path: NoisePath, k: int, memory: float) -> None:
    if len(law.choices) == 0:
        _draw_normal(law, path, path.values[k], memory)
    else:
        _draw_from_values(law, path, path.values[k], memory)
    path.draws[k] += 1


@entry
def show_noise(system: System, path: NoisePath) -> None:
    """Write the path's present values into the environment, where they stay until the next call."""
    for k in range(len(path.draws)):
        copy(path.values[k], system.environment[system.model.noises[k].first :])


@entry
def start_noise(system: System, path: NoisePath) -> None:
    """Put the path at time 0, with values from the stationary distribution, and show them."""
    for k in range(len(path.draws)):
        path.draws[k] = 0
        fill(path.values[k], 0.0)
        _draw(system.model.noises[k], path, k, 0.0)
    show_noise(system, path)


@entry
def next_change(system: System, path: NoisePath) -> float:
    """The time of the next draw; infinite without noise."""
    time = math.inf
    for k in range(len(path.draws)):
        time = min(time, path.draws[k] * system.model.noises[k].every)
    return time


@entry
def advance_noise(system: System, path: NoisePath, time: float) -> None:
    """Make the draws up to a finite time, one at that very time included, and show the values."""
    due = next_change(system, path)
    while due <= time:
        for k in range(len(path.draws)):
            law = system.model.noises[k]
            if path.draws[k] * law.every <= due:
                _draw(law, path, k, law.memory)
        due = next_change(system, path)
    show_noise(system, path)
