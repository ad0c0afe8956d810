"""Keeping a mutant within the limits that its rates imply.

A rate is 0 or more, a loss is from 0 to 1, and the fractions that leave a patch sum to 1 at most.
A mutant beyond such a limit is put on it, as one beyond a trait's `min` or `max` is. Where several
traits share the limit they all give way, so that evolution can slide along it.
"""

import math

import numpy as np

from evodisp._engine.equations.community import Morph, mutant_of
from evodisp._engine.equations.description import RATE, SURVIVAL, Description
from evodisp._engine.equations.rates import (
    are_in_range,
    evaluate_slopes,
    express,
    set_time,
)
from evodisp._engine.equations.system import System
from evodisp._engine.evolution.mutation import LONGEST, Mutation, shifted
from evodisp._engine.linalg.vectors import copy, fill
from evodisp._engine.native import Struct, Vector, compiled
from evodisp._engine.tolerances import FRACTION_SLACK

_DOUBLINGS = 12  # of the way back; a limit that is further off than that is far from flat
_HALVINGS = 60  # place a trait on the limit to its last bit


class Limits(Struct):
    """The working space for putting a mutant on a limit."""

    mutation: Mutation
    within: Vector  # strategies on either side of a limit, while a mutant is put on it
    beyond: Vector
    outward: Vector  # per trait component: the direction across that limit
    leaving: Vector  # per node: the sum of the rates


def allocate_limits(model: Description, mutation: Mutation) -> Limits:
    strategies = {name: np.zeros(model.components) for name in ("within", "beyond", "outward")}
    return Limits(mutation=mutation, leaving=np.zeros(model.nodes), **strategies)


@compiled
def _breach_now(model: Description, morph: Morph, leaving: Vector) -> float:
    """How far the rates as they stand pass their limits. In discrete time, sets `leaving`."""
    species, breach = model.species[morph.species], 0.0
    if not model.discrete and are_in_range(morph, len(species.sources)):
        return 0.0
    fill(leaving, 0.0)
    for route in range(species.first_taking, len(species.sources)):
        rate, survival = morph.rate[route], morph.survival[route]
        if not (rate >= 0.0 and 0.0 <= survival <= 1.0):
            breach += max(-rate, 0.0) + max(-survival, survival - 1.0, 0.0)
        if model.discrete:
            leaving[species.sources[route]] += rate
    if model.discrete:
        for i in range(len(leaving)):
            breach += max(leaving[i] - 1.0, 0.0)
    return breach


@compiled
def _breach(system: System, limits: Limits) -> float:
    """How far the mutant passes its limits in its worst generation, where it is left expressed."""
    model, mutant, worst, largest_breach = system.model, mutant_of(system.community), 0, 0.0
    if model.species[mutant.species].routes_vary:
        for generation in range(int(model.forcing.period)):
            set_time(system, float(generation))
            express(system, mutant)
            breach = _breach_now(model, mutant, limits.leaving)
            if breach > largest_breach:
                worst, largest_breach = generation, breach
    set_time(system, float(worst))
    express(system, mutant)
    return _breach_now(model, mutant, limits.leaving)


@compiled
def is_beyond_limits(system: System, limits: Limits) -> bool:
    """Whether the mutant, once expressed, passes a limit that does not move with the densities."""
    model, mutant = system.model, mutant_of(system.community)
    if not model.species[mutant.species].has_fixed_limits:
        return False
    if model.species[mutant.species].routes_vary:
        return _breach(system, limits) > FRACTION_SLACK
    return _breach_now(model, mutant, limits.leaving) > FRACTION_SLACK


@compiled
def _set_outward(system: System, limits: Limits, morph: Morph) -> None:
    """Set the direction in the traits in which the breach grows fastest, after `_breach`."""
    species = system.model.species[morph.species]
    fill(limits.outward, 0.0)
    for b in range(len(species.blocks)):
        block = species.blocks[b]
        if block.role not in (RATE, SURVIVAL) or block.first < species.first_taking:
            continue
        slopes = evaluate_slopes(system, morph, block)
        for site in range(block.count):
            route = block.first + site
            if block.role == RATE:
                over = system.model.discrete and limits.leaving[species.sources[route]] > 1.0
                under = morph.rate[route] < 0.0
            else:
                over, under = morph.survival[route] > 1.0, morph.survival[route] < 0.0
            side = -1.0 if under else 1.0 if over else 0.0
            for j in range(block.environment_width, block.width):
                place = site * block.width + j
                limits.outward[block.inputs[place]] += side * slopes[place]


@compiled
def _retreat(system: System, limits: Limits, allowed: float, by_siblings: bool) -> bool:
    """Move the mutant straight back across the limit, with each trait measured in its steps.

    With `by_siblings` the mutation stands, and only other values per patch or link give way, each
    by no more than one mutation can undo.
    """
    mutant, mutation = mutant_of(system.community), limits.mutation
    outward, start = limits.outward, limits.beyond
    copy(start, mutant.traits)
    breach, steepness = _breach(system, limits), 0.0
    _set_outward(system, limits, mutant)
    for c in range(len(start)):
        outward[c] *= mutation.step[c] * (start[c] if mutation.logarithmic[c] else 1.0)
        if by_siblings and (mutation.single[c] or start[c] != limits.within[c]):
            outward[c] = 0.0
        steepness += outward[c] ** 2
    if not 0.0 < steepness < math.inf:
        return False
    distance = breach / steepness
    for _ in range(_DOUBLINGS):
        for c in range(len(start)):
            change, furthest = -distance * outward[c] * mutation.step[c], LONGEST * mutation.step[c]
            if by_siblings:
                change = min(max(change, -furthest), furthest)
            mutant.traits[c] = shifted(mutation, c, start[c], change)
        if _breach(system, limits) <= allowed:
            return True
        distance *= 2.0
    return False


@compiled
def put_on_limit(system: System, limits: Limits, parent: int) -> None:
    """Move the mutant to the limit: the shortest way, or else towards its parent."""
    traits, within, beyond = mutant_of(system.community).traits, limits.within, limits.beyond
    copy(traits, beyond)
    copy(system.community.morphs[parent].traits, within)
    copy(within, traits)
    allowed = _breach(system, limits)  # the parent may be over a limit by rounding
    admissible = _retreat(system, limits, allowed, True)
    if not admissible:
        copy(traits, beyond)
        admissible = _retreat(system, limits, allowed, False)
    if admissible:
        copy(traits, within)
    for _ in range(_HALVINGS):
        for c in range(len(within)):
            traits[c] = (within[c] + beyond[c]) / 2
        copy(traits, within if _breach(system, limits) <= allowed else beyond)
    copy(within, traits)
