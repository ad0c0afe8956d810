"""The noisy solver, which goes by the signs of selection and then by its batch means."""

import numpy as np

from evodisp._theory.findings.selection import Doubt
from evodisp._theory.selection.invaders import Trial, leaving_bounds
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.noisy.curvature import curvature, has_valley
from evodisp._theory.singular.noisy.location import Located, locate
from evodisp._theory.singular.noisy.signs import follow_signs
from evodisp._theory.singular.point import Attraction
from evodisp._theory.singular.solver import LocalSolver, Neighbourhood


class NoisySolver(LocalSolver):
    """Finds and classifies singular points where the selection gradient has a standard error."""

    def descend(self, selection: Selection, start: Resident, repellers: bool) -> Resident | None:
        if repellers:
            found = locate(selection, start)
            return found.resident if found.is_placed else None
        near = follow_signs(selection.with_short_paths(), start)
        near = near and selection.measure(near.position, near.state)
        end = follow_signs(selection, near or start)
        return None if end is None or selection.has_run_away(end) else end

    def look_around(
        self, selection: Selection, resident: Resident, attraction: Attraction | None
    ) -> Neighbourhood:
        point = _located(selection, resident)
        resident = point.resident
        trials = [curvature(selection, point, morph) for morph in resident.evolving.tolist()]
        leaving = leaving_bounds(selection, resident)
        is_inert = (selection.is_free(resident) & (resident.gross == 0)).any()
        return Neighbourhood(
            resident=resident,
            standard_error=point.standard_error,
            nearby=trials,
            leaving=leaving,
            attraction=attraction or Attraction(point.attracting, point.isolated and not is_inert),
            doubt=_doubt(point, trials, leaving),
        )


def _located(selection: Selection, resident: Resident) -> Located:
    """The singular point near a resident, which has no place if it is a false coalition.

    Morphs that are alike keep their shares for longer than a path lasts, and so may seem to be a
    singular coalition. In a true one, the mutants between them fail.
    """
    point = locate(selection, resident)
    free = selection.is_acting(point.resident)
    kinds = np.bincount(resident.state.species[free.any(axis=1)], minlength=1).max()
    if kinds > 1 and point.is_placed and not has_valley(point.resident):
        return Located(point.resident, np.where(free, np.nan, 0.0), None)
    return point


def _doubt(point: Located, trials: list[Trial], leaving: list[Trial]) -> Doubt | None:
    """Why an invader may have been missed.

    There is no doubt if the point has a place, each pair of nearby mutants has a sign or is
    neutral, and each bound is seen to hold, or to attract.
    """
    if not point.is_placed:
        return Doubt.SLOPE_HIDDEN
    pairs = (trial.advantage[1:] for trial in trials)
    is_curved = not any((pair.is_unresolved | np.isnan(pair.value)).any() for pair in pairs)
    is_held = point.attracting or all(
        point.resident.direction[trial.morph].any() or trial.advantage.is_negative.any()
        for trial in leaving
    )
    return None if is_curved and is_held else Doubt.FITNESS_HIDDEN
