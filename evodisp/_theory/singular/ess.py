"""The singular strategies of a model, found from the selection gradient alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._engine.ecology import is_ideal_free
from evodisp._engine.lineage import AttractorKind
from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.checks.mutants import Mutant
from evodisp._theory.checks.record import Check, Claim
from evodisp._theory.findings.note import Note, in_words
from evodisp._theory.findings.selection import SearchFinding
from evodisp._theory.inputs import ModelSource, seeded, with_individuals
from evodisp._theory.kinds import SingularKind, TheoryKind
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.coalitions import coalitions_after, ending
from evodisp._theory.singular.many_traits import search_traits
from evodisp._theory.singular.one_trait import scan_trait
from evodisp._theory.singular.point import (
    Singular,
    distinct,
    member_errors,
    members,
    standard_errors,
)
from evodisp._theory.singular.vetting import VettedPoint, vetted_point
from evodisp._theory.tables import plain
from evodisp._theory.words import Traits, coalition_text, fate, traits_text

# The notes that place a point which is not among the strategies.
_UNLISTED_POINTS = (SearchFinding.UNCLASSIFIED, SearchFinding.UNPLACED, SearchFinding.REVERSES)


@dataclass(frozen=True)
class SingularStrategy:
    """A strategy at which selection vanishes, or presses on a bound."""

    traits: Traits
    kind: SingularKind  # "ess", "branching" or "repeller"; an "ess" with an `invader` is only local
    attracting: bool | None  # None where theory could not tell
    at_bound: bool
    ideal_free: bool | None  # None where no patch has a fitness: with a life cycle or sites
    neutral: bool  # every nearby mutant has fitness 0
    isolated: bool  # False where it is one point of a set of such strategies
    attractor: AttractorKind  # of its resident
    invader: Traits | None  # a mutant from anywhere in the range that invades it
    coalition: list[Traits] | None  # where branching ends
    condition_15: bool | None  # theorem 1 of Cantrell et al. (2007), where it applies
    ideal_free_invader: dict[str, Any] | None  # by their theorem 2, where it is not ideal free
    passes_through: list[list[Traits]] = field(default_factory=list)  # coalitions that branch again
    error: Traits = field(default_factory=dict)  # standard errors; 0 without chaos or noise
    coalition_error: list[Traits] | None = None  # likewise
    # In kin theory: the chance that a member of an individual's patch, which may be that
    # individual itself, descends from the same immigrant.
    relatedness: float | None = None
    # The `traits` and `fitness` of a distant mutant that invades the coalition.
    coalition_invader: dict[str, Any] | None = None
    checks: tuple[Check, ...] = ()  # of the strategy, and then of its coalition

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))

    def __str__(self) -> str:
        qualities = {
            "attracting": self.attracting is True,
            "not attracting": self.attracting is False,
            "may or may not attract": self.attracting is None,
            "on a bound": self.at_bound,
            "one of a set": not self.isolated,
            "ideal free": self.ideal_free,
            "not ideal free": self.ideal_free is False,
            "mutants are neutral": self.neutral,
            f"resident: {self.attractor}": self.attractor != AttractorKind.EQUILIBRIUM,
        }
        kind = "local ess" if self.kind == SingularKind.ESS and self.invader else self.kind
        lines = [f"{kind}: {traits_text(self.traits, 10, self.error)}"]
        lines.append(", ".join(quality for quality, holds in qualities.items() if holds))
        if self.relatedness is not None:
            lines.append(f"relatedness within a patch: {self.relatedness:.6g}")
        if self.kind == SingularKind.ESS and self.invader:
            lines.append(f"a distant mutant invades: {traits_text(self.invader)}")
        if self.passes_through:
            lines.append(f"branches again at {coalition_text(self.passes_through[0], 8)}")
        if self.coalition:
            lines.append(f"ends as {coalition_text(self.coalition, 8, self.coalition_error)}")
            if self.coalition_invader:
                mutant = traits_text(self.coalition_invader["traits"])
                lines.append(f"but only under small mutations: a distant mutant invades, {mutant}")
            if list(map(len, self.coalition_error or self.coalition)) != list(
                map(len, self.coalition)
            ):
                lines.append("selection on that coalition is too weak to place it closely")
        elif self.passes_through:
            size = len(self.passes_through[-1])
            lines.append(f"was followed to {size} morphs, where branching had not ended")
        elif self.kind == SingularKind.BRANCHING:
            lines.append("where branching ends was not found")
        if self.condition_15 is not None:
            holds = "holds" if self.condition_15 else "fails"
            lines.append(f"condition 15 of Cantrell et al. (2007) {holds}")
        return "\n  ".join(lines)


@dataclass(frozen=True)
class SingularStrategies:
    """What `find_ess` returns. `notes` say what the search could not settle."""

    strategies: tuple[SingularStrategy, ...]
    notes: tuple[str, ...]
    ideal_free_invader: dict[str, Any] | None  # of the initial strategy
    theory_kind: TheoryKind = TheoryKind.DETERMINISTIC
    _is_in_doubt: bool = False  # whether a note places a point that is not among the strategies

    def to_dict(self) -> dict[str, Any]:
        return {
            "strategies": [strategy.to_dict() for strategy in self.strategies],
            "notes": list(self.notes),
            "ideal_free_invader": self.ideal_free_invader,
            "theory_kind": self.theory_kind.value,
        }

    def __repr__(self) -> str:
        none = SearchFinding.NONE_CLASSIFIED if self._is_in_doubt else SearchFinding.NONE_FOUND
        lines = [str(strategy) for strategy in self.strategies or [none()]]
        if self.ideal_free_invader:
            lines.append(
                "The initial resident is not ideal free. A mutant that moves at no cost, and is "
                f"ideal free, invades it with fitness {self.ideal_free_invader['fitness']:.4g}."
            )
        return "\n".join([*lines, *self.notes])


@doing(Activity.FINDING_STRATEGIES)
def find_ess(
    model: ModelSource, *, seed: int | None = None, individuals: float | None = None
) -> SingularStrategies:
    """The singular strategies within the traits' bounds, with no simulation of evolution.

    One trait component is scanned over its whole range. Up to six are searched from many starts in
    a small model, and otherwise from the initial strategy. Attracting ESSs come first, the nearest
    to the initial one leading.
    `seed` chooses the path under noise or chaos. With `individuals` per unit of density, here or in
    the model's `run`, an island model gets kin theory.
    """
    selection = Selection.of(with_individuals(seeded(model, seed), individuals))
    theory, (state, origin) = selection.theory, selection.start()
    notes: list[Note] = []
    vetted = [vetted_point(selection, point) for point in singular_points(selection, notes)]
    vetted = distinct(selection, vetted, lambda one: one.point)
    notes += _unclassified(selection, [one.point for one in vetted])
    for one in vetted:
        where = traits_text(
            named_traits(selection.model, selection.strategy_of(one.point.resident)), 4
        )
        notes += [SearchFinding.MAY_BE_UNSTABLE(where=where, doubt=doubt) for doubt in one.notes]
        hidden = np.count_nonzero(one.point.resident.gradient.is_unresolved)
        if hidden > 1 and not one.point.isolated:
            notes.append(SearchFinding.FAINT_SET(where=where))
    start = selection.space.position(selection.space.initial)

    def rank(one: VettedPoint) -> tuple[bool, bool, float]:
        distance = abs(one.point.resident.position - start).max()
        return not one.point.attracting, one.point.kind != SingularKind.ESS, distance

    known = [one for one in vetted if one.point.kind != SingularKind.UNRESOLVED]
    strategies = tuple(_describe(selection, one, notes) for one in sorted(known, key=rank))
    return SingularStrategies(
        strategies=strategies,
        notes=in_words([*notes, *theory.notes]),
        ideal_free_invader=theory.ideal_free_invader(state) if origin else None,
        theory_kind=theory.kind,
        _is_in_doubt=any(note.finding in _UNLISTED_POINTS for note in notes),
    )


def singular_points(selection: Selection, notes: list[Note]) -> list[Singular]:
    """The singular points whose kind could be told. What else it finds is added to `notes`."""
    state, origin = selection.start()
    if origin is None:
        notes.append(SearchFinding.NO_INITIAL_RESIDENT(fate=fate(state)))
    search = scan_trait if len(selection.space.initial) == 1 else search_traits
    points = search(selection, origin, notes)
    notes += _unclassified(selection, points)
    return [point for point in points if point.kind != SingularKind.UNRESOLVED]


def _unclassified(selection: Selection, points: list[Singular]) -> Iterator[Note]:
    for point in points:
        if point.kind == SingularKind.UNRESOLVED:
            finding = SearchFinding.UNCLASSIFIED if point.is_placed else SearchFinding.UNPLACED
            yield finding(where=_text(selection, point), doubt=point.doubt)


def _text(selection: Selection, point: Singular) -> str:
    values = selection.strategy_of(point.resident), standard_errors(selection, point)
    traits, errors = (named_traits(selection.model, one) for one in values)
    return traits_text(traits, errors=errors)


def _own_traits(selection: Selection, point: Singular, mutant: Mutant) -> Traits:
    """A mutant's traits, without those of other species."""
    strategy = selection.space.reported(selection.space.position(mutant.strategy))
    owned = point.resident.owned[mutant.morph]
    return named_traits(selection.model, np.where(owned, strategy, np.nan))


def _after_branching(
    selection: Selection, point: Singular, notes: list[Note]
) -> tuple[list[Singular], VettedPoint | None]:
    """The coalitions that branch again, and the one at which branching ends, if that was found."""
    way = list(coalitions_after(selection, point)) if point.kind == SingularKind.BRANCHING else []
    if not ending(way):
        return way, None
    end = vetted_point(selection, way.pop(), Claim.COALITION)
    if end.is_withdrawn:
        morphs = [
            named_traits(selection.model, one) for one in members(selection, end.point.resident)
        ]
        notes.append(SearchFinding.NO_END(where=coalition_text(morphs), doubt=end.point.doubt))
        return way, None
    return (way, end) if end.point.invader is None else ([*way, end.point], None)


def _describe(selection: Selection, vetted: VettedPoint, notes: list[Note]) -> SingularStrategy:
    model, point, resident = selection.model, vetted.point, vetted.point.resident

    def named(rows: Floats) -> list[Traits]:
        return [named_traits(model, one) for one in rows]

    way, end = _after_branching(selection, point, notes)
    coalition_invader = None
    if end and end.invader:
        traits = _own_traits(selection, end.point, end.invader)
        coalition_invader = {"traits": traits, "fitness": float(end.invader.fitness.value)}
    free = is_ideal_free(resident.environment.fitness_gap)
    return SingularStrategy(
        traits=named_traits(model, selection.strategy_of(resident)),
        kind=point.kind,
        attracting=point.attracting,
        at_bound=selection.is_at_bound(resident),
        ideal_free=free,
        neutral=point.neutral,
        isolated=point.isolated,
        attractor=resident.state.kind,
        invader=_own_traits(selection, point, vetted.invader) if vetted.invader else None,
        coalition=named(members(selection, end.point.resident)) if end else None,
        condition_15=selection.theory.condition_15(resident.state) if free else None,
        ideal_free_invader=None if free else selection.theory.ideal_free_invader(resident.state),
        passes_through=[named(members(selection, one.resident)) for one in way],
        error=named_traits(model, standard_errors(selection, point)),
        coalition_error=named(member_errors(selection, end.point)) if end else None,
        relatedness=resident.environment.relatedness,
        coalition_invader=coalition_invader,
        checks=(*vetted.checks, *(end.checks if end else ())),
    )
