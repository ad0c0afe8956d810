"""What a local solver does: it follows selection to a singular point, and looks round there."""

from dataclasses import dataclass
from typing import Protocol

from evodisp._model.model import Floats
from evodisp._theory.findings.selection import Doubt
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.point import Attraction


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """What a solver finds around a singular point."""

    resident: Resident  # at the best estimate of the point
    standard_error: Floats  # of that estimate, as in `Singular`
    nearby: list[Trial]  # mutants of each evolving morph, in the components that are free
    leaving: list[Trial]  # mutants that leave a bound, a kink or a limit
    attraction: Attraction
    doubt: Doubt | None  # why an invader may have been missed, if none was found


class LocalSolver(Protocol):
    def descend(self, selection: Selection, start: Resident, repellers: bool) -> Resident | None:
        """Follow selection to a singular point or, with `repellers`, go to one of any kind nearby.

        It stops early at a resident that needs the other solver. None means that there is no point.
        """

    def look_around(
        self, selection: Selection, resident: Resident, attraction: Attraction | None
    ) -> Neighbourhood:
        """Try nearby mutants, and tell whether the point attracts unless that is given."""
