"""What is said of where a replicate ended."""

from dataclasses import dataclass
from typing import Any

from evodisp._model.model import Floats, Model
from evodisp._model.strategy import named_traits
from evodisp._theory.verdicts.endpoint import MorphShare


@dataclass(frozen=True, eq=False)
class Verdict:
    verdict: str
    explanation: str
    effective: Floats
    attractor: str = "unresolved"
    theory: Floats | None = None
    kind: str | None = None  # of the singular strategy in `theory`
    distance: float | None = None
    ideal_free: bool | None = None
    morphs: tuple[MorphShare, ...] = ()
    coalition: Floats | None = None  # morph by component
    changes: tuple[dict[str, Any], ...] = ()

    @property
    def events(self) -> tuple[str, ...]:
        return tuple(change["text"] for change in self.changes)

    def to_dict(self, model: Model) -> dict[str, Any]:
        def named(strategy: Floats | None) -> dict[str, Any]:
            return {} if strategy is None else named_traits(model, strategy)

        return {
            "verdict": self.verdict,
            "effective": named(self.effective),
            "theory": named(self.theory),
            "distance": self.distance,
            "ideal_free": self.ideal_free,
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
            "attractor": self.attractor,
            "explanation": self.explanation,
            "events": list(self.changes),
        }
