"""Populations that drop out, and come back once they can grow."""

import math

from evodisp._engine.equations.rates import add_up, entries, observe, part
from evodisp._engine.equations.reach import spread
from evodisp._engine.equations.records import Snapshot, System
from evodisp._engine.invasion.fitness import copy_to_spare, neutral_band, rare_growth
from evodisp._engine.linalg.vectors import copy, largest
from evodisp._engine.native import Vector, compiled, entry


@compiled
def save(system: System, snapshot: Snapshot) -> None:
    community = system.community
    copy(community.density[: entries(system)], snapshot.density)
    copy(community.dormant[: entries(system)], snapshot.dormant)
    snapshot.attractor, snapshot.period = community.attractor, community.period
    snapshot.marker, snapshot.gap = community.marker, community.gap


@compiled
def restore(system: System, snapshot: Snapshot) -> None:
    community = system.community
    copy(snapshot.density[: entries(system)], community.density)
    copy(snapshot.dormant[: entries(system)], community.dormant)
    community.attractor, community.period = snapshot.attractor, snapshot.period
    community.marker, community.gap = snapshot.marker, snapshot.gap


@entry
def set_reference(system: System) -> None:
    """Take the present totals as the ordinary densities; where there is none, the species' most."""
    add_up(system, system.community.density, system.reference)
    for s in range(len(system.species)):
        reference = part(system, system.reference, s)
        most = largest(reference)
        if most == 0.0:
            most = largest(part(system, system.community.dormant, s)) / seed_share(system)
        for i in range(system.patches):
            if reference[i] == 0.0:
                reference[i] = most if most > 0.0 else 1.0
    community = system.community
    for k in range(community.count if system.settings.reseed else 0):
        ordinary = part(system, system.reference, community.morphs[k].species)
        least = 1e-30 * largest(ordinary)
        for i in range(system.patches):
            if community.density[k * system.patches + i] > 0.0:  # however it may come to be lost
                community.dormant[k * system.patches + i] = seed_share(system) * max(
                    ordinary[i], least
                )


@compiled
def seed_share(system: System) -> float:
    """A population returns at this relative density, between those of a mutant and of removal."""
    return math.sqrt(system.settings.inoculum * system.settings.extinction)


@compiled
def inoculate(system: System, parent: int) -> None:
    """Turn a small share of the parent into the last morph."""
    density = system.community.density
    old, new = part(system, density, parent), part(system, density, system.community.count - 1)
    for i in range(system.patches):
        new[i] = system.settings.inoculum * old[i]
        old[i] -= new[i]


@compiled
def remove_declining(system: System, previous: Vector, threshold: float, share: float) -> bool:
    """Remove what declines, is fed by nothing that stays, and is small: below `threshold` times
    its ordinary density, or below `share` of its species. Returns whether anything went.
    """
    community, patches, kept, totals = (
        system.community,
        system.patches,
        system.marks,
        system.tangent,
    )
    add_up(system, community.density, totals)
    removed = False
    for k in range(community.count):
        density, first = part(system, community.density, k), community.morphs[k].species * patches
        before, doubtful = part(system, previous, k), False
        for i in range(patches):
            small = max(threshold * system.reference[first + i], share * totals[first + i])
            going = density[i] < small and density[i] < before[i]
            kept[i], doubtful = density[i] > 0.0 and not going, doubtful or going
        if doubtful:
            spread(system, community.morphs[k], kept)
            for i in range(patches):
                if not kept[i] and (density[i] > 0.0 or before[i] > 0.0):
                    density[i], removed = 0.0, True
                    community.dormant[k * patches + i] = (
                        seed_share(system) * system.reference[first + i]
                    )
    return removed


@compiled
def _regrowth(system: System, k: int) -> float:
    """The growth rate of a morph where it dropped out, if that is above zero; else 0."""
    community, found = system.community, False
    for i in range(system.patches):
        index = k * system.patches + i
        system.marks[i] = community.dormant[index] > 0.0 and community.density[index] == 0.0
        found |= system.marks[i] > 0
    if not found:
        return 0.0
    observe(system, community.density, 0.0)
    copy_to_spare(system, k)
    growth = rare_growth(system, -1)
    return growth if growth > neutral_band(system) else 0.0


@entry
def can_regrow(system: System) -> bool:
    for k in range(system.community.count):  # noqa: SIM110 (numba has no generators here)
        if _regrowth(system, k) > 0.0:
            return True
    return False


@compiled
def reseed(system: System) -> bool:
    """Bring back what can grow, or forget it all if extinction is final."""
    community, seeded = system.community, False
    for k in range(community.count):
        grows = system.settings.reseed and _regrowth(system, k) > 0.0
        for index in range(k * system.patches, (k + 1) * system.patches):
            if grows and community.density[index] == 0.0:
                community.density[index], seeded = community.dormant[index], True
            if not system.settings.reseed:
                community.dormant[index] = 0.0
    return seeded
