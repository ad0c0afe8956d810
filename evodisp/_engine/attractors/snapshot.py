"""A community's state, set aside while something is tried."""

import numpy as np

from evodisp._engine.equations.system import System, entries
from evodisp._engine.linalg.vectors import copy
from evodisp._engine.native import Struct, Vector, compiled


class Snapshot(Struct):
    """A copy of the community's densities and of what is known of its attractor."""

    density: Vector
    dormant: Vector
    attractor: int
    period: float
    marker: int
    gap: float


def allocate_snapshot(system: System) -> Snapshot:
    density, dormant = np.zeros((2, len(system.community.density)))
    return Snapshot(density=density, dormant=dormant)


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
