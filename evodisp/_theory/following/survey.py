"""Every branch that can be reached: from the searches, and then from each other."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.findings.following import Strategies
from evodisp._theory.findings.note import Note
from evodisp._theory.following import starts
from evodisp._theory.following.bounds import follow_node
from evodisp._theory.following.changes import Division
from evodisp._theory.following.chart import CLEAR, NEAR_IN_TRAITS, Chart, Node, apart, gaps
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.following.ends import end_of
from evodisp._theory.following.folds import cut_at_turns
from evodisp._theory.following.pieces import Change, ChangeKind, Piece, Sample
from evodisp._theory.following.sampled import SampledBranch
from evodisp._theory.numerics.continuation import PARAMETER, leading_coordinate, length_of
from evodisp._theory.selection.resident import Resident, make_same_environment

_NEAR_IN_VALUE = 0.04  # a branch that can go no further has reached a known point this near to it
_MOST_TRACKS = 40  # more would not make a diagram that can be read
_SAME_CHANGE = 0.2  # how near a rough estimate of a change, such as a pitchfork's tip, is to it
_SOURCES = (ChangeKind.BRANCHING, ChangeKind.INVADABLE)  # where a larger coalition starts


class Survey:
    """Finds `pieces`, `changes` and `notes`, for coalitions of up to `morphs` of a species."""

    def __init__(self, chart: Chart, morphs: int, scaled_values: Floats) -> None:
        """A resident that never repeats is sampled at `scaled_values`."""
        self._scaled_values = scaled_values
        self._sampled: list[SampledBranch] = []
        self._chart, self._morphs, self._corrector = chart, morphs, Corrector(chart)
        self.pieces: list[Piece] = []
        self.changes: list[Change] = []
        self.notes: list[Note] = []
        self._stretches: list[list[Node]] = []
        self._waiting: list[Node] = []
        self._ends: list[Change] = []  # known from one side only, so far
        self._tracks = 0
        found = starts.searched(chart, self.notes)
        chart.fit(point.resident for point, _ in found)
        for point, scaled in found:
            self._add_start(point.resident, scaled, isolated=point.isolated)
        self._follow_waiting()
        for piece in self.pieces:  # the list grows as it is gone through
            if piece.typical.point.attracting and piece.typical.invader:
                self._follow_invasion(piece)
        self._add_ends()
        self._join_tips()

    def _add_start(self, resident: Resident, scaled: float, *, isolated: bool = True) -> None:
        self._waiting.append(self._corrector.node(resident, scaled, isolated=isolated))

    def _follow_waiting(self) -> None:
        while self._waiting:
            # The most exact go first: an equilibrium shows best where a cycle starts.
            self._waiting.sort(key=lambda node: node.end_error)
            start = self._waiting.pop(0)
            if start.resident.accuracy.is_smooth:
                is_known, follow = self._is_on_stretch(start), self._follow
            else:
                is_known, follow = any(one.holds(start) for one in self._sampled), self._sample
            if is_known:
                continue
            if self._tracks == _MOST_TRACKS:
                self.notes.append(Strategies.TOO_MANY(most=_MOST_TRACKS))
                continue
            self._tracks += 1
            follow(start)

    def _sample(self, start: Node) -> None:
        branch = SampledBranch(self._corrector, start, self._scaled_values)
        self._sampled.append(branch)
        self.pieces += branch.pieces
        self.changes += branch.changes
        self.notes += branch.notes
        self._waiting += branch.onward

    def _follow(self, start: Node) -> None:
        corrector, chart = self._corrector, self._chart
        if not start.isolated:
            self.notes.append(Strategies.SET())
        start = corrector.solve(start.coordinates, start) or start
        track = follow_node(corrector, start, self._arrival)
        # Under a root, one branch may have stopped just short of a bound that another now passes.
        new = [nodes for nodes in track.stretches if start in nodes or not self._repeats(nodes)]
        bounds = (two for one, two in pairwise(track.stretches) if one in new or two in new)
        self.changes += [Change(ChangeKind.BOUND, nodes[0]) for nodes in bounds]
        stretches: list[list[Node]] = []
        for whole in new:
            parts, folds = cut_at_turns(corrector, whole)
            stretches += parts
            self.changes += [Change(ChangeKind.FOLD, node) for node in folds]
        if track.is_closed and len(stretches) > 1:  # a loop has no end where it was picked up
            last_part = stretches.pop()
            stretches[0] = last_part + stretches[0][1:]
        self._stretches += stretches
        for nodes in stretches:
            self._divide(nodes)
        for last, heading in track.loose_ends:
            if chart.from_zero(last.scaled) > _NEAR_IN_VALUE and any(last in one for one in new):
                end = end_of(corrector, last, heading)
                self._ends += [Change(end.kind, last)] if end.kind else []
                self.notes += [end.note] if end.note else []
                self._waiting += [end.onward] if end.onward else []

    def _divide(self, nodes: list[Node]) -> None:
        division = Division(self._corrector, nodes)
        self.pieces += division.pieces
        self.changes += division.changes
        self.notes += division.notes
        for change in division.changes:
            if change.kind == ChangeKind.ATTRACTION:
                self._waiting += starts.crossing(self._corrector, change.node)

    def _follow_invasion(self, piece: Piece) -> None:
        """Follow the coalitions that arise in an invaded piece: in its middle, and at its ends."""
        chart, ends = self._chart, (piece.nodes[0], piece.nodes[-1])
        low, high = chart.text(piece.span[0]), chart.value(piece.span[1])
        trial, node = piece.typical.invader, piece.typical.node
        assert trial is not None
        if (node.species == node.resident.state.species[trial.morph]).sum() >= self._morphs:
            self.notes.append(Strategies.TOO_MANY_MORPHS(low=low, high=high, most=self._morphs))
            return
        tries: list[tuple[Sample, Change | None]] = [(piece.typical, None)]
        found = False
        for sample, end in zip((piece.samples[0], piece.samples[-1]), ends, strict=True):
            tries += [(sample, change) for change in self.changes if change.node is end]
        for sample, change in tries:
            is_source = change is None or change.kind in _SOURCES
            if not is_source or not sample.invader or (change and self._is_joined(change)):
                continue
            if coalition := starts.after_invasion(chart, sample):
                found = True
                self._add_start(coalition, sample.node.scaled)
                self._follow_waiting()
        if not found:
            self.notes.append(Strategies.NO_COALITION(low=low, high=high))

    def _is_joined(self, change: Change) -> bool:
        """Whether a branch that has been followed ends at this change."""
        ends = (node for nodes in self._stretches for node in (nodes[0], nodes[-1]))
        return any(not node.is_solved and node.scaled == change.node.scaled for node in ends)

    def _arrival(self, node: Node) -> Node | None:
        """The known point at which a branch ends, as its last node.

        A coalition ends where two morphs merge or one is lost, on the branch of a smaller one.
        """
        size = len(node.species)
        smaller = [
            change
            for change in self.changes
            if change.kind in _SOURCES and len(change.node.species) < size
        ]
        others = [
            change
            for change in self._ends
            if change.kind == ChangeKind.BOUND or change.node.end_error < _NEAR_IN_VALUE
            if len(change.node.species) == size
        ]
        for change in sorted(smaller + others, key=lambda one: abs(one.node.scaled - node.scaled)):
            near = abs(change.node.scaled - node.scaled) < _NEAR_IN_VALUE
            if near and apart(change.members, node.members) < NEAR_IN_TRAITS:
                there = node.in_own_order(change.members, change.node.scaled)
                if change in others and apart(change.members, node.members) > 2 * _NEAR_IN_VALUE:
                    there = node.at_value(change.node.scaled)  # it jumps with its attractor
                return replace(node, coordinates=there, is_solved=False)
        return None

    def _repeats(self, nodes: list[Node]) -> bool:
        """Whether a stretch, but for its very ends, has been followed before."""
        ends = nodes[0].scaled, nodes[-1].scaled
        inner = [node for node in nodes if min(abs(node.scaled - end) for end in ends) > CLEAR]
        return bool(inner) and all(map(self._is_on_stretch, inner))

    def _is_on_stretch(self, start: Node) -> bool:
        """Whether it lies on a branch that has been followed."""
        alike = (one for one in self._stretches if sorted(one[0].species) == sorted(start.species))
        steps = (pair for nodes in alike for pair in pairwise(nodes if nodes[1:] else 2 * nodes))
        return any(self._lies_between(start, *pair) for pair in steps)

    def _lies_between(self, start: Node, first: Node, second: Node) -> bool:
        chord = second.coordinates - first.coordinates
        wanted = first.in_own_order(start.members, start.scaled)
        held = leading_coordinate(chord, first.smooth) if start.isolated else PARAMETER
        offsets = wanted[held] - first.coordinates[held], second.coordinates[held] - wanted[held]
        if offsets[0] * offsets[1] < 0 and min(map(abs, offsets)) > start.resolution:
            return False
        guess = first.coordinates + chord * offsets[0] / (chord[held] or 1.0)
        guess[held] = wanted[held]
        if start.isolated and length_of(guess - wanted) > NEAR_IN_TRAITS:
            return False
        there = self._corrector.solve(guess, first if first.is_solved else second, held)
        if there is None:
            return length_of(guess - wanted) < CLEAR
        if not start.isolated and start.morphs == 1:  # one set is one environment
            return make_same_environment(there.resident.environment, start.resident.environment)
        is_alike = start.morphs > 1 or self._chart.has_same_populations(
            there.resident, start.resident
        )
        return is_alike and length_of(there.coordinates - wanted) < start.resolution

    def _join_tips(self) -> None:
        """The tip of a pitchfork is where the branch that it leaves starts or stops attracting."""
        crossings = [change.node for change in self.changes if change.kind == ChangeKind.ATTRACTION]
        for piece, end, crossing in product(self.pieces, (0, -1), crossings):
            tip = piece.nodes[end]
            alike = not tip.is_solved and np.array_equal(tip.species, crossing.species)
            if alike and abs(tip.coordinates - crossing.coordinates).max() < _SAME_CHANGE:
                piece.nodes[end] = replace(tip, coordinates=crossing.coordinates)

    def _add_ends(self) -> None:
        """Add each end once, from the side on which it was found the more exactly."""
        ends = sorted(self._ends, key=lambda one: one.node.located)
        for end in ends + [end for branch in self._sampled for end in branch.ends]:
            reach = end.node.end_error if end.kind == ChangeKind.ECOLOGY else _SAME_CHANGE
            if not any(
                known.kind == end.kind
                and abs(known.node.scaled - end.node.scaled) < reach
                and gaps(known.node.members, end.node.members).min(axis=1).max() < NEAR_IN_TRAITS
                for known in self.changes
            ):
                self.changes.append(end)
