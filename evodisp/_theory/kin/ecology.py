"""Kin theory, answering the questions that selection otherwise asks of the engine."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import (
    EQUILIBRIUM,
    EXTINCT,
    UNRESOLVED,
    Fitness,
    Gradient,
    State,
    Summary,
)
from evodisp._model.model import Floats, Model
from evodisp._theory.kin.colony import Colony, colony_of, founding
from evodisp._theory.kin.cycles import cycle_of
from evodisp._theory.kin.patch import IMAGINARY, with_mutants
from evodisp._theory.kin.residents import NEGLIGIBLE, BeyondTheoryError, Islands, settle
from evodisp._theory.kin.scope import obstacle
from evodisp._theory.rounding import TINY

_NEUTRAL = 1e-13  # of a colony's fastest rate: the rounding of its growth rate
_NOISE = 1e-10  # of the gross gradient: its rounding, and the effect of the ceiling
_HIGHER = 1.4  # the factor by which the ceiling is raised for a mutant that meets it
# The share of a mutant's members that may meet the highest ceiling, or a rate out of its range.
# It is well above the resident's, so that no mutant nearby is left untried.
_TOLERATED = 1e-3
_SPARSE_SAVING = 10  # times as many states cost as much in continuous time as in discrete time


@dataclass(frozen=True, eq=False)
class IslandState(State):
    """Its density has one column: the mean over all patches."""

    islands: Islands | None = None


class KinEcology:
    """For one resident morph. A coalition is left unresolved."""

    def __init__(self, model: Model) -> None:
        self.model, self._cycle = model, cycle_of(model)
        self._unit = model.run.individuals or 1
        self._founding = lru_cache(8)(partial(founding, self._cycle))
        self.doubts: dict[str, str] = {}  # the first note on each kind of thing that was left out

    def for_model(self, model: Model) -> "KinEcology":
        """The same theory at other values of the parameters. Its doubts are added to these."""
        if reason := obstacle(model):
            raise InputError(
                f"{model.name}: kin theory does not apply over the whole range, because {reason}. "
                "Narrow the range, or remove run.individuals."
            )
        other = KinEcology(model)
        other.doubts = self.doubts
        return other

    def founders(self, strategy: Floats | None = None) -> State:
        strategy = self.model.initial_strategy if strategy is None else strategy
        density = self.model.initial_densities.mean(axis=1, keepdims=True)
        return IslandState(np.arange(1), np.array(strategy, ndmin=2), density, 0 * density)

    def at_rest(self, state: State) -> State:
        """As `settle`, but raises `BeyondTheoryError` in place of leaving it unresolved."""
        before = state.islands if isinstance(state, IslandState) else None
        size, fullness = state.density[0, 0] * self._unit, before.fullness if before else 0.0
        islands = settle(self._cycle, state.traits[0], size, fullness) if size else None
        density = np.full((1, 1), islands.size / self._unit if islands else 0.0)
        attractor = EQUILIBRIUM if islands else EXTINCT
        return IslandState(
            state.species, state.traits, density, 0 * density, attractor, islands=islands
        )

    def settle(self, state: State) -> State:
        if len(state.species) > 1:
            self.doubts["coalition"] = "Kin theory does not follow the morphs after branching."
            return replace(state, attractor=UNRESOLVED)
        try:
            return self.at_rest(state)
        except BeyondTheoryError as reason:
            note = f"Kin theory leaves out some values of the traits, because {reason}."
            self.doubts.setdefault(str(reason), note)
            return replace(state, attractor=UNRESOLVED)
        except InputError as error:
            self.doubts.setdefault("rule", f"Some values of the traits are left out: {error}")
            raise

    resettle = settle

    def follow(self, state: State, traits: Floats, limit: float = 0.0) -> State | None:
        """The attractor for other traits that this one leads to, however far that is."""
        found = self.settle(replace(state, traits=traits))
        return found if found.is_settled else None

    def is_stability_unproved(self, state: State) -> bool:
        """Never: a resident is at rest only if every eigenvalue says so."""
        return False

    def summary(self, state: State, samples: int = 0) -> Summary:
        """Patches differ by chance, so there is no ideal free distribution."""
        return Summary(state.density, 0 * state.density, state.traits[0], np.nan)

    def populations(self, state: State) -> int:
        """About how many populations would make a mutant as costly without kin."""
        sizes = self._cycle.sizes(_islands(state).counts.ceiling)
        states = len(with_mutants(sizes).sizes) * self._cycle.weather.outlooks
        return states // (_SPARSE_SAVING if self.model.time == "continuous" else 1)

    def _colony(self, islands: Islands, mutant: Floats, ceiling: int) -> Colony:
        return colony_of(self._cycle, islands, mutant, ceiling, self._founding(islands, ceiling))

    def _invasion(self, islands: Islands, mutant: Floats) -> tuple[float, Colony]:
        """A mutant's growth rate, under a ceiling that is high enough for it."""
        ceiling, limit = islands.counts.ceiling, self._cycle.limit
        while True:
            colony = self._colony(islands, mutant, ceiling)
            rate, mutants = colony.growth()
            spill = mutants @ colony.step.spill
            if not spill > NEGLIGIBLE or ceiling == limit:
                break
            ceiling = min(int(_HIGHER * ceiling) + 1, limit)
        if mutants @ colony.unlawful > _TOLERATED:
            return np.nan, colony
        # One that invades in spite of the ceiling is kept, although its fitness is too low.
        if np.isnan(rate) or (spill > _TOLERATED and rate <= 0):
            self.doubts["mutant"] = (
                "Kin theory could not work out the fitness of some distant mutants, such as those "
                f"that fill a patch with more than {limit} individuals."
            )
            return np.nan, colony
        return rate, colony

    def fitness(self, state: State, parent: int, strategies: Floats, effort: int = 0) -> Fitness:
        """The growth rates of rare mutants over all patches; in discrete time log multipliers."""
        islands, neutral = _islands(state), max(self.model.run.neutral, _NEUTRAL)
        distinct, order = np.unique(np.atleast_2d(strategies), axis=0, return_inverse=True)
        value, band = np.empty((2, len(distinct)))
        for k, mutant in enumerate(distinct):
            value[k], colony = self._invasion(islands, mutant)
            band[k] = neutral * colony.fastest
        if self.model.time == "discrete":
            value = np.log(np.maximum(1 + value, TINY))
        order = order.ravel()
        return Fitness(value[order], np.zeros(len(order)), band[order])

    def pairwise(
        self,
        state: State,
        morph: int,
        component: int,
        values: Floats,
        rows: range,
        fitness: Floats,
        band: Floats,
    ) -> tuple[int, State]:
        """Fill the first of some rows of a resident by mutant table."""
        strategies = np.tile(state.traits[morph], (len(values), 1))
        strategies[:, component] = values
        found = self.fitness(state, morph, strategies)
        fitness[rows.start], band[rows.start] = found.value, found.band
        return 1, state

    def gradient(
        self, state: State, morph: int, strategy: Floats | None = None, effort: int = 0
    ) -> Gradient:
        """At the resident's strategy or a mutant's: the change in each transition, weighted by
        how often it happens and by the reproductive value of where it leads.
        """
        islands = _islands(state)
        if strategy is None:
            strategy = islands.strategy
            rate, colony = 0.0, self._colony(islands, strategy, islands.counts.ceiling)
        else:
            rate, colony = self._invasion(islands, strategy)
        value, gross = np.full((2, len(strategy)), np.nan)
        if np.isnan(rate):
            return Gradient(value, gross, gross)
        patches, worth = colony.structure(rate)
        emigrant, ceiling = colony.founding @ worth, int(colony.sizes.max())
        for c, nudge in enumerate(1j * IMAGINARY * np.eye(len(strategy))):
            nudged = self._colony(islands, strategy + nudge, ceiling)
            matrix, exits = nudged.step.matrix, nudged.step.exits.imag
            matrix = matrix.imag if isinstance(matrix, np.ndarray) else matrix.tocsr().imag
            abroad = nudged.emigrants.imag * emigrant
            value[c] = patches @ (matrix @ worth - exits * worth + abroad)
            gross[c] = patches @ (abs(matrix) @ worth + abs(exits) * worth + abs(abroad))
        scale = IMAGINARY * (1 + rate if self.model.time == "discrete" else 1)
        return Gradient(value / scale, gross / scale, _NOISE * gross / scale)

    def relatedness(self, state: State) -> float:
        """The chance that a member of an individual's patch, which may be that individual itself,
        descends from the same immigrant.
        """
        islands = _islands(state)
        colony = self._colony(islands, islands.strategy, islands.counts.ceiling)
        mutants = colony.structure(0.0)[0] * colony.members
        return float(mutants @ (colony.members / colony.sizes) / mutants.sum())


def _islands(state: State) -> Islands:
    assert isinstance(state, IslandState) and state.islands is not None
    return state.islands
