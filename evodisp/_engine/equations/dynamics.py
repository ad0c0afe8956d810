"""The right-hand side of the community's equations."""

from evodisp._engine.equations.rates import evaluate_blocks, express, observe, sum_all_flows
from evodisp._engine.equations.sliding import rank_patches, sliding_flows
from evodisp._engine.equations.system import System, species_of
from evodisp._engine.native import Vector, compiled


@compiled
def enter_state(system: System, state: Vector, time: float) -> None:
    """Evaluate everything at a state, with no memory of how it was reached."""
    observe(system, state, time)
    for k in range(system.community.count):
        express(system, system.community.morphs[k])
    if system.model.has_rules:
        rank_patches(system, state)


@compiled
def dynamics(system: System, state: Vector, time: float, out: Vector) -> None:
    """The right-hand side; in discrete time, the next state."""
    observe(system, state, time)
    for k in range(system.community.count):
        evaluate_blocks(system, system.community.morphs[k], species_of(system, k).varying)
    if system.model.has_rules:
        sliding_flows(system, state, out)
    else:
        sum_all_flows(system, state, out)
