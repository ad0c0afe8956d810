"""The mutation-invasion loop on a path, where mutants are proposed and tried a pack at a time."""

from dataclasses import dataclass

import numpy as np

from evodisp._engine.equations.community import mutant_of
from evodisp._engine.equations.rates import express
from evodisp._engine.equations.system import System
from evodisp._engine.evolution.limits import Limits, is_beyond_limits, put_on_limit
from evodisp._engine.evolution.mutation import ESTABLISHES, propose
from evodisp._engine.linalg.vectors import copy
from evodisp._engine.native import Indices, Table, Vector, entry
from evodisp._engine.paths.path import SMALLEST_PACK, Effort, Measurement, Mutants, Path
from evodisp._engine.state import State
from evodisp._model.model import Floats


@dataclass(frozen=True, eq=False)
class Screening:
    """The trial of a pack of new mutants, up to the first that invades and establishes."""

    mutants: Mutants
    found: Measurement
    invader: int  # its row; past the last if there is none


@entry
def propose_many(
    system: System, limits: Limits, means: Vector, draws: Table, parents: Indices, traits: Table
) -> None:
    """Make a mutant of the same community from each row of random draws."""
    for row in range(len(draws)):
        parents[row] = propose(system, limits.mutation, means, draws[row])
        express(system, mutant_of(system.community))
        if is_beyond_limits(system, limits):
            put_on_limit(system, limits, parents[row])
        copy(mutant_of(system.community).traits, traits[row])


def pack_around(path: Path, tried: int) -> tuple[int, int]:
    """The start and the size of the pack that holds a mutation, counted from the last contest.

    Packs grow for as long as no mutant invades.
    """
    start, size = 0, SMALLEST_PACK
    while start + size <= tried and size < path.largest_pack:
        start, size = start + size, 2 * size
    return tried - (tried - start) % size, size


def screen(path: Path, limits: Limits, state: State, means: Floats, draws: Floats) -> Screening:
    """Propose a pack of mutants, whose parents are drawn by their `means`, and try them."""
    parents, traits = np.empty(len(draws), np.int64), np.empty((len(draws), state.traits.shape[1]))
    path.space.call(
        state,
        lambda s: propose_many(s, limits, means.ravel(), draws, parents, traits),
        changes=False,
    )
    mutants, establishment = Mutants.of(state, parents, traits), limits.mutation.establishment
    found = path.measure(state, mutants, Effort(screening=True, first_only=not establishment))
    winners = found.fitness.is_positive
    if establishment:
        winners &= establishment * found.value > draws[:, ESTABLISHES]
    return Screening(mutants, found, int(np.append(winners, True).argmax()))
