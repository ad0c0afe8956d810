"""The kind of a stretch's strategies: told at a few nodes, and located where it changes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.following.chart import WIDTH, Chart, Node
from evodisp._theory.following.precision import CLEAR
from evodisp._theory.following.signs import Peak, curvature, weakest_response
from evodisp._theory.following.stretch import LostError, Stretch
from evodisp._theory.selection.global_search import search_globally
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.singular.local import classify

_STRIDE = 0.5  # the least between the nodes whose kind is told: half of the longest step
_AT_END = CLEAR / 20  # how near to the end of a stretch a distant invader is looked for
_MOST_PEAKS = 4  # that are followed down to 0 in turn, between two such nodes


class Aspect:
    """What can be said of one node."""

    def __init__(self, chart: Chart, node: Node, length: float) -> None:
        self.node, self.length, self._chart = node, length, chart
        self.point = classify(chart.selection(node.place), node.resident)

    @property
    def is_disruptive(self) -> bool:
        return self.point.invader is not None

    @property
    def is_told(self) -> bool:
        return self.point.kind != "unresolved" and self.point.attracting is not None

    @cached_property
    def invader(self) -> Trial | None:
        """Nearby or, failing that, from anywhere."""
        if self.point.invader is not None:
            return self.point.invader
        selection, resident = self._chart.selection(self.node.place), self.node.resident
        # A species' morphs share one landscape, and with a single trait one search sees all of it.
        first = np.unique(self.node.species, return_index=True)[1]
        morphs = [
            morph
            for k, morph in enumerate(resident.evolving.tolist())
            if k in first or resident.owned[morph].sum() > 1
        ]
        trials = (search_globally(selection, resident, morph) for morph in morphs)
        return next((trial for trial in trials if trial.invades), None)


@dataclass(frozen=True, eq=False)
class Change:
    kind: str
    node: Node
    newcomer: Floats | None = None  # the coordinates of the mutant that starts to invade there
    within: float = 0.0  # under chaos or noise: how far from the node's value it may lie

    @property
    def members(self) -> Floats:
        """Of the larger coalition that starts here, if one does."""
        rows = [self.node.members] + ([] if self.newcomer is None else [self.newcomer])
        return np.vstack(rows)


@dataclass(frozen=True, eq=False)
class Piece:
    """A part of a branch that is all of one kind."""

    nodes: list[Node]
    aspects: list[Aspect]

    @property
    def typical(self) -> Aspect:
        if self.aspects[0].node.resident.state.is_irregular:  # samples crowd towards a change
            middle = (self.aspects[0].length + self.aspects[-1].length) / 2
            return min(self.aspects, key=lambda aspect: abs(aspect.length - middle))
        return self.aspects[len(self.aspects) // 2]


def doubt_note(chart: Chart, piece: Piece) -> str:
    low, high = sorted(node.place for node in (piece.nodes[0], piece.nodes[-1]))
    where = f"From {chart.text(low)} to {chart.value(high):.6g}"
    where = where if low < high else f"At {chart.text(low)}"
    return f"{where} a branch is singular, but {piece.typical.point.doubt}."


class Division:
    """A stretch in `pieces`, with the `changes` between them, and `notes` on what is in doubt."""

    def __init__(self, stretch: Stretch) -> None:
        self._stretch, self._chart = stretch, stretch.chart
        self.notes: list[str] = []
        self._cuts: dict[float, Change | None] = {}
        self._first, self._last = self._clear_ends()
        self._aspects = self._sampled()
        for before, after in pairwise(self._aspects):
            self._look_between(before, after)
        self._look_beside_branching()
        self._look_at_ends()
        for before, after in pairwise(self._aspects):
            if before.point.kind == after.point.kind == "ess" and (before.invader is None) != (
                after.invader is None
            ):
                self._locate_invasion(*((before, after) if after.invader else (after, before)))
        self.changes = [change for change in self._cuts.values() if change]
        ends = [0.0, *sorted(self._cuts), float(stretch.lengths[-1])]
        self.pieces = [piece for pair in pairwise(ends) if (piece := self._piece(*pair))]

    def _clear_ends(self) -> tuple[float, float]:
        """The part in which kinds can be told. But for the range's own, the ends are degenerate."""
        stretch = self._stretch
        solved = stretch.lengths[[node.is_solved for node in stretch.nodes]]
        first, last = (
            0.0 if node.place in (0.0, WIDTH) and self._chart.from_zero(node.place) else CLEAR
            for node in (stretch.nodes[0], stretch.nodes[-1])
        )
        start, end = max(first, solved[0]), min(stretch.lengths[-1] - last, solved[-1])
        return (start, end) if start <= end else (solved.mean(), solved.mean())

    def _aspect(self, length: float) -> Aspect:
        return Aspect(self._chart, self._stretch.at(length), length)

    def _sampled(self) -> list[Aspect]:
        lengths, first, last = self._stretch.lengths, self._first, self._last
        wanted = np.linspace(first, last, int(np.ceil((last - first) / _STRIDE)) + 1)[1:-1]
        nearest = lengths[abs(lengths - wanted[:, None]).argmin(axis=1)]
        aspects = []
        for length in sorted({first, last, *np.clip(nearest, first, last).tolist()}):
            with suppress(LostError):
                aspects.append(self._aspect(length))
        # One node in doubt between two that are not lies on a change, which will be located.
        told = [True, *(aspect.is_told for aspect in aspects), True]
        kept = [one for k, one in enumerate(aspects) if one.is_told or not told[k] & told[k + 2]]
        return kept or aspects

    def _look_between(self, before: Aspect, after: Aspect) -> None:
        if before.is_disruptive != after.is_disruptive:
            self._locate("branching", before, after, curvature, lambda one: one.is_disruptive)
        if before.is_told != after.is_told:
            self._cuts[(before if before.is_told else after).length] = None
        elif before.is_told and before.point.attracting != after.point.attracting:
            self._locate(
                "attraction", before, after, weakest_response, lambda one: one.point.attracting
            )

    def _locate(
        self,
        kind: str,
        before: Aspect,
        after: Aspect,
        test: Callable[[Chart, Node], float],
        quality: Callable[[Aspect], object],
    ) -> None:
        """At the root of the test or, where that has none, by halving on the quality itself."""
        root = None
        with suppress(LostError):
            for room in (0.0, CLEAR):  # a node may lie on the change itself
                start, end = (
                    max(before.length - room, self._first),
                    min(after.length + room, self._last),
                )
                if (root := self._stretch.root(partial(test, self._chart), start, end)) is not None:
                    break
        if root is None:
            root = self._halved(kind, before, after, quality).length
        self._cuts[root] = Change(kind, self._stretch.at(root))

    def _halved(
        self, kind: str, before: Aspect, after: Aspect, quality: Callable[[Aspect], object]
    ) -> Aspect:
        """The first node with the quality of `after`."""
        with suppress(LostError):
            while abs(after.length - before.length) > self._stretch.precision.same:
                middle = self._aspect((before.length + after.length) / 2)
                if quality(middle) is None:
                    break
                is_before = quality(middle) == quality(before)
                before, after = (middle, after) if is_before else (before, middle)
        self.notes.append(
            f"The {kind} point near {self._chart.text(after.node.place)} is only approximate: "
            "it is where the tests of a strategy's kind first tell the difference."
        )
        return after

    def _look_beside_branching(self) -> None:
        """Unless fitness is symmetric, a distant mutant invades shortly before a nearby one."""
        cuts = [at for at, change in self._cuts.items() if change and change.kind == "branching"]
        aspects = [one for one in self._aspects if all(abs(one.length - at) > CLEAR for at in cuts)]
        for length in (at + side for at in cuts for side in (-CLEAR, CLEAR)):
            with suppress(LostError):
                if self._first <= length <= self._last:
                    aspects.append(self._aspect(length))
        self._aspects = sorted(aspects, key=lambda aspect: aspect.length)

    def _look_at_ends(self) -> None:
        """A distant mutant may start to invade just before an end, too near it for other tests."""
        stretch, aspects = self._stretch, self._aspects
        if not aspects:
            return
        for side, length in ((0, _AT_END), (-1, stretch.lengths[-1] - _AT_END)):
            inner = aspects[side]
            beyond = length < self._first if side == 0 else length > self._last
            if not (beyond and stretch.nodes[side].is_solved) or inner.invader:
                continue
            with suppress(LostError):
                outer = self._aspect(float(length))
                if inner.point.kind == outer.point.kind == "ess" and outer.invader:
                    self._aspects = sorted([*self._aspects, outer], key=lambda one: one.length)
                    self._first, self._last = min(self._first, length), max(self._last, length)

    def _locate_invasion(self, closed: Aspect, invaded: Aspect) -> None:
        """Follow the invader's peak down to 0, and then any other that is still above it."""
        stretch, side = self._stretch, np.sign(closed.length - invaded.length)
        farther = float(np.clip(closed.length + side * CLEAR, self._first, self._last))
        with suppress(LostError):
            for _ in range(_MOST_PEAKS):
                assert invaded.invader is not None
                peak = Peak(self._chart, invaded.invader)
                root = stretch.root(peak, invaded.length, closed.length)
                root = stretch.root(peak, closed.length, farther) if root is None else root
                if root is None:
                    break
                beyond = root + side * CLEAR
                if (closed.length - beyond) * side <= 0 or not (
                    next_one := self._aspect(beyond)
                ).invader:
                    return self._add_invasion(root, invaded.invader.morph, peak.position)
                invaded = next_one
        first = self._halved("invadable", closed, invaded, lambda one: one.invader is None)
        assert first.invader is not None
        trial = first.invader
        return self._add_invasion(first.length, trial.morph, trial.positions[trial.best])

    def _add_invasion(self, length: float, morph: int, position: Floats) -> None:
        node = self._stretch.at(length)
        newcomer = np.where(node.resident.owned[morph], self._chart.coordinates(position), np.nan)
        self._cuts[length] = Change("invadable", node, newcomer)

    def _piece(self, start: float, end: float) -> Piece | None:
        if start == end and self._cuts:
            return None
        inside = [one for one in self._aspects if start + CLEAR / 2 < one.length < end - CLEAR / 2]
        try:
            middle = float(np.clip((start + end) / 2, self._first, self._last))
            piece = Piece(self._stretch.part(start, end), inside or [self._aspect(middle)])
        except LostError:
            where = self._chart.text(self._stretch.at(start).place)
            self.notes.append(f"A short piece of a branch near {where} could not be classified.")
            return None
        if not piece.typical.is_told:
            self.notes.append(doubt_note(self._chart, piece))
        return piece
