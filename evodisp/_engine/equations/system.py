"""The system of equations that every solver works on: a model, a community and its environment."""

import numpy as np

from evodisp._engine.equations.community import Community, allocate_community
from evodisp._engine.equations.description import SUM, TOTAL, Description, Species
from evodisp._engine.equations.ranking import Ties, allocate_ties
from evodisp._engine.native import Indices, Struct, Vector, compiled

# Why compiled code gave up. In all but the first two cases, the model is at fault.
INTERRUPTED, NO_ROOM, NEGATIVE_RATE, BAD_LOSS, NEGATIVE_MULTIPLIER, TOO_MANY_LEAVE = range(1, 7)


class Fault(Struct):
    """Where a model broke the limits on its rates."""

    species: int
    site: int
    value: float


class Scratch(Struct):
    """Each array serves one routine, and means nothing between its calls."""

    terms: Vector  # per site of a sum or a total
    leaving: Vector  # per node, as are the rest; in `is_admissible`
    queue: Indices  # in `spread`
    reached: Indices
    connected: Indices  # in `is_one_population`


class System(Struct):
    """A model with a community in it, and the environment in which rates are evaluated."""

    model: Description
    community: Community
    environment: Vector  # as `building/places.py` lays it out
    observed: Vector  # the state that it was made from, where the model has totals over morphs
    slopes: Vector  # the derivatives of each block, as they were last evaluated
    ordinary: Vector  # per total: the density against which others count as small or huge
    paces: Vector  # per species: its largest gross rate, the yardstick for neutrality
    ties: Ties
    scratch: Scratch
    halt: int  # 0 while all is well
    fault: Fault


def allocate_system(model: Description, capacity: int) -> System:
    """For up to `capacity` morphs. Memory that is never touched costs nothing."""
    sites = [b.count for one in model.species for b in one.blocks if b.role in (SUM, TOTAL)]
    per_node = {
        name: np.zeros(model.nodes) for name in ("leaving", "queue", "reached", "connected")
    }
    environment = np.zeros(model.environment_size)
    for noise in model.noises:
        environment[noise.first : noise.first + model.patches] = noise.typical
    return System(
        model=model,
        community=allocate_community(model, capacity),
        environment=environment,
        observed=np.zeros(capacity * model.compartments * model.has_totals),
        slopes=np.zeros(model.slope_count),
        ordinary=np.zeros(len(model.species) * model.compartments),
        paces=np.zeros(len(model.species)),
        ties=allocate_ties(model, capacity) if model.has_rules else Ties(),
        scratch=Scratch(terms=np.zeros(max(sites, default=0)), **per_node),
        fault=Fault(),
    )


@compiled
def entries(system: System) -> int:
    """The number of populations, which is the length of a state."""
    return system.community.count * system.model.compartments


@compiled
def part(system: System, values: Vector, index: int) -> Vector:
    """A morph's part of a state, or a species' part of the totals."""
    compartments = system.model.compartments
    return values[index * compartments : (index + 1) * compartments]


@compiled
def density_of(system: System, k: int) -> Vector:
    return part(system, system.community.density, k)


@compiled
def species_of(system: System, k: int) -> Species:
    return system.model.species[system.community.morphs[k].species]


@compiled
def clock(system: System) -> int:
    """The place of t in the environment."""
    return len(system.environment) - 1


@compiled
def forgive_fault(system: System) -> bool:
    """Carry on after rates that broke their limits. Returns whether any had."""
    if system.halt not in (NEGATIVE_RATE, BAD_LOSS, NEGATIVE_MULTIPLIER, TOO_MANY_LEAVE):
        return False
    system.halt = 0
    return True
