"""One contest between a mutant and the resident."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.wording import figure_text, listed
from evodisp._engine.ecology import SIGNIFICANT, Ecology, State
from evodisp._model.changes import split_label
from evodisp._model.model import Floats, Model
from evodisp._model.strategy import strategy_from
from evodisp._theory.ecology.equilibrium import pinned_down, settled
from evodisp._theory.ecology.oscillations import checked
from evodisp._theory.ecology.persistence import persistence_notes
from evodisp._theory.inputs import ModelSource, seeded, with_individuals
from evodisp._theory.tables import by_named_stage, plain, table
from evodisp._theory.words import attractor_text, fate

_EFFORT = 4  # doublings of the usual path

_EXPLANATIONS = {
    "fails": "The mutant invades, but the resident comes back and drives it out.",
    "replaces": "The mutant invades, and drives the resident out.",
    "coexists": "The mutant invades, and the two coexist.",
    "unresolved": "The mutant invades, but where the contest ends could not be told.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Contest:
    """What `invade` returns. Densities are the final ones, as time means; NaN where unknown."""

    outcome: str  # fails, neutral, replaces, coexists or unresolved
    explanation: str
    fitness: float | None  # in discrete time the log multiplier; None without an attractor
    error: float  # the standard error of fitness, under chaos or noise
    species: str
    patches: tuple[str, ...]
    resident: Floats
    mutant: Floats
    before: str  # the kind of the resident's attractor
    after: str  # and of the community that the contest leaves
    resident_stages: dict[str, Floats] = field(default_factory=dict)  # by `species.stage`
    mutant_stages: dict[str, Floats] = field(default_factory=dict)
    # With individuals: the chance that one mutant's line takes hold, and its standard error.
    establishment: float | None = None
    establishment_error: float | None = None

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
        if self.after != "equilibrium" and self.fitness is not None:
            lines.append(f"Afterwards the community {attractor_text(self.after)}.")
        if np.isfinite(self.resident).all():
            columns = {"resident": self.resident, "mutant": self.mutant}
            for who, stages in (("resident", self.resident_stages), ("mutant", self.mutant_stages)):
                columns |= {f"{who} {name.partition('.')[2]}": one for name, one in stages.items()}
            lines.append(table("patch", self.patches, columns))
        return "\n".join(lines)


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
    state, notes = checked(ecology, pinned_down(ecology, settled(ecology)))
    notes += tuple(persistence_notes(ecology, state))
    result = _by_patch(model, parent, _noted(_against(ecology, state, parent, strategy), notes))
    if model.run.individuals is None:
        return result
    state = ecology.emptied(state) if state.kind == "extinct" else state
    return _among_individuals(model, state, parent, strategy, result)


def _among_individuals(
    model: Model, state: State, parent: int, strategy: Floats, contest: Contest
) -> Contest:
    from evodisp._engine import finite

    finite.require_deaths(model)
    explanation = f"{contest.explanation} That is with continuous densities."
    if not state.is_settled:
        return replace(contest, explanation=explanation)
    found = finite.establishment(model, state.density, parent, strategy, model.run.seed or 0)
    if found.obstacle:
        explanation += f" Among individuals {found.obstacle}, so no chance is given."
    if found.passing:
        explanation += (
            f" Among individuals, a line that has grown to {found.passing:,} or lasted long is "
            "still often lost, so the chance counts only those that get further. One that lingers "
            "beside the residents and is then lost is not counted."
        )
    return replace(
        contest,
        explanation=explanation,
        establishment=found.chance,
        establishment_error=found.error,
    )


def _by_patch(model: Model, species: int, contest: Contest) -> Contest:
    return replace(
        contest,
        resident=model.by_patch(contest.resident),
        mutant=model.by_patch(contest.mutant),
        resident_stages=by_named_stage(model, species, contest.resident),
        mutant_stages=by_named_stage(model, species, contest.mutant),
    )


def _noted(contest: Contest, notes: tuple[str, ...]) -> Contest:
    new = [note for note in notes if note not in contest.explanation]
    return replace(contest, explanation=" ".join([contest.explanation, *new]))


def _against(ecology: Ecology, state: State, parent: int, strategy: Floats) -> Contest:
    """The contest, with the densities of each stage in turn."""
    model = ecology.model
    resident = _means(ecology, state, parent)
    alone = Contest(
        outcome="unresolved",
        explanation=f"The resident {fate(state)}, so a mutant has no fitness.",
        fitness=None,
        error=0.0,
        species=model.species[parent].name,
        patches=model.landscape.patches,
        resident=resident,
        mutant=0.0 * resident,
        before=state.kind,
        after=state.kind,
    )
    if state.kind == "extinct":
        state = ecology.emptied(state)
    if not state.is_settled:
        return alone
    _require_lawful(ecology, state, parent, strategy)
    if not state.density[parent].any():
        return _colonize(ecology, state, parent, strategy, alone)
    if np.array_equal(strategy, state.traits[parent]):
        same = "The mutant is the same as the resident."
        return replace(alone, outcome="neutral", explanation=same, fitness=0.0)
    return _play(ecology, state, parent, strategy, alone)


def _effort(state: State) -> int:
    """One mutant can afford a longer path than the many of a search."""
    return _EFFORT if state.is_irregular else 0


def _while_rare(
    ecology: Ecology, state: State, parent: int, strategy: Floats, alone: Contest
) -> tuple[Contest, float | None]:
    """The result so far, and the mutant's fitness if it invades."""
    found = ecology.fitness(state, parent, strategy, _effort(state))
    fitness, error, band = (float(one[0]) for one in (found.value, found.error, found.band))
    if math.isnan(fitness) or fitness == math.inf:
        return replace(alone, explanation="The mutant's growth could not be worked out."), None
    rare = replace(alone, fitness=fitness, error=error)
    if fitness < -band:
        text = "The mutant declines while it is rare."
        return replace(rare, outcome="fails", explanation=text), None
    if fitness <= band and error > 0 and SIGNIFICANT * error >= band:
        text = f"Fitness is within {SIGNIFICANT:g} standard errors of zero, so it has no sign."
        text += " A higher run.precision lowers the error."
        if not state.is_irregular:
            text = "On a cycle over so many patches, fitness could not be found closely enough."
        unknown = np.full_like(rare.resident, np.nan)
        return replace(rare, explanation=text, resident=unknown, mutant=unknown), None
    if fitness <= band:
        text = "The mutant neither grows nor declines while it is rare."
        return replace(rare, outcome="neutral", explanation=text), None
    return rare, fitness


def _colonize(
    ecology: Ecology, state: State, parent: int, strategy: Floats, alone: Contest
) -> Contest:
    """Without a resident, the mutant arrives in every patch, in every stage."""
    species = ecology.model.species[parent]
    absence = "The resident dies out." if species.initial.any() else "The resident is absent."
    rare, fitness = _while_rare(ecology, state, parent, strategy, alone)
    if fitness is None:
        return replace(rare, explanation=f"{absence} {rare.explanation}")
    traits, density = state.traits.copy(), state.density.copy()
    traits[parent] = strategy
    inoculum = ecology.model.run.inoculum * (species.initial.max() or 1.0)
    arrivals = ecology.model.by_stage(density[parent])
    arrivals[: len(species.stages), : 1 if species.shared else None] = inoculum
    end = ecology.settle(replace(state, traits=traits, density=density))
    mutant = _means(ecology, end, parent)
    if np.isnan(mutant).any():
        outcome, sequel = "unresolved", f"and then {fate(end)}"
    elif mutant.any():
        outcome, sequel = "replaces", "and takes its place"
    else:
        outcome, sequel = "fails", "and then dies out"
    text = f"{absence} The mutant grows while it is rare, {sequel}."
    return replace(rare, outcome=outcome, explanation=text, mutant=mutant, after=end.kind)


def _play(ecology: Ecology, state: State, parent: int, strategy: Floats, alone: Contest) -> Contest:
    rare, fitness = _while_rare(ecology, state, parent, strategy, alone)
    if fitness is None:
        return rare
    outcome, end = ecology.contest(state, parent, strategy, fitness, _effort(state))
    end, notes = checked(ecology, end)
    outcome = outcome if outcome in _EXPLANATIONS and end.kind != "unresolved" else "unresolved"
    resident, mutant = _means(ecology, end, [parent, -1])
    both_gone = outcome == "replaces" and not mutant.any()
    played = replace(
        rare,
        outcome=outcome,
        explanation=_EXPLANATIONS[outcome] + " Then it dies out itself." * both_gone,
        resident=resident,
        mutant=mutant,
        after=end.kind,
    )
    return _noted(played, notes)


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


def _require_lawful(ecology: Ecology, state: State, parent: int, strategy: Floats) -> None:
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


def _means(ecology: Ecology, state: State, morphs: int | list[int]) -> Floats:
    if not state.is_settled:
        return np.full(state.density.shape, 0.0 if state.kind == "extinct" else np.nan)[morphs]
    return ecology.model.in_every_patch(state.species, ecology.summary(state).density)[morphs]
