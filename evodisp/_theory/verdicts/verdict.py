"""What is said of where a replicate ended."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evodisp._model.model import Floats, Model
from evodisp._model.strategy import named_traits
from evodisp._theory.analyses.curves import Invader
from evodisp._theory.verdicts.endpoint import MorphShare


@dataclass(frozen=True, eq=False)
class Fluctuation:
    """What only a replicate of individuals has. Arrays are per component, and NaN if unknown."""

    spread: Floats  # the standard deviation among individuals, as a mean over the second half
    independent: Floats  # how many independent values the error of the mean rests on
    deterministic: Floats | None = None  # that theory's strategy, whichever the verdict uses
    relatedness: float | None = None  # at kin theory's strategy


@dataclass(frozen=True, eq=False)
class Verdict:
    verdict: str
    explanation: str
    effective: Floats
    attractor: str = "unresolved"
    theory: Floats | None = None
    kind: str | None = None  # of the singular strategy in `theory`
    only_local: bool = False  # whether that is an ESS which a distant mutant is known to invade
    distance: float | None = None
    ideal_free: bool | None = None
    morphs: tuple[MorphShare, ...] = ()
    coalition: Floats | None = None  # morph by component
    changes: tuple[dict[str, Any], ...] = ()
    invader: Invader | None = None  # the fittest mutant found against the final community
    effective_error: Floats | None = None  # standard errors; None without chaos or noise
    theory_error: Floats | None = None
    coalition_error: Floats | None = None
    theory_from_endpoint: bool = False  # whether theory's search was started at the endpoint
    theory_kind: str = "deterministic"
    fluctuation: Fluctuation | None = None
    interacting: bool = False  # whether morphs are distinct in a trait that others feel
    # What `distance` was measured with: see `TraitSpace.distance`.
    logarithmic: np.ndarray | bool = True
    yardsticks: Floats | float = 1.0

    @property
    def lists_morphs(self) -> bool:
        """Whether no one strategy stands for the morphs. At an ESS, one was shown to."""
        arrived = self.verdict in ("at_ess", "at_local_ess")
        return self.verdict == "branched" or (self.interacting and not arrived)

    @property
    def events(self) -> tuple[str, ...]:
        return tuple(change["text"] for change in self.changes)

    def to_dict(self, model: Model) -> dict[str, Any]:
        def named(strategy: Floats | None) -> dict[str, Any]:
            return {} if strategy is None else named_traits(model, strategy)

        def errors(strategy: Floats | None, error: Floats | None) -> dict[str, Any]:
            if strategy is None:
                return {}
            # An error that a run is too short to tell is None.
            known = named(np.zeros_like(strategy) if error is None else error)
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
            "verdict": self.verdict,
            "effective": named(self.effective),
            "theory": named(self.theory),
            "effective_error": errors(self.effective, self.effective_error),
            "theory_error": errors(self.theory, self.theory_error),
            "theory_from_endpoint": self.theory_from_endpoint,
            "theory_kind": self.theory_kind,
            "invader": None if self.invader is None else self.invader.to_dict(),
            "distance": self.distance,
            "ideal_free": self.ideal_free,
            "by_morph": self.lists_morphs,
            "morphs": [
                {
                    "traits": named(one.strategy),
                    "share": one.share,
                    "species": one.species,
                    "id": one.id,
                }
                for one in self.morphs
            ],
            "coalition": None if self.coalition is None else [named(one) for one in self.coalition],
            "coalition_error": None
            if self.coalition is None or self.coalition_error is None
            else [named(one) for one in self.coalition_error],
            "attractor": self.attractor,
            "explanation": self.explanation,
            "events": list(self.changes),
            **individuals,
        }
