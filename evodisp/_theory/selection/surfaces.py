"""Where in trait space fitness is not smooth: kinks, and the limits that moves must keep.

Each is the zero of a *level*, a formula of the traits. A kink's level is an operator's `corner`,
such as the difference between the two sides of a `max`. A limit's level is positive where
a rate is negative, a loss is outside 0 to 1, or the fractions that leave a patch exceed 1.
Formulas that also read a density, or a continuous time, have no fixed surface and are left out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.model import Floats, Integers, Model, Move, Species
from evodisp._theory.numerics.bisection import bisect_each
from evodisp._theory.rates import Strategies
from evodisp._theory.rounding import TINY
from evodisp._theory.selection.space import TraitSpace

_Level = Callable[[Strategies], Floats]

_ON_SURFACE = 1e-9  # a position this close to a surface lies on it
_INSIDE = 1e-14  # how far within a limit a position is put, so that rounding keeps it there
_NUDGE = 1e-5  # of a position, for the slopes of the levels
_HALVINGS = 50  # of a line, to find where it meets a surface: as far as rounding allows
_LOCATED = 1e-12  # how closely a step finds the surface that it meets
_CROWDED = np.geomspace(1e-13, 0.1, 13)  # shares of a bracket, on either side of a guess
_REMEMBERED = 32  # positions, whose slopes every step from them needs again
_INDEPENDENT = 1e-6  # the least share of a normal that those of other surfaces must not explain
_MOST_MOMENTS = 64  # generations of a period, each of which has surfaces of its own
_SAMPLED = 64  # corners, and other points, of the range that show whether a surface lies in it
_ALONG_STEP = 17  # points of a step at which the first surface is looked for


def _is_fixed(node: tree.Node) -> bool:
    return not any(isinstance(part, tree.Density | tree.OtherTrait) for part in tree.walk(node))


def _at_each_moment(level: _Level, moments: Floats) -> _Level:
    """A level that reads the time is a surface for each generation of the period."""

    def levels(strategies: Strategies) -> Floats:
        tables = []
        for moment in moments:
            strategies.time = np.asarray(moment)
            tables.append(level(strategies))
        return np.hstack(tables)

    return levels


def _kinks(node: tree.Node, links: Integers | None) -> Iterator[_Level]:
    if isinstance(node, tree.Sum):
        yield from _kinks(node.term, None)
    elif isinstance(node, tree.Total):
        yield from _kinks(node.term, links)
    elif isinstance(node, tree.Apply):
        if (corner := node.operator.corner) and _is_fixed(node) and tree.traits_in(node):
            yield lambda at: corner(*(at.table(part, links) for part in node.arguments))
        for part in node.arguments:
            yield from _kinks(part, links)


def _limits(model: Model, species: Species) -> Iterator[_Level]:
    for role, _, node, links in species.expressions():
        levels = [tree.Apply("neg", (node,))] if role in ("rate", "loss", "becomes") else []
        levels += [tree.Apply("-", (node, tree.Number(1.0)))] if role == "loss" else []
        for level in levels:
            if _is_fixed(level) and tree.traits_in(level):
                yield partial(Strategies.table, node=level, links=links)
    for stage in species.stages if model.time == "discrete" else ():
        if stage.moves and all(_is_fixed(move.rate) for move in stage.moves):
            yield partial(_excess_leaving, moves=stage.moves)
        rates = [change.rate for change in stage.becomes]
        if rates and all(map(_is_fixed, rates)):
            excess = tree.Apply("-", (tree.added(rates), tree.Number(1.0)))
            yield partial(Strategies.table, node=excess, links=None)


def _excess_leaving(strategies: Strategies, moves: tuple[Move, ...]) -> Floats:
    excess = np.full((strategies.width(None), strategies.count), -1.0)
    for move in moves:
        rates = strategies.table(move.rate, move.valued_on).T
        if move.pooled is None:
            np.add.at(excess, strategies.definition.landscape.sources[move.links], rates)
        else:
            excess[move.pooled] += rates[move.pooled]
    return excess.T


@dataclass(frozen=True, eq=False)
class Binding:
    """The surfaces that hold a morph. For each, one component (its pivot) follows the others."""

    surfaces: Integers
    pivots: Integers
    normals: Floats  # surface by component: the slopes of the levels

    def without(self, index: int) -> "Binding":
        kept = np.arange(len(self.surfaces)) != index
        return Binding(self.surfaces[kept], self.pivots[kept], self.normals[kept])

    @cached_property
    def crossings(self) -> Floats:
        """The change of the pivots that raises each surface's level by 1, and no other's."""
        changes = np.zeros_like(self.normals)
        changes[:, self.pivots] = np.linalg.inv(self.normals[:, self.pivots]).T
        return changes

    @property
    def following(self) -> Floats:
        """How the pivots change with each component to stay on the surfaces, as a matrix."""
        return -self.normals.T @ self.crossings


class Surfaces:
    """The kinks and limits of one species. Positions are in the coordinates of `TraitSpace`."""

    def __init__(self, model: Model, space: TraitSpace, species: Species) -> None:
        self._model, self._space = model, space
        acting = [one for one in species.expressions() if one.role != "fitness"]
        kinks = [kink for one in acting for kink in _kinks(one.node, one.links)]
        # Most levels keep their sign within the traits' bounds, as the rate `m` does.
        sample = Strategies(model, space.strategy(space.sample(_SAMPLED)))
        moments = np.full(1, np.nan)  # so that a level that reads a continuous time is never met
        if model.forced and model.time == "discrete":
            moments = np.arange(min(model.period or 1, _MOST_MOMENTS), dtype=float)
            for series in model.series:  # a limit binds first where a series is extreme
                moments = np.union1d(moments, series.extreme_times())
        self._parts: list[tuple[_Level, np.ndarray]] = []
        is_limit: list[bool] = []
        for limit, levels in ((False, kinks), (True, list(_limits(model, species)))):
            for level in (_at_each_moment(level, moments) for level in levels):
                with np.errstate(all="ignore"):
                    values = level(sample)
                met = np.asarray((values > 0).any(axis=0) & (limit | (values < 0).any(axis=0)))
                if met.any():
                    self._parts.append((level, met))
                    is_limit += [limit] * int(met.sum())
        self.is_limit = np.array(is_limit, bool)
        self._linearized_at = lru_cache(_REMEMBERED)(self._linearize)

    def __bool__(self) -> bool:
        return bool(self._parts)

    def levels(self, positions: Floats) -> Floats:
        """The levels, as position by surface."""
        strategies = Strategies(self._model, self._space.strategy(np.atleast_2d(positions)))
        with np.errstate(all="ignore"):
            return np.hstack([level(strategies)[:, met] for level, met in self._parts])

    def _linearized(self, position: Floats) -> tuple[Floats, Floats, np.ndarray]:
        """The levels, their slopes, and whether the position lies on each surface."""
        return self._linearized_at(position.tobytes())

    def _linearize(self, key: bytes) -> tuple[Floats, Floats, np.ndarray]:
        position = np.frombuffer(key)
        up = np.minimum(_NUDGE, self._space.high - position)
        down = np.minimum(_NUDGE, position - self._space.low)
        levels = self.levels(
            np.vstack([position, position + np.diag(up), position - np.diag(down)])
        )
        above, below = np.split(levels[1:], 2)
        slopes = np.nan_to_num((above - below).T / (up + down))
        steepness = abs(slopes).max(axis=1)
        return levels[0], slopes, (abs(levels[0]) <= _ON_SURFACE * steepness) & (steepness > 0)

    def through(self, position: Floats, movable: np.ndarray) -> Binding | None:
        """The surfaces that the position lies on, but for those that repeat others."""
        _, slopes, touching = self._linearized(position)
        on_bound = (position <= self._space.low) | (position >= self._space.high)
        surfaces: list[int] = []
        pivots: list[int] = []
        remainders: list[Floats] = []
        for surface in np.flatnonzero(touching).tolist():
            rest = slopes[surface] * movable
            for pivot, earlier in zip(pivots, remainders, strict=True):
                rest = rest - earlier * rest[pivot] / earlier[pivot]
            usable = abs(rest) * (abs(rest) > _INDEPENDENT * abs(slopes[surface]).max())
            if usable.any():
                inner = usable * ~on_bound
                surfaces.append(surface)
                pivots.append(int((inner if inner.any() else usable).argmax()))
                remainders.append(rest)
        return Binding(np.array(surfaces), np.array(pivots), slopes[surfaces]) if pivots else None

    def restored(self, positions: Floats, binding: Binding | None) -> Floats:
        """Rows of positions, put back on the surfaces by changing the pivots alone."""
        positions = np.clip(np.atleast_2d(positions), self._space.low, self._space.high)
        if binding is None:
            return positions
        crossings = binding.crossings
        inside = _INSIDE * self.is_limit[binding.surfaces]
        last = np.inf
        for _ in range(_HALVINGS):
            excess = np.nan_to_num(self.levels(positions)[:, binding.surfaces] + inside)
            change = np.clip(excess @ crossings, -1.0, 1.0)
            before = positions
            positions = np.clip(positions - change, self._space.low, self._space.high)
            size = abs(positions - before).max()
            if size < _INSIDE or last <= size < _ON_SURFACE:  # done, or stopped by rounding
                break
            last = size
        return positions

    def step(self, start: Floats, end: Floats, binding: Binding | None) -> Floats:
        """Go towards `end` along the surfaces that bind, as far as any other one or a bound."""
        levels, _, touching = self._linearized(start)
        side = np.where(self.is_limit, -1.0, np.sign(levels) * ~touching)
        shares, last = np.linspace(0.0, 1.0, _ALONG_STEP), start
        for _ in range(_HALVINGS):
            positions = self.restored(start + shares[:, None] * (end - start), binding)
            levels = self.levels(positions)
            room = levels * side  # negative past a surface
            if binding is not None:  # or off one that binds, because its pivot has met a bound
                off = abs(levels[:, binding.surfaces] @ binding.crossings).max(axis=1)
                room = np.column_stack([room, _ON_SURFACE / 2 - off])
            beyond = room[1:].min(axis=1) < 0
            if not beyond.any():
                return positions[-1]
            first = int(beyond.argmax())
            last, width = positions[first], shares[first + 1] - shares[first]
            if abs(positions[first + 1] - last).max() < _LOCATED:
                break
            # Many points cost no more than one, so they crowd round where the level should be 0.
            crossed = room[first + 1] < 0
            before, after = room[first, crossed], room[first + 1, crossed]
            guess = np.nan_to_num(before / np.maximum(before - after, TINY)).min()
            inner = np.clip([0.0, 0.5, 1.0, *(guess + _CROWDED), *(guess - _CROWDED)], 0.0, 1.0)
            shares = shares[first] + width * np.unique(inner)
        return last

    def admissible(self, positions: Floats) -> Floats:
        """Rows of positions, each drawn towards the initial strategy until it keeps the limits."""
        if not self.is_limit.any():
            return positions

        def breaks(rows: Floats) -> np.ndarray:
            return self.levels(rows)[:, self.is_limit].max(axis=1) > 0

        positions, broken = positions.copy(), breaks(positions)
        if broken.any():
            initial = self._space.position(self._space.initial)
            ways = positions[broken] - initial
            shares, _ = bisect_each(
                lambda shares: ~breaks(initial + shares[:, None] * ways),
                np.zeros(len(ways)),
                np.ones(len(ways)),
            )
            positions[broken] = initial + shares[:, None] * ways
        return positions
