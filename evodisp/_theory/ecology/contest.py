"""One contest between a mutant and the resident."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._base.wording import figure_text, listed
from evodisp._engine.ecology import (
    SIGNIFICANT,
    Ecology,
    Environment,
    Estimate,
    State,
)
from evodisp._engine.lineage import AttractorKind, Outcome
from evodisp._model.changes import split_label
from evodisp._model.model import Floats, Model
from evodisp._model.strategy import strategy_from
from evodisp._theory.checks.orbits import check_fitness, check_on_second_path
from evodisp._theory.checks.record import Check, first_failure
from evodisp._theory.ecology.equilibrium import resident_attractor
from evodisp._theory.ecology.persistence import persistence_notes
from evodisp._theory.ecology.vetting import Vetted, vetted
from evodisp._theory.findings.checks import Withdrawn, reason_for
from evodisp._theory.findings.ecology import Invasion
from evodisp._theory.findings.note import Note, in_words
from evodisp._theory.inputs import ModelSource, seeded, with_individuals
from evodisp._theory.tables import by_named_stage, plain, table
from evodisp._theory.words import attractor_text, fate

_EFFORT = 4  # doublings of the usual path, which one mutant can afford
_ENDINGS = {
    Outcome.FAILS: Invasion.DRIVEN_OUT,
    Outcome.REPLACES: Invasion.REPLACES,
    Outcome.COEXISTS: Invasion.COEXISTS,
    Outcome.UNRESOLVED: Invasion.END_UNKNOWN,
}


@dataclass(frozen=True, eq=False, repr=False)
class Contest:
    """What `invade` returns. Densities are the final ones, as time means; NaN where unknown."""

    outcome: Outcome
    explanation: str
    fitness: float | None  # in discrete time the log multiplier; None without an attractor
    error: float  # the standard error of fitness, under chaos or noise
    species: str
    patches: tuple[str, ...]
    resident: Floats
    mutant: Floats
    before: AttractorKind  # the kind of the resident's attractor
    after: AttractorKind  # and of the community that the contest leaves
    resident_stages: dict[str, Floats] = field(default_factory=dict)  # by `species.stage`
    mutant_stages: dict[str, Floats] = field(default_factory=dict)
    # With individuals: the chance that one mutant's line takes hold, and its standard error.
    establishment: float | None = None
    establishment_error: float | None = None
    checks: tuple[Check, ...] = ()  # of the resident, of the fitness, and of where the contest ends

    def to_dict(self) -> dict[str, Any]:
        finite = self.fitness is not None and math.isfinite(self.fitness)
        return plain({**vars(self), "fitness": self.fitness if finite else None})

    def __repr__(self) -> str:
        lines = [f"{self.outcome}: {self.explanation}"]
        if self.fitness is not None:
            figure = figure_text(self.fitness, self.error, 10)
            meaning = " (standard error)" if "±" in figure else ""
            lines.append(f"Invasion fitness: {figure}{meaning}")
        if self.establishment is not None and self.establishment_error is not None:
            chance = figure_text(self.establishment, self.establishment_error, 10)
            lines.append(f"Among individuals, one mutant's line takes hold with chance {chance}.")
        if self.after != AttractorKind.EQUILIBRIUM and self.fitness is not None:
            lines.append(f"Afterwards the community {attractor_text(self.after)}.")
        if np.isfinite(self.resident).all():
            columns = {"resident": self.resident, "mutant": self.mutant}
            for who, stages in (("resident", self.resident_stages), ("mutant", self.mutant_stages)):
                columns |= {f"{who} {name.partition('.')[2]}": one for name, one in stages.items()}
            lines.append(table("patch", self.patches, columns))
        return "\n".join(lines)


@doing(Activity.INVADING)
def invade(
    model: ModelSource,
    mutant: Mapping[str, Any],
    *,
    contest: str | None = None,
    seed: int | None = None,
    individuals: float | None = None,
) -> Contest:
    """Let a rare mutant meet the settled resident, which has the model's initial traits.

    `mutant` gives the traits, all of one species, in which it differs. `contest` is "auto" or
    "integrate", and by default the model's. `seed` chooses the path under noise or chaos.
    With `individuals` per unit of density, here or in the model, trials among them give
    `establishment`. The rest of the result is for continuous densities.
    """
    model = with_individuals(seeded(model, seed), individuals)
    model = model if contest is None else model.with_settings(contest=contest)
    strategy = strategy_from(model, mutant)
    parent = _parent(model, mutant)
    ecology = Ecology(model)
    before = resident_attractor(ecology)
    state = before.state
    met = ecology.emptied(state) if state.kind == AttractorKind.EXTINCT else state
    course = _against(ecology, met, parent, strategy)
    after = course.end or Vetted(state)
    notes = [*course.notes, *after.notes, *before.notes, *persistence_notes(ecology, state)]
    chance = chance_error = None
    if model.run.individuals is not None:
        chance, chance_error, remarks = _establishment(model, met, parent, strategy)
        notes += remarks
    resident, mutant_density = _densities(ecology, state, course, parent)
    return Contest(
        outcome=course.outcome,
        explanation=" ".join(in_words(notes)),
        fitness=None if course.fitness is None else float(course.fitness.value),
        error=0.0 if course.fitness is None else float(course.fitness.standard_error),
        species=model.species[parent].name,
        patches=model.landscape.patches,
        resident=model.by_patch(resident),
        mutant=model.by_patch(mutant_density),
        before=state.kind,
        after=after.state.kind,
        resident_stages=by_named_stage(model, parent, resident),
        mutant_stages=by_named_stage(model, parent, mutant_density),
        establishment=chance,
        establishment_error=chance_error,
        checks=(*before.checks, *course.checks, *after.checks),
    )


@dataclass(frozen=True, eq=False)
class _Course:
    """How far a contest has got."""

    outcome: Outcome
    notes: tuple[Note, ...]
    fitness: Estimate | None = None
    end: Vetted | None = None  # if the mutant invaded: the community that it leaves,
    mutant: int = -1  # and which of its morphs the mutant is
    checks: tuple[Check, ...] = ()  # of the fitness


def _against(ecology: Ecology, state: State, parent: int, strategy: Floats) -> _Course:
    if not state.is_settled:
        return _Course(Outcome.UNRESOLVED, (Invasion.NO_RESIDENT(fate=fate(state)),))
    _require_admissible(ecology, state, parent, strategy)
    environment, is_absent = ecology.environment(state), not state.lives[parent]
    if not is_absent and np.array_equal(strategy, state.traits[parent]):
        zero = Estimate.within(np.array(0.0), np.array(0.0))
        return _Course(Outcome.NEUTRAL, (Invasion.SAME_AS_RESIDENT(),), zero)
    fitness, checks = _checked_fitness(ecology, environment, parent, strategy)
    if failure := first_failure(checks):
        figure = figure_text(float(fitness.value), float(fitness.standard_error))
        note = Withdrawn.FITNESS(fitness=figure, reason=reason_for(failure))
        return _Course(Outcome.UNRESOLVED, (note,), checks=checks)
    play = _colonise if is_absent else _play
    course = _while_rare(environment, fitness) or play(ecology, state, parent, strategy, fitness)
    course = replace(course, checks=checks)
    if not is_absent:
        return course
    was_there = ecology.model.species[parent].initial.any()
    absence = Invasion.RESIDENT_DIES_OUT if was_there else Invasion.RESIDENT_ABSENT
    return replace(course, notes=(absence(), *course.notes))


def _checked_fitness(
    ecology: Ecology, environment: Environment, parent: int, strategy: Floats
) -> tuple[Estimate, tuple[Check, ...]]:
    """Under noise or chaos, a second and shorter path checks it, and both are lengthened if they
    disagree. Otherwise a plain simulation does.
    """
    model, state = ecology.model, environment.state
    fitness = environment.fitness(parent, strategy, _EFFORT)[0]
    if environment.accuracy.is_smooth:
        is_checkable = state.lives[parent] and np.isfinite(fitness.value)
        value = float(fitness.value)
        return fitness, (
            check_fitness(ecology, state, parent, strategy, value),
        ) if is_checkable else ()
    other = Ecology(model.with_settings(seed=(model.run.seed or 0) ^ 1))
    second = other.environment(other.environment(state).resettled(state.traits))
    if not second.state.is_settled:
        return fitness, ()
    check = check_on_second_path(fitness, second.fitness(parent, strategy)[0])
    if first_failure([check]):
        fitness = environment.fitness(parent, strategy, 2 * _EFFORT)[0]
        check = check_on_second_path(fitness, second.fitness(parent, strategy, _EFFORT)[0])
    return fitness, (check,)


def _while_rare(environment: Environment, fitness: Estimate) -> _Course | None:
    """The contest, if it ends before the mutant becomes common."""
    if not fitness.value < math.inf:
        return _Course(Outcome.UNRESOLVED, (Invasion.NO_FITNESS(),))
    if fitness.is_negative:
        return _Course(Outcome.FAILS, (Invasion.DECLINES(),), fitness)
    if fitness.is_unresolved:
        cause = Invasion.ONLY_BRACKETED if environment.accuracy.is_smooth else Invasion.SIGN_HIDDEN
        return _Course(Outcome.UNRESOLVED, (cause(errors=SIGNIFICANT),), fitness)
    return None if fitness.is_positive else _Course(Outcome.NEUTRAL, (Invasion.NEUTRAL(),), fitness)


def _colonise(
    ecology: Ecology, state: State, parent: int, strategy: Floats, fitness: Estimate
) -> _Course:
    """Without a resident, the mutant arrives in every patch, in every stage."""
    species = ecology.model.species[parent]
    traits, density = state.traits.copy(), state.density.copy()
    traits[parent] = strategy
    inoculum = ecology.model.run.inoculum * (species.initial.max() or 1.0)
    arrivals = ecology.model.by_stage(density[parent])
    arrivals[: len(species.stages), : 1 if species.shared else None] = inoculum
    start = replace(state, traits=traits, density=density)
    after = vetted(ecology, ecology.settle(start), start)
    end = after.state
    if end.is_settled and end.lives[parent]:
        return _Course(Outcome.REPLACES, (Invasion.COLONISES(),), fitness, after, parent)
    is_known = end.is_settled or end.kind == AttractorKind.EXTINCT
    outcome = Outcome.FAILS if is_known else Outcome.UNRESOLVED
    return _Course(outcome, (Invasion.COLONISES_AND_THEN(fate=fate(end)),), fitness, after, parent)


def _play(
    ecology: Ecology,
    state: State,
    parent: int,
    strategy: Floats,
    fitness: Estimate,
) -> _Course:
    outcome, end = ecology.environment(state).contest(
        parent, strategy, float(fitness.value), _EFFORT
    )
    after = vetted(ecology, end)
    if after.state is not end and after.state.is_settled:  # the checker has led it elsewhere
        resident_lives, mutant_lives = after.state.lives[[parent, -1]]
        survives = Outcome.COEXISTS if mutant_lives else Outcome.FAILS
        outcome = survives if resident_lives else Outcome.REPLACES
    end = after.state
    if outcome not in _ENDINGS or end.kind == AttractorKind.UNRESOLVED:
        outcome = Outcome.UNRESOLVED
    notes = [_ENDINGS[outcome]()]
    if outcome == Outcome.REPLACES and not end.lives[-1]:
        notes.append(Invasion.DIES_OUT_TOO())
    return _Course(outcome, tuple(notes), fitness, after)


def _densities(
    ecology: Ecology, before: State, course: _Course, parent: int
) -> tuple[Floats, Floats]:
    """The mean densities of the resident and the mutant afterwards, by compartment."""
    means = _means(ecology, course.end.state if course.end else before)
    if course.end is None:
        is_hidden = course.fitness is not None and course.fitness.is_unresolved
        resident = np.full_like(means[parent], np.nan) if is_hidden else means[parent]
        return resident, 0.0 * resident
    if course.mutant == parent:  # it has taken the place of a resident that was absent
        return np.zeros_like(means[parent]), means[parent]
    return means[parent], means[course.mutant]


def _establishment(
    model: Model, state: State, parent: int, strategy: Floats
) -> tuple[float | None, float | None, list[Note]]:
    """The chance that one mutant's line takes hold among individuals, its error, and remarks."""
    from evodisp._engine import finite

    finite.require_deaths(model)
    notes = [Invasion.FOR_DENSITIES()]
    if not state.is_settled:
        return None, None, notes
    period = state.period if state.kind == AttractorKind.CYCLE else 0.0
    seed = model.run.seed or 0
    found = finite.establishment(model, state.density, parent, strategy, seed, period)
    if found.obstacle:
        notes.append(Invasion.NO_CHANCE_GIVEN(obstacle=found.obstacle))
    if found.passing:
        notes.append(Invasion.LINES_LINGER(size=found.passing))
    return found.chance, found.error, notes


def _parent(model: Model, mutant: Mapping[str, Any]) -> int:
    named = {split_label(str(label))[0] for label in mutant}
    owners = sorted({trait.species for trait in model.traits if trait.name in named})
    if not owners:
        known = listed(trait.name for trait in model.traits)
        way_out = f"Give one of {known}." if known else "Add a [traits.NAME] table to the model."
        raise InputError(f"{model.name}, mutant: it names no trait. {way_out}")
    if len(owners) > 1:
        raise InputError(
            f"{model.name}, mutant: its traits belong to {listed(owners)}, and a mutant is of one "
            "species. Let each invade in turn."
        )
    return [species.name for species in model.species].index(owners[0])


def _require_admissible(ecology: Ecology, state: State, parent: int, strategy: Floats) -> None:
    """Entering a community checks every morph's rates, and working out fitness does not."""
    nobody = np.zeros_like(state.density[:1])
    ecology.rates(
        replace(
            state,
            species=np.append(state.species, parent),
            traits=np.vstack([state.traits, strategy]),
            density=np.vstack([state.density, nobody]),
            dormant=np.vstack([state.dormant, nobody]),
        )
    )


def _means(ecology: Ecology, state: State) -> Floats:
    """The mean densities, morph by compartment, and NaN where there is no attractor."""
    if not state.is_settled:
        return np.full(state.density.shape, 0.0 if state.kind == AttractorKind.EXTINCT else np.nan)
    return ecology.model.in_every_patch(state.species, ecology.environment(state).summary().density)
