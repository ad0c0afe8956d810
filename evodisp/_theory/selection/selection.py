"""Selection as a function of the residents' traits, in the coordinates in which they mutate."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import Ecology, Gradient, State, Sweep, is_ideal_free
from evodisp._model.model import Floats, Integers, Model
from evodisp._theory.ecology.equilibrium import settled
from evodisp._theory.kin.choice import kin_theory
from evodisp._theory.kin.ecology import KinEcology
from evodisp._theory.rounding import CYCLE_SAMPLES
from evodisp._theory.selection.space import NEGLIGIBLE, TraitSpace
from evodisp._theory.selection.surfaces import Binding, Surfaces

# How far a mutant is put off a kink or limit, to see whether that holds the resident: far enough
# for its fitness to show on a cycle, and near enough for the slope to be the one at the surface.
_OFF_SURFACE = 1e-5
_LEAST_GROSS, _ROUNDING = 1e-3, 1e-11  # of the pace, and of that: their product is near rounding
_SLOPE_ERROR = 1e-9  # relative, in the slopes of a surface, which are differences
_HASTY = -3  # doublings of a path: enough for the sign of selection far from a singular point
_SAME_ENVIRONMENT = 1e-4  # of a species' largest density


@dataclass(frozen=True, eq=False)
class Resident:
    """A settled community and the selection on it. Arrays are morph by component, and 0 for the
    components of other species.
    """

    state: State
    position: Floats
    owned: np.ndarray
    gradient: Floats  # per unit of position, along the kinks and limits that hold the morph
    gross: Floats
    noise: Floats
    slope: Floats  # the gradient as it would be without them
    pinned: np.ndarray  # whether a kink or a limit fixes the component, given the others
    bindings: dict[int, Binding]  # by morph

    @cached_property
    def direction(self) -> Floats:
        """The sign of selection, where it has one."""
        return np.sign(self.gradient) * (abs(self.gradient) > self.noise)

    @cached_property
    def evolving(self) -> Integers:
        return np.flatnonzero(self.owned.any(axis=1))


class Selection:
    def __init__(
        self,
        model: Model,
        sweep: Sweep | None = None,
        *,
        space: TraitSpace | None = None,
        kin: KinEcology | None = None,
    ) -> None:
        """Models that differ only in their parameters may share a `space`.

        A model with individuals gets kin theory where that applies, or where `kin` is given.
        """
        self.model, self.space = model, space or TraitSpace(model)
        self.kin, self._labels = (kin, []) if kin else kin_theory(model)
        # Kin theory has that part of the engine's interface which concerns a resident at rest.
        self.ecology = cast(Ecology, self.kin) if self.kin else Ecology(model, sweep=sweep)
        self.surfaces = {
            k: Surfaces(model, self.space, model.species[k]) for k in set(self.space.owner.tolist())
        }
        self._acts_on_growth = bool(self.space.in_growth.any())
        self._mutable = np.ones(len(self.space.owner), bool)
        self._start: tuple[State, Resident | None] | None = None
        self._effort = 0  # doublings of a path
        self.negligible = 0.0  # selection weaker than this is lost beside that at the start

    @property
    def theory_kind(self) -> str:
        return "kin" if self.kin else "deterministic"

    @property
    def theory_notes(self) -> tuple[str, ...]:
        """With individuals: which theory this is, and what it has left out so far."""
        return (*self._labels, *(self.kin.doubts.values() if self.kin else ()))

    def populations(self, state: State) -> int:
        """How many there are, as a measure of what a resident and its mutants cost."""
        return self.kin.populations(state) if self.kin else state.density.size

    def restricted_to(self, component: int) -> "Selection":
        """The same, with every other component held still."""
        other = copy(self)
        other._mutable, other._start = np.arange(len(self._mutable)) == component, None
        return other

    def hasty(self) -> "Selection":
        """The same, with gradients from short paths where the resident never repeats."""
        other = copy(self)
        other._effort = _HASTY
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
        kin, strategy = self.kin, self.space.strategy(position)
        state = kin.settle(kin.founders(strategy)) if kin else settled(self.ecology, strategy)
        return state, self.measure(np.broadcast_to(position, state.traits.shape), state)

    def settle(self, position: Floats, state: State) -> tuple[State, Resident | None]:
        state = self.ecology.resettle(replace(state, traits=self.space.strategy(position)))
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
        evolving = owned.any(axis=1).nonzero()[0].tolist()
        if not (state.is_settled and all(np.count_nonzero(state.density[k]) for k in evolving)):
            return None
        parts = np.zeros((3, *owned.shape))
        for morph in evolving:
            gradient = self._gradient(state, morph, position[morph])
            parts[:, morph] = gradient.value, gradient.gross, gradient.noise
        stretch = self.space.stretch(position)
        acting = owned
        if self.negligible:  # a rate out of an all but empty patch does nothing, whatever its value
            idle = parts[1] * np.maximum(stretch, self.space.typical) < self.negligible
            acting = owned & ~(idle & self.space.logarithmic & ~self.space.in_growth)
        parts *= stretch * acting
        if not np.isfinite(parts).all():
            return None
        gradient, gross, noise = parts
        if self._acts_on_growth:
            floor = self._least_gross(position) * (gross > 0)
            gross += floor
            noise += _ROUNDING * floor
        slope, pinned, bindings = gradient.copy(), np.zeros(owned.shape, bool), {}
        for morph in evolving:
            if binding := self._binding(state, morph, position[morph], owned[morph]):
                following = binding.following * owned[morph][:, None]
                gradient[morph] += following @ gradient[morph]
                gross[morph] += abs(following) @ gross[morph]
                noise[morph] += abs(following) @ noise[morph] + _SLOPE_ERROR * gross[morph]
                pinned[morph, binding.pivots], bindings[morph] = True, binding
        gradient[pinned] = 0.0
        return Resident(
            state, np.array(position), owned, gradient, gross, noise, slope, pinned, bindings
        )

    def _gradient(self, state: State, morph: int, position: Floats) -> Gradient:
        inside = self.space.off_roots(position)
        if inside is None or state.kind == "equilibrium":
            return self.ecology.gradient(state, morph, inside, effort=self._effort)
        traits = state.traits.copy()  # on an orbit there is only a resident's own gradient
        traits[morph] = inside
        return self.ecology.gradient(replace(state, traits=traits), morph, effort=self._effort)

    def _least_gross(self, position: Floats) -> Floats:
        """At an optimum in growth the gross gradient vanishes with the net one, but its rounding
        does not. A trait that goes to 0 on a log scale takes this floor down with it.
        """
        space = self.space
        size = np.where(space.logarithmic, space.strategy(position) / space.typical, 1.0)
        return _LEAST_GROSS * space.first_pace * space.in_growth * np.minimum(size, 1.0) ** 2

    def surfaces_of(self, state: State, morph: int) -> Surfaces:
        return self.surfaces[int(state.species[morph])]

    def _binding(
        self, state: State, morph: int, position: Floats, owned: np.ndarray
    ) -> Binding | None:
        """The kinks and limits that a morph lies on, and that no mutant gains by leaving."""
        surfaces, space = self.surfaces_of(state, morph), self.space
        binding = surfaces.through(position, owned) if surfaces else None
        while binding is not None and len(binding.surfaces):
            ways = _OFF_SURFACE * binding.crossings / abs(binding.crossings).max(axis=1)[:, None]
            mutants = np.clip(np.vstack([position + ways, position - ways]), space.low, space.high)
            found = self.ecology.fitness(state, morph, space.strategy(mutants))
            gains = np.nan_to_num(found.value - found.band).reshape(2, -1).max(axis=0)
            if gains.max() <= 0:
                return binding
            binding = binding.without(int(gains.argmax()))
        return None

    def step(self, resident: Resident, position: Floats) -> Floats:
        """Towards a position, along the kinks and limits that hold, and up to the next one."""
        position = self.space.within(position)
        for morph in resident.evolving.tolist():
            if surfaces := self.surfaces_of(resident.state, morph):
                start, binding = resident.position[morph], resident.bindings.get(morph)
                position[morph] = surfaces.step(start, position[morph], binding)
        return position

    def is_held(self, resident: Resident) -> np.ndarray:
        """Per morph and component: whether a bound, a kink or a limit keeps it where it is."""
        low, high = resident.position <= self.space.low, resident.position >= self.space.high
        if not np.count_nonzero(low | high):
            return resident.owned & resident.pinned
        pressed = (low & (resident.direction <= 0)) | (high & (resident.direction >= 0))
        return resident.owned & (pressed | resident.pinned)

    def is_free(self, resident: Resident) -> np.ndarray:
        """Per morph and component: whether it is the morph's own, and nothing holds it."""
        return resident.owned & ~self.is_held(resident)

    def is_at_bound(self, resident: Resident) -> bool:
        """Whether a bound or a limit holds some component. A kink is neither."""
        at_limit = any(
            self.surfaces_of(resident.state, morph).is_limit[binding.surfaces].any()
            for morph, binding in resident.bindings.items()
        )
        return at_limit or bool((self.is_held(resident) & ~resident.pinned).any())

    def is_same_attractor(self, first: State, second: State) -> bool:
        """Whether two communities of the same morphs have the same mean densities."""
        if first.kind != second.kind:
            return False
        ours, theirs = (
            one.density
            if one.kind == "equilibrium"
            else self.ecology.summary(one, CYCLE_SAMPLES).density
            for one in (first, second)
        )
        largest = ours.max(axis=1, keepdims=True)
        return bool((abs(ours - theirs) <= _SAME_ENVIRONMENT * largest).all())

    def is_directional(self, resident: Resident) -> bool:
        """Whether selection moves some component that no bound holds."""
        return bool(np.count_nonzero(resident.direction * ~self.is_held(resident)))

    def is_ideal_free(self, resident: Resident) -> bool | None:
        return is_ideal_free(self.ecology.summary(resident.state, CYCLE_SAMPLES).fitness_gap)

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
