"""What theory expects of a population of individuals."""

from dataclasses import dataclass
from functools import cached_property

from evodisp._base.errors import InputError
from evodisp._engine.ecology import Sweep
from evodisp._model.model import Floats, Model
from evodisp._theory.selection.selection import Selection
from evodisp._theory.verdicts.endpoint import NEAR
from evodisp._theory.verdicts.target import Target


@dataclass(frozen=True, eq=False)
class Prediction:
    """A singular strategy that selection leads to."""

    strategy: Floats
    kind: str  # "ess" or "branching"
    yardsticks: Floats
    is_only_local: bool  # whether a distant mutant invades it
    coalition: Floats | None
    error: Floats | None
    coalition_error: Floats | None
    from_endpoint: bool
    relatedness: float | None


class Theory:
    """Kin theory where the model has individuals and it applies, and else the deterministic one.

    As for a lineage, it is first solved from the initial strategy, knowing nothing of any run.
    """

    def __init__(self, model: Model, sweep: Sweep | None = None) -> None:
        self._model, self._sweep = model, sweep
        self.kind: str = "deterministic"  # known once something has been predicted
        self.trouble = ""  # why the last prediction could not be worked out

    @cached_property
    def _selection(self) -> Selection:
        selection = Selection.of(self._model, self._sweep)
        self.kind = selection.theory.kind
        return selection

    @cached_property
    def _initial_target(self) -> Target | None:
        selection = self._selection
        target = Target.reached_from(selection, selection.start()[1], from_endpoint=False)
        return target if target and target.point.isolated else None

    def predict(self, effective: Floats, *, split: bool) -> Prediction | None:
        """Where selection leads from a run's traits or, if it has `split`, where it branched."""
        self.trouble = ""
        try:
            target = self._target_for(effective, split)
            if target is None or target.point.kind not in ("ess", "branching"):
                return None
            point = target.point
            return Prediction(
                target.strategy,
                point.kind,
                target.yardsticks,
                is_only_local=point.kind == "ess" and target.is_only_local,
                coalition=target.coalition,
                error=target.error,
                coalition_error=target.coalition_error,
                from_endpoint=target.from_endpoint,
                relatedness=point.resident.environment.relatedness,
            )
        except InputError as error:
            self.trouble = str(error)
            return None

    def _target_for(self, effective: Floats, split: bool) -> Target | None:
        selection, known = self._selection, self._initial_target
        if known and split and known.point.kind == "branching":
            return known
        if known and known.distance(effective) < NEAR:
            return known
        here = selection.start(selection.space.position(effective))[1]
        found = Target.reached_from(selection, here)
        # Under noise, two searches for one point end some way apart.
        if found is None or (known and known.distance(found.strategy) < NEAR + 2 * known.blur):
            return known
        return found
