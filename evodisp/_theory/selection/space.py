"""The coordinates in which traits mutate, and distances between strategies."""

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import require_period
from evodisp._model.model import Floats, Model

# How far theory looks past a trait's initial value where it has no bound, as a factor on a log
# scale and in steps on a linear one. The lowest value on a log scale stands for 0.
_DOWN, _UP, _ALONG = 1e-9, 1e6, 1e4
NEGLIGIBLE = 1e-6  # of a rate's initial value, and of the strongest selection at the start
_STEP = 0.05  # the length of a mutational step in these coordinates, on a linear scale
_ROUNDING = 1e-8  # a position this close to a bound is reported as the bound
_ZERO = 1e-9  # and one this close to 0, on a linear scale, as 0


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
        self.yardsticks = np.where(
            self.logarithmic, self.typical, np.minimum(self.unit, self.max - self.min)
        )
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
        values = np.where(~self.logarithmic & (abs(position) < _ZERO), 0.0, self.strategy(position))
        at_low, at_high = position <= self.low + _ROUNDING, position >= self.high - _ROUNDING
        values = np.where(at_low & np.isfinite(self.min), self.min, values)
        return np.where(at_high & np.isfinite(self.max), self.max, values)

    @property
    def vanishing(self) -> Floats:
        """Per component: the position below which it is as good as 0."""
        zeroed = self.logarithmic & (self.min == 0)
        return np.where(zeroed, np.log(NEGLIGIBLE * self.typical), -np.inf)

    def stretch(self, position: Floats) -> Floats:
        """The change in each trait per unit of its coordinate."""
        return np.where(self.logarithmic, self.strategy(position), self.unit)

    def sample(self, count: int) -> Floats:
        """Positions all over the range: its two ends, and `count` each of corners and of others."""
        shares = np.random.default_rng(0).random((2 * count + 2, len(self.low)))
        shares[:count] = shares[:count].round()
        shares[-2:] = [[0.0], [1.0]]
        return self.low + shares * (self.high - self.low)

    def distance(
        self, strategy: Floats, target: Floats, yardsticks: Floats | None = None
    ) -> Floats:
        """The largest difference in any component, as a share of the target on a log scale.

        A linear scale has no true zero, so there it is a share of 20 steps, or of the range if
        that is less. A target of 0 on a log scale takes its yardstick from `scales.yardsticks`.
        """
        yardsticks = self.yardsticks if yardsticks is None else yardsticks
        return np.fmax.reduce(differences(strategy, target, self.logarithmic, yardsticks), axis=-1)


def differences(
    strategy: Floats, target: Floats, logarithmic: np.ndarray | bool, yardsticks: Floats | float
) -> Floats:
    """Per component, what `TraitSpace.distance` takes the largest of."""
    return abs(strategy - target) / np.where(logarithmic & (target != 0), abs(target), yardsticks)
