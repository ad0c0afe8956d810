"""The singular strategies of a model, found from the selection gradient alone."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._engine.ecology import is_ideal_free
from evodisp._engine.lineage import AttractorKind
from evodisp._model.strategy import named_traits
from evodisp._theory.findings.note import Note, in_words
from evodisp._theory.findings.selection import Search
from evodisp._theory.inputs import ModelSource, seeded, with_individuals
from evodisp._theory.kinds import SingularKind, TheoryKind
from evodisp._theory.selection.global_search import search_globally
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.coalitions import coalitions_after, ending
from evodisp._theory.singular.many_traits import search_traits
from evodisp._theory.singular.one_trait import scan_trait
from evodisp._theory.singular.point import Singular, member_errors, members, standard_errors
from evodisp._theory.tables import plain
from evodisp._theory.words import Traits, coalition_text, fate, traits_text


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

    def to_dict(self) -> dict[str, Any]:
        return {
            "strategies": [strategy.to_dict() for strategy in self.strategies],
            "notes": list(self.notes),
            "ideal_free_invader": self.ideal_free_invader,
            "theory_kind": self.theory_kind.value,
        }

    def __repr__(self) -> str:
        lines = [str(strategy) for strategy in self.strategies] or ["No singular strategy found."]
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

    One trait is scanned over its whole range. Up to six are searched from many starts, and more
    from the initial strategy. Attracting ESSs come first, the nearest to the initial one leading.
    `seed` chooses the path under noise or chaos. With `individuals` per unit of density, here or in
    the model's `run`, an island model gets kin theory.
    """
    selection = Selection.of(with_individuals(seeded(model, seed), individuals))
    theory, (state, origin) = selection.theory, selection.start()
    notes: list[Note] = []
    points = singular_points(selection, notes)
    for point in points:
        for doubt in theory.stability_doubts(point.resident.state):
            strategy = named_traits(selection.model, selection.strategy_of(point.resident))
            notes.append(Search.MAY_BE_UNSTABLE(where=traits_text(strategy, 4), doubt=doubt))
    start = selection.space.position(selection.space.initial)

    def rank(point: Singular) -> tuple[bool, bool, float]:
        distance = abs(point.resident.position - start).max()
        return not point.attracting, point.kind != SingularKind.ESS, distance

    invader = theory.ideal_free_invader(state) if origin else None
    strategies = tuple(_describe(selection, point) for point in sorted(points, key=rank))
    return SingularStrategies(strategies, in_words([*notes, *theory.notes]), invader, theory.kind)


def singular_points(selection: Selection, notes: list[Note]) -> list[Singular]:
    """The singular points whose kind could be told. What else it finds is added to `notes`."""
    state, origin = selection.start()
    if origin is None:
        notes.append(Search.NO_INITIAL_RESIDENT(fate=fate(state)))
    search = scan_trait if len(selection.space.initial) == 1 else search_traits
    points = search(selection, origin, notes)
    for point in points:
        if point.kind == SingularKind.UNRESOLVED:
            finding = Search.UNCLASSIFIED if point.is_placed else Search.UNPLACED
            notes.append(finding(where=_text(selection, point), doubt=point.doubt))
    return [point for point in points if point.kind != SingularKind.UNRESOLVED]


def _text(selection: Selection, point: Singular) -> str:
    values = selection.strategy_of(point.resident), standard_errors(selection, point)
    traits, errors = (named_traits(selection.model, one) for one in values)
    return traits_text(traits, errors=errors)


def _describe(selection: Selection, point: Singular) -> SingularStrategy:
    model, space, resident = selection.model, selection.space, point.resident
    trials = (search_globally(selection, resident, morph) for morph in resident.evolving)
    trial = next((trial for trial in trials if trial.invades), point.invader)
    invader = None
    if trial is not None:
        strategy = space.reported(trial.positions[trial.best])
        invader = named_traits(model, np.where(resident.owned[trial.morph], strategy, np.nan))
    way = list(coalitions_after(selection, point)) if point.kind == SingularKind.BRANCHING else []
    named = [[named_traits(model, one) for one in members(selection, at.resident)] for at in way]
    coalition = named.pop() if ending(way) else None
    errors = list(member_errors(selection, way[-1])) if coalition else []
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
        invader=invader,
        coalition=coalition,
        condition_15=selection.theory.condition_15(resident.state) if free else None,
        ideal_free_invader=None if free else selection.theory.ideal_free_invader(resident.state),
        passes_through=named,
        error=named_traits(model, standard_errors(selection, point)),
        coalition_error=[named_traits(model, one) for one in errors] or None,
        relatedness=resident.environment.relatedness,
    )
