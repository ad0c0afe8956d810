"""Every branch that can be reached: from the searches, and then from each other."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.following import starts
from evodisp._theory.following.changes import Aspect, Change, Division, Piece
from evodisp._theory.following.chart import PLACE, Chart, Node, apart, gaps
from evodisp._theory.following.corrector import Corrector, has_same_populations, leading
from evodisp._theory.following.ends import end_of
from evodisp._theory.following.precision import (
    CLEAR,
    NEAR_IN_TRAITS,
    NEAR_IN_VALUE,
    precision_of,
)
from evodisp._theory.following.sampled import SampledBranch
from evodisp._theory.following.stretch import Stretch, cut_at_turns
from evodisp._theory.following.walk import follow
from evodisp._theory.selection.resident import make_same_environment
from evodisp._theory.selection.selection import Resident

_MOST_TRACKS = 40  # more would not make a diagram that can be read
_SAME_CHANGE = 0.2  # how near a rough estimate, such as the end of a cycle, is to the exact one


class Survey:
    """Finds `pieces`, `changes` and `notes`, for coalitions of up to `morphs` of a species."""

    def __init__(self, chart: Chart, morphs: int, places: Floats) -> None:
        """`places` are where a resident that never repeats is sampled."""
        self._places = places
        self._sampled: list[SampledBranch] = []
        self._chart, self._morphs, self._corrector = chart, morphs, Corrector(chart)
        self.pieces: list[Piece] = []
        self.changes: list[Change] = []
        self.notes: list[str] = []
        self._stretches: list[list[Node]] = []
        self._waiting: list[Node] = []
        self._ends: list[Change] = []  # known from one side only, so far
        self._tracks = 0
        found = starts.searched(chart, self.notes)
        chart.fit(point.resident for point, _ in found)
        for point, place in found:
            self._add_start(point.resident, place, isolated=point.isolated)
        self._follow_waiting()
        for piece in self.pieces:  # the list grows as it is gone through
            if piece.typical.point.attracting and piece.typical.invader:
                self._follow_invasion(piece)
        self._add_ends()
        self._join_tips()

    def _add_start(self, resident: Resident, place: float, *, isolated: bool = True) -> None:
        self._waiting.append(self._corrector.node(resident, place, isolated=isolated))

    def _follow_waiting(self) -> None:
        while self._waiting:
            # Residents at rest go first, since they show the most exactly where a cycle starts.
            self._waiting.sort(key=lambda node: node.resident.state.kind != "equilibrium")
            start = self._waiting.pop(0)
            if self._is_known(start):
                continue
            if self._tracks == _MOST_TRACKS:
                self.notes.append(f"Only {_MOST_TRACKS} branches were followed. Narrow the range.")
                continue
            self._tracks += 1
            (self._sample if start.resident.state.is_irregular else self._follow)(start)

    def _sample(self, start: Node) -> None:
        branch = SampledBranch(self._corrector, start, self._places)
        self._sampled.append(branch)
        self.pieces += branch.pieces
        self.changes += branch.changes
        self.notes += branch.notes
        self._waiting += branch.onward

    def _follow(self, start: Node) -> None:
        corrector, chart = self._corrector, self._chart
        if not start.isolated:
            self.notes.append(
                "Some singular strategies form a set. One path through it is shown, and others "
                "may change kind elsewhere."
            )
        track = follow(corrector, corrector.solve(start.spot, start) or start, self._arrival)
        self.changes += [Change("bound", nodes[0]) for nodes in track.stretches[1:]]
        stretches: list[list[Node]] = []
        for whole in track.stretches:
            parts, folds = cut_at_turns(corrector, whole)
            stretches += parts
            self.changes += [Change("fold", node) for node in folds]
        if track.is_closed and len(stretches) > 1:  # a loop has no end where it was picked up
            last_part = stretches.pop()
            stretches[0] = last_part + stretches[0][1:]
        self._stretches += stretches
        for nodes in stretches:
            self._divide(nodes)
        for before, last in track.lost:
            if chart.from_zero(last.place) > NEAR_IN_VALUE:
                end = end_of(corrector, before, last)
                self._ends += [Change(end.kind, last)] if end.kind else []
                self.notes += [end.note] if end.note else []
                self._waiting += [end.onward] if end.onward else []

    def _divide(self, nodes: list[Node]) -> None:
        division = Division(Stretch(self._corrector, nodes))
        self.pieces += division.pieces
        self.changes += division.changes
        self.notes += division.notes
        for change in division.changes:
            if change.kind == "attraction":
                self._waiting += starts.crossing(self._corrector, change.node)

    def _follow_invasion(self, piece: Piece) -> None:
        """From the middle of a piece that is invaded, and from any end at which that starts."""
        chart, ends = self._chart, (piece.nodes[0], piece.nodes[-1])
        low, high = sorted(node.place for node in ends)
        invaded = f"From {chart.text(low)} to {chart.value(high):.6g} a branch is invaded"
        trial, node = piece.typical.invader, piece.typical.node
        assert trial is not None
        if (node.species == node.resident.state.species[trial.morph]).sum() >= self._morphs:
            self.notes.append(
                f"{invaded}, but coalitions of more than {self._morphs} morphs are not followed. "
                "Raise --morphs (morphs= in Python)."
            )
            return
        tries: list[tuple[Aspect, Change | None]] = [(piece.typical, None)]
        found = False
        for aspect, end in zip((piece.aspects[0], piece.aspects[-1]), ends, strict=True):
            tries += [(aspect, change) for change in self.changes if change.node is end]
        for aspect, change in tries:
            is_source = change is None or change.kind in ("branching", "invadable")
            if not is_source or not aspect.invader or (change and self._is_joined(change)):
                continue
            if coalition := starts.after_invasion(chart, aspect):
                found = True
                self._add_start(coalition, aspect.node.place)
                self._follow_waiting()
        if not found:
            self.notes.append(f"{invaded}, and no singular coalition was found that this leads to.")

    def _is_joined(self, change: Change) -> bool:
        ends = (node for nodes in self._stretches for node in (nodes[0], nodes[-1]))
        return any(not node.is_solved and node.place == change.node.place for node in ends)

    def _arrival(self, node: Node) -> Node | None:
        """The known point at which a branch ends, as its last node.

        A coalition ends where two morphs merge or one is lost, on the branch of a smaller one.
        """
        size = len(node.species)
        smaller = [
            change
            for change in self.changes
            if change.kind in ("branching", "invadable") and len(change.node.species) < size
        ]
        others = [
            change
            for change in self._ends
            if change.kind == "bound" or change.node.resident.state.kind == "equilibrium"
            if len(change.node.species) == size
        ]
        for change in sorted(smaller + others, key=lambda one: abs(one.node.place - node.place)):
            near = abs(change.node.place - node.place) < NEAR_IN_VALUE
            if near and apart(change.members, node.members) < NEAR_IN_TRAITS:
                members = change.members[gaps(node.members, change.members).argmin(axis=1)]
                spot = np.append(members[~np.isnan(members)], change.node.place)
                if change in others and apart(change.members, node.members) > 2 * NEAR_IN_VALUE:
                    spot[:PLACE] = node.spot[:PLACE]  # the strategy jumps with its attractor
                return replace(node, spot=spot, is_solved=False)
        return None

    def _is_known(self, start: Node) -> bool:
        """Whether it lies on a branch that has been followed."""
        if start.resident.state.is_irregular:
            return any(branch.holds(start) for branch in self._sampled)
        alike = (one for one in self._stretches if sorted(one[0].species) == sorted(start.species))
        steps = (pair for nodes in alike for pair in pairwise(nodes if nodes[1:] else 2 * nodes))
        return any(self._lies_between(start, *pair) for pair in steps)

    def _lies_between(self, start: Node, first: Node, second: Node) -> bool:
        precision, chord = precision_of(start.resident.state), second.spot - first.spot
        members = start.members[gaps(first.members, start.members).argmin(axis=1)]
        spot = np.append(members[~np.isnan(members)], start.place)  # in the order of their morphs
        held = leading(chord, first) if start.isolated else PLACE
        offsets = spot[held] - first.spot[held], second.spot[held] - spot[held]
        if offsets[0] * offsets[1] < 0 and min(map(abs, offsets)) > precision.same:
            return False
        guess = first.spot + chord * offsets[0] / (chord[held] or 1.0)
        guess[held] = spot[held]
        if start.isolated and abs(guess - spot).max() > NEAR_IN_TRAITS:
            return False
        there = self._corrector.solve(guess, first if first.is_solved else second, held)
        if there is None:
            return bool(abs(guess - spot).max() < CLEAR)
        selection, states = (
            self._chart.selection(start.place),
            (there.resident.state, start.resident.state),
        )
        if not start.isolated and start.morphs == 1:  # one set is one environment
            return make_same_environment(there.resident.environment, start.resident.environment)
        same_spot = abs(there.spot - spot).max() < precision.same
        return bool(same_spot and (start.morphs > 1 or has_same_populations(selection, *states)))

    def _join_tips(self) -> None:
        """The tip of a pitchfork is where the branch that it leaves starts or stops attracting."""
        crossings = [change.node for change in self.changes if change.kind == "attraction"]
        for piece, end, crossing in product(self.pieces, (0, -1), crossings):
            tip = piece.nodes[end]
            alike = not tip.is_solved and np.array_equal(tip.species, crossing.species)
            if alike and abs(tip.spot - crossing.spot).max() < _SAME_CHANGE:
                piece.nodes[end] = replace(tip, spot=crossing.spot)

    def _add_ends(self) -> None:
        """Each once, from the side on which it was found the more exactly."""
        ends = sorted(self._ends, key=lambda one: precision_of(one.node.resident.state).located)
        for end in ends + [end for branch in self._sampled for end in branch.ends]:
            exact = end.kind == "ecology" and end.node.resident.state.kind == "equilibrium"
            reach = precision_of(end.node.resident.state).same if exact else _SAME_CHANGE
            if not any(
                known.kind == end.kind
                and abs(known.node.place - end.node.place) < reach
                and gaps(known.node.members, end.node.members).min(axis=1).max() < NEAR_IN_TRAITS
                for known in self.changes
            ):
                self.changes.append(end)
