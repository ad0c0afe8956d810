"""A model at every value of one parameter or trait, within a range."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real

from evodisp._base.errors import InputError
from evodisp._base.terms import Term
from evodisp._base.wording import shown
from evodisp._engine.ecology import DensityEnvironment, Ecology, State, require_period
from evodisp._model.changes import component_index, split_label
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.model import Model

VALUE_UNIT = 0.0125  # of `Family.unit`: a change of 1 in `Family.scaled`
_KEPT = 4  # values whose models are kept
_INSET = 1e-7  # of the range: an end at 0, where links vanish, moves in by this
_NARROWEST = 1e-9  # of its ends: steps within a narrower range would be lost in rounding
_NEAR_ZERO = 1e-4  # of a range that includes 0: steps shrink towards 0 only down to this
_DECADE = 10  # values further apart than this factor are compared by ratio


class Bifurcation(Term):
    """How an equilibrium or a cycle changes its stability."""

    FOLD = "fold"
    TRANSCRITICAL = "transcritical"
    HOPF = "hopf"
    FLIP = "flip"
    CYCLE_FOLD = "cycle-fold"
    CYCLE_TRANSCRITICAL = "cycle-transcritical"
    CYCLE_FLIP = "cycle-flip"
    NEIMARK_SACKER = "neimark-sacker"


@dataclass(frozen=True)
class Point:
    """A value at which stability changes, and how."""

    value: float
    kind: Bifurcation


class Family:
    def __init__(self, model: Model, name: str, low: float, high: float) -> None:
        if not isinstance(name, str):
            raise InputError(f"parameter: {shown(name)} is not a parameter's or a trait's name.")
        for end in (low, high):
            if isinstance(end, bool) or not isinstance(end, Real) or not math.isfinite(end):
                raise InputError(f"{model.name}, {name}: {shown(end)} is not a finite number.")
        self.span = float(high - low)
        if not _NARROWEST * max(abs(low), abs(high)) < self.span < math.inf:
            raise InputError(
                f"{model.name}, {name}: the range {shown(low)} to {shown(high)} must run upwards, "
                "by at least 1e-9 of its ends."
            )
        require_period(model)
        self.model, self.name, self.asked = model, name, (float(low), float(high))
        self.low = float(low or _INSET * self.span)
        self.high = float(high or -_INSET * self.span)
        self._least = min(abs(low), abs(high)) if low * high > 0 else _NEAR_ZERO * self.span
        self.scaled_ends = self.scaled(self.low), self.scaled(self.high)
        self.ecology = lru_cache(_KEPT)(self._ecology)
        self.ecology(self.high)  # a value that the model refuses is bad input, not a result
        self.ecology(self.low)

    def _ecology(self, value: float) -> Ecology:
        return Ecology(self.model.with_values({self.name: float(value)}))

    def environment(self, value: float, state: State) -> DensityEnvironment:
        return self.ecology(value).environment(state)

    def state(self, value: float, like: State) -> State:
        """Another state's densities, with the traits at this value."""
        return replace(like, traits=self.ecology(value).founders().traits)

    def unit(self, value: float) -> float:
        """What a change is measured against: the range or, towards 0, the value itself."""
        return min(self.span, _DECADE * max(abs(value), self._least))

    def scaled(self, value: float) -> float:
        """The distance from 0 with each part of the way measured in its own `unit`.

        It is linear in the value near 0, then logarithmic, and then linear again.
        """
        small, large, size = self.unit(0.0) / _DECADE, self.span / _DECADE, abs(value)
        middle = math.log(min(max(size, small), large) / small)
        distance = min(size / small, 1) + middle + max(size / large - 1, 0)
        return math.copysign(distance / (_DECADE * VALUE_UNIT), value)

    def unscaled(self, scaled: float) -> float:
        """The inverse of `scaled`, which is exact at the ends of the range."""
        if scaled in self.scaled_ends:
            return self.low if scaled == self.scaled_ends[0] else self.high
        small, large = self.unit(0.0) / _DECADE, self.span / _DECADE
        distance, middle = abs(scaled) * _DECADE * VALUE_UNIT, math.log(large / small)
        size = small * min(distance, 1) * math.exp(min(max(distance - 1, 0), middle))
        return math.copysign(size + large * max(distance - 1 - middle, 0), scaled)

    def shifted(self, value: float, units: float) -> float:
        """The value so many of its `unit` further on, or the end of the range."""
        return self.clipped(value + units * self.unit(value))

    def contains(self, value: float) -> bool:
        return self.low <= value <= self.high

    def clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def own_values(self) -> list[float]:
        """The model's own value, if it has just one and that is in the range."""
        model, (name, component) = self.model, split_label(self.name)
        trait = next((trait for trait in model.traits if trait.name == name), None)
        values = (trait.initial if trait else model.parameters[name]).ravel()
        if component is not None and len(values) > 1:
            values = values[
                [component_index(component, trait, LandscapeLookup(model.landscape), name)]
            ]
        return [float(values[0])] if self.low <= values.min() == values.max() <= self.high else []

    def between(self, low: float, high: float, share: float) -> float:
        """A share of the way from one value to another, by ratio if they are far apart."""
        if low * high > 0 and not 1 / _DECADE < high / low < _DECADE:
            least = math.copysign(max(min(abs(low), abs(high)), self._least), low)
            low, high = (least, high) if low > 0 else (low, least)
            return self.clipped(low * (high / low) ** share)
        return self.clipped(low + share * (high - low))

    def text(self, value: float) -> str:
        return f"{self.name} = {value:.6g}"
