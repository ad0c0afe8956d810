"""Selection as a function of the residents' traits, in the coordinates in which they mutate."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from evodisp._engine.ecology import IDEAL_FREE, Ecology, require_period
from evodisp._engine.workspace import State
from evodisp._model.errors import InputError
from evodisp._model.model import Floats, Integers, Model
from evodisp._theory.ecology.equilibrium import settled

# How far theory looks past a trait's initial value where it has no bound, as a factor on a log
# scale and in steps on a linear one. The lowest value on a log scale stands for 0.
_DOWN, _UP, _ALONG = 1e-9, 1e6, 1e4
NEGLIGIBLE = 1e-6  # of a rate's initial value, and of the strongest selection at the start
_STEP = 0.05  # the length of a mutational step in these coordinates, on a linear scale


class TraitSpace:
    """Per component: log of the trait, or the trait in units of 20 steps."""

    def __init__(self, model: Model) -> None:
        if not model.traits:
            raise InputError(
                f"{model.name}, traits: the model has no trait, so there is no selection. Add a "
                "[traits.NAME] table."
            )
        require_period(model)
        traits = [trait for trait in model.traits for _ in trait.labels]
        names = [species.name for species in model.species]
        self.owner = np.array([names.index(trait.species) for trait in traits])
        self.logarithmic = np.array([trait.scale == "log" for trait in traits])
        self.min, self.max, step = np.array([(t.min, t.max, t.step) for t in traits]).T
        self.initial = model.initial_strategy
        self.unit = np.where(self.logarithmic, 1.0, step / _STEP)
        self.step = step / self.unit
        width = np.where(np.isfinite(self.max - self.min), self.max - self.min, 1.0)
        self.typical = np.where(self.initial != 0, abs(self.initial), width)
        low = np.where(self.logarithmic, _DOWN * self.typical, self.initial - _ALONG * step)
        high = np.where(self.logarithmic, _UP * self.typical, self.initial + _ALONG * step)
        reachable = np.isfinite(self.min) & ~(self.logarithmic & (self.min == 0))
        self.low = self._forward(np.where(reachable, self.min, low))
        self.high = self._forward(np.where(np.isfinite(self.max), self.max, high))

    def _forward(self, strategy: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.logarithmic, np.log(strategy), strategy / self.unit)

    def position(self, strategy: Floats) -> Floats:
        return np.clip(self._forward(strategy), self.low, self.high)

    def strategy(self, position: Floats) -> Floats:
        values = np.where(
            self.logarithmic, np.exp(position * self.logarithmic), position * self.unit
        )
        return np.clip(values, self.min, self.max)

    def reported(self, position: Floats) -> Floats:
        """As `strategy`, but exactly on a bound or on 0 where that is what is meant."""
        values = np.where(~self.logarithmic & (abs(position) < 1e-9), 0.0, self.strategy(position))
        values = np.where((position <= self.low) & np.isfinite(self.min), self.min, values)
        return np.where((position >= self.high) & np.isfinite(self.max), self.max, values)

    @property
    def vanishing(self) -> Floats:
        """Per component: the position below which it is as good as 0."""
        zeroed = self.logarithmic & (self.min == 0)
        return np.where(zeroed, np.log(NEGLIGIBLE * self.typical), -np.inf)

    def stretch(self, position: Floats) -> Floats:
        """The change in each trait per unit of its coordinate."""
        return np.where(self.logarithmic, self.strategy(position), self.unit)

    def distance(self, strategy: Floats, target: Floats) -> Floats:
        """The largest relative difference; relative to the initial value where the target is 0."""
        relative = abs(strategy - target) / np.where(target != 0, abs(target), self.typical)
        return np.fmax.reduce(relative, axis=-1)


@dataclass(frozen=True, eq=False)
class Resident:
    """A settled community and the selection on it. Arrays are morph by component, and 0 for the
    components of other species.
    """

    state: State
    position: Floats
    owned: np.ndarray
    gradient: Floats  # per unit of position
    gross: Floats
    noise: Floats

    @property
    def direction(self) -> Floats:
        """The sign of selection, where it has one."""
        return np.sign(self.gradient) * (abs(self.gradient) > self.noise)

    @property
    def evolving(self) -> Integers:
        return np.flatnonzero(self.owned.any(axis=1))


class Selection:
    def __init__(self, model: Model) -> None:
        self.model, self.space, self.ecology = model, TraitSpace(model), Ecology(model)
        self._mutable = np.ones(len(self.space.owner), bool)
        self._start: tuple[State, Resident | None] | None = None
        self.negligible = 0.0  # selection weaker than this is lost beside that at the start

    def restricted_to(self, component: int) -> "Selection":
        """The same, with every other component held still."""
        other = copy(self)
        other._mutable, other._start = np.arange(len(self._mutable)) == component, None
        return other

    def start(self, position: Floats | None = None) -> tuple[State, Resident | None]:
        """One morph of each species, settled from the initial densities."""
        if position is None:
            if self._start is None:
                self._start = self.start(self.space.position(self.space.initial))
                resident = self._start[1]
                if resident is not None and self._mutable.sum() > 1:
                    self.negligible = NEGLIGIBLE * float(resident.gross.max())
            return self._start
        state = settled(self.ecology, self.space.strategy(position))
        return state, self.measure(np.broadcast_to(position, state.traits.shape), state)

    def settle(self, position: Floats, state: State) -> tuple[State, Resident | None]:
        state = self.ecology.settle(replace(state, traits=self.space.strategy(position)))
        return state, self.measure(position, state)

    def move(self, position: Floats, origin: Resident, *, settle: bool = True) -> Resident | None:
        """The resident with other traits, on the attractor that continues the origin's if any.

        None where a morph dies out, nothing settles, or the traits break the model's own rules.
        """
        try:
            state = self.ecology.follow(origin.state, self.space.strategy(position), 2.0)
            if state is not None:
                return self.measure(position, state)
            return self.settle(position, origin.state)[1] if settle else None
        except InputError:
            return None

    def measure(self, position: Floats, state: State) -> Resident | None:
        owned = (state.species[:, None] == self.space.owner) & self._mutable
        evolving = np.flatnonzero(owned.any(axis=1))
        if not (state.is_settled and state.density[evolving].any(axis=1).all()):
            return None
        parts = np.zeros((3, *owned.shape))
        for morph in evolving.tolist():
            gradient = self.ecology.gradient(state, morph)
            parts[:, morph] = gradient.value, gradient.gross, gradient.noise
        stretch = self.space.stretch(position)
        # A rate out of a patch that is all but empty does nothing, whatever its value.
        idle = parts[1] * np.maximum(stretch, self.space.typical) < self.negligible
        parts *= stretch * (owned & ~(idle & self.space.logarithmic))
        return (
            Resident(state, np.array(position), owned, *parts) if np.isfinite(parts).all() else None
        )

    def is_held(self, resident: Resident) -> np.ndarray:
        """Per morph and component: whether selection presses it against the end of its range."""
        low, high = resident.position <= self.space.low, resident.position >= self.space.high
        return resident.owned & (
            (low & (resident.direction <= 0)) | (high & (resident.direction >= 0))
        )

    def is_directional(self, resident: Resident) -> bool:
        """Whether selection moves some component that no bound holds."""
        return bool((resident.direction * ~self.is_held(resident)).any())

    def is_ideal_free(self, resident: Resident) -> bool:
        return self.ecology.summary(resident.state, 128).fitness_gap < IDEAL_FREE

    def has_run_away(self, resident: Resident) -> bool:
        """Whether a trait is at the end of the search, and that is no bound."""
        space = self.space
        low = (resident.position <= space.low) & np.isinf(space.min)
        high = (resident.position >= space.high) & np.isinf(space.max)
        return bool((resident.owned & (low | high)).any())

    def strategy_of(self, resident: Resident) -> Floats:
        """The traits of the first morph of each species, as one strategy."""
        owner = self.space.owner
        return self.space.reported(resident.position[owner, np.arange(len(owner))])
