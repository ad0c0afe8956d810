"""Classifying the strategies at a few nodes of a stretch, and locating each change of kind."""

from contextlib import suppress
from functools import partial
from itertools import pairwise

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.findings.following import Strategies
from evodisp._theory.findings.note import Note
from evodisp._theory.following.chart import CLEAR, WIDTH, Node
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.following.pieces import Change, ChangeKind, Piece, Sample
from evodisp._theory.following.signs import Peak, curvature, weakest_response
from evodisp._theory.kinds import SingularKind
from evodisp._theory.numerics.bisection import Bracket, bisect
from evodisp._theory.numerics.stretch import LostError, Stretch

_STRIDE = 0.5  # the least between the nodes that are classified: half of the longest step
_AT_END = CLEAR / 20  # how near to the end of a stretch a distant invader is looked for
_MOST_PEAKS = 4  # that are followed down to 0 in turn, between two such nodes


class Division:
    """A stretch in `pieces`, with the `changes` between them, and `notes` on what is in doubt."""

    def __init__(self, corrector: Corrector, nodes: list[Node]) -> None:
        self._stretch = stretch = Stretch(nodes, corrector.between, nodes[0].located)
        self._chart = corrector.chart
        self.notes: list[Note] = []
        self._cuts: dict[float, Change | None] = {}
        self._first, self._last = self._clear_ends()
        self._samples = self._sampled()
        for before, after in pairwise(self._samples):
            self._look_between(before, after)
        self._look_beside_branching()
        self._look_at_ends()
        for before, after in pairwise(self._samples):
            are_ess = before.point.kind == after.point.kind == SingularKind.ESS
            if are_ess and (before.invader is None) != (after.invader is None):
                self._locate_invasion(*((before, after) if after.invader else (after, before)))
        self.changes = [change for change in self._cuts.values() if change]
        ends = [0.0, *sorted(self._cuts), float(stretch.lengths[-1])]
        self.pieces = [piece for pair in pairwise(ends) if (piece := self._piece(*pair))]

    def _clear_ends(self) -> tuple[float, float]:
        """The part that can be classified. An end is degenerate, unless it is the range's own."""
        stretch = self._stretch
        solved = stretch.lengths[[node.is_solved for node in stretch.solutions]]
        first, last = (
            0.0 if node.scaled in (0.0, WIDTH) and self._chart.from_zero(node.scaled) else CLEAR
            for node in (stretch.solutions[0], stretch.solutions[-1])
        )
        start, end = max(first, solved[0]), min(stretch.lengths[-1] - last, solved[-1])
        return (start, end) if start <= end else (solved.mean(), solved.mean())

    def _classified_at(self, length: float) -> Sample:
        return Sample(self._chart, self._stretch.at(length), length)

    def _sampled(self) -> list[Sample]:
        lengths, first, last = self._stretch.lengths, self._first, self._last
        wanted = np.linspace(first, last, int(np.ceil((last - first) / _STRIDE)) + 1)[1:-1]
        nearest = lengths[abs(lengths - wanted[:, None]).argmin(axis=1)]
        samples = []
        for length in sorted({first, last, *np.clip(nearest, first, last).tolist()}):
            with suppress(LostError):
                samples.append(self._classified_at(length))
        # One node in doubt between two that are not lies on a change, which will be located.
        sure = [True, *(sample.is_classified for sample in samples), True]
        kept = [one for k, one in enumerate(samples) if sure[k + 1] or not sure[k] & sure[k + 2]]
        return kept or samples

    def _look_between(self, before: Sample, after: Sample) -> None:
        if before.is_disruptive != after.is_disruptive:
            self._locate(ChangeKind.BRANCHING, before, after)
        if before.is_classified != after.is_classified:
            self._cuts[(before if before.is_classified else after).length] = None
        elif before.is_classified and before.point.attracting != after.point.attracting:
            self._locate(ChangeKind.ATTRACTION, before, after)

    def _locate(self, kind: ChangeKind, before: Sample, after: Sample) -> None:
        """Cut at the root of a smooth test or, where that has none, by bisection."""
        root, test = None, curvature if kind == ChangeKind.BRANCHING else weakest_response
        with suppress(LostError):
            for room in (0.0, CLEAR):  # a node may lie on the change itself
                start = max(before.length - room, self._first)
                end = min(after.length + room, self._last)
                if (root := self._stretch.root(partial(test, self._chart), start, end)) is not None:
                    break
        if root is None:
            root = self._bisected(kind, before, after).length
        self._cuts[root] = Change(kind, self._stretch.at(root))

    def _bisected(self, kind: ChangeKind, before: Sample, after: Sample) -> Sample:
        """The first sample that is like `after` in the quality that changes."""

        def like_after(length: float, _: Sample) -> Sample | None:
            try:
                middle = self._classified_at(length)
            except LostError:
                return None
            return middle if middle.quality(kind) == after.quality(kind) else None

        bracket = Bracket(after.length, before.length, after)
        first = bisect(bracket, like_after, width=after.node.resolution).found
        self.notes.append(
            Strategies.APPROXIMATE(kind=kind, where=self._chart.text(first.node.scaled))
        )
        return first

    def _look_beside_branching(self) -> None:
        """Unless fitness is symmetric, a distant mutant invades shortly before a nearby one."""
        cuts = [
            at
            for at, change in self._cuts.items()
            if change and change.kind == ChangeKind.BRANCHING
        ]
        samples = [one for one in self._samples if all(abs(one.length - at) > CLEAR for at in cuts)]
        for length in (at + side for at in cuts for side in (-CLEAR, CLEAR)):
            with suppress(LostError):
                if self._first <= length <= self._last:
                    samples.append(self._classified_at(length))
        self._samples = sorted(samples, key=lambda sample: sample.length)

    def _look_at_ends(self) -> None:
        """A distant mutant may start to invade just before an end, too near it for other tests."""
        stretch, samples = self._stretch, self._samples
        if not samples:
            return
        for side, length in ((0, _AT_END), (-1, stretch.lengths[-1] - _AT_END)):
            inner = samples[side]
            beyond = length < self._first if side == 0 else length > self._last
            if not (beyond and stretch.solutions[side].is_solved) or inner.invader:
                continue
            with suppress(LostError):
                outer = self._classified_at(float(length))
                if inner.point.kind == outer.point.kind == SingularKind.ESS and outer.invader:
                    self._samples = sorted([*self._samples, outer], key=lambda one: one.length)
                    self._first, self._last = min(self._first, length), max(self._last, length)

    def _locate_invasion(self, closed: Sample, invaded: Sample) -> None:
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
                    next_one := self._classified_at(beyond)
                ).invader:
                    return self._add_invasion(root, invaded.invader.morph, peak.position)
                invaded = next_one
        first = self._bisected(ChangeKind.INVADABLE, closed, invaded)
        assert first.invader is not None
        trial = first.invader
        return self._add_invasion(first.length, trial.morph, trial.positions[trial.best])

    def _add_invasion(self, length: float, morph: int, position: Floats) -> None:
        node = self._stretch.at(length)
        newcomer = np.where(
            node.resident.owned[morph], self._chart.trait_coordinates(position), np.nan
        )
        self._cuts[length] = Change(ChangeKind.INVADABLE, node, newcomer)

    def _piece(self, start: float, end: float) -> Piece | None:
        if start == end and self._cuts:
            return None
        inside = [one for one in self._samples if start + CLEAR / 2 < one.length < end - CLEAR / 2]
        try:
            middle = float(np.clip((start + end) / 2, self._first, self._last))
            piece = Piece(self._stretch.part(start, end), inside or [self._classified_at(middle)])
        except LostError:
            where = self._chart.text(self._stretch.at(start).scaled)
            self.notes.append(Strategies.SHORT_PIECE(where=where))
            return None
        return piece
