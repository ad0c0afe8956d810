"""Following a strategy whose resident never repeats: it is found anew at one value after another.

Its traits have an error, so nothing is interpolated, and a change of kind is only bracketed.
"""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.lineage import AttractorKind
from evodisp._model.model import Floats
from evodisp._theory.findings.following import Obstacle, Strategies
from evodisp._theory.findings.note import Note
from evodisp._theory.following.chart import Chart, Node, apart
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.following.pieces import Change, ChangeKind, Piece, Sample
from evodisp._theory.numerics.marching import Failure, Marcher, march
from evodisp._theory.singular.coalitions import survivors
from evodisp._theory.singular.local import descend
from evodisp._theory.singular.noisy.signs import off_zero
from evodisp._theory.words import fate

_LONG, _JUMP = 0.5, 1.0  # changes in the traits: one that is looked into, and one to another branch
_SAME = 0.25  # five mutational steps: a point that is nearer to a branch lies on it
# The changes that can be bracketed. Where several coincide, the first names the point.
_BRACKETED = (ChangeKind.BOUND, ChangeKind.ATTRACTION, ChangeKind.BRANCHING, ChangeKind.INVADABLE)


@dataclass(frozen=True)
class _Loss:
    """Why there is no strategy at a value that continues the one before."""

    reason: Note
    kind: ChangeKind | None = None  # of the point that it is, if that could be told
    onward: Node | None = None  # a singular point on another branch


class _SampledPiece(Piece):
    @property
    def typical(self) -> Sample:
        """That nearest to its middle. Samples crowd towards a change, so they are not counted."""
        middle = sum(self.span) / 2
        return min(self.samples, key=lambda sample: abs(sample.length - middle))

    def table(self, chart: Chart, asked: Floats) -> tuple[Floats, Floats, Floats]:
        """Only the samples, since nothing is interpolated."""
        return (
            np.array([node.scaled for node in self.nodes]),
            np.array([chart.strategies(node) for node in self.nodes]),
            np.array([_errors(chart, sample) for sample in self.samples]),
        )


class SampledBranch(Marcher[Sample]):
    """Marches both ways from one node, through some scaled values, for a `Survey`."""

    def __init__(self, corrector: Corrector, start: Node, scaled_values: Floats) -> None:
        self._corrector, self._chart = corrector, corrector.chart
        self.notes: list[Note] = []
        self.ends: list[Change] = []
        self.onward: list[Node] = []
        self._samples: list[Sample] = []
        self._losses: dict[float, _Loss] = {}
        if first := _placed(self._chart, start):
            others = scaled_values[abs(scaled_values - start.scaled) > start.tolerance]
            below = self._march(first, others[others < start.scaled][::-1])
            above = self._march(first, others[others > start.scaled])
            self._samples = below[:0:-1] + above
        else:
            where = self._chart.text(start.scaled)
            self.notes.append(Strategies.NOT_FOLLOWED(where=where, reason=Obstacle.TOO_WEAK()))
        classified = [sample for sample in self._samples if sample.is_classified]
        self.changes = [change for pair in pairwise(classified) if (change := self._change(*pair))]
        groups = (list(alike) for _, alike in groupby(self._samples, _qualities))
        self.pieces = [_SampledPiece([one.node for one in group], group) for group in groups]

    def holds(self, node: Node) -> bool:
        """Whether a singular point lies on it."""
        own = [sample.node for sample in self._samples]
        if not own or sorted(own[0].species) != sorted(node.species):
            return False
        scaled_values = [one.scaled for one in own]
        if not scaled_values[0] - node.located <= node.scaled <= scaled_values[-1] + node.located:
            return False
        columns = np.transpose([one.coordinates for one in own])
        there = np.array([np.interp(node.scaled, scaled_values, column) for column in columns])
        return apart(replace(own[0], coordinates=there).members, node.members) < _SAME

    def find(self, value: float, last: Sample) -> Sample | Failure:
        found = self._beside(last, value)
        if isinstance(found, Sample):
            return found
        self._losses[value] = found
        return Failure.UNDECIDED if found.reason.finding == Obstacle.TOO_WEAK else Failure.LOST

    def is_near(self, last: Sample, found: Sample) -> bool:
        return apart(last.node.members, found.node.members) < _LONG

    def is_alike(self, last: Sample, found: Sample) -> bool:
        return _qualities(last) == _qualities(found)

    def _march(self, first: Sample, through: Floats) -> list[Sample]:
        found, lost_at = march(self, first.node.scaled, first, through.tolist(), first.node.located)
        samples = [sample for _, sample in found]
        if lost_at is not None:
            self._end(samples[-1].node, lost_at, self._losses[lost_at])
        return samples

    def _beside(self, last: Sample, scaled: float) -> Sample | _Loss:
        before, attracts = last.node.resident, last.point.attracting is not False
        try:
            selection = self._chart.selection(scaled)
            position = off_zero(selection, before) if attracts else before.position
            state, resident = selection.settle(position, before.state)
        except InputError as error:
            return _Loss(Obstacle.REFUSED(error=str(error).rstrip(".")))
        if resident is None and survivors(selection, state):
            return _Loss(Obstacle.MORPH_DIES_OUT())
        if resident is None:
            kind = None if state.kind == AttractorKind.UNRESOLVED else ChangeKind.ECOLOGY
            return _Loss(Obstacle.NO_RESIDENT(fate=fate(state)), kind)
        end = descend(selection, resident, repellers=not attracts)
        if end is None:
            return _Loss(Obstacle.NO_POINT())
        node = self._corrector.node(end, scaled)
        if end.accuracy.is_smooth:
            return _Loss(Obstacle.REPEATS(), ChangeKind.ECOLOGY, node)
        if apart(node.members, last.node.members) > _JUMP:
            return _Loss(Obstacle.JUMPS(), onward=node)
        return _placed(self._chart, node) or _Loss(Obstacle.TOO_WEAK())

    def _end(self, last: Node, beyond: float, loss: _Loss) -> None:
        self.onward += [loss.onward] if loss.onward else []
        if loss.kind:
            there = replace(last, coordinates=last.at_value(beyond))
            self.ends.append(self._between(loss.kind, last, there))
        if not (loss.kind and loss.onward):
            where, past = self._chart.text(last.scaled), self._chart.text(beyond)
            note = Strategies.FOLLOWED_AS_FAR
            self.notes.append(note(what=last.noun, where=where, beyond=past, reason=loss.reason))

    def _change(self, before: Sample, after: Sample) -> Change | None:
        ours, theirs = _qualities(before), _qualities(after)
        kind = next((kind for kind in ours if ours[kind] != theirs[kind]), None)
        return self._between(kind, before.node, after.node) if kind else None

    def _between(self, kind: ChangeKind, first: Node, second: Node) -> Change:
        halfway = (first.coordinates + second.coordinates) / 2
        middle = replace(first, coordinates=halfway, is_solved=False)
        values = [self._chart.value(node.scaled) for node in (first, middle, second)]
        return Change(kind, middle, within=float(abs(np.diff(values)).max()))


def _qualities(sample: Sample) -> dict[ChangeKind, object]:
    return {kind: sample.quality(kind) for kind in _BRACKETED if sample.is_classified}


def _placed(chart: Chart, node: Node) -> Sample | None:
    """Classify a node, and move it to its best estimate. None without one, or if morphs merge."""
    sample = Sample(chart, node, node.scaled)
    resident = sample.point.resident
    best = chart.coordinates(resident, node.scaled)
    sample.node = node = replace(node, coordinates=best, resident=resident)
    are_distinct = node.closest_pair > chart.space.step.min()
    return sample if sample.point.is_placed and are_distinct else None


def _errors(chart: Chart, sample: Sample) -> Floats:
    """The standard errors of what `Chart.strategies` gives."""
    resident, error = sample.node.resident, sample.point.standard_error
    errors = np.where(resident.owned, error * chart.space.stretch(resident.position), np.nan)
    return errors[resident.evolving]
