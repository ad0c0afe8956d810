"""Populations that drop out, and come back once they can grow."""

import math

import numpy as np

from evodisp._engine.equations.community import copy_to_mutant
from evodisp._engine.equations.description import Settings
from evodisp._engine.equations.rates import add_up, observe
from evodisp._engine.equations.reach import spread
from evodisp._engine.equations.system import System, density_of, entries, part
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.invasion.fitness import can_grow
from evodisp._engine.linalg.vectors import fill, largest
from evodisp._engine.native import Indices, Struct, Vector, compiled
from evodisp._engine.tolerances import TRACE


class Removal(Struct):
    """The working space of `remove_declining`."""

    kept: Indices  # per compartment
    totals: Vector


def allocate_removal(system: System) -> Removal:
    kept = np.zeros(system.model.compartments, np.int64)
    return Removal(kept=kept, totals=np.zeros(len(system.ordinary)))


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
def remove_declining(
    system: System, removal: Removal, previous: Vector, threshold: float, share: float
) -> bool:
    """Remove what declines, is fed by nothing that stays, and is small: below `threshold` times
    its ordinary density, or below `share` of its species. Returns whether anything went.
    """
    community, kept, removed = system.community, removal.kept, False
    add_up(system, community.density, removal.totals)
    for k in range(community.count):
        morph, density, before = (
            community.morphs[k],
            density_of(system, k),
            part(system, previous, k),
        )
        ordinary = part(system, system.ordinary, morph.species)
        everyone, doubtful = part(system, removal.totals, morph.species), False
        for i in range(len(density)):
            small = max(threshold * ordinary[i], share * everyone[i])
            going = density[i] < small and density[i] < before[i]
            kept[i] = density[i] > 0.0 and not going
            doubtful |= going
        if not doubtful:
            continue
        spread(system, morph, kept)
        dormant = part(system, community.dormant, k)
        for i in range(len(density)):
            if not kept[i] and (density[i] > 0.0 or before[i] > 0.0):
                density[i], dormant[i] = 0.0, seed_share(system.model.settings) * ordinary[i]
                removed = True
    return removed


@compiled
def _regrows(system: System, invasion: Invasion, k: int) -> bool:
    """Whether a morph can grow where it dropped out."""
    community, present, found = system.community, invasion.rare.present, False
    density, dormant = density_of(system, k), part(system, community.dormant, k)
    for i in range(len(density)):
        present[i] = dormant[i] > 0.0 and density[i] == 0.0
        found |= present[i] > 0
    if not found:
        return False
    observe(system, community.density, 0.0)
    copy_to_mutant(community, k)
    return can_grow(system, invasion)


@compiled
def can_regrow(system: System, invasion: Invasion) -> bool:
    for k in range(system.community.count):  # noqa: SIM110 (numba has no generators here)
        if _regrows(system, invasion, k):
            return True
    return False


@compiled
def reseed(system: System, invasion: Invasion) -> bool:
    """Bring back what can grow, or forget it all if extinction is final."""
    community, seeded = system.community, False
    if not system.model.settings.reseed:
        fill(community.dormant[: entries(system)], 0.0)
        return False
    for k in range(community.count):
        if _regrows(system, invasion, k):
            density, dormant = density_of(system, k), part(system, community.dormant, k)
            for i in range(len(density)):
                if density[i] == 0.0:
                    density[i], seeded = dormant[i], True
    return seeded
