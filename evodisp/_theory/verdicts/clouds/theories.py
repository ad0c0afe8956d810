"""What the two theories expect of a population of individuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import Sweep
from evodisp._model.model import Floats, Model
from evodisp._model.strategy import strategy_from
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.ess import SingularStrategy, find_ess
from evodisp._theory.verdicts.endpoint import NEAR
from evodisp._theory.verdicts.target import Target


@dataclass(frozen=True, eq=False)
class Prediction:
    """A singular strategy that attracts."""

    theory: str  # "kin" or "deterministic"
    strategy: Floats
    kind: str  # "ess" or "branching"
    yardsticks: Floats
    is_only_local: bool  # whether a distant mutant invades it
    coalition: Floats | None
    error: Floats | None = None
    from_endpoint: bool = False
    relatedness: float | None = None


class Theories:
    """Each is solved once from the model alone. What cannot be worked out is told in `trouble`."""

    def __init__(self, model: Model, sweep: Sweep | None = None) -> None:
        self._model, self._sweep = model, sweep
        self.trouble = ""

    @cached_property
    def _selection(self) -> Selection:
        return Selection(self._model.with_settings(individuals=None), self._sweep)

    @cached_property
    def _initial_target(self) -> Target | None:
        selection = self._selection
        return Target.reached_from(selection, selection.start()[1], from_endpoint=False)

    @cached_property
    def _kin_strategies(self) -> tuple[SingularStrategy, ...] | None:
        found = find_ess(self._model)
        return found.strategies if found.theory_kind == "kin" else None

    @property
    def has_kin(self) -> bool:
        return self._kin_strategies is not None

    def kin(self, effective: Floats) -> Prediction | None:
        """The nearest attracting strategy that no repeller cuts off from the run."""
        model, space = self._model, self._selection.space
        points = [(strategy_from(model, one.traits), one) for one in self._kin_strategies or ()]
        repellers = [place for place, one in points if not one.attracting]
        points.sort(
            key=lambda point: abs(space.position(point[0]) - space.position(effective)).max()
        )
        for place, one in points:
            beyond = any(((place - other) * (effective - other) < 0).all() for other in repellers)
            if one.attracting and not beyond:
                members = one.coalition and [strategy_from(model, m) for m in one.coalition]
                return Prediction(
                    "kin",
                    place,
                    one.kind,
                    space.yardsticks,
                    is_only_local=one.kind == "ess" and one.invader is not None,
                    coalition=np.array(members) if members else None,
                    relatedness=one.relatedness,
                )
        return None

    def deterministic(self, effective: Floats, *, split: bool) -> Prediction | None:
        """Where selection on continuous densities leads from the run's traits."""
        try:
            target = self._target_for(effective, split)
            if target is None or target.point.kind not in ("ess", "branching"):
                return None
            return Prediction(
                "deterministic",
                target.strategy,
                target.point.kind,
                target.yardsticks,
                is_only_local=target.point.kind == "ess" and target.is_only_local,
                coalition=target.coalition,
                error=target.error,
                from_endpoint=target.from_endpoint,
            )
        except InputError as error:
            self.trouble = str(error)
            return None

    def _target_for(self, effective: Floats, split: bool) -> Target | None:
        selection, known = self._selection, self._initial_target
        if known and not known.point.isolated:
            known = None
        if known and (
            known.distance(effective) < NEAR or (split and known.point.kind == "branching")
        ):
            return known
        found = Target.reached_from(
            selection, selection.start(selection.space.position(effective))[1]
        )
        if found is None or (known and known.distance(found.strategy) < NEAR + 2 * known.blur):
            return known
        return found
