"""What a run is a run of: a model with its settings, and the grid of values that vary."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from evodisp._model.model import Floats, Integers, Model, with_checked_values


@dataclass(frozen=True, eq=False)
class Study:
    """Replicates are numbered point by point, and the last varied name changes fastest."""

    model: Model
    vary: Mapping[str, tuple[float, ...]]
    versions: Mapping[str, str]

    @property
    def seed(self) -> int:
        assert self.model.run.seed is not None, "a study's seed is drawn before it starts"
        return self.model.run.seed

    @property
    def latest_release(self) -> str:
        """The last version of evodisp to work on it."""
        return self.versions.get("evodisp", "").split(", ")[-1]

    @property
    def budget(self) -> int:
        return self.model.run.mutations

    @property
    def repeats(self) -> int:
        """Replicates at each point."""
        return self.model.run.replicates

    @property
    def points(self) -> int:
        return math.prod(len(values) for values in self.vary.values())

    @property
    def size(self) -> int:
        return self.points * self.repeats

    @property
    def widths(self) -> dict[str, int]:
        """The lengths of the tables' further axes."""
        return {
            "trait": len(self.model.trait_labels),
            "patch": len(self.model.landscape.patches),
            "stage": len(self.model.named_stages),
            "compartment": self.model.compartments,
        }

    def values_at(self, point: int) -> dict[str, float]:
        found = {}
        for name, values in reversed(list(self.vary.items())):
            point, index = divmod(point, len(values))
            found[name] = values[index]
        return {name: found[name] for name in self.vary}

    def values_of(self, replicates: Integers) -> Floats:
        """Replicate by varied name."""
        table = np.empty((len(replicates), len(self.vary)))
        points = replicates // self.repeats
        for column, values in reversed(list(enumerate(self.vary.values()))):
            points, index = np.divmod(points, len(values))
            table[:, column] = np.asarray(values)[index]
        return table

    def model_at(self, point: int) -> Model:
        """It is not checked again: every point was, before the study began."""
        return with_checked_values(self.model, self.values_at(point)) if self.vary else self.model

    def stream(self, replicate: int) -> np.random.SeedSequence:
        # Keyed by (point, repeat), so that more repeats leave the earlier ones as they were.
        return np.random.SeedSequence(self.seed, spawn_key=divmod(replicate, self.repeats))
