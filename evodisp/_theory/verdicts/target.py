"""The singular point that an endpoint is compared with."""

from functools import cached_property

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT
from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.selection.global_search import search_globally
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.coalitions import coalition_after
from evodisp._theory.singular.local import classify, descend
from evodisp._theory.singular.noisy.location import EFFORT
from evodisp._theory.singular.point import Singular, member_errors, members, standard_errors
from evodisp._theory.words import traits_text


class Target:
    """A singular point, with what a verdict needs of it. Costly parts wait until asked for."""

    def __init__(self, selection: Selection, resident: Resident, *, from_endpoint: bool) -> None:
        self._selection, self.from_endpoint = selection, from_endpoint
        self.point = classify(selection, resident)
        self.strategy = selection.strategy_of(self.point.resident)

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
        model = self._selection.model
        errors = None if self.error is None else named_traits(model, self.error)
        return traits_text(named_traits(model, self.strategy), errors=errors)

    def distance(self, strategy: Floats) -> float:
        return float(self._selection.space.distance(strategy, self.strategy, self.yardsticks))

    @cached_property
    def _after_branching(self) -> Singular | None:
        branches = self.point.kind == "branching"
        return coalition_after(self._selection, self.point) if branches else None

    @property
    def coalition(self) -> Floats | None:
        """Where branching ends."""
        after = self._after_branching
        return None if after is None else members(self._selection, after.resident)

    @property
    def coalition_error(self) -> Floats | None:
        after = self._after_branching
        return None if after is None else member_errors(self._selection, after)

    @cached_property
    def yardsticks(self) -> Floats:
        return yardsticks(self._selection, self.point.resident, self.strategy == 0)

    @cached_property
    def is_only_local(self) -> bool:
        """Whether a distant mutant invades the point itself."""
        resident = self.point.resident
        return any(search_globally(self._selection, resident, k).invades for k in resident.evolving)

    @cached_property
    def error(self) -> Floats | None:
        """Standard errors, on a resident that never repeats."""
        return (
            None
            if self.point.resident.accuracy.is_smooth
            else standard_errors(self._selection, self.point)
        )

    @property
    def resolution(self) -> Floats:
        """The standard error of any place that rests on one of a run's own, shorter, paths."""
        error = np.zeros_like(self.strategy) if self.error is None else np.nan_to_num(self.error)
        return error * 2 ** (EFFORT / 2)

    @cached_property
    def blur(self) -> float:
        """The distance within which a run cannot tell the sign of selection, with theory's own."""
        errors = self.resolution * (1 + 2 ** (-EFFORT / 2))
        return self.distance(self.strategy + SIGNIFICANT * errors)
