"""The change that a stepper follows: per unit of time, per generation or per lap of a cycle."""

from evodisp._engine.equations.rates import (
    entries,
    evaluate,
    express,
    flows,
    observe,
    part,
    species_of,
)
from evodisp._engine.equations.records import Stepper, System
from evodisp._engine.equations.sliding import rank_patches, sliding_flows
from evodisp._engine.linalg.vectors import TINY, add_multiple, largest
from evodisp._engine.native import Vector, compiled, entry

# Errors in an entry count relative to its size, down to these shares of its morph's largest.
# Below the second, large implicit steps could erase a population that is able to grow.
_FLOOR_IN_SINKS, _FLOOR_IN_SOURCES = 1e-9, 1e-30
# Where rates depend on density, arrivals may be in proportion to the few that are left.
_FLOOR_IF_ATTRACTED = 1e-100


@compiled
def update_rates(system: System, state: Vector, time: float) -> None:
    observe(system, state, time)
    community = system.community
    for k in range(community.count):
        evaluate(system, community.morphs[k], species_of(system, k).varying)


@entry
def enter_state(system: System, state: Vector, time: float) -> None:
    """Evaluate everything at a state, with no memory of how it was reached."""
    observe(system, state, time)
    for k in range(system.community.count):
        express(system, system.community.morphs[k])
    if system.has_rules:
        rank_patches(system, state)


@entry
def dynamics(system: System, state: Vector, time: float, out: Vector) -> None:
    """The right-hand side; in discrete time, the next state."""
    update_rates(system, state, time)
    if system.has_rules:
        sliding_flows(system, state, out)
    else:
        flows(system, state, out)


@compiled
def velocity(system: System, stepper: Stepper, state: Vector, time: float, out: Vector) -> None:
    if stepper.lapped:
        system.lap(system, state, out)
    else:
        dynamics(system, state, time, out)
    if stepper.lapped or system.discrete:
        add_multiple(out[: entries(system)], -1.0, state)


@compiled
def set_sizes(system: System, stepper: Stepper, state: Vector) -> None:
    """Set each entry's floor and unit, with the morphs evaluated at the state."""
    patches, replacement = system.patches, 1.0 if system.discrete else 0.0
    for k in range(system.community.count):
        growth = system.community.morphs[k].growth
        top = largest(part(system, state, k)) if species_of(system, k).moves else 0.0
        attracted = species_of(system, k).routes_vary and not species_of(system, k).rule
        for i in range(patches):
            density = state[k * patches + i]
            growing = growth[i] > replacement and density > 0.0
            share = _FLOOR_IN_SOURCES if growing else _FLOOR_IN_SINKS
            floor = max(TINY, top * (_FLOOR_IF_ATTRACTED if attracted and density > 0.0 else share))
            stepper.floor[k * patches + i] = floor
            stepper.size[k * patches + i] = max(floor, density)
