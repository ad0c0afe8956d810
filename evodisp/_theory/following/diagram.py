"""The evolutionary bifurcation diagram: singular strategies and coalitions along a parameter."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import count, groupby

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._base.wording import figure_text
from evodisp._engine.lineage import AttractorKind
from evodisp._model.changes import split_label
from evodisp._model.model import Floats, Model
from evodisp._model.strategy import named_traits
from evodisp._theory.bifurcation.family import Family
from evodisp._theory.checks.record import Check
from evodisp._theory.findings.note import in_words
from evodisp._theory.following.chart import WIDTH, Chart, Node
from evodisp._theory.following.pieces import Change, ChangeKind, Piece
from evodisp._theory.following.survey import Survey
from evodisp._theory.inputs import ModelSource, seeded, whole_number
from evodisp._theory.kinds import SingularKind, TheoryKind
from evodisp._theory.singular.vetting import VettedPoint
from evodisp._theory.tables import plain
from evodisp._theory.words import Traits, traits_text

MOST_COMPONENTS = 60  # each costs a gradient at many steps, and a line in the diagram
_POINTS, _SAMPLED_POINTS = 101, 21  # by default; under chaos or noise each takes a search
_AT_ZERO = 2e-3  # a change this near to an end at 0 is the model falling apart there


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of singular strategies that are all of one kind, or of one morph of a coalition."""

    values: Floats  # ascending
    traits: dict[str, Floats]  # per value, or value by component
    kind: SingularKind
    attracting: bool | None
    invadable: bool  # by any mutant, near or distant: such an "ess" is only a local ESS
    at_bound: bool
    isolated: bool  # False where it is one curve through a set of such strategies
    attractor: AttractorKind  # of its resident
    morphs: int  # the most of one species
    coalition: int | None  # a number that the branches of one coalition share
    error: dict[str, Floats]  # the standard errors of `traits`; 0 without chaos or noise
    checks: tuple[Check, ...] = ()  # of the strategy or coalition at one value in its middle


def kind_of(branch: Branch) -> str:
    """A branch's kind, as it is printed."""
    return "local ess" if branch.kind == SingularKind.ESS and branch.invadable else branch.kind


@dataclass(frozen=True)
class Point:
    """A value at which a branch changes its kind, turns or ends."""

    value: float
    kind: ChangeKind
    morphs: int
    strategies: tuple[Traits, ...]  # the one strategy there, or each morph of the coalition
    within: float  # under chaos or noise: how far from `value` the change may lie


@dataclass(frozen=True, eq=False, repr=False)
class EvolutionaryDiagram:
    """What `follow_ess` returns. `notes` say what could not be settled."""

    parameter: str
    range: tuple[float, float]
    scale: str  # of the parameter: "log" or "linear"
    scales: dict[str, str]  # of each trait
    branches: tuple[Branch, ...]
    points: tuple[Point, ...]  # by ascending value
    notes: tuple[str, ...]
    theory_kind: TheoryKind = TheoryKind.DETERMINISTIC

    def to_dict(self) -> dict[str, object]:
        return plain(asdict(self))

    def __repr__(self) -> str:
        lines = [] if self.branches else ["No singular strategy found."]
        for _, group in groupby(self.branches, lambda one: one.coalition or one):
            lines += self._lines(list(group))
        lines += ["Changes:"] if self.points else ["No change of kind found."] * bool(lines[1:])
        for point in self.points:
            where = " and ".join(traits_text(one) for one in point.strategies)
            value = figure_text(point.value, point.within, 8)
            lines.append(f"  {point.kind} at {self.parameter} = {value}: {where}")
        return "\n".join([*lines, *self.notes])

    def _lines(self, members: list[Branch]) -> Iterator[str]:
        first = members[0]
        qualities = {
            kind_of(first): True,
            f"{len(members)} morphs": first.coalition is not None,
            "not attracting": first.attracting is False and first.kind != SingularKind.REPELLER,
            "may or may not attract": first.attracting is None,
            "on a bound": first.at_bound,
            "one of a set": not first.isolated,
            f"resident: {first.attractor}": first.attractor != AttractorKind.EQUILIBRIUM,
        }
        words = ", ".join(quality for quality, holds in qualities.items() if holds)
        yield f"{self.parameter} from {first.values[0]:.6g} to {first.values[-1]:.6g}: {words}"
        for member in members:
            start, middle, end = (
                traits_text(_row(member.traits, k), errors=_row(member.error, k))
                for k in (0, len(member.values) // 2, -1)
            )
            stops = [start, end] if start != end else [start, middle, end]
            yield "  " + "  to  ".join(text for text, _ in groupby(stops))


def _row(table: dict[str, Floats], row: int) -> Traits:
    return {name: values[row].tolist() for name, values in table.items()}


@doing(Activity.FOLLOWING_STRATEGIES)
def follow_ess(
    model: ModelSource,
    parameter: str,
    low: float,
    high: float,
    *,
    points: int | None = None,
    morphs: int = 4,
    seed: int | None = None,
) -> EvolutionaryDiagram:
    """Follow the singular strategies as a parameter goes from `low` to `high`.

    Where a strategy that attracts can be invaded, the coalition that results is followed too, up
    to `morphs` morphs of a species. A branch is given at `points` values, evenly spaced or by
    ratio if `high` is 50 times `low` or more, and at others where it bends or changes its kind.
    By default there are 101, or 21 under noise or chaos, where `seed` chooses the path.
    """
    model, morphs = seeded(model, seed), whole_number("morphs", morphs, 1)
    asked, sampled = (
        np.linspace(0.0, WIDTH, usual if points is None else whole_number("points", points, 2))
        for usual in (_POINTS, _SAMPLED_POINTS)
    )
    _check(model, parameter)
    chart = Chart(Family(model, parameter, low, high))
    survey, numbers = Survey(chart, morphs, sampled), count(1)
    pieces = [(piece, piece.typical.vetted()) for piece in sorted(survey.pieces, key=_order)]
    doubts = [piece.doubt(chart, vetted.point) for piece, vetted in pieces if vetted.point.doubt]
    changes = [one for one in survey.changes if chart.from_zero(one.node.scaled) > _AT_ZERO]
    return EvolutionaryDiagram(
        parameter=parameter,
        range=chart.family.asked,
        scale="log" if chart.logarithmic else "linear",
        scales={trait.name: trait.scale for trait in model.traits},
        branches=tuple(
            branch
            for piece, vetted in pieces
            for branch in _branches(chart, piece, vetted, asked, numbers)
        ),
        points=tuple(sorted((_point(chart, one) for one in changes), key=lambda one: one.value)),
        notes=in_words([*survey.notes, *doubts, *chart.theory.notes]),
        theory_kind=chart.theory.kind,
    )


def _check(model: Model, parameter: str) -> None:
    if isinstance(parameter, str) and split_label(parameter)[0] in model.trait_slices:
        raise InputError(
            f"{model.name}, {parameter}: this is a trait, and theory finds its value. Vary a "
            "parameter, or see selection along the trait with `evodisp pip`."
        )
    if len(model.trait_labels) > MOST_COMPONENTS:
        raise InputError(
            f"{model.name}, traits: strategies of up to {MOST_COMPONENTS} components can be "
            f"followed, and the model has {len(model.trait_labels)}. Use `evodisp ess --set` at "
            "each value, or sweep with `evodisp run --vary`."
        )


def _order(piece: Piece) -> tuple[int, float]:
    return len(piece.nodes[0].species), piece.span[0]


def _as_reported(members: Floats, node: Node) -> Floats:
    """A row for each morph of a coalition. One morph of each species makes a single strategy."""
    return members if node.morphs > 1 else np.fmax.reduce(members, axis=-2, keepdims=True)


def _branches(
    chart: Chart, piece: Piece, vetted: VettedPoint, asked: Floats, numbers: Iterator[int]
) -> Iterator[Branch]:
    model, sample = chart.family.model, piece.typical
    scaled_values, rows, doubts = piece.table(chart, asked)
    values = np.array([chart.value(scaled) for scaled in scaled_values])
    tables, errors = (_as_reported(one, sample.node).swapaxes(0, 1) for one in (rows, doubts))
    number = next(numbers) if sample.node.morphs > 1 else None
    means = np.nan_to_num(tables.mean(axis=1), nan=np.inf).tolist()
    for morph in sorted(range(len(tables)), key=means.__getitem__):
        yield Branch(
            values=values,
            traits=_by_trait(model, tables[morph]),
            kind=vetted.point.kind,
            attracting=vetted.point.attracting,
            invadable=vetted.invader is not None,
            at_bound=chart.selection(sample.node.scaled).is_at_bound(sample.node.resident),
            isolated=sample.node.isolated and vetted.point.isolated,
            attractor=sample.node.resident.state.kind,
            morphs=sample.node.morphs,
            coalition=number,
            error=_by_trait(model, errors[morph]),
            checks=vetted.checks,
        )


def _by_trait(model: Model, table: Floats) -> dict[str, Floats]:
    """The columns of each trait, from a row for each value. Other species' traits are left out."""
    columns = {trait: table[:, model.trait_slices[trait.name]] for trait in model.traits}
    return {
        trait.name: own if trait.per else own[:, 0]
        for trait, own in columns.items()
        if not np.isnan(own).all()
    }


def _point(chart: Chart, change: Change) -> Point:
    node, model = change.node, chart.family.model
    rows = sorted(
        _as_reported(chart.strategies(node), node),
        key=lambda row: np.nan_to_num(row, nan=np.inf).tolist(),
    )
    strategies = tuple(named_traits(model, row) for row in rows)
    return Point(chart.value(node.scaled), change.kind, node.morphs, strategies, change.within)
