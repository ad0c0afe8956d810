"""The smooth solver, which takes derivatives of selection by small differences."""

import numpy as np

from evodisp._theory.findings.selection import Doubt
from evodisp._theory.selection.invaders import leaving_bounds, nearby, sees_every_direction
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.point import Attraction
from evodisp._theory.singular.smooth.attraction import attraction_of
from evodisp._theory.singular.smooth.descent import descend_smoothly
from evodisp._theory.singular.solver import LocalSolver, Neighbourhood


class SmoothSolver(LocalSolver):
    def descend(self, selection: Selection, start: Resident, repellers: bool) -> Resident | None:
        return descend_smoothly(selection, start, repellers)

    def look_around(
        self, selection: Selection, resident: Resident, attraction: Attraction | None
    ) -> Neighbourhood:
        trials = [nearby(selection, resident, morph) for morph in resident.evolving.tolist()]
        is_conclusive = all(
            trial.is_flat or sees_every_direction(selection, resident, trial.morph)
            for trial in trials
        )
        return Neighbourhood(
            resident=resident,
            standard_error=np.zeros_like(resident.position),
            nearby=trials,
            leaving=leaving_bounds(selection, resident),
            attraction=attraction or attraction_of(selection, resident),
            doubt=None if is_conclusive else Doubt.TOO_MANY_DIRECTIONS,
        )
