"""Where the densities go from their initial values."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evodisp._base.activities import Activity, doing
from evodisp._engine.ecology import (
    EXTINCT,
    UNBOUNDED,
    UNRESOLVED,
    Ecology,
    State,
    is_ideal_free,
)
from evodisp._engine.lineage import AttractorKind
from evodisp._engine.policy import current_policy
from evodisp._model.expressions import tree
from evodisp._model.model import Floats, Model
from evodisp._theory.checks.record import Check
from evodisp._theory.ecology.payoffs import growth_of, is_conserved, is_lossless, turnover, value_at
from evodisp._theory.ecology.persistence import persistence_notes
from evodisp._theory.ecology.vetting import Vetted, vetted
from evodisp._theory.inputs import ModelSource, seeded, without_individuals
from evodisp._theory.tables import by_species, is_stage, plain, rates_by_species, table
from evodisp._theory.words import attractor_text

Complexes = NDArray[np.complex128]

_ACCURACY = 1e-6  # relative: the largest error that a reported equilibrium may have
_LEAST_STRENGTH = 1e-14  # of the gross rates: a weaker restoring force is lost in their rounding
_NEWTON_STEPS = 40  # enough even at a multiple root, where each gains only a fixed share
_CANCELLED = 1e3  # at rest, the terms of growth exceed their sum by far more than this factor
_UNFELT = 1e-10  # of the largest rate: if doubling the densities changes less, nothing holds them
_LIFE_CYCLE = {"growth", "becomes", "births"}
_DECADES = 60  # of density, over which growth must keep its sign for the fate to be known


@dataclass(frozen=True, eq=False, repr=False)
class Attractor:
    """What `find_equilibrium` returns. Where the densities do not rest, values are time means."""

    kind: AttractorKind
    patches: tuple[str, ...]
    densities: dict[str, Floats]  # NaN where there is no attractor
    fitness: dict[str, Floats]  # of a stage: what its movers perceive
    period: float | None  # of a cycle
    multipliers: Complexes | None  # of a cycle, the largest first
    ideal_free: bool | None  # None without an attractor, and with a life cycle or sites
    notes: tuple[str, ...] = ()  # what is in doubt
    checks: tuple[Check, ...] = ()
    # The standard errors of the mean densities, which are 0 without chaos or noise.
    error: dict[str, Floats] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        found = self.multipliers
        pairs = None if found is None else np.column_stack([found.real, found.imag])
        return plain({**vars(self), "multipliers": pairs})

    def __repr__(self) -> str:
        period = f", with period {self.period:.9g}" if self.period else ""
        lines = [f"{self.kind}: the community {attractor_text(self.kind)}{period}.", *self.notes]
        if self.kind in (AttractorKind.EXTINCT, AttractorKind.UNBOUNDED, AttractorKind.UNRESOLVED):
            return "\n".join(lines)
        if self.ideal_free is not None:
            lines.append(f"The distribution is {'' if self.ideal_free else 'not '}ideal free.")
        lines += [f"{name} is absent." for name, one in self.densities.items() if not one.any()]
        if self.multipliers is not None:
            shown = (f"{z if z.imag else z.real:.4g}" for z in self.multipliers[:6].round(6) + 0)
            lines.append(f"Largest Floquet multipliers: {', '.join(shown)}")
        if self.kind != AttractorKind.EQUILIBRIUM:
            lines.append("Means over time:")
        fitness = {
            f"fitness of {name}": one.round(14) + 0
            for name, one in self.fitness.items()
            if not is_stage(name)
        }
        errors = {f"error of {name}": one for name, one in self.error.items() if one.any()}
        return "\n".join([*lines, table("patch", self.patches, self.densities | errors | fitness)])


@doing(Activity.FINDING_ATTRACTOR)
def find_equilibrium(model: ModelSource, *, seed: int | None = None) -> Attractor:
    """The attractor that the initial densities lead to, with the traits held fixed.

    `seed` chooses the path under noise or chaos.
    """
    model = seeded(model, seed)
    ecology = Ecology(model)
    found = resident_attractor(ecology)
    state = found.state
    notes = (*found.notes, *persistence_notes(ecology, state), *without_individuals(model))
    density = fitness = error = np.full(state.density.shape, np.nan)
    free = None
    if state.is_settled or state.kind == AttractorKind.EXTINCT:
        environment = ecology.environment(state)
        summary, error = environment.summary(), environment.mean_densities.standard_error
        density, fitness = summary.density, summary.fitness
        free = is_ideal_free(summary.fitness_gap) if state.is_settled else None
    cycling = state.kind == AttractorKind.CYCLE
    return Attractor(
        kind=state.kind,
        patches=model.landscape.patches,
        densities=by_species(model, density),
        fitness=rates_by_species(model, fitness),
        period=float(state.period) if cycling else None,
        multipliers=_floquet_multipliers(ecology, state) if cycling else None,
        ideal_free=free,
        notes=tuple(map(str, notes)),
        checks=found.checks,
        error=by_species(model, error),
    )


def resident_attractor(ecology: Ecology) -> Vetted:
    """Where the founders go with the initial strategy, found as exactly as can be, and checked."""
    return vetted(ecology, _refined(ecology, settled(ecology)), ecology.founders())


def settled(ecology: Ecology, strategy: Floats | None = None) -> State:
    """Where the founders go, with change that is too slow for the engine told from rest."""
    state = ecology.settle(ecology.founders(strategy))
    model = ecology.model
    for k, species in enumerate(model.species if state.kind == AttractorKind.EQUILIBRIUM else ()):
        only_mixes = species.growth_tells and species.moves and is_lossless(model, species)
        if only_mixes and (sign := _trend(model, state, k)):
            return replace(state, attractor=_limit(model, state, sign), density=0 * state.density)
        if species.staged and _is_adrift(model, state, k):
            return replace(state, attractor=UNRESOLVED)
    return state


def _refined(ecology: Ecology, state: State) -> State:
    """An equilibrium that is right in its densities, and not only in its rates of change.

    Where something restores it very weakly, change is negligible while it is still far off. Then
    Newton's method goes on without damping. If rounding hides the answer, it is unresolved.
    """
    model = ecology.model
    has_rules = any(move.rule for species in model.species for move in species.moves)
    is_large = state.density.size > current_policy().most_for_dense_refinement
    if state.kind != AttractorKind.EQUILIBRIUM or has_rules or is_large:
        return state
    for attempt in range(_NEWTON_STEPS):
        step, rounding = _newton_step(ecology, state)
        if abs(step).max() < _ACCURACY:
            if attempt == 0 or rounding < _ACCURACY:
                return state
            break
        if not (step > -1).all():
            break
        state = replace(state, density=state.density * (1 + step))
    return replace(state, attractor=UNRESOLVED)


def _newton_step(ecology: Ecology, state: State) -> tuple[Floats, float]:
    """Newton's step relative to each density, and how much of it may be rounding.

    Neutral directions get none.
    """
    linear = ecology.linearize(state)
    alive = state.density[linear.present] > 0
    density, step = state.density[linear.present][alive], np.zeros_like(state.density)
    jacobian = linear.jacobian[np.ix_(alive, alive)] * density
    gross = abs(jacobian).sum(axis=1)
    if not (np.isfinite(gross).all() and gross.all()):
        return step, 0.0
    left, strengths, right = np.linalg.svd(jacobian / gross[:, None])
    restored = strengths > max(ecology.model.run.neutral, _LEAST_STRENGTH)
    pull = -(linear.velocity[alive] / gross) @ left[:, restored]
    step[state.density > 0] = (pull / strengths[restored]) @ right[restored]
    return step, float(np.finfo(float).eps / strengths[restored].min())


def _net_growth(model: Model, state: State, k: int, density: Floats) -> Floats:
    growth = value_at(model, growth_of(model.species[k]), density, state.traits[k])
    return growth - (model.time == "discrete")


def _trend(model: Model, state: State, k: int) -> float:
    """The sign of the change in a species' total, or 0 at rest.

    Growth like 1/N or -N^3 fades until it is lost in the rounding of the movement. Movement
    cancels in the total, where that growth is still as large as its own terms.
    """
    density = model.by_patch(state.density[k])
    net = np.nan_to_num(_net_growth(model, state, k, state.density)) * density
    terms = turnover(model, state, k) @ density
    lasting = abs(net.sum()) > (terms + abs(net).sum()) / _CANCELLED
    return float(np.sign(net.sum())) if terms > 0 and lasting else 0.0


def _is_adrift(model: Model, state: State, k: int) -> bool:
    """Whether a life cycle creeps on, with its density dependence lost in its other rates."""
    species = model.species[k]
    regulated = {one.role for one in species.expressions() if tree.uses_densities(one.node)}
    if not state.lives[k] or is_conserved(model, species) or regulated & {"rate", "loss"}:
        return False
    nodes = [one.node for one in species.expressions() if one.role in _LIFE_CYCLE]
    usual, crowded = (
        np.array([value_at(model, node, factor * state.density, state.traits[k]) for node in nodes])
        for factor in (1, 2)
    )
    unfelt = abs(crowded - usual).max() < _UNFELT * abs(usual).max()
    return bool(regulated & _LIFE_CYCLE and unfelt)


def _limit(model: Model, state: State, sign: float) -> int:
    """The fate of a species that creeps up or down, if it lives alone and growth never turns."""
    for power in range(1, _DECADES + 1):
        growth = _net_growth(model, state, 0, state.density * 10.0 ** (sign * power))
        if len(model.species) > 1 or not (sign * growth >= 0).all():
            return UNRESOLVED
    return UNBOUNDED if sign > 0 else EXTINCT


def period_multipliers(ecology: Ecology, state: State) -> Complexes | None:
    """The multipliers over one period, the largest first; None where they cost too much."""
    if state.density.size > current_policy().most_for_cycle_matrix:
        return None
    jacobian = ecology.linearize(state, per_period=True).jacobian
    if not np.isfinite(jacobian).all():
        return None
    multipliers = (1 + np.linalg.eigvals(jacobian)).astype(complex)
    return multipliers[np.argsort(-abs(multipliers), kind="stable")]


def _floquet_multipliers(ecology: Ecology, state: State) -> Complexes | None:
    multipliers = period_multipliers(ecology, state)
    if multipliers is None or ecology.model.time == "discrete" or ecology.model.period:
        return multipliers
    # A period ends at a peak, which turns the multiplier along the cycle from 1 into 0.
    return np.concatenate([[1.0], multipliers[:-1]])
