"""A community at one moment, as Python holds it."""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask
from evodisp._engine.equations.community import (
    APERIODIC,
    CYCLE,
    EQUILIBRIUM,
    STOCHASTIC,
    UNRESOLVED,
)
from evodisp._engine.lineage import ATTRACTORS, AttractorKind


@dataclass(frozen=True, eq=False)
class State:
    """The morphs of a community and their densities. The first are one of each species, in the
    model's order.
    """

    species: Integers  # of each morph
    traits: Floats  # morph by component; only those of its own species matter
    density: Floats  # morph by compartment; on a cycle, at the start of a period
    dormant: Floats  # likewise: the density at which a population that dropped out would return
    attractor: int = UNRESOLVED  # the code of its `kind`
    period: float = 0.0
    # Without forcing, a period ends at a peak of one total: this is its index, and the share of
    # the period between that peak and the one before.
    marker: int = 0
    gap: float = 0.0

    def with_morphs(self, rows: Integers | list[int]) -> "State":
        """A copy with only these morphs, in this order. One may be repeated."""
        return replace(
            self,
            species=self.species[rows],
            traits=self.traits[rows],
            density=self.density[rows],
            dormant=self.dormant[rows],
        )

    @property
    def kind(self) -> AttractorKind:
        return ATTRACTORS[self.attractor]

    @property
    def is_settled(self) -> bool:
        """Whether it is on an attractor, so that invasion fitness has a meaning."""
        return self.attractor in (EQUILIBRIUM, CYCLE, APERIODIC, STOCHASTIC)

    @property
    def lives(self) -> Mask:
        """For each morph, whether it has any density."""
        return np.asarray(self.density.any(axis=1))

    @property
    def is_on_path(self) -> bool:
        """Whether it never repeats, so that whatever is measured on it has a standard error."""
        return self.attractor in (APERIODIC, STOCHASTIC)
