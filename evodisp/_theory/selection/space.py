"""The coordinates in which traits mutate, and distances between strategies."""

from functools import cached_property, lru_cache

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import require_period
from evodisp._model.expressions.tree import traits_in, traits_under_roots
from evodisp._model.model import Floats, Model, Species
from evodisp._theory.rates import pace_at, rates_at

# How far theory looks past a trait's initial value where it has no bound, as a factor on a log
# scale and in steps on a linear one. The lowest value on a log scale stands for 0.
_DOWN, _UP, _ALONG = 1e-9, 1e6, 1e4
NEGLIGIBLE = 1e-6  # of a rate's initial value, and of the strongest selection at the start
_WIDER = 1e3 ** np.arange(7)  # the factors by which those two may be widened
_STRONG = 100  # times the pace: a change in a rate beyond which little more happens
_WIDENED = 24  # components, the first, whose range is checked in this way
_STEP = 0.05  # the length of a mutational step in these coordinates, on a linear scale
_ROUNDING = 1e-8  # a position this close to a bound is reported as the bound
_JUST_INSIDE = 2e-7  # of a position: beyond the nearest mutant that is tried off a bound
_ZERO = 1e-9  # and one this close to 0, on a linear scale, as 0


class TraitSpace:
    """The coordinates in which mutations have the same size everywhere.

    A *strategy* is a value for each trait component. Its *position* is the logarithm of each value
    or, on a linear scale, the value in units of 20 mutational steps.
    """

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
        self._all_logarithmic = bool(self.logarithmic.all())
        self.min, self.max, step = np.array([(t.min, t.max, t.step) for t in traits]).T
        self.initial = model.initial_strategy
        self.unit = np.where(self.logarithmic, 1.0, step / _STEP)
        self.step = step / self.unit
        width = np.where(np.isfinite(self.max - self.min), self.max - self.min, 1.0)
        self.typical = np.where(self.initial != 0, abs(self.initial), width)
        self.yardsticks = np.where(
            self.logarithmic, self.typical, np.minimum(self.unit, self.max - self.min)
        )
        self.in_growth = np.array(
            [
                trait.per is None and trait.name in _local_traits(model.species[owner])
                for trait, owner in zip(traits, self.owner, strict=True)
            ]
        )
        expressions = (one for species in model.species for one in species.expressions())
        rooted = set().union(*(traits_under_roots(one.node) for one in expressions))
        self._rooted = np.array([trait.name in rooted for trait in traits])
        may_stop_moves = ~(self.logarithmic | self.in_growth) & (self.min == 0)
        self._may_mislead_at_low = self._rooted | may_stop_moves
        densities = model.initial_densities
        paces = {k: pace_at(model, densities, k, self.initial) for k in set(self.owner.tolist())}
        self.first_pace = np.array([paces[k] for k in self.owner.tolist()])  # before any settling
        least, most = self._telling_values(model, densities)
        self.typical = np.minimum(self.typical, least / _DOWN)
        low = np.where(self.logarithmic, least, self.initial - _ALONG * step)
        high = np.where(self.logarithmic, most, self.initial + _ALONG * step)
        reachable = np.isfinite(self.min) & ~(self.logarithmic & (self.min == 0))
        self.low = self._forward(np.where(reachable, self.min, low))
        self.high = self._forward(np.where(np.isfinite(self.max), self.max, high))

    def _telling_values(self, model: Model, densities: Floats) -> tuple[Floats, Floats]:
        """The ends of the search on a log scale, wider where the initial value is out of scale.

        The lower must be as good as 0 in the model's formulas. The upper must have a strong effect
        on them, or all the effect that the trait can have.
        """
        least, most = _DOWN * self.typical, _UP * self.typical
        for c in np.flatnonzero(self.logarithmic)[:_WIDENED].tolist():
            pace = self.first_pace[c]
            strategies = np.tile(self.initial, (2 * len(_WIDER), 1))
            strategies[:, c] = np.append(least[c] / _WIDER, most[c] * _WIDER)
            rates = np.nan_to_num(
                rates_at(model, densities, self.owner[c], strategies), posinf=0, neginf=0
            )
            lower, upper = np.split(rates.reshape(len(strategies), -1), 2)
            falling, rising = (abs(np.diff(part, axis=0)).max(axis=1) for part in (lower, upper))
            strong = abs(upper[:-1] - lower[0]).max(axis=1) > _STRONG * pace
            if pace > 0:
                least[c] /= _WIDER[np.append(falling < NEGLIGIBLE * pace, True).argmax()]
                most[c] *= _WIDER[np.append(strong | (rising <= 0), True).argmax()]
        return least, most

    def _forward(self, strategy: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._all_logarithmic:
                return np.log(strategy)
            return np.where(self.logarithmic, np.log(strategy), strategy / self.unit)

    def position(self, strategy: Floats) -> Floats:
        return self.within(self._forward(strategy))

    def strategy(self, position: Floats) -> Floats:
        if self._all_logarithmic:
            values = np.exp(position)
        else:
            rates = np.exp(position * self.logarithmic)
            values = np.where(self.logarithmic, rates, position * self.unit)
        return np.minimum(np.maximum(values, self.min, out=values), self.max, out=values)

    def within(self, position: Floats) -> Floats:
        """The nearest position in the range. This is twice as quick as NumPy's `clip`."""
        position = np.maximum(position, self.low)
        return np.minimum(position, self.high, out=position)

    def inwards(self, position: Floats, has_empty_places: bool) -> Floats | None:
        """A tiny step inside, for the components on whose bounds the gradient could mislead.

        The engine takes the slope of a root at 0 to be 0. A rate of movement of exactly 0 may cut
        the landscape into parts, which a mutant joins. And where a morph `has_empty_places`, any
        bound may keep it from places to which its mutants go.
        """
        if not (has_empty_places or self._may_mislead_at_low.any()):
            return None
        at_low = self._may_mislead_at_low | (has_empty_places & ~self.logarithmic)
        at_high = self._rooted | has_empty_places
        ways = 1.0 * (at_low & (position <= self.low)) - (at_high & (position >= self.high))
        return _JUST_INSIDE * ways if ways.any() else None

    def reported(self, position: Floats) -> Floats:
        """As `strategy`, but exactly on a bound or on 0 where that is what is meant."""
        values = np.where(~self.logarithmic & (abs(position) < _ZERO), 0.0, self.strategy(position))
        at_low, at_high = position <= self.low + _ROUNDING, position >= self.high - _ROUNDING
        values = np.where(at_low & np.isfinite(self.min), self.min, values)
        return np.where(at_high & np.isfinite(self.max), self.max, values)

    @cached_property
    def vanishing(self) -> Floats:
        """For each component, the position below which it is as good as 0."""
        zeroed = self.logarithmic & (self.min == 0)
        return np.where(zeroed, np.log(NEGLIGIBLE * self.typical), -np.inf)

    def stretch(self, position: Floats) -> Floats:
        """The change in each trait per unit of its coordinate."""
        values = self.strategy(position)
        return values if self._all_logarithmic else np.where(self.logarithmic, values, self.unit)

    def sample(self, count: int) -> Floats:
        """Positions all over the range: its two ends, and `count` each of corners and of others."""
        return self.low + _sampled_shares(count, len(self.low)) * (self.high - self.low)

    def distance(
        self, strategy: Floats, target: Floats, yardsticks: Floats | None = None
    ) -> Floats:
        """The largest difference in any component, as a share of the target on a log scale.

        A linear scale has no true zero, so there it is a share of 20 steps, or of the range if
        that is less. A target of 0 on a log scale takes its yardstick from `scales.yardsticks`.
        """
        yardsticks = self.yardsticks if yardsticks is None else yardsticks
        return np.fmax.reduce(differences(strategy, target, self.logarithmic, yardsticks), axis=-1)


@lru_cache(1)
def _sampled_shares(count: int, components: int) -> Floats:
    shares = np.random.default_rng(0).random((2 * count + 2, components))
    shares[:count] = shares[:count].round()
    shares[-2:] = [[0.0], [1.0]]
    return shares


def differences(
    strategy: Floats, target: Floats, logarithmic: np.ndarray | bool, yardsticks: Floats | float
) -> Floats:
    """For each component, what `TraitSpace.distance` takes the largest of."""
    return abs(strategy - target) / np.where(logarithmic & (target != 0), abs(target), yardsticks)


def _local_traits(species: Species) -> set[str]:
    """The traits that act within a patch: on growth, on changes of stage or on births."""
    local = (e.node for e in species.expressions() if e.role in ("growth", "becomes", "births"))
    return set().union(*map(traits_in, local))
