"""The selection gradient on a cycle, from the fitness of actual mutants to either side."""

from typing import NamedTuple

import numpy as np

from evodisp._engine.environments.protocol import Environment, Gradient
from evodisp._engine.estimate import Estimate
from evodisp._engine.workspace import Workspace

_DIFFERENCE = 0.05  # of a mutation's step
_WIDER = 100  # the factor by which that is raised for a rate near 0, while it shows nothing
# Over twice the distance, a smooth fitness bends twice as much, and one with a kink no more.
_LEAST_SMOOTH = 1.5


class _Secant(NamedTuple):
    """What two mutants show of fitness along one trait component."""

    slope: float
    error: float  # NaN if fitness is only bracketed
    bend: float  # by how much the slope above the resident is clearly higher than that below


def gradient_by_differences(
    environment: Environment, space: Workspace, morph: int
) -> tuple[Gradient, bool]:
    """The gradient, and whether fitness has a kink, as it has among parts that do not mix.

    Differences cannot weigh those parts, so the error then covers the slopes on both sides.
    """
    state = environment.state
    value, error, kink = np.zeros((3, state.traits.shape[1]))
    for c in space.description.species[state.species[morph]].components:
        near, far = _secants(environment, space, morph, c)
        value[c], error[c] = near.slope, near.error + np.nan_to_num(abs(far.slope - near.slope))
        kink[c] = near.bend if far.bend < _LEAST_SMOOTH * near.bend else 0.0
    error += kink / 2
    return Gradient(Estimate.within(value, error), abs(value) + error), bool(kink.any())


def _secants(
    environment: Environment, space: Workspace, morph: int, c: int
) -> tuple[_Secant, _Secant]:
    """Those over a short distance and over twice as much, which shows the error of the first.

    A rate that is all but 0 may have to be raised many times over before selection shows.
    """
    mutation, own = space.mutation, environment.state.traits[morph]

    def secant(down: float, up: float) -> _Secant:
        pair = np.tile(own, (2, 1))
        pair[:, c] = np.clip([own[c] - down, own[c] + up], mutation.lowest[c], mutation.highest[c])
        fitness, distances = environment.fitness(morph, pair), abs(pair[:, c] - own[c])
        rise, span = fitness.value[1] - fitness.value[0], distances.sum()
        error = np.nan if fitness.standard_error.any() else fitness.error.sum()
        bend = ((fitness.value - fitness.error) / distances).sum() if distances.all() else 0.0
        return _Secant(rise / span, error / span, max(bend, 0.0))

    share = _DIFFERENCE * mutation.step[c]
    down = up = share * (own[c] if mutation.logarithmic[c] else 1.0)
    furthest = share * space.model.initial_strategy[c] * mutation.logarithmic[c]
    near = secant(down, up)
    while abs(near.slope) <= near.error and 0 < _WIDER * up <= furthest:
        up *= _WIDER
        near = secant(down, up)
    return near, secant(2 * down, 2 * up)
