"""Populations that have dropped out, and come back once they can grow.

One may grow by itself, as a rare mutant does, or by recruiting from those that are present.
"""

import numpy as np

from evodisp._engine.attractors.contagion import can_spread
from evodisp._engine.equations.community import copy_to_mutant
from evodisp._engine.equations.rates import observe
from evodisp._engine.equations.system import System, density_of, entries, part
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.invasion.fitness import can_grow
from evodisp._engine.linalg.vectors import fill
from evodisp._engine.native import Struct, Vector, compiled
from evodisp._engine.steppers.records import Stepper


class Regrowth(Struct):
    """The working space in which what has dropped out is tried."""

    invasion: Invasion
    stepper: Stepper
    seeds: Vector  # per population


def allocate_regrowth(system: System, invasion: Invasion, stepper: Stepper) -> Regrowth:
    seeds = np.zeros(len(system.community.density))
    return Regrowth(invasion=invasion, stepper=stepper, seeds=seeds)


@compiled
def _regrows(system: System, invasion: Invasion, k: int) -> bool:
    """Whether a morph can grow by itself where it dropped out."""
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
def can_regrow(system: System, regrowth: Regrowth) -> bool:
    for k in range(system.community.count):
        if _regrows(system, regrowth.invasion, k):
            return True
    return can_spread(system, regrowth.stepper, regrowth.seeds)


@compiled
def reseed(system: System, regrowth: Regrowth) -> bool:
    """Bring back what can grow, or forget it all if extinction is final."""
    community, seeded = system.community, False
    if not system.model.settings.reseed:
        fill(community.dormant[: entries(system)], 0.0)
        return False
    for k in range(community.count):
        if _regrows(system, regrowth.invasion, k):
            density, dormant = density_of(system, k), part(system, community.dormant, k)
            for i in range(len(density)):
                if density[i] == 0.0:
                    density[i], seeded = dormant[i], True
    if seeded or not can_spread(system, regrowth.stepper, regrowth.seeds):
        return seeded
    for i in range(entries(system)):
        if regrowth.seeds[i] > 0.0:
            community.density[i] = max(regrowth.seeds[i], community.dormant[i])
    return True
