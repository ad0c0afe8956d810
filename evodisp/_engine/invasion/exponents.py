"""A rare mutant's growth rate on a cycle, from its monodromy matrix."""

import math

import numpy as np

from evodisp._engine.equations.community import mutant_of
from evodisp._engine.equations.reach import number_flagged
from evodisp._engine.equations.system import System, entries, part
from evodisp._engine.invasion.matrix import InvasionMatrix, allocate_invasion_matrix, invasion_root
from evodisp._engine.invasion.resident_cycle import (
    ResidentCycle,
    allocate_resident_cycle,
    carry_round,
)
from evodisp._engine.linalg.matrix import add, begin_matrix
from evodisp._engine.linalg.vectors import NEVER_ZERO, copy, fill, largest, scale
from evodisp._engine.native import Indices, Struct, Table, Vector, compiled
from evodisp._engine.steppers.orbit import STEPS_PER_JOURNEY, begin_orbit, travel
from evodisp._engine.steppers.records import Orbit

SIGNIFICANT = 3.0  # standard errors
NO_PARENT = -1  # for a population that dropped out, which is tried only where it is `present`


class Monodromy(Struct):
    """The descendants after one period of a mutant that starts in each compartment it reaches."""

    sources: Indices
    columns: Table  # scaled to a largest entry of 1,
    log_scales: Vector  # by these
    cycle: ResidentCycle


class Invasion(Struct):
    """All that finding a mutant's fitness works with."""

    rare: InvasionMatrix
    orbit: Orbit
    monodromy: Monodromy
    error: float  # of the last fitness, where it could only be bracketed
    screening: bool  # whether, for a mutant that declines, any value below 0 will do


def allocate_invasion(system: System, orbit: Orbit) -> Invasion:
    count = min(system.model.compartments, system.model.policy.most_for_monodromy)
    monodromy = Monodromy(
        sources=np.zeros(count, np.int64),
        columns=np.zeros((count, count)),
        log_scales=np.zeros(count),
        cycle=allocate_resident_cycle(system),
    )
    rare = allocate_invasion_matrix(system.model)
    return Invasion(rare=rare, orbit=orbit, monodromy=monodromy)


@compiled
def travel_with_mutant(system: System, orbit: Orbit, start: float, until: float) -> bool:
    """Carry `orbit.state`, which has the rare mutant as its last part, from one time to another."""
    community = system.community
    community.count, community.has_rare_mutant = community.count + 1, True
    begin_orbit(system, orbit, orbit.state, start)
    done = travel(system, orbit, orbit.state, until, STEPS_PER_JOURNEY)
    community.count, community.has_rare_mutant = community.count - 1, False
    return done


@compiled
def _set_column(
    system: System, orbit: Orbit, monodromy: Monodromy, column: int, carried: bool
) -> bool:
    community, source, out = system.community, monodromy.sources[column], monodromy.columns[column]
    if carried:
        descendants, log_scale = part(system, monodromy.cycle.descendants, source), 0.0
        for i in range(len(out)):
            out[i] = max(descendants[i], 0.0)
    else:
        mutant = part(system, orbit.state, community.count)
        copy(community.density[: entries(system)], orbit.state)
        fill(mutant, 0.0)
        mutant[source] = 1.0
        if not travel_with_mutant(system, orbit, 0.0, community.period):
            return False
        copy(mutant, out)
        log_scale = orbit.mutant_scale
    top = max(largest(out), NEVER_ZERO)
    scale(out, 1.0 / top)
    monodromy.log_scales[column] = log_scale + math.log(top)
    return True


@compiled
def floquet_exponent(system: System, invasion: Invasion, confined: bool) -> float:
    """The mutant's leading Floquet exponent. With `confined`, only where it is present at first."""
    monodromy, rare, orbit = invasion.monodromy, invasion.rare, invasion.orbit
    sources, order = monodromy.sources, number_flagged(rare.present, rare.slot, 0)
    for i in range(len(sources)):
        if rare.present[i]:
            sources[rare.slot[i]] = i
    carried = carry_round(system, orbit, monodromy.cycle, mutant_of(system.community))
    done, highest = 0, -math.inf
    while done < order:
        if not _set_column(system, orbit, monodromy, done, carried):
            return math.nan
        for i in range(len(sources)):
            if monodromy.columns[done, i] > 0.0 and not (confined or rare.present[i]):
                rare.present[i], rare.slot[i], sources[order] = True, order, i
                order += 1
        highest = max(highest, monodromy.log_scales[done])
        done += 1
    begin_matrix(rare.matrix, order, order, True)
    for column in range(order):
        weight = math.exp(monodromy.log_scales[column] - highest)
        for row in range(order):
            add(rare.matrix, row, column, weight * monodromy.columns[column, sources[row]])
    return (highest + math.log(invasion_root(system, rare))) / system.community.period
