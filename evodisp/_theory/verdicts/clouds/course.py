"""What the traits of a cloud did in the second half of its run."""

from functools import cached_property

import numpy as np

from evodisp._engine.cloud import Cloud
from evodisp._model.model import Floats, Model
from evodisp._theory.verdicts.clouds.averages import average, second_half
from evodisp._theory.verdicts.clouds.clusters import in_steps

_TREND = 2.5  # a random walk's exceeds this one time in 20, and a settled series' hardly ever
SETTLED = 8.0  # independent values; a random walk seems to have so many one time in 100
_FREE_TO_MOVE = 10.0  # substitutions that a neutral trait would have had
_CONFINED = 0.25  # of a neutral trait's variance through time; it has less one time in 14


class Course:
    """How the mean over individuals moved. Arrays have a value for each trait component."""

    def __init__(self, model: Model, cloud: Cloud) -> None:
        self._model, self._cloud, self._rows = model, cloud, second_half(cloud)
        samples = cloud.samples
        self.late = average(samples.mean[self._rows])
        self.spread: Floats = samples.sd[self._rows].mean(axis=0)
        self.start: Floats = samples.mean[0]
        # Trends are measured on the scale of mutation, where drift is the same at every value.
        steps = in_steps(model, samples.mean)
        self._late_steps, self._all_steps = average(steps[self._rows]), average(steps)

    @property
    def direction(self) -> Floats:
        """1 or -1 where the mean still moves one way, by more than drift would; else 0."""
        return _significant(self._late_steps.trend)

    @property
    def overall_direction(self) -> Floats:
        """The same over the whole run, which shows slower movement."""
        return _significant(self._all_steps.trend)

    @cached_property
    def substitutions(self) -> float:
        """The substitutions of a neutral component in the second half: the mutants per head."""
        model, cloud = self._model, self._cloud
        evolving = [any(t.species == one.name for t in model.traits) for one in model.species]
        density = cloud.samples.abundance[:, evolving].sum(axis=(1, 2)).mean()
        heads = density * model.run.individuals
        return float(cloud.mutations / 2 / heads / len(model.trait_labels))

    @property
    def independent(self) -> Floats:
        """How many independent values the second half is worth: at most one a substitution."""
        return np.minimum(self.late.independent, max(self.substitutions, 1.0))

    @property
    def was_free_to_move(self) -> bool:
        """Whether there were enough mutants: without them, traits stand still anyway."""
        return self.substitutions >= _FREE_TO_MOVE

    @property
    def is_held(self) -> np.ndarray:
        """Whether the mean keeps coming back, or strays much less than a neutral one would."""
        # About its own mean, a random walk of n unit steps has a variance of n / 6.
        confined = self._late_steps.scatter**2 < _CONFINED * self.substitutions / 6
        return confined | (self._late_steps.independent >= SETTLED)


def _significant(trend: Floats) -> Floats:
    return np.where(abs(trend) > _TREND, np.sign(trend), 0.0)
