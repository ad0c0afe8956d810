"""Populations that drop out, and the densities at which they may come back."""

import math

import numpy as np

from evodisp._engine.equations.description import Settings
from evodisp._engine.equations.rates import add_up, evaluate_blocks, observe
from evodisp._engine.equations.reach import flag_occupied, spread
from evodisp._engine.equations.system import System, clock, density_of, entries, part, species_of
from evodisp._engine.linalg.vectors import largest
from evodisp._engine.native import Indices, Struct, Vector, compiled
from evodisp._engine.tolerances import TRACE


class Removal(Struct):
    """The working space of `remove_declining`."""

    going: Indices  # per population
    staying: Vector  # the state without those
    kept: Indices  # per compartment
    totals: Vector


def allocate_removal(system: System) -> Removal:
    return Removal(
        going=np.zeros(len(system.community.density), np.int64),
        staying=np.zeros(len(system.community.density)),
        kept=np.zeros(system.model.compartments, np.int64),
        totals=np.zeros(len(system.ordinary)),
    )


@compiled
def seed_share(settings: Settings) -> float:
    """A population returns at this relative density, between those of a mutant and of removal."""
    return math.sqrt(settings.inoculum * settings.extinction)


@compiled
def set_ordinary(system: System) -> None:
    """Take the present totals as the ordinary densities; where there is none, the species' most."""
    community, share = system.community, seed_share(system.model.settings)
    add_up(system, community.density, system.ordinary)
    for s in range(len(system.model.species)):
        ordinary = part(system, system.ordinary, s)
        most = largest(ordinary)
        if most == 0.0:
            most = largest(part(system, community.dormant, s)) / share
        for i in range(len(ordinary)):
            if ordinary[i] == 0.0:
                ordinary[i] = most if most > 0.0 else 1.0
    if not system.model.settings.reseed:
        return
    for k in range(community.count):
        ordinary = part(system, system.ordinary, community.morphs[k].species)
        density, dormant = density_of(system, k), part(system, community.dormant, k)
        least = TRACE * largest(ordinary)
        for i in range(len(density)):
            if density[i] > 0.0:  # however it may come to be lost
                dormant[i] = share * max(ordinary[i], least)


@compiled
def _evaluate_routes(system: System, state: Vector) -> None:
    """Set the rates that follow the densities, with the clock as it stands."""
    observe(system, state, system.environment[clock(system)])
    for k in range(system.community.count):
        evaluate_blocks(system, system.community.morphs[k], species_of(system, k).varying)


@compiled
def _keep_the_fed(system: System, removal: Removal) -> bool:
    """Keep those that are fed by any that stay. Returns whether there were some."""
    compartments, found = system.model.compartments, False
    for k in range(system.community.count):
        going = removal.going[k * compartments : (k + 1) * compartments]
        staying, doubtful = part(system, removal.staying, k), False
        for i in range(compartments):
            doubtful |= going[i] > 0
        if not doubtful:
            continue
        flag_occupied(staying, removal.kept)
        spread(system, system.community.morphs[k], removal.kept)
        for i in range(compartments):
            if going[i] and removal.kept[i]:
                going[i], staying[i], found = False, density_of(system, k)[i], True
    return found


@compiled
def _mark_declining(
    system: System, removal: Removal, previous: Vector, threshold: float, share: float
) -> bool:
    community, compartments, found = system.community, system.model.compartments, False
    add_up(system, community.density, removal.totals)
    for k in range(community.count):
        for i in range(compartments):
            index, place = k * compartments + i, community.morphs[k].species * compartments + i
            small = max(threshold * system.ordinary[place], share * removal.totals[place])
            going = community.density[index] < min(small, previous[index])
            removal.going[index], found = going, found or going
            removal.staying[index] = 0.0 if going else community.density[index]
    return found


@compiled
def remove_declining(
    system: System, removal: Removal, previous: Vector, threshold: float, share: float
) -> bool:
    """Remove what declines, is fed by nothing that stays, and is small: below `threshold` times
    its ordinary density, or below `share` of its species. Returns whether anything went.

    A flow feeds only if it would go on without those that go, which infection would not.
    """
    if not _mark_declining(system, removal, previous, threshold, share):
        return False
    community, compartments, rates_vary = system.community, system.model.compartments, False
    for s in range(len(system.model.species)):
        rates_vary |= system.model.species[s].routes_vary
    if rates_vary:
        _evaluate_routes(system, removal.staying)
    while _keep_the_fed(system, removal) and rates_vary:
        _evaluate_routes(system, removal.staying)
    seed, removed = seed_share(system.model.settings), False
    for index in range(entries(system)):
        if removal.going[index]:
            species = community.morphs[index // compartments].species
            ordinary = part(system, system.ordinary, species)[index % compartments]
            community.density[index], community.dormant[index], removed = 0.0, seed * ordinary, True
    return removed
