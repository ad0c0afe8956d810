"""Keeping a mutant within the limits that its rates imply.

A rate is 0 or more, a loss is from 0 to 1, and the fractions that leave a patch sum to 1 at most.
A mutant beyond such a limit is put on it, as one beyond a trait's `min` or `max` is. Where several
traits share the limit they all give way, so that evolution can slide along it.
"""

import math

from evodisp._engine.equations.rates import express
from evodisp._engine.equations.records import RATE, SURVIVAL, Morph, Mutation, System
from evodisp._engine.invasion.fitness import spare
from evodisp._engine.linalg.vectors import copy, fill
from evodisp._engine.native import Vector, compiled

_ROUNDING = 1e-12  # a breach this small is lawful
_DOUBLINGS = 12  # of the way back; a limit that is further off than that is far from flat
_MOST_YIELDED = 30.0  # steps: as far as one mutation reaches, so that another can undo it
_HALVINGS = 60  # place a trait on the limit to its last bit


@compiled
def _breach_now(system: System, morph: Morph) -> float:
    """How far the rates as they stand pass their limits. Leaves each patch's sum in `terms`."""
    species, leaving, breach = system.species[morph.species], system.terms, 0.0
    fill(leaving, 0.0)
    for route in range(len(species.sources)):
        rate, survival = morph.rate[route], morph.survival[route]
        breach += max(-rate, 0.0) + max(-survival, survival - 1.0, 0.0)
        leaving[species.sources[route]] += rate
    for i in range(system.patches if system.discrete else 0):
        breach += max(leaving[i] - 1.0, 0.0)
    return breach


@compiled
def _breach(system: System, morph: Morph) -> float:
    """In the worst generation of the forcing's period, at which the morph is left expressed."""
    clock, worst, largest_breach = len(system.environment) - 1, 0, 0.0
    for generation in range(int(system.forcing) * system.species[morph.species].routes_vary):
        system.environment[clock] = generation
        express(system, morph)
        breach = _breach_now(system, morph)
        if breach > largest_breach:
            worst, largest_breach = generation, breach
    system.environment[clock] = worst
    express(system, morph)
    return _breach_now(system, morph)


@compiled
def is_beyond_limits(system: System) -> bool:
    """Of the spare morph, once it is expressed. Limits that move with densities do not count."""
    mutant = spare(system)
    species = system.species[mutant.species]
    if not species.has_fixed_limits:
        return False
    breach = _breach(system, mutant) if species.routes_vary else _breach_now(system, mutant)
    return breach > _ROUNDING


@compiled
def _set_outward(system: System, morph: Morph, outward: Vector) -> None:
    """The gradient of the breach in the traits, after `_breach`."""
    species = system.species[morph.species]
    fill(outward, 0.0)
    for b in range(len(species.blocks)):
        block = species.blocks[b]
        if block.role not in (RATE, SURVIVAL):
            continue
        system.slopes(block, system.environment, morph.traits)
        for site in range(block.count):
            route = block.first + site
            if block.role == RATE:
                over = system.discrete and system.terms[species.sources[route]] > 1.0
                under = morph.rate[route] < 0.0
            else:
                over, under = morph.survival[route] > 1.0, morph.survival[route] < 0.0
            side = -1.0 if under else 1.0 if over else 0.0
            for j in range(block.environment_width, block.width):
                place = site * block.width + j
                outward[block.inputs[place]] += side * block.slopes[place]


@compiled
def _retreat(system: System, mutation: Mutation, allowed: float, by_siblings: bool) -> bool:
    """Move the mutant straight back across the limit, with each trait measured in its steps.

    With `by_siblings` the mutation stands, and only other values per patch or link give way.
    """
    mutant, outward, start = spare(system), mutation.outward, mutation.beyond
    copy(start, mutant.traits)
    breach, steepness = _breach(system, mutant), 0.0
    _set_outward(system, mutant, outward)
    for c in range(len(start)):
        outward[c] *= mutation.step[c] * (start[c] if mutation.logarithmic[c] else 1.0)
        if by_siblings and (mutation.single[c] or start[c] != mutation.within[c]):
            outward[c] = 0.0
        steepness += outward[c] ** 2
    if not 0.0 < steepness < math.inf:
        return False
    distance = breach / steepness
    for _ in range(_DOUBLINGS):
        for c in range(len(start)):
            change = -distance * outward[c] * mutation.step[c]
            if by_siblings:
                furthest = _MOST_YIELDED * mutation.step[c]
                change = min(max(change, -furthest), furthest)
            value = start[c] * math.exp(change) if mutation.logarithmic[c] else start[c] + change
            mutant.traits[c] = min(max(value, mutation.lowest[c]), mutation.highest[c])
        if _breach(system, mutant) <= allowed:
            return True
        distance *= 2.0
    return False


@compiled
def put_on_limit(system: System, mutation: Mutation, parent: int) -> None:
    """Move the spare morph to the limit: the shortest way, or else towards its parent."""
    mutant, within, beyond = spare(system), mutation.within, mutation.beyond
    copy(mutant.traits, beyond)
    copy(system.community.morphs[parent].traits, within)
    copy(within, mutant.traits)
    allowed = _breach(system, mutant)  # the parent may be over a limit by rounding
    lawful = _retreat(system, mutation, allowed, True)
    if not lawful:
        copy(mutant.traits, beyond)
        lawful = _retreat(system, mutation, allowed, False)
    if lawful:
        copy(mutant.traits, within)
    for _ in range(_HALVINGS):
        for c in range(len(within)):
            mutant.traits[c] = (within[c] + beyond[c]) / 2
        copy(mutant.traits, within if _breach(system, mutant) <= allowed else beyond)
    copy(within, mutant.traits)
