"""Selection as a function of the residents' traits, in the coordinates in which they mutate."""

from collections.abc import Callable
from copy import copy

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._base.errors import InputError
from evodisp._engine.ecology import Environment, Estimate, State, Sweep
from evodisp._model.model import Model
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.space import NEGLIGIBLE, TraitSpace
from evodisp._theory.selection.surfaces import Binding, Surfaces
from evodisp._theory.theories.choice import theory_for
from evodisp._theory.theories.protocol import Theory

# How far a mutant is put off a kink or limit, to see whether that holds the resident: far enough
# for its fitness to show on a cycle, and near enough for the slope to be the one at the surface.
_OFF_SURFACE = 1e-5
_LEAST_GROSS = 1e-3  # of the pace: the least gross gradient that a trait in growth is given
_ROUNDING = 1e-11  # of that least gross gradient: the error that rounding leaves in the net one
_SLOPE_ERROR = 1e-9  # relative, in the slopes of a surface, which are differences
_NO_JUMP = 1e-4  # relative: a gradient on a bound is the limit of one just inside that is so near
_SHORT_PATHS = -3  # doublings of a path: enough for the sign of selection far from a singular point
_CONTINUED = 2.0  # the largest relative change in densities over which an attractor is continued

# Gives the resident at a position that continues another, if something holds it there.
Constraint = Callable[[Floats, Resident], Resident | None]


class Selection:
    """Makes the `Resident` at any position of the traits, under one theory."""

    def __init__(self, theory: Theory, space: TraitSpace) -> None:
        self.theory, self.model, self.space = theory, theory.model, space
        self.surfaces = {
            k: Surfaces(self.model, space, self.model.species[k]) for k in set(space.owner.tolist())
        }
        self.constraint: Constraint | None = None
        self.negligible = 0.0  # selection weaker than this is lost beside that at the start
        self._acts_on_growth = bool(space.in_growth.any())
        self._mutable = np.ones(len(space.owner), bool)
        self._start: tuple[State, Resident | None] | None = None
        self._effort = 0

    @classmethod
    def of(cls, model: Model, sweep: Sweep | None = None) -> "Selection":
        """Selection in a model, under the theory that fits it."""
        space = TraitSpace(model)
        return cls(theory_for(model, sweep), space)

    def for_model(self, model: Model, sweep: Sweep) -> "Selection":
        """The same theory, coordinates and scales, at other values of the parameters."""
        other = Selection(self.theory.for_model(model, sweep), self.space)
        other.negligible = self.negligible
        return other

    def restricted_to(self, component: int) -> "Selection":
        """The same, with every other component held still."""
        other = copy(self)
        other._mutable, other._start = np.arange(len(self._mutable)) == component, None
        return other

    def with_short_paths(self) -> "Selection":
        """The same, with quicker and rougher gradients under noise or chaos."""
        other = copy(self)
        other._effort = _SHORT_PATHS
        return other

    def constrained(self, constraint: Constraint) -> "Selection":
        """The same, with residents that move under a constraint for as long as it holds them."""
        other = copy(self)
        other.constraint = constraint
        return other

    def environment(self, state: State) -> Environment:
        return self.theory.environment(state)

    def start(self, position: Floats | None = None) -> tuple[State, Resident | None]:
        """One morph of each species, settled from the initial densities.

        The state says what became of them where there is no resident.
        """
        if position is None:
            if self._start is None:
                self._start = self.start(self.space.position(self.space.initial))
                resident = self._start[1]
                if resident is not None and self._mutable.sum() > 1:
                    self.negligible = NEGLIGIBLE * float(resident.gross.max())
            return self._start
        state = self.theory.founded(self.space.strategy(position))
        return state, self.measure(np.broadcast_to(position, state.traits.shape), state)

    def settle(self, position: Floats, state: State) -> tuple[State, Resident | None]:
        """As `start`, from the morphs and densities of any community."""
        state = self.environment(state).resettled(self.space.strategy(position))
        return state, self.measure(position, state)

    def move(self, position: Floats, origin: Resident, *, settle: bool = True) -> Resident | None:
        """The resident with other traits, on the attractor that continues the origin's.

        If none does, it is on the one that the densities `settle` on. It is None where a morph dies
        out, nothing settles, or the traits give rates that are not admissible.
        """
        if self.constraint and (held := self.constraint(position, origin)):
            return held
        try:
            # The origin may be a resident at another value of a parameter.
            environment = self.environment(origin.state)
            state = environment.continued(self.space.strategy(position), _CONTINUED)
            if state is not None:
                return self.measure(position, state)
            return self.settle(position, origin.state)[1] if settle else None
        except InputError:
            return None

    def measure(self, position: Floats, state: State) -> Resident | None:
        """The selection on a community that has the traits of this position.

        It is None unless the community has settled, and every evolving morph lives.
        """
        owned = (state.species[:, None] == self.space.owner) & self._mutable
        evolving = owned.any(axis=1).nonzero()[0].tolist()
        if not (state.is_settled and all(np.count_nonzero(state.density[k]) for k in evolving)):
            return None
        environment = self.environment(state)
        parts = self._gradients(environment, position, owned, evolving)
        if not np.isfinite(parts).all():
            return None
        gradient, gross, tolerance, standard_error = parts
        if self._acts_on_growth:
            floor = self._least_gross(position) * (gross > 0)
            gross += floor
            tolerance += _ROUNDING * floor
        slope, pinned, bindings = gradient.copy(), np.zeros(owned.shape, bool), {}
        for morph in evolving:
            if binding := self._binding(environment, morph, position[morph], owned[morph]):
                following = binding.following * owned[morph][:, None]
                gradient[morph] += following @ gradient[morph]
                parts[1:, morph] += parts[1:, morph] @ abs(following).T
                tolerance[morph] += _SLOPE_ERROR * gross[morph]
                pinned[morph, binding.pivots], bindings[morph] = True, binding
        gradient[pinned] = 0.0
        net = Estimate(gradient, tolerance, standard_error)
        return Resident(environment, np.array(position), owned, net, gross, slope, pinned, bindings)

    def _gradients(
        self, environment: Environment, position: Floats, owned: Mask, evolving: list[int]
    ) -> Floats:
        """The net and gross gradient, and the tolerance and standard error of the net one. Each is
        morph by component, and per unit of position.
        """
        space, parts = self.space, np.zeros((4, *owned.shape))
        for morph in evolving:
            inwards = space.inwards(position[morph], not environment.state.density[morph].all())
            parts[:, morph] = self._gradient(environment, morph, None)
            if inwards is not None:
                beside = space.strategy(position[morph] + inwards)
                inside = self._gradient(environment, morph, beside)
                misleads = ~np.isclose(parts[0, morph], inside[0], rtol=_NO_JUMP, atol=0)
                parts[:, morph] = np.where(misleads & (inwards != 0), inside, parts[:, morph])
        stretch, acting = space.stretch(position), owned
        if self.negligible:  # a rate out of an all but empty patch does nothing, whatever its value
            idle = parts[1] * np.maximum(stretch, space.typical) < self.negligible
            acting = owned & ~(idle & space.logarithmic & ~space.in_growth)
        return parts * (stretch * acting)

    def _gradient(
        self, environment: Environment, morph: int, beside: Floats | None
    ) -> tuple[Floats, Floats, Floats, Floats]:
        net, gross = environment.gradient(morph, beside, self._effort)
        return net.value, gross, net.tolerance, net.standard_error

    def _least_gross(self, position: Floats) -> Floats:
        """At an optimum in growth the gross gradient vanishes with the net one, but its rounding
        does not. A trait that goes to 0 on a log scale takes this floor down with it.
        """
        space = self.space
        size = np.where(space.logarithmic, space.strategy(position) / space.typical, 1.0)
        return _LEAST_GROSS * space.first_pace * space.in_growth * np.minimum(size, 1.0) ** 2

    def surfaces_of(self, state: State, morph: int) -> Surfaces:
        """The kinks and limits of a morph's species."""
        return self.surfaces[int(state.species[morph])]

    def _binding(
        self, environment: Environment, morph: int, position: Floats, owned: Mask
    ) -> Binding | None:
        """The kinks and limits that a morph lies on, and that no mutant gains by leaving."""
        surfaces, space = self.surfaces_of(environment.state, morph), self.space
        binding = surfaces.through(position, owned) if surfaces else None
        while binding is not None and len(binding.surfaces):
            ways = _OFF_SURFACE * binding.crossings / abs(binding.crossings).max(axis=1)[:, None]
            mutants = np.clip(np.vstack([position + ways, position - ways]), space.low, space.high)
            found = environment.fitness(morph, space.strategy(mutants))
            gains = np.nan_to_num(found.value - found.error).reshape(2, -1).max(axis=0)
            if gains.max() <= 0:
                return binding
            binding = binding.without(int(gains.argmax()))
        return None

    def step(self, resident: Resident, position: Floats) -> Floats:
        """Go towards a position, along the kinks and limits that hold, and up to the next one."""
        position = self.space.within(position)
        for morph in resident.evolving.tolist():
            if surfaces := self.surfaces_of(resident.state, morph):
                start, binding = resident.position[morph], resident.bindings.get(morph)
                position[morph] = surfaces.step(start, position[morph], binding)
        return position

    def is_held(self, resident: Resident) -> Mask:
        """For each morph and component, whether a bound, a kink or a limit keeps it in place."""
        low, high = resident.position <= self.space.low, resident.position >= self.space.high
        if not np.count_nonzero(low | high):
            return resident.owned & resident.pinned
        pressed = (low & (resident.direction <= 0)) | (high & (resident.direction >= 0))
        return resident.owned & (pressed | resident.pinned)

    def is_free(self, resident: Resident) -> Mask:
        """For each morph and component, whether it is the morph's own, and nothing holds it."""
        return resident.owned & ~self.is_held(resident)

    def is_acting(self, resident: Resident) -> Mask:
        """For each morph and component, whether it is free to change and has an effect."""
        return self.is_free(resident) & (resident.gross > 0)

    def is_at_bound(self, resident: Resident) -> bool:
        """Whether a bound or a limit holds some component. A kink is neither."""
        at_limit = any(
            self.surfaces_of(resident.state, morph).is_limit[binding.surfaces].any()
            for morph, binding in resident.bindings.items()
        )
        return at_limit or bool((self.is_held(resident) & ~resident.pinned).any())

    def is_directional(self, resident: Resident) -> bool:
        """Whether selection moves some component that no bound holds."""
        return bool(np.count_nonzero(resident.direction * ~self.is_held(resident)))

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
