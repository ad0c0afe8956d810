"""A guess at a contest's end where parts of a landscape do not exchange individuals both ways.

Each strongly connected part has a contest of its own. The mutant takes those where it can grow, and
those below them that the parent no longer feeds. The mutant is the community's last morph.
"""

import numpy as np

from evodisp._engine.attractors.extinction import seed_share
from evodisp._engine.equations.community import copy_to_mutant
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.reach import spread
from evodisp._engine.equations.system import NO_ROOM, System, density_of, part
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.invasion.fitness import assemble_at_equilibrium, neutral_root
from evodisp._engine.linalg.perron import part_exceeds
from evodisp._engine.linalg.sparse import analyse
from evodisp._engine.native import Indices, Struct, compiled


class Takeover(Struct):
    """Flags that say where the mutant can grow, and where it and its parent arrive."""

    part_grows: Indices  # per strongly connected part
    grows: Indices  # per compartment, as are the next two
    mutant_arrives: Indices
    parent_arrives: Indices


def allocate_takeover(system: System, invasion: Invasion) -> Takeover:
    names = ("grows", "mutant_arrives", "parent_arrives")
    flags = {name: np.zeros(system.model.compartments, np.int64) for name in names}
    return Takeover(part_grows=np.zeros(len(invasion.rare.work), np.int64), **flags)


@compiled
def _flag_growth(system: System, takeover: Takeover, invasion: Invasion, parent: int) -> bool:
    """Flag the parts where the mutant can grow. Returns False if its matrix is dense."""
    community, rare, sparse = system.community, invasion.rare, invasion.rare.matrix.sparse
    enter_state(system, community.density, 0.0)
    copy_to_mutant(community, community.count - 1)
    assemble_at_equilibrium(system, rare, parent)
    if rare.matrix.dense:
        return False
    if not analyse(sparse):
        system.halt = NO_ROOM
        return False
    band = neutral_root(system, rare)
    for p in range(sparse.pattern.parts):
        takeover.part_grows[p] = part_exceeds(rare.matrix, p, band)
    for i in range(len(takeover.grows)):
        takeover.grows[i] = False
        if rare.present[i]:
            takeover.grows[i] = takeover.part_grows[sparse.pattern.part_of[rare.slot[i]]]
    return True


@compiled
def take_over_parts(system: System, takeover: Takeover, invasion: Invasion, parent: int) -> bool:
    """Give each patch to the mutant or its parent. The other is dormant, and so will be tried."""
    if not _flag_growth(system, takeover, invasion, parent):
        return False
    community, mutant = system.community, system.community.count - 1
    old, new = density_of(system, parent), density_of(system, mutant)
    for i in range(len(old)):
        takeover.mutant_arrives[i] = takeover.grows[i]
    spread(system, community.morphs[mutant], takeover.mutant_arrives)
    for i in range(len(old)):
        takeover.parent_arrives[i] = old[i] > 0.0 and not takeover.mutant_arrives[i]
    spread(system, community.morphs[parent], takeover.parent_arrives)
    for i in range(len(old)):
        if old[i] > 0.0:
            seed = seed_share(system.model.settings) * old[i]
            taken = takeover.grows[i] > 0 or not takeover.parent_arrives[i]
            part(system, community.dormant, parent if taken else mutant)[i] = seed
            if taken:
                old[i], new[i] = 0.0, old[i]
    return True
