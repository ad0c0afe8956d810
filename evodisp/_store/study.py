"""What a run is a run of: a model with its settings, and the grid of values that vary."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from evodisp._dynamics.kinds import dynamics_of
from evodisp._dynamics.protocol import Dynamics
from evodisp._dynamics.schema import Schema
from evodisp._model.model import Floats, Integers, Model, with_checked_values

_SWEPT_SETTINGS = ("individuals", "mutation_rate")


def swept_settings(model: Model, names: Iterable[str]) -> list[str]:
    """Those varied names that are keys of `run`. The model's own names come first."""
    own = {*model.parameters, *model.trait_slices}
    return [name for name in names if name in _SWEPT_SETTINGS and name not in own]


@dataclass(frozen=True, eq=False)
class Study:
    """A model's replicates at each point of a sweep, whose last varied name changes fastest."""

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
    def dynamics(self) -> Dynamics:
        return dynamics_of(self.model)

    @property
    def schema(self) -> Schema:
        return self.dynamics.schema

    @property
    def main_settings(self) -> dict[str, float | str]:
        """The values of the settings that only this kind of dynamics has."""
        return {name: getattr(self.model.run, name) for name in self.dynamics.settings}

    @property
    def budget(self) -> float:
        """How far each replicate is to go: in mutations, or in the model's time."""
        return self.schema.budget(self.model)

    @property
    def repeats(self) -> int:
        """The number of replicates at each point."""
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
            **{name: len(labels) for name, labels in self.schema.axes().items()},
            "species": len(self.model.species),
            "slot": self.model.compartments // len(self.model.landscape.patches),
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

    def with_settings_at(self, point: int) -> Model:
        """The model with only the point's varied settings, which suffices to read its histories."""
        values = self.values_at(point)
        settings = {name: values[name] for name in swept_settings(self.model, self.vary)}
        return self.model.with_settings(**settings) if settings else self.model

    def model_at(self, point: int, *, check: bool = False) -> Model:
        """The model at a point. Only with `check` is it checked again, as it was at the start."""
        model, settings = self.with_settings_at(point), swept_settings(self.model, self.vary)
        values = {k: value for k, value in self.values_at(point).items() if k not in settings}
        if not values:
            return model
        return model.with_values(values) if check else with_checked_values(model, values)

    def stream(self, replicate: int) -> np.random.SeedSequence:
        # Keyed by (point, repeat), so that more repeats leave the earlier ones as they were.
        return np.random.SeedSequence(self.seed, spawn_key=divmod(replicate, self.repeats))
