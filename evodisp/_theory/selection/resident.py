"""A settled community, with the selection on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask
from evodisp._engine.ecology import Accuracy, Environment, Estimate, State
from evodisp._theory.selection.surfaces import Binding


@dataclass(frozen=True, eq=False)
class Resident:
    """Arrays are morph by trait component, and 0 for the components of other species.

    Gradients are per unit of position, which is a trait's coordinate in `TraitSpace`.
    """

    environment: Environment
    position: Floats
    owned: Mask  # whether the component is one of the morph's own, and may evolve
    gradient: Estimate  # along the kinks and limits that hold the morph
    gross: Floats  # the size of the gains and losses that cancel in the gradient
    slope: Floats  # the gradient as it would be without kinks and limits
    pinned: Mask  # whether a kink or a limit fixes the component, given the others
    bindings: dict[int, Binding]  # the kinks and limits that hold each morph, if any do

    @property
    def state(self) -> State:
        return self.environment.state

    @property
    def accuracy(self) -> Accuracy:
        return self.environment.accuracy

    @cached_property
    def direction(self) -> Floats:
        """The sign of selection, or 0 where it has none."""
        return self.gradient.sign

    @cached_property
    def evolving(self) -> Integers:
        """The morphs that have traits."""
        return np.flatnonzero(self.owned.any(axis=1))


def make_same_environment(first: Environment, second: Environment) -> bool:
    """Whether two communities of the same morphs have the same kind of attractor, and the same mean
    densities to within their error.
    """
    if first.state.kind != second.state.kind:
        return False
    ours, theirs = first.mean_densities, second.mean_densities
    return bool((abs(ours.value - theirs.value) <= ours.error).all())
