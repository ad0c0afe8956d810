"""What is said of where a replicate ended."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.lineage import AttractorKind
from evodisp._model.model import Model
from evodisp._model.strategy import named_traits
from evodisp._theory.analyses.curves import Invader
from evodisp._theory.checks.record import Check
from evodisp._theory.findings.note import Note, in_words
from evodisp._theory.kinds import SingularKind, TheoryKind, VerdictKind
from evodisp._theory.verdicts.endpoint import MorphShare
from evodisp._theory.verdicts.history import Event


@dataclass(frozen=True, eq=False)
class Fluctuation:
    """What only a replicate of individuals has. Arrays are per component, and NaN if unknown."""

    spread: Floats  # the standard deviation among individuals, as a mean over the second half
    independent: Floats  # how many independent values the error of the mean rests on
    deterministic: Floats | None = None  # that theory's strategy, whichever the verdict uses
    relatedness: float | None = None  # at kin theory's strategy


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    """What was seen of a replicate, what theory expects of it, and the conclusion."""

    verdict: VerdictKind = VerdictKind.UNRESOLVED
    notes: tuple[Note, ...] = ()  # the findings that explain it

    effective: Floats
    effective_error: Floats | None = None  # standard errors; None without chaos or noise
    attractor: AttractorKind = AttractorKind.UNRESOLVED
    ideal_free: bool | None = None
    morphs: tuple[MorphShare, ...] = ()
    interacting: bool = False  # whether morphs are distinct in a trait that others feel
    invader: Invader | None = None  # the fittest mutant found against the final community
    history: tuple[Event, ...] = ()
    fluctuation: Fluctuation | None = None
    checks: tuple[Check, ...] = ()  # of the replicate's own end, and then of theory's strategy

    theory: Floats | None = None
    theory_error: Floats | None = None
    theory_kind: TheoryKind = TheoryKind.DETERMINISTIC
    theory_from_endpoint: bool = False  # whether theory's search was started at the endpoint
    kind: SingularKind | None = None  # of the singular strategy in `theory`
    only_local: bool = False  # whether that is an ESS which a distant mutant is known to invade
    coalition: Floats | None = None  # morph by component
    coalition_error: Floats | None = None

    distance: float | None = None
    # What `distance` was measured with: see `TraitSpace.distance`.
    logarithmic: Mask | bool = True
    yardsticks: Floats | float = 1.0

    def concluded(self, verdict: VerdictKind, *notes: Note) -> "Verdict":
        """The same, with this conclusion, and these findings after any that it has."""
        return replace(self, verdict=verdict).noting(*notes)

    def checked(self, *checks: Check) -> "Verdict":
        """The same, with these checks before any that it has."""
        return replace(self, checks=tuple(dict.fromkeys(checks + self.checks)))

    def noting(self, *notes: Note) -> "Verdict":
        return replace(self, notes=self.notes + notes)

    @property
    def explanation(self) -> str:
        return " ".join(in_words(self.notes))

    @property
    def lists_morphs(self) -> bool:
        """Whether no one strategy stands for the morphs. At an ESS, one was shown to."""
        arrived = self.verdict in (VerdictKind.AT_ESS, VerdictKind.AT_LOCAL_ESS)
        return self.verdict == VerdictKind.BRANCHED or (self.interacting and not arrived)

    def to_dict(self, model: Model) -> dict[str, Any]:
        def named(strategy: Floats | None) -> dict[str, Any]:
            return {} if strategy is None else named_traits(model, strategy)

        def each(rows: Floats | None) -> list[dict[str, Any]] | None:
            return None if rows is None else [named(one) for one in rows]

        def errors(strategy: Floats | None, error: Floats | None) -> dict[str, Any]:
            # An error that a run is too short to tell is None.
            known = named(np.zeros_like(self.effective) if error is None else error)
            return {name: known.get(name) for name in named(strategy)}

        individuals = {}
        if fluctuation := self.fluctuation:
            individuals = {
                "spread": named(fluctuation.spread),
                "independent_samples": named(fluctuation.independent),
                "deterministic_theory": named(fluctuation.deterministic),
                "relatedness": fluctuation.relatedness,
            }
        return {
            "verdict": str(self.verdict),
            "effective": named(self.effective),
            "theory": named(self.theory),
            "effective_error": errors(self.effective, self.effective_error),
            "theory_error": errors(self.theory, self.theory_error),
            "theory_from_endpoint": self.theory_from_endpoint,
            "theory_kind": str(self.theory_kind),
            "invader": None if self.invader is None else self.invader.to_dict(),
            "distance": self.distance,
            "ideal_free": self.ideal_free,
            "by_morph": self.lists_morphs,
            "morphs": [one.to_dict(model) for one in self.morphs],
            "coalition": each(self.coalition),
            "coalition_error": each(self.coalition_error),
            "attractor": str(self.attractor),
            "explanation": self.explanation,
            "events": [event.to_dict() for event in self.history],
            "checks": [check.to_dict() for check in self.checks],
            **individuals,
        }
