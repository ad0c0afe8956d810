"""Trying mutants against a resident, and looking for one that invades next to it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT, Estimate
from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats, Integers
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.selection.selection import Selection

_MOST_AXES = 200  # components that are tried one by one
_MIXES = 16  # random directions in which all components change
_LIFTS = (1e-5, 1e-4, 1e-3)  # the rates, in yardsticks, of the nearby mutants of a rate of 0
_STAND_IN = 10  # times its slope: the most that a mutant gains from a rate of 0 being only tiny
_OFF_KINK = 1e-8  # of a position: ten times as far as a resident on a kink can be from it
_SHORTER = 0.2  # of the usual lengths, along the most disruptive direction
_HESSIAN_NUDGE, _GRADIENT_NUDGE = 0.1, 1e-3  # steps, for differences of fitness and of its slope
_ROUGHLY, _RESTARTS = 1e-2, 30  # for Lanczos's method: the direction need only be near


@dataclass(frozen=True)
class Trial:
    """Mutants of one morph, tried against a resident. The first is the morph itself."""

    morph: int
    positions: Floats
    fitness: Estimate  # NaN for a mutant whose rates are not admissible
    # The same values, with an error that also covers what a mutant gains or loses because the
    # resident is not exactly at its singular point.
    advantage: Estimate

    @property
    def invades(self) -> bool:
        return bool(self.advantage.is_positive.any())

    @property
    def is_flat(self) -> bool:
        """Whether no mutant is seen either to gain or to lose."""
        return not (self.invades or self.advantage.is_negative.any())

    @property
    def best(self) -> int:
        """The fittest that invades or, if none does, the one that comes closest."""
        advantage, invading = self.advantage, self.advantage.is_positive
        with np.errstate(invalid="ignore"):
            shortfall = advantage.value - advantage.error
        merit = np.where(invading, advantage.value, 0.0) if invading.any() else shortfall
        return int(np.nan_to_num(merit, nan=-np.inf).argmax())


def try_mutants(selection: Selection, resident: Resident, morph: int, positions: Floats) -> Trial:
    """Measure the fitness of mutants at these positions, and allow for the resident's own error."""
    space, own = selection.space, resident.position[morph]
    positions = space.within(np.vstack([own, positions]))
    strategies = space.strategy(positions)
    fitness = resident.environment.fitness(morph, strategies)
    held, gradient = selection.is_held(resident)[morph], resident.gradient
    slope = abs(gradient.value[morph]) + SIGNIFICANT * gradient.standard_error[morph]
    moved = np.abs(np.subtract(strategies, strategies[0].copy(), out=strategies), out=strategies)
    gains = moved @ np.where(held, 0.0, slope / space.stretch(own))
    # A rate of 0 is stood in for by a tiny one, and a kink is located only so closely.
    at_zero = held & space.logarithmic & (own <= space.low) & (space.min == 0)
    off_kinks = _OFF_KINK * resident.gross[morph][resident.pinned[morph]].sum()
    misplaced = abs(fitness.value[0]) + _STAND_IN * slope[at_zero].sum() + off_kinks
    return Trial(morph, positions, fitness, fitness.widened(2 * gains + misplaced))


def unit_vectors(components: Integers, size: int) -> Floats:
    return 1.0 * (components[:, None] == np.arange(size))


def nearby(selection: Selection, resident: Resident, morph: int) -> Trial:
    """Mutants in the components that nothing holds: in each, in mixes of them, and in the
    direction in which fitness curves up the most.
    """
    space = selection.space
    free = np.flatnonzero(selection.is_free(resident)[morph])
    axes = unit_vectors(free, len(space.step)) * space.step
    directions = axes[:: 1 + len(free) // _MOST_AXES]
    if len(free) < 2 or not resident.accuracy.is_smooth:
        return _along(selection, resident, morph, directions)
    mixes = np.random.default_rng(0).normal(size=(_MIXES, len(free))) / np.sqrt(len(free))
    trial = _along(selection, resident, morph, np.vstack([directions, mixes @ axes]))
    if trial.invades or trial.is_flat:
        return trial
    steepest = _most_disruptive(selection, resident, morph, axes)
    if steepest is None:
        return trial
    # Shorter ones here: next to a flat direction, the terms beyond the Hessian soon take over.
    last = _along(selection, resident, morph, (steepest @ axes)[None] * _SHORTER)
    return last if last.invades else trial


def sees_every_direction(selection: Selection, resident: Resident, morph: int) -> bool:
    """Whether `nearby` can find the one direction among many in which mutants invade."""
    free = selection.is_free(resident)[morph].sum()
    return bool(free <= current_policy().most_for_selection_matrix) or _has_slopes(resident, morph)


def _has_slopes(resident: Resident, morph: int) -> bool:
    """Whether the slope of fitness can be had at any mutant's strategy."""
    return resident.environment.fitness_slope(morph, resident.state.traits[morph]) is not None


def leaving_bounds(selection: Selection, resident: Resident) -> list[Trial]:
    """The mutants `off_bounds` of each morph that something holds."""
    held = np.flatnonzero(selection.is_held(resident).any(axis=1))
    return [off_bounds(selection, resident, morph) for morph in held.tolist()]


def off_bounds(selection: Selection, resident: Resident, morph: int) -> Trial:
    """Mutants that leave a bound, a kink or a limit.

    Selection that presses a rate to 0 does not make 0 uninvadable. There the landscape falls
    apart, and a mutant that joins it up again is not described by the gradient.
    """
    space, own = selection.space, resident.position[morph]
    held = selection.is_held(resident)[morph]
    vanished = held & (own <= space.low) & space.logarithmic & (space.min == 0)
    axes = unit_vectors(np.flatnonzero(held & ~vanished)[:_MOST_AXES], len(own)) * space.step
    rays = _rays(resident, morph, axes, resident.accuracy.off_bounds)
    if vanished.any():
        lifted = np.eye(len(own), dtype=bool)[vanished][:_MOST_AXES]
        lifted = np.vstack([lifted, vanished]) if vanished.sum() > 1 else lifted
        sizes = yardsticks(selection, resident, vanished)
        lifts = [np.where(lifted, space.position(lift * sizes), own) for lift in _LIFTS]
        lifts = lifts[:1] * len(rays) + lifts  # so that there is one for every length
        rays = np.concatenate([rays, lifts[-len(rays) :]], axis=1)
    if binding := resident.bindings.get(morph):
        # Each both by itself, and with the pivots following: a limit allows only the second.
        surfaces = selection.surfaces_of(resident.state, morph)
        following = surfaces.restored(rays.reshape(-1, len(own)), binding).reshape(rays.shape)
        rays = np.concatenate([rays, following], axis=1)
    return _shortest_decides(selection, resident, morph, rays)


def within_a_step(selection: Selection, resident: Resident, morph: int) -> Trial:
    """Ordinary mutants of what a bound holds, even if they lie across a very narrow valley."""
    held = np.flatnonzero((selection.is_held(resident) & ~resident.pinned)[morph])[:_MOST_AXES]
    axes = unit_vectors(held, len(selection.space.step)) * selection.space.step
    lengths = tuple(length for length in resident.accuracy.nearby if length <= 1)
    rays = _rays(resident, morph, axes, lengths)
    return try_mutants(selection, resident, morph, rays.reshape(-1, rays.shape[2]))


def _rays(resident: Resident, morph: int, directions: Floats, lengths: tuple[float, ...]) -> Floats:
    """Positions on both sides of the morph, as length by ray by component."""
    both_ways = np.vstack([directions, -directions])
    return resident.position[morph] + np.multiply.outer(lengths, both_ways)


def _along(selection: Selection, resident: Resident, morph: int, directions: Floats) -> Trial:
    rays = _rays(resident, morph, directions, resident.accuracy.nearby)
    positions = _on_surfaces(selection, resident, morph, rays.reshape(-1, rays.shape[2]))
    return _shortest_decides(selection, resident, morph, positions.reshape(rays.shape))


def _on_surfaces(selection: Selection, resident: Resident, morph: int, positions: Floats) -> Floats:
    binding = resident.bindings.get(morph)
    if binding is None or not len(positions):
        return positions
    return selection.surfaces_of(resident.state, morph).restored(positions, binding)


def _shortest_decides(selection: Selection, resident: Resident, morph: int, rays: Floats) -> Trial:
    """A mutant beyond one that plainly fails lies across a valley, and is not nearby."""
    trial = try_mutants(selection, resident, morph, rays.reshape(-1, rays.shape[2]))
    fails = trial.advantage.is_negative[1:].reshape(rays.shape[:2])
    across = np.append(False, (fails.cumsum(axis=0) > 0) & ~fails)
    return replace(trial, advantage=trial.advantage.widened(np.where(across, np.inf, 0.0)))


def _most_disruptive(
    selection: Selection, resident: Resident, morph: int, axes: Floats
) -> Floats | None:
    """The leading eigenvector of the Hessian of fitness, as weights of the axes."""
    if len(axes) <= current_policy().most_for_selection_matrix:
        return np.linalg.eigh(hessian(selection, resident, morph, axes))[1][:, -1]
    if not _has_slopes(resident, morph):
        return None
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    space, own = selection.space, resident.position[morph]

    def gradient(position: Floats) -> Floats:
        slope = resident.environment.fitness_slope(morph, space.strategy(position))
        assert slope is not None
        return axes @ (slope * space.stretch(position))

    def curvature(weights: Floats) -> Floats:
        nudge = _GRADIENT_NUDGE * weights.ravel() @ axes
        return gradient(own + nudge) - gradient(own - nudge)

    operator = LinearOperator((len(axes), len(axes)), curvature, dtype=float)
    start = np.random.default_rng(0).normal(size=len(axes))
    with suppress(ArpackError):
        return eigsh(operator, 1, which="LA", v0=start, tol=_ROUGHLY, maxiter=_RESTARTS)[1][:, 0]
    return None


def hessian(selection: Selection, resident: Resident, morph: int, axes: Floats) -> Floats:
    """The second derivatives of mutants' fitness along the axes, up to a positive factor."""
    count, own = len(axes), resident.position[morph]
    pairs = [(i, i) for i in range(count)] + list(combinations(range(count), 2))
    steps = _HESSIAN_NUDGE * np.array([axes[i] + axes[j] for i, j in pairs])
    positions = _on_surfaces(selection, resident, morph, own + np.vstack([steps, -steps]))
    fitness = try_mutants(selection, resident, morph, positions).fitness.value
    curves = np.nan_to_num(fitness[1:].reshape(2, -1).sum(axis=0))
    matrix = np.diag(curves[:count] / 4)
    for (i, j), curve in zip(pairs[count:], curves[count:], strict=True):
        matrix[i, j] = matrix[j, i] = (curve - matrix[i, i] - matrix[j, j]) / 2
    return matrix
