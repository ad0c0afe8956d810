"""The coordinates in which branches are followed, and selection at each value of the parameter."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evodisp._base.arrays import Mask
from evodisp._engine.ecology import Sweep
from evodisp._model.model import Floats, Integers
from evodisp._theory.bifurcation.family import Family
from evodisp._theory.numerics.continuation import PARAMETER
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection

WIDTH = 20.0  # of the range: a hundredth of it then counts as much as four mutational steps
STATIONS = tuple(np.arange(WIDTH + 1).tolist())  # every branch lands on these, to share models
# At a fold, a bound or a change of kind some slope is 0. This far off, it has a sign.
CLEAR = 0.02
# Traits this near to a known point may be at it: merging morphs close in only as a square root.
NEAR_IN_TRAITS = 0.5

_MARGIN = 100  # the factor from a node's `tolerance` to `located`, and at least on to `resolution`
_WIDE_RANGE = 50  # ends that differ by this factor are divided by ratio
_FLOOR = 0.05  # of a rate's usual value: below it, its coordinate turns from log to linear
_KEPT = 64  # values whose models are kept, since branches share them
_DIGITS = 14  # of a value: 0.3, where the arithmetic gave 0.30000000000000004


@dataclass(frozen=True, eq=False)
class Node:
    """A community at one value of the parameter.

    It has a coordinate for each trait component of each evolving morph, and last the parameter's.
    """

    coordinates: Floats
    resident: Resident
    free: Mask  # for each trait's coordinate, whether its gradient is to vanish
    by_descent: bool = False  # a kink or a limit holds it, so that it is found by descent
    isolated: bool = True  # it is a point, and not one of a set
    is_solved: bool = True  # if not, it only draws a branch on to the point where it ends

    @property
    def scaled(self) -> float:
        """The parameter's coordinate, which runs from 0 to `WIDTH`."""
        return float(self.coordinates[PARAMETER])

    @property
    def smooth(self) -> Mask:
        """For each trait's coordinate, whether Newton's method solves for it."""
        return self.free & (not self.by_descent)

    @property
    def located(self) -> float:
        """How closely a change near it is located."""
        return WIDTH * self.resident.accuracy.located

    @property
    def tolerance(self) -> float:
        """The length of a step of Newton's method below which that has arrived."""
        return self.located / _MARGIN

    @property
    def resolution(self) -> float:
        """The distance within which another solution is the same one."""
        return max(self.resident.accuracy.same_point, _MARGIN * self.located)

    @property
    def end_error(self) -> float:
        """How far from its true end the resident's attractor may be lost."""
        return WIDTH * self.resident.accuracy.attractor_end

    @property
    def noun(self) -> str:
        return "coalition" if self.morphs > 1 else "strategy"

    @property
    def components(self) -> Integers:
        """The trait component that each coordinate but the last stands for."""
        return self.resident.owned.nonzero()[1]

    @property
    def species(self) -> Integers:
        """The species of each evolving morph."""
        return self.resident.state.species[self.resident.evolving]

    @property
    def morphs(self) -> int:
        """The greatest number of morphs that one species has."""
        return int(np.bincount(self.species).max())

    @property
    def members(self) -> Floats:
        """The coordinates in a row for each evolving morph, with NaN for other species' traits."""
        table = np.full(self.resident.owned.shape, np.nan)
        table[self.resident.owned] = self.coordinates[:PARAMETER]
        return table[self.resident.evolving]

    @property
    def closest_pair(self) -> float:
        """The least distance between two morphs of one species; infinite if there are no two."""
        pairs = np.triu_indices(len(self.species), 1)
        return float(gaps(self.members, self.members)[pairs].min(initial=np.inf))

    def at_value(self, scaled: float) -> Floats:
        """The coordinates of the same traits at another scaled value."""
        return np.append(self.coordinates[:PARAMETER], scaled)

    def in_own_order(self, members: Floats, scaled: float) -> Floats:
        """The coordinates of another community, each morph in the row of the nearest of its own."""
        nearest = members[gaps(self.members, members).argmin(axis=1)]
        return np.append(nearest[~np.isnan(nearest)], scaled)


def gaps(first: Floats, second: Floats) -> Floats:
    """For each pair of morphs, the largest difference in a trait. Between species it is inf."""
    differences = np.fmax.reduce(abs(first[:, None] - second), axis=2)
    return np.where(np.isnan(differences), np.inf, differences)


def apart(first: Floats, second: Floats) -> float:
    """How far a member of either community can be from the nearest of the other, in any order."""
    table = gaps(first, second)
    return float(max(table.min(axis=0).max(), table.min(axis=1).max()))


class Chart:
    """Converts between a node's coordinates and the values of the traits and the parameter.

    A rate's coordinate is log(rate + floor), so that it reaches 0 in a finite distance.
    """

    def __init__(self, family: Family) -> None:
        self.family = family
        low, high = family.asked
        self.logarithmic = low > 0 and high >= _WIDE_RANGE * low
        self._first = Selection.of(family.model)
        self.space, self.theory = self._first.space, self._first.theory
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
        self.low, self.high = self.trait_coordinates(space.low), self.trait_coordinates(space.high)

    def value(self, scaled: float) -> float:
        (low, high), share = self.family.asked, scaled / WIDTH
        value = low * (high / low) ** share if self.logarithmic else low + share * (high - low)
        return self.family.clipped(float(f"{value:.{_DIGITS}g}"))

    def scaled(self, value: float) -> float:
        low, high = self.family.asked
        if self.logarithmic:
            return WIDTH * float(np.log(value / low) / np.log(high / low))
        return WIDTH * (value - low) / (high - low)

    def text(self, scaled: float) -> str:
        return self.family.text(self.value(scaled))

    def from_zero(self, scaled: float) -> float:
        """The distance from an end of the range that is 0. There a model often falls apart."""
        low, high = self.family.asked
        return scaled if low == 0 else WIDTH - scaled if high == 0 else np.inf

    def selection(self, scaled: float) -> Selection:
        return self._selection_at(self.value(scaled))

    def _new_selection(self, value: float) -> Selection:
        model = self.family.model.with_values({self.family.name: value})
        return self._first.for_model(model, self._sweep)

    def trait_coordinates(self, position: Floats) -> Floats:
        space = self.space
        strategy = space.strategy(position)
        floored = np.where(space.logarithmic, strategy + self._floor, 1.0)
        return np.where(space.logarithmic, np.log(floored), strategy / space.yardsticks)

    def position(self, coordinates: Floats, like: Resident) -> Floats:
        """The position in `TraitSpace` at some coordinates, with a row for each morph."""
        space, table = self.space, self.trait_coordinates(like.position)
        table[like.owned] = coordinates[:PARAMETER]
        rates = np.maximum(np.exp(table * space.logarithmic) - self._floor, 0.0)
        position = space.position(np.where(space.logarithmic, rates, table * space.yardsticks))
        position = np.where(table <= self.low, space.low, position)
        return np.where(table >= self.high, space.high, position)

    def coordinates(self, resident: Resident, scaled: float) -> Floats:
        return np.append(self.trait_coordinates(resident.position)[resident.owned], scaled)

    def limits(self, node: Node) -> tuple[Floats, Floats]:
        """The least and the greatest of each of its coordinates."""
        components = node.components
        return np.append(self.low[components], 0.0), np.append(self.high[components], WIDTH)

    def has_same_populations(self, first: Resident, second: Resident) -> bool:
        """Whether the same morphs live on the same kind of attractor, and those that do not move
        live in the same patches.
        """
        ours, theirs = first.state, second.state
        stays = np.array([not one.moves for one in self.family.model.species])[ours.species]
        is_alike = ours.kind == theirs.kind and (ours.lives == theirs.lives).all()
        return bool(is_alike and ((ours.density > 0) == (theirs.density > 0))[stays].all())

    def strategies(self, node: Node) -> Floats:
        """The traits in a row for each evolving morph, with NaN for those of other species."""
        resident = node.resident
        values = self.space.reported(self.position(node.coordinates, resident))
        return np.where(resident.owned, values, np.nan)[resident.evolving]
