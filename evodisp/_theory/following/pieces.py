"""The parts of a diagram: classified nodes, pieces of one kind, and the changes between them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.terms import Term
from evodisp._theory.findings.checks import Refuted
from evodisp._theory.findings.following import Strategies
from evodisp._theory.findings.note import Note
from evodisp._theory.following.chart import Chart, Node
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.following.dense import tabulated
from evodisp._theory.kinds import SingularKind
from evodisp._theory.selection.global_search import search_globally
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.singular.local import classify
from evodisp._theory.singular.point import Singular
from evodisp._theory.singular.vetting import VettedPoint, vetted_point


class ChangeKind(Term):
    """What happens at a point of the diagram."""

    BRANCHING = "branching"  # nearby mutants start to invade
    ATTRACTION = "attraction"  # the strategy starts or stops being convergence stable
    FOLD = "fold"  # two strategies meet and vanish
    BOUND = "bound"  # a trait meets or leaves a bound, a limit or a kink
    INVADABLE = "invadable"  # a distant mutant starts to invade
    ECOLOGY = "ecology"  # the resident changes its attractor, or a population dies out


class Sample:
    """A node with the kind of its singular point, at some length along its branch."""

    def __init__(self, chart: Chart, node: Node, length: float) -> None:
        self.node, self.length, self._chart = node, length, chart
        self.point = classify(chart.selection(node.scaled), node.resident)

    @property
    def is_disruptive(self) -> bool:
        return self.point.invader is not None

    @property
    def is_classified(self) -> bool:
        return self.point.kind != SingularKind.UNRESOLVED and self.point.attracting is not None

    @cached_property
    def invader(self) -> Trial | None:
        """Mutants of which one invades: nearby ones or, failing that, those of a global search."""
        if self.point.invader is not None:
            return self.point.invader
        selection, resident = self._chart.selection(self.node.scaled), self.node.resident
        # A species' morphs share one landscape, and with a single trait one search sees all of it.
        first = np.unique(self.node.species, return_index=True)[1]
        morphs = [
            morph
            for k, morph in enumerate(resident.evolving.tolist())
            if k in first or resident.owned[morph].sum() > 1
        ]
        trials = (search_globally(selection, resident, morph) for morph in morphs)
        return next((trial for trial in trials if trial.invades), None)

    def vetted(self) -> VettedPoint:
        """Its point after the checks. If they lead to another point, the branch is unresolved."""
        selection = self._chart.selection(self.node.scaled)
        found = vetted_point(selection, self.point, search=lambda *_: self.invader)
        if (found.point.resident.position == self.point.resident.position).all():
            return found
        return VettedPoint(
            replace(self.point, kind=SingularKind.UNRESOLVED, doubt=Refuted.LEADS_ELSEWHERE())
        )

    def quality(self, kind: ChangeKind) -> object:
        """Whatever differs between the two sides of a change of this kind."""
        if kind == ChangeKind.BOUND:
            return self._chart.selection(self.node.scaled).is_held(self.node.resident).tolist()
        if kind == ChangeKind.ATTRACTION:
            return self.point.attracting
        return self.is_disruptive if kind == ChangeKind.BRANCHING else self.invader is not None


@dataclass(frozen=True, eq=False)
class Change:
    """A point at which a branch changes its kind, turns or ends."""

    kind: ChangeKind
    node: Node
    newcomer: Floats | None = None  # the coordinates of the mutant that starts to invade there
    within: float = 0.0  # under chaos or noise: how far from the node's value it may lie

    @property
    def members(self) -> Floats:
        """The morphs' coordinates, with those of the newcomer if there is one."""
        rows = [self.node.members] + ([] if self.newcomer is None else [self.newcomer])
        return np.vstack(rows)


@dataclass(frozen=True, eq=False)
class Piece:
    """A part of a branch that is all of one kind."""

    nodes: list[Node]
    samples: list[Sample]

    @property
    def typical(self) -> Sample:
        return self.samples[len(self.samples) // 2]

    def table(self, chart: Chart, asked: Floats) -> tuple[Floats, Floats, Floats]:
        """Scaled values, among them those asked for, with the strategies and errors at each."""
        scaled_values, strategies = tabulated(Corrector(chart), self.nodes, asked)
        return scaled_values, strategies, 0.0 * abs(strategies)

    @property
    def span(self) -> list[float]:
        """The scaled values at its ends, the lower first."""
        return sorted(node.scaled for node in (self.nodes[0], self.nodes[-1]))

    def doubt(self, chart: Chart, point: Singular) -> Note:
        """Why it could not be classified, from its typical point."""
        (low, high), doubt = self.span, point.doubt
        if low == high:
            return Strategies.UNCLASSIFIED_AT(where=chart.text(low), doubt=doubt)
        return Strategies.UNCLASSIFIED(low=chart.text(low), high=chart.value(high), doubt=doubt)
