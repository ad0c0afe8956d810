"""Kin theory: residents at equilibrium on infinitely many islands, and the mutants they meet."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import (
    EQUILIBRIUM,
    EQUILIBRIUM_ACCURACY,
    EXTINCT,
    FEWEST_PLOT_POINTS,
    UNRESOLVED,
    Accuracy,
    Cost,
    Environment,
    Estimate,
    Gradient,
    PairwiseTable,
    State,
    Sweep,
    fill_one_row,
    with_error,
)
from evodisp._model.model import Floats, Model
from evodisp._theory.checks.orbits import residents_are_neutral
from evodisp._theory.checks.record import Check, Claim, Result, Test
from evodisp._theory.checks.scales import pace_of
from evodisp._theory.ecology.vetting import Vetted
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.selection import Scope
from evodisp._theory.kin.colony import Colony, colony_of, founding
from evodisp._theory.kin.cycles import cycle_of
from evodisp._theory.kin.patch import IMAGINARY, with_mutants
from evodisp._theory.kin.residents import NEGLIGIBLE, BeyondTheoryError, Islands, settle
from evodisp._theory.kin.scope import obstacle
from evodisp._theory.kinds import TheoryKind
from evodisp._theory.rounding import TINY

_NEUTRAL = 1e-13  # of a colony's fastest rate: the rounding of its growth rate
_GRADIENT_ERROR = 1e-10  # of the gross gradient: its rounding, and the effect of the ceiling
_HIGHER = 1.4  # the factor by which the ceiling is raised for a mutant that meets it
# The share of a mutant's members that may meet the highest ceiling, or a rate out of its range.
# It is well above the resident's, so that no mutant nearby is left untried.
_TOLERATED = 1e-3
_SPARSE_SAVING = 10  # times as many states cost as much in continuous time as in discrete time


@dataclass(frozen=True, eq=False)
class IslandState(State):
    """A resident on islands. Its density has one column: the mean over all patches."""

    islands: Islands | None = None


class KinTheory:
    """A `Theory` for one resident morph. A coalition is left unresolved."""

    def __init__(self, model: Model, left_out: dict[object, Note] | None = None) -> None:
        self.model, self.kind, self.cycle = model, TheoryKind.KIN, cycle_of(model)
        self._unit = model.run.individuals or 1
        self._founding = lru_cache(8)(partial(founding, self.cycle))
        # The first note on each kind of thing that was left out.
        self.left_out = {} if left_out is None else left_out

    @property
    def notes(self) -> tuple[Note, ...]:
        return (Scope.KIN(patches=len(self.model.landscape.patches)), *self.left_out.values())

    def for_model(self, model: Model, sweep: Sweep) -> "KinTheory":
        """What it leaves out is added to these notes."""
        if reason := obstacle(model):
            raise InputError(
                f"{model.name}: kin theory does not apply over the whole range, because {reason}. "
                "Narrow the range, or remove run.individuals."
            )
        return KinTheory(model, self.left_out)

    def founders(self, strategy: Floats) -> State:
        density = self.model.initial_densities.mean(axis=1, keepdims=True)
        return IslandState(np.arange(1), np.array(strategy, ndmin=2), density, 0 * density)

    def founded(self, strategy: Floats) -> State:
        return self.settle(self.founders(strategy))

    def environment(self, state: State) -> "AmongKin":
        return AmongKin(self, state)

    def at_equilibrium(self, state: State) -> State:
        """As `settle`, but raises `BeyondTheoryError` in place of leaving it unresolved."""
        before = state.islands if isinstance(state, IslandState) else None
        size, fullness = state.density[0, 0] * self._unit, before.fullness if before else 0.0
        islands = settle(self.cycle, state.traits[0], size, fullness) if size else None
        density = np.full((1, 1), islands.size / self._unit if islands else 0.0)
        attractor = EQUILIBRIUM if islands else EXTINCT
        return IslandState(
            state.species, state.traits, density, 0 * density, attractor, islands=islands
        )

    def settle(self, state: State) -> State:
        if len(state.species) > 1:
            self.left_out[Scope.NO_COALITIONS] = Scope.NO_COALITIONS()
            return replace(state, attractor=UNRESOLVED)
        try:
            return self.at_equilibrium(state)
        except BeyondTheoryError as reason:
            note = Scope.RESIDENTS_LEFT_OUT(reason=str(reason))
            self.left_out[note] = note
            return replace(state, attractor=UNRESOLVED)
        except InputError as error:
            self.left_out.setdefault(Scope.INADMISSIBLE, Scope.INADMISSIBLE(error=str(error)))
            raise

    def colony(self, islands: Islands, mutant: Floats, ceiling: int) -> Colony:
        """A mutant's descendants in one patch, which holds at most `ceiling` individuals."""
        return colony_of(self.cycle, islands, mutant, ceiling, self._founding(islands, ceiling))

    def vetted(self, state: State) -> Vetted:
        """Infinitely many islands cannot be simulated, which leaves the resident's own fitness."""
        holds = residents_are_neutral(self.environment(state), pace_of(self.model, state))
        return Vetted(state, (Check(Claim.ATTRACTOR, Test.RESIDENT_FITNESS, Result.of(holds)),))

    def dies_out(self, start: State, morphs: list[int]) -> bool:
        return self.settle(start).attractor == EXTINCT

    # The theorems of Cantrell et al. (2007) are about continuous densities.
    def condition_15(self, state: State) -> None:
        return None

    def ideal_free_invader(self, state: State) -> None:
        return None


class AmongKin(Environment):
    """Fitness is the growth rate of a mutant's colonies, in which relatives compete."""

    def __init__(self, theory: KinTheory, state: State) -> None:
        self._theory, self._state = theory, state
        self._is_discrete = theory.model.time == "discrete"

    @property
    def state(self) -> State:
        return self._state

    @property
    def _islands(self) -> Islands:
        state = self._state
        assert isinstance(state, IslandState) and state.islands, "the resident has settled"
        return state.islands

    @property
    def accuracy(self) -> Accuracy:
        return EQUILIBRIUM_ACCURACY

    @property
    def cost(self) -> Cost:
        """It depends on how many states a patch has, and not on the number of patches."""
        cycle = self._theory.cycle
        ceiling = self._islands.counts.ceiling if self._state.is_settled else cycle.limit
        sizes = cycle.sizes(ceiling)
        states = len(with_mutants(sizes).sizes) * cycle.weather.outlooks
        work = states // (1 if self._is_discrete else _SPARSE_SAVING)
        return Cost(work, work, work, FEWEST_PLOT_POINTS)

    @property
    def mean_densities(self) -> Estimate:
        return with_error(self._state.density, self.accuracy)

    @property
    def fitness_gap(self) -> float:
        """Patches differ by chance, so there is no ideal free distribution."""
        return np.nan

    @property
    def relatedness(self) -> float:
        """The chance that a member of an individual's patch, which may be that individual itself,
        descends from the same immigrant.
        """
        colony = self._resident_colony()
        mutants = colony.structure(0.0)[0] * colony.members
        return float(mutants @ (colony.members / colony.sizes) / mutants.sum())

    @property
    def is_traversed_twice(self) -> bool:
        return False

    def fitness(self, parent: int, strategies: Floats, effort: int = 0) -> Estimate:
        neutral = max(self._theory.model.run.neutral, _NEUTRAL)
        distinct, order = np.unique(np.atleast_2d(strategies), axis=0, return_inverse=True)
        value, tolerance = np.empty((2, len(distinct)))
        for k, mutant in enumerate(distinct):
            value[k], colony = self._invasion(mutant)
            tolerance[k] = neutral * colony.fastest
        if self._is_discrete:
            value = np.log(np.maximum(1 + value, TINY))
        return Estimate.within(value, tolerance)[order.ravel()]

    def gradient(self, morph: int, beside: Floats | None = None, effort: int = 0) -> Gradient:
        """The change in each transition, weighted by how often it happens and by the reproductive
        value of where it leads.
        """
        strategy = self._islands.strategy if beside is None else beside
        rate, colony = (0.0, self._resident_colony()) if beside is None else self._invasion(beside)
        value, gross = np.full((2, len(strategy)), np.nan)
        if np.isnan(rate):
            return Gradient(Estimate.within(value, gross), gross)
        patches, worth = colony.structure(rate)
        emigrant, ceiling = colony.founding @ worth, int(colony.sizes.max())
        for c, nudge in enumerate(1j * IMAGINARY * np.eye(len(strategy))):
            nudged = self._theory.colony(self._islands, strategy + nudge, ceiling)
            matrix, exits = nudged.step.matrix, nudged.step.exits.imag
            matrix = matrix.imag if isinstance(matrix, np.ndarray) else matrix.tocsr().imag
            abroad = nudged.emigrants.imag * emigrant
            value[c] = patches @ (matrix @ worth - exits * worth + abroad)
            gross[c] = patches @ (abs(matrix) @ worth + abs(exits) * worth + abs(abroad))
        scale = IMAGINARY * (1 + rate if self._is_discrete else 1)
        gross /= scale
        return Gradient(Estimate.within(value / scale, _GRADIENT_ERROR * gross), gross)

    def fitness_slope(self, parent: int, strategy: Floats) -> Floats:
        return self.gradient(parent, strategy).net.value

    def fill_rows(self, plot: PairwiseTable, rows: range) -> tuple[int, State]:
        return fill_one_row(self, plot, rows.start)

    def continued(self, traits: Floats, limit: float = 0.0) -> State | None:
        """There is no quicker way than to settle anew, so there is no limit either."""
        found = self.resettled(traits)
        return found if found.is_settled else None

    def resettled(self, traits: Floats) -> State:
        return self._theory.settle(replace(self._state, traits=traits))

    def _resident_colony(self) -> Colony:
        islands = self._islands
        return self._theory.colony(islands, islands.strategy, islands.counts.ceiling)

    def _invasion(self, mutant: Floats) -> tuple[float, Colony]:
        """A mutant's growth rate, under a ceiling that is high enough for it."""
        ceiling, limit = self._islands.counts.ceiling, self._theory.cycle.limit
        while True:
            colony = self._theory.colony(self._islands, mutant, ceiling)
            rate, mutants = colony.growth()
            spill = mutants @ colony.step.spill
            if not spill > NEGLIGIBLE or ceiling == limit:
                break
            ceiling = min(int(_HIGHER * ceiling) + 1, limit)
        if mutants @ colony.inadmissible > _TOLERATED:
            return np.nan, colony
        # One that invades in spite of the ceiling is kept, although its fitness is too low.
        if np.isnan(rate) or (spill > _TOLERATED and rate <= 0):
            self._theory.left_out[Scope.MUTANTS_LEFT_OUT] = Scope.MUTANTS_LEFT_OUT(limit=limit)
            return np.nan, colony
        return rate, colony
