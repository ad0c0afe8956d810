"""The singular point that an endpoint is compared with."""

from functools import cached_property

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT
from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.selection.whole_range import anywhere
from evodisp._theory.singular.classification import classify, coalition_after, members
from evodisp._theory.singular.descent import descend
from evodisp._theory.words import traits_text

_SLOPE_STEPS = 8.0  # on either side, over which a noisy gradient's slope is measured


class Target:
    """A singular point, with what a verdict needs of it. Costly parts wait until asked for."""

    def __init__(self, selection: Selection, resident: Resident, *, from_endpoint: bool) -> None:
        self._selection, self.from_endpoint = selection, from_endpoint
        self.point = classify(selection, resident)
        self.strategy = selection.strategy_of(resident)

    @classmethod
    def reached_from(
        cls,
        selection: Selection,
        start: Resident | None,
        *,
        from_endpoint: bool = True,
        repellers: bool = False,
    ) -> "Target | None":
        end = start and descend(selection, start, repellers=repellers)
        return None if end is None else cls(selection, end, from_endpoint=from_endpoint)

    def __str__(self) -> str:
        return traits_text(named_traits(self._selection.model, self.strategy))

    def distance(self, strategy: Floats) -> float:
        return float(self._selection.space.distance(strategy, self.strategy, self.yardsticks))

    @cached_property
    def coalition(self) -> Floats | None:
        """Where branching ends."""
        if self.point.kind != "branching":
            return None
        after = coalition_after(self._selection, self.point)
        return None if after is None else members(self._selection, after.resident)

    @cached_property
    def yardsticks(self) -> Floats:
        return yardsticks(self._selection, self.point.resident, self.strategy == 0)

    @cached_property
    def is_only_local(self) -> bool:
        """Whether a distant mutant invades the point itself."""
        resident = self.point.resident
        return any(anywhere(self._selection, resident, k).invades for k in resident.evolving)

    @cached_property
    def error(self) -> Floats | None:
        """On an aperiodic resident: the gradient's standard error, over its slope."""
        selection, resident = self._selection, self.point.resident
        if resident.state.kind != "aperiodic":
            return None
        space, errors = selection.space, np.zeros(len(self.strategy))
        for morph, c in zip(*selection.is_free(resident).nonzero(), strict=True):
            shift = np.zeros_like(resident.position)
            shift[morph, c] = _SLOPE_STEPS * space.step[c]
            low, high = (
                selection.move(selection.step(resident, resident.position + side), resident)
                for side in (-shift, shift)
            )
            errors[c] = np.nan
            if low and high and (rise := (high.gradient - low.gradient)[morph, c]):
                slope = rise / (high.position - low.position)[morph, c]
                errors[c] = resident.noise[morph, c] / SIGNIFICANT / abs(slope)
        return errors * space.stretch(space.position(self.strategy))
