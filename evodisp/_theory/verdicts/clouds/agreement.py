"""Whether the mean over individuals agrees with theory, given its error and their spread."""

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._model.model import Model
from evodisp._model.strategy import named_traits
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Advice, Goal, MeanTrait, Remark
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.selection.space import differences
from evodisp._theory.verdicts.clouds.averages import BATCHES
from evodisp._theory.verdicts.clouds.course import SETTLED, Course
from evodisp._theory.verdicts.target import Target
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import traits_text

_ERRORS = 3.0  # standard errors within which a difference is put down to chance
_FURTHEST = 0.25  # five steps: however large the error and spread, no mean further off has arrived
_MOST_ERROR = 0.2  # four steps: a mean with a larger standard error is near theory only by chance


def compared(model: Model, seen: Verdict, course: Course, theory: Target | Note) -> Verdict:
    """The verdict on the mean, given theory's point or the reason why it has none."""
    if np.isnan(course.late.error).any():
        return seen.noting(MeanTrait.TOO_FEW_SAMPLES(samples=BATCHES), Advice.MORE_TIME())
    mean, errors = named_traits(model, seen.effective), named_traits(model, course.late.error)
    seen = seen.noting(MeanTrait.VALUE(mean=traits_text(mean, 4, errors)))
    if isinstance(theory, Note):
        if course.direction.any() and theory.finding is not Remark.FLAT:
            return seen.concluded(VerdictKind.APPROACHING, MeanTrait.MOVING(), theory)
        return seen.noting(theory)
    verdict = _against(model, seen, course, theory)
    is_open = verdict.verdict in (VerdictKind.APPROACHING, VerdictKind.UNRESOLVED)
    if is_open or course.independent.min() >= SETTLED:
        return verdict
    return verdict.noting(MeanTrait.ROUGH_ERROR())


def _against(model: Model, seen: Verdict, course: Course, target: Target) -> Verdict:
    """The first verdict that fits. Sizes are for each component, in the units of distance."""

    def from_target(strategy: Floats) -> Floats:
        return differences(strategy, target.strategy, seen.logarithmic, target.yardsticks)

    name = Goal.BRANCHING_POINT_OF_THEORY if target.branches else Goal.ESS_OF_THEORY
    traits = traits_text(named_traits(model, target.strategy), 4)
    goal, late = name(theory=seen.theory_kind, strategy=traits), course.late
    both = np.hypot(late.error, np.nan_to_num(target.standard_error))
    error, spread, shift = (
        from_target(target.strategy + size) for size in (both, course.spread, late.shift)
    )
    apart, width = from_target(late.mean), spread + model.run.ess_tolerance
    allowed, towards = width + _ERRORS * error, np.sign(target.strategy - late.mean)
    far = apart > allowed
    # Near theory, a movement within the population's own width does not matter.
    moving = (course.direction != 0) & (far | (shift > width))
    if moving.any():
        is_leaving = (course.direction == -towards)[moving & far].any()
        way = MeanTrait.MOVING_AWAY if is_leaving else MeanTrait.MOVING_TOWARDS
        return seen.concluded(VerdictKind.APPROACHING, way(goal=goal), Advice.MORE_TIME())
    has_left = from_target(course.start) + allowed < apart
    if course.was_free_to_move and (far & (course.is_held | has_left)).any():
        return seen.concluded(VerdictKind.DEPARTS, MeanTrait.DEPARTS(goal=goal))
    if not (far | (apart > _FURTHEST) | (error > _MOST_ERROR)).any():
        return _agreeing(seen.noting(MeanTrait.AGREES(goal=goal)), target)
    if ((apart > width) & (course.overall_direction == towards)).any():
        moved = MeanTrait.HAS_MOVED_TOWARDS(goal=goal)
        return seen.concluded(VerdictKind.APPROACHING, moved, Advice.MORE_TIME())
    if not course.was_free_to_move:
        return seen.noting(MeanTrait.TOO_FEW_MUTANTS(goal=goal))
    if far.any():
        return seen.noting(MeanTrait.MAY_DRIFT_ON(goal=goal), Advice.MORE_TIME())
    return seen.noting(MeanTrait.TOO_WIDE(goal=goal))


def _agreeing(seen: Verdict, target: Target) -> Verdict:
    if target.branches:
        return seen.concluded(VerdictKind.APPROACHING, MeanTrait.NOT_BRANCHED())
    if target.is_only_local:
        return seen.concluded(VerdictKind.AT_LOCAL_ESS, MeanTrait.INVADABLE())
    return seen.concluded(VerdictKind.AT_ESS)
