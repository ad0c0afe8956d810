"""Following a strategy whose resident never repeats: it is found anew at one value after another.

Its place has an error, so nothing is interpolated, and a change of kind is only bracketed.
"""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.following.changes import Aspect, Change, Piece, doubt_note
from evodisp._theory.following.chart import WIDTH, Chart, Node, apart, gaps
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.following.starts import survivors
from evodisp._theory.singular.local import descend
from evodisp._theory.singular.noisy.signs import off_zero
from evodisp._theory.words import fate

_FINEST = WIDTH / 150  # a bracket that is narrower is not halved
_LONG, _JUMP = 0.5, 1.0  # changes in the traits: one that is looked into, and one to another branch
_SAME = 0.25  # five mutational steps: a point that is nearer to a branch lies on it
_MOST_MISSES = 3  # values in a row at which selection is too weak to place the point


@dataclass(frozen=True)
class _Loss:
    """Why there is no strategy at a value that continues the one before."""

    reason: str
    kind: str | None = None  # of the point that it is, if that could be told
    onward: Node | None = None  # a singular point on another branch


_TOO_WEAK = _Loss("selection is within its standard error, which a higher run.precision lowers")


class SampledBranch:
    """From one node both ways, over some places. It has the results of a `Survey`."""

    def __init__(self, corrector: Corrector, start: Node, places: Floats) -> None:
        self._corrector, self._chart = corrector, corrector.chart
        self.notes: list[str] = []
        self.ends: list[Change] = []
        self.onward: list[Node] = []
        self._aspects: list[Aspect] = []
        if first := _placed(self._chart, start):
            others = places[abs(places - start.place) > _FINEST / 100]
            below = self._walk(first, others[others < start.place].tolist())
            above = self._walk(first, others[others > start.place][::-1].tolist())
            self._aspects = [*below[::-1], first, *above]
        else:
            where = self._chart.text(start.place)
            self.notes.append(f"With {where} a singular point is not followed: {_TOO_WEAK.reason}.")
        told = [aspect for aspect in self._aspects if aspect.is_told]
        self.changes = [change for pair in pairwise(told) if (change := self._change(*pair))]
        groups = (list(alike) for _, alike in groupby(self._aspects, self._qualities))
        self.pieces = [Piece([one.node for one in group], group) for group in groups]
        self.notes += [doubt_note(self._chart, p) for p in self.pieces if not p.typical.is_told]

    def holds(self, node: Node) -> bool:
        """Whether a singular point lies on it."""
        own = [aspect.node for aspect in self._aspects]
        if not own or sorted(own[0].species) != sorted(node.species):
            return False
        places = [one.place for one in own]
        if not places[0] - _FINEST <= node.place <= places[-1] + _FINEST:
            return False
        spot = [np.interp(node.place, places, row) for row in np.transpose([n.spot for n in own])]
        return apart(replace(own[0], spot=np.array(spot)).members, node.members) < _SAME

    def _walk(self, last: Aspect, waiting: list[float]) -> list[Aspect]:
        """Through the places, from the end of their list, and between two that differ."""
        aspects: list[Aspect] = []
        known: dict[float, Aspect | _Loss] = {}
        misses = 0
        while waiting:
            place = waiting[-1]
            found = known[place] if place in known else self._beside(last, place)
            middle = (last.node.place + place) / 2
            near = found if isinstance(found, Aspect) and _stride(last, found) < _LONG else None
            if near or found is _TOO_WEAK:  # any other may come out differently from nearer by
                known[place] = found
            is_alike = near is not None and self._qualities(near) == self._qualities(last)
            is_wide = abs(place - last.node.place) > _FINEST and middle not in known
            if is_wide and not (is_alike or found is _TOO_WEAK):
                waiting.append(middle)
                continue
            waiting.pop()
            misses = misses + 1 if found is _TOO_WEAK else 0
            if isinstance(found, Aspect):
                aspects.append(last := found)
            elif not (waiting and 0 < misses < _MOST_MISSES):
                self._end(last.node, place, found)
                break
        return aspects

    def _beside(self, last: Aspect, place: float) -> Aspect | _Loss:
        before, attracts = last.node.resident, last.point.attracting is not False
        try:
            selection = self._chart.selection(place)
            position = off_zero(selection, before) if attracts else before.position
            state, resident = selection.settle(position, before.state)
        except InputError as error:
            return _Loss(str(error).rstrip("."))
        if resident is None and survivors(selection, state):
            return _Loss("a morph dies out")
        if resident is None:
            kind = None if state.kind == "unresolved" else "ecology"
            return _Loss(f"the resident {fate(state)}", kind)
        end = descend(selection, resident, repellers=not attracts)
        if end is None:
            return _Loss("no singular point was found beside it")
        node = self._corrector.node(end, place)
        if not end.state.is_irregular:
            return _Loss("the resident rests or cycles", "ecology", node)
        if apart(node.members, last.node.members) > _JUMP:
            return _Loss("selection leads to another", onward=node)
        return _placed(self._chart, node) or _TOO_WEAK

    def _end(self, last: Node, beyond: float, loss: _Loss) -> None:
        chart, what = self._chart, "coalition" if last.morphs > 1 else "strategy"
        self.onward += [loss.onward] if loss.onward else []
        if loss.kind:
            there = replace(last, spot=np.append(last.spot[:-1], beyond))
            self.ends.append(self._between(loss.kind, last, there))
        if not (loss.kind and loss.onward):
            self.notes.append(
                f"A singular {what} was followed as far as {chart.text(last.place)}. "
                f"At {chart.text(beyond)} {loss.reason}."
            )

    def _qualities(self, aspect: Aspect) -> dict[str, object]:
        """By the kind of point at which each changes."""
        if not aspect.is_told:
            return {}
        held = self._chart.selection(aspect.node.place).is_held(aspect.node.resident)
        return {
            "bound": held.tolist(),
            "attraction": aspect.point.attracting,
            "branching": aspect.is_disruptive,
            "invadable": aspect.invader is not None,
        }

    def _change(self, before: Aspect, after: Aspect) -> Change | None:
        ours, theirs = self._qualities(before), self._qualities(after)
        kind = next((kind for kind in ours if ours[kind] != theirs[kind]), None)
        return self._between(kind, before.node, after.node) if kind else None

    def _between(self, kind: str, first: Node, second: Node) -> Change:
        middle = replace(first, spot=(first.spot + second.spot) / 2, is_solved=False)
        values = [self._chart.value(node.place) for node in (first, middle, second)]
        return Change(kind, middle, within=float(abs(np.diff(values)).max()))


def _placed(chart: Chart, node: Node) -> Aspect | None:
    """With the node at the best estimate of its place. None if there is none, or morphs merge."""
    aspect = Aspect(chart, node, node.place)
    resident = aspect.point.resident
    aspect.node = node = replace(node, spot=chart.spot(resident, node.place), resident=resident)
    distances = gaps(node.members, node.members)[np.triu_indices(len(node.members), 1)]
    are_distinct = (distances > chart.space.step.min()).all()
    return aspect if aspect.point.is_placed and are_distinct else None


def _stride(first: Aspect, second: Aspect) -> float:
    return apart(first.node.members, second.node.members)
