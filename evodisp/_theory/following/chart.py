"""The coordinates in which branches are followed, and selection at each value of the parameter."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evodisp._base.arrays import Mask
from evodisp._engine.ecology import Sweep
from evodisp._model.model import Floats, Integers
from evodisp._theory.bifurcation.family import Family
from evodisp._theory.findings.note import in_words
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection

PLACE = -1  # the parameter's coordinate comes last in a spot
WIDTH = 20.0  # of the range: a hundredth of it then counts as much as four mutational steps
STATIONS = np.arange(WIDTH + 1)  # the places on which every branch lands, so as to share models
_WIDE_RANGE = 50  # ends that differ by this factor are divided by ratio
_FLOOR = 0.05  # of a rate's usual value: below it, its coordinate turns from log to linear
_KEPT = 64  # values whose models are kept, since branches share them
_DIGITS = 14  # of a value: 0.3, where the arithmetic gave 0.30000000000000004


@dataclass(frozen=True, eq=False)
class Node:
    """A community at one value of the parameter.

    Its `spot` has a coordinate for each component of each evolving morph, and then its place.
    """

    spot: Floats
    resident: Resident
    free: Mask  # per trait's coordinate: whether its gradient is to vanish
    rough: bool = False  # a kink or a limit holds it, so that it is found by descent
    isolated: bool = True  # it is a point, and not one of a set
    is_solved: bool = True  # if not, it only draws a branch on to the point where it ends

    @property
    def place(self) -> float:
        return float(self.spot[PLACE])

    @property
    def components(self) -> Integers:
        """Per trait's coordinate."""
        return self.resident.owned.nonzero()[1]

    @property
    def species(self) -> Integers:
        """Per evolving morph."""
        return self.resident.state.species[self.resident.evolving]

    @property
    def morphs(self) -> int:
        """The most that one species has."""
        return int(np.bincount(self.species).max())

    @property
    def members(self) -> Floats:
        """Evolving morph by component: the coordinates, with NaN for those of other species."""
        table = np.full(self.resident.owned.shape, np.nan)
        table[self.resident.owned] = self.spot[:PLACE]
        return table[self.resident.evolving]


def gaps(first: Floats, second: Floats) -> Floats:
    """Member by member: the largest difference in any trait, and infinite between species."""
    differences = np.fmax.reduce(abs(first[:, None] - second), axis=2)
    return np.where(np.isnan(differences), np.inf, differences)


def apart(first: Floats, second: Floats) -> float:
    """How far a member of either community can be from the nearest of the other, in any order."""
    table = gaps(first, second)
    return float(max(table.min(axis=0).max(), table.min(axis=1).max()))


class Chart:
    """A rate's coordinate is log(rate + floor), so that it reaches 0 in a finite distance."""

    def __init__(self, family: Family) -> None:
        self.family = family
        low, high = family.asked
        self.logarithmic = low > 0 and high >= _WIDE_RANGE * low
        self._first = Selection.of(family.model)
        self.space = self._first.space
        self._first.start()  # which tells what selection is negligible
        self._sweep = Sweep()  # all values share one workspace
        self._selection_at = lru_cache(_KEPT)(self._new_selection)
        self.fit([])

    def fit(self, residents: Iterable[Resident]) -> None:
        """Take the rates' usual values from some singular strategies, before any node is made."""
        space = self.space
        positions = [self._first.strategy_of(resident) for resident in residents]
        usual = space.typical.copy()
        for component, values in enumerate(np.reshape(positions, (-1, len(usual))).T):
            if (values := values[values > 0]).size:
                usual[component] = values.min() if self.logarithmic else np.median(values)
        self._floor = _FLOOR * usual
        self.low, self.high = self.coordinates(space.low), self.coordinates(space.high)

    def value(self, place: float) -> float:
        (low, high), share = self.family.asked, place / WIDTH
        value = low * (high / low) ** share if self.logarithmic else low + share * (high - low)
        return self.family.clipped(float(f"{value:.{_DIGITS}g}"))

    def place(self, value: float) -> float:
        low, high = self.family.asked
        if self.logarithmic:
            return WIDTH * float(np.log(value / low) / np.log(high / low))
        return WIDTH * (value - low) / (high - low)

    def text(self, place: float) -> str:
        return self.family.text(self.value(place))

    def from_zero(self, place: float) -> float:
        """The distance from an end of the range that is 0. There a model often falls apart."""
        low, high = self.family.asked
        return place if low == 0 else WIDTH - place if high == 0 else np.inf

    @property
    def theory(self) -> tuple[str, tuple[str, ...]]:
        """Its kind, and the notes on it."""
        return self._first.theory.kind, in_words(self._first.theory.notes)

    def selection(self, place: float) -> Selection:
        return self._selection_at(self.value(place))

    def _new_selection(self, value: float) -> Selection:
        model = self.family.model.with_values({self.family.name: value})
        return self._first.for_model(model, self._sweep)

    def coordinates(self, position: Floats) -> Floats:
        space = self.space
        strategy = space.strategy(position)
        floored = np.where(space.logarithmic, strategy + self._floor, 1.0)
        return np.where(space.logarithmic, np.log(floored), strategy / space.yardsticks)

    def position(self, spot: Floats, like: Resident) -> Floats:
        """Morph by component, in the coordinates of `TraitSpace`."""
        space, table = self.space, self.coordinates(like.position)
        table[like.owned] = spot[:PLACE]
        rates = np.maximum(np.exp(table * space.logarithmic) - self._floor, 0.0)
        position = space.position(np.where(space.logarithmic, rates, table * space.yardsticks))
        position = np.where(table <= self.low, space.low, position)
        return np.where(table >= self.high, space.high, position)

    def spot(self, resident: Resident, place: float) -> Floats:
        return np.append(self.coordinates(resident.position)[resident.owned], place)

    def limits(self, node: Node) -> tuple[Floats, Floats]:
        """The least and the greatest of each coordinate of its spot."""
        components = node.components
        return np.append(self.low[components], 0.0), np.append(self.high[components], WIDTH)

    def strategies(self, node: Node) -> Floats:
        """Evolving morph by component, with NaN for the traits of other species."""
        resident = node.resident
        values = self.space.reported(self.position(node.spot, resident))
        return np.where(resident.owned, values, np.nan)[resident.evolving]
