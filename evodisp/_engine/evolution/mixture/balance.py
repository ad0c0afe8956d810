"""Newton's method for the shares and shapes at which no morph grows, and no living one declines.

The shapes are eliminated morph by morph, and then the totals, which leaves the shares.
"""

import math

from evodisp._engine.attractors.newton import has_converged
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.rates import observe
from evodisp._engine.equations.system import System, density_of
from evodisp._engine.evolution.mixture.morphs import (
    evaluate_morph,
    gross_of,
    invert_morph,
    multiply,
    note_movement,
    respond,
)
from evodisp._engine.evolution.mixture.record import Mixture
from evodisp._engine.linalg.matrix import begin_matrix, factor, solve
from evodisp._engine.linalg.vectors import add_multiple, copy, dot, fill, scale, total, worse
from evodisp._engine.native import compiled
from evodisp._engine.tolerances import LAST_BITS, ROUNDING

_MOST_ITERATIONS = 16
_IDEAL = 5 * LAST_BITS  # the residual that ends the iteration at once, as a share of gross rates
_STALE = 10  # if the residual falls by less than this factor, the morphs' inverses are made anew
_PIVOTS_PER_MORPH = 3  # droppings and returns, beyond which the shares are going round in circles


@compiled
def _begin(system: System, mixture: Mixture, fitness: float) -> bool:
    """Start from the residents as they are, and the mutant distributed as it is while rare."""
    mutant, width = system.community.count - 1, len(mixture.first)
    enter_state(system, system.community.density, 0.0)
    totals = system.environment[:width]
    everyone, mixture.pace, mixture.anchor = total(totals), system.paces[0], 0
    for i in range(width):
        if totals[i] > totals[mixture.anchor]:
            mixture.anchor = i
    for k in range(mutant + 1):
        shape = mixture.shape[k]
        mixture.rate[k], mixture.living[k] = fitness if k == mutant else 0.0, True
        mixture.share[k] = total(density_of(system, k)) / everyone
        note_movement(system, mixture, k)
        if not invert_morph(system, mixture, k):
            return False
        copy(density_of(system, k), shape)
        for i in range(width):
            if k == mutant:
                shape[i] = mixture.inverse[k, i * width + mixture.anchor]
            if not (shape[i] > 0.0 and mixture.values[k, i] > 0.0):
                return False  # its patches do not all exchange individuals both ways
        scale(shape, everyone / total(shape))
    return True


@compiled
def _residual(system: System, mixture: Mixture) -> float:
    """The largest change per head, as a share of its gross. A morph that is gone may decline.

    If its shape gains in no patch, it has no positive eigenvalue, and so cannot come back.
    """
    residual = 0.0
    for k in range(system.community.count):
        evaluate_morph(system, mixture, k)
        for i in range(len(mixture.first)):
            net = mixture.change[k, i] / (mixture.shape[k, i] * gross_of(system, mixture, k, i))
            residual = worse(residual, abs(net) if mixture.living[k] else net)
    return residual


@compiled
def _eliminate_shapes(mixture: Mixture, count: int) -> bool:
    """Factor the totals' response to themselves, and set their step at the present shares."""
    matrix, width, pushed, moved = mixture.matrix, len(mixture.first), mixture.first, mixture.second
    begin_matrix(matrix, width, width, True)
    fill(mixture.totals_step, 0.0)
    for k in range(count):
        share, values, shape = mixture.share[k], mixture.values[k], mixture.shape[k]
        if share == 0.0:
            continue
        copy(mixture.change[k], pushed)
        respond(mixture, k, pushed, moved)
        add_multiple(mixture.totals_step, share, moved)
        multiply(mixture.inverse[k], shape, moved)
        for j in range(width):
            pushed[j] = share * shape[j] * mixture.crowding[k, j]
        for i in range(width):
            row, inverse = matrix.entries[i * width :], mixture.inverse[k][i * width :]
            along_shape = moved[i]
            for j in range(width):
                row[j] += pushed[j] * (inverse[j] - along_shape * values[j])
    if not factor(matrix, 1.0, False):
        return False
    solve(matrix, mixture.totals_step)
    return True


@compiled
def _eliminate_totals(mixture: Mixture, count: int) -> None:
    """Set the competition, and the rates that the totals' step would leave."""
    slopes = mixture.first  # of a morph's rate, in the totals
    for k in range(count):
        copy(mixture.shape[k], mixture.effect[k])
        solve(mixture.matrix, mixture.effect[k])
    for k in range(count):
        for i in range(len(slopes)):
            slopes[i] = mixture.values[k, i] * mixture.shape[k, i] * mixture.crowding[k, i]
        mixture.rate[k] += dot(slopes, mixture.totals_step)
        for other in range(count):
            mixture.competition[k, other] = dot(slopes, mixture.effect[other])


@compiled
def _step_among_living(mixture: Mixture, count: int) -> bool:
    """Find the step in the living morphs' shares that brings all their growth rates to zero."""
    matrix, living, order = mixture.matrix, mixture.living, 0
    for k in range(count):
        if living[k]:
            mixture.unknowns[order] = mixture.rate[k]
            order += 1
    begin_matrix(matrix, order, order, True)
    place = 0
    for k in range(count):
        for other in range(count):
            if living[k] and living[other]:
                matrix.entries[place] = mixture.competition[k, other]
                place += 1
    if not factor(matrix, ROUNDING * mixture.pace, False):
        return False
    solve(matrix, mixture.unknowns)
    place = 0
    for k in range(count):
        mixture.step[k] = mixture.unknowns[place] if living[k] else 0.0
        place += living[k]
    return True


@compiled
def _move_shares(mixture: Mixture, count: int, may_return: bool) -> bool:
    """Drop each morph whose share reaches zero on the way, and bring back one that then grows."""
    share, step, rate = mixture.share, mixture.step[:count], mixture.rate
    for _ in range(_PIVOTS_PER_MORPH * count):
        if not _step_among_living(mixture, count):
            return False
        length, leaving = 1.0, -1
        for k in range(count):
            if share[k] + length * step[k] < 0.0:
                length, leaving = -share[k] / step[k], k
        returning, fastest = -1, ROUNDING * mixture.pace
        for k in range(count):
            share[k] = max(share[k] + length * step[k], 0.0)
            rate[k] += length * dot(step, mixture.competition[k])
            add_multiple(mixture.totals_step, length * step[k], mixture.effect[k])
            if may_return and not mixture.living[k] and rate[k] > fastest:
                returning, fastest = k, rate[k]
        if leaving >= 0:
            share[leaving], mixture.living[leaving] = 0.0, False
        elif returning >= 0:
            mixture.living[returning] = True
        else:
            return True
    return False


@compiled
def _move_shapes(system: System, mixture: Mixture) -> bool:
    """Move each morph's shape, and set its densities. Returns whether all stay above zero."""
    pushed, moved = mixture.first, mixture.second
    for k in range(system.community.count):
        shape, density = mixture.shape[k], density_of(system, k)
        for i in range(len(shape)):
            crowded = shape[i] * mixture.crowding[k, i] * mixture.totals_step[i]
            pushed[i] = mixture.change[k, i] + crowded
        respond(mixture, k, pushed, moved)
        for i in range(len(shape)):
            shape[i] += moved[i]
            density[i] = mixture.share[k] * shape[i]
            if not shape[i] > 0.0:
                return False
    return True


@compiled
def balance(system: System, mixture: Mixture, fitness: float) -> bool:
    """Go from an equilibrium, with a mutant of no density as the last morph, to the next one.

    Those that drop out are left with no density. On failure, the caller restores the community.
    """
    count, settings, earlier = system.community.count, system.model.settings, math.inf
    if not _begin(system, mixture, fitness):
        return False
    for iteration in range(_MOST_ITERATIONS):
        residual = _residual(system, mixture)
        enough = max(settings.neutral / 2, ROUNDING)
        if iteration > 0 and has_converged(residual, earlier, _IDEAL, enough):
            return mixture.share[count - 1] > 0.0
        # The first step is the whole change in the shares, and need not lower the residual.
        if iteration > 1 and residual > max(earlier / _STALE, enough):
            for k in range(count):
                if not invert_morph(system, mixture, k):
                    return False
                evaluate_morph(system, mixture, k)
        if not _eliminate_shapes(mixture, count):
            return False
        _eliminate_totals(mixture, count)
        if not (_move_shares(mixture, count, settings.reseed) and _move_shapes(system, mixture)):
            return False
        observe(system, system.community.density, 0.0)
        earlier = residual
    return False
