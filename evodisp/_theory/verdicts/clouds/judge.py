"""Whether a population of individuals has come to where theory says, or why not.

The evidence is the run's own course. No mutant is tried against it, since in a finite population
invasion fitness is what is in question.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._base.errors import InputError
from evodisp._engine.cloud import Cloud
from evodisp._engine.ecology import Sweep
from evodisp._engine.lineage import AttractorKind, Stop
from evodisp._model.model import Model
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Advice, Branching, Extinction, MeanTrait, Unjudged
from evodisp._theory.kinds import TheoryKind
from evodisp._theory.selection.selection import Selection
from evodisp._theory.verdicts.clouds.agreement import compared
from evodisp._theory.verdicts.clouds.averages import late_mean
from evodisp._theory.verdicts.clouds.clusters import final_clusters, lasting_split
from evodisp._theory.verdicts.clouds.course import Course
from evodisp._theory.verdicts.endpoint import NEAR
from evodisp._theory.verdicts.target import Target, Targets
from evodisp._theory.verdicts.verdict import Fluctuation, Verdict, VerdictKind


class CloudJudge:
    """Judges the replicates of one model, each without regard to the others."""

    def __init__(self, model: Model, sweep: Sweep | None = None) -> None:
        self._model, self._sweep = model, sweep
        self._logarithmic = np.array([t.scale == "log" for t in model.traits for _ in t.labels])

    @cached_property
    def _targets(self) -> Targets:
        """Those of kin theory where it applies, and otherwise of the deterministic one."""
        return Targets(Selection.of(self._model, self._sweep))

    @cached_property
    def _targets_without_kin(self) -> Targets:
        return Targets(Selection.of(self._model.with_settings(individuals=None), self._sweep))

    def judge(self, cloud: Cloud) -> Verdict:
        unknown = np.full(len(self._logarithmic), np.nan)
        seen = Verdict(
            effective=late_mean(cloud),
            effective_error=unknown,
            logarithmic=self._logarithmic,
            fluctuation=Fluctuation(unknown, unknown),
        )
        if cloud.stop == Stop.EXTINCT:
            notes = *self._losses(cloud), Advice.MORE_INDIVIDUALS()
            seen = replace(seen, attractor=AttractorKind.EXTINCT)
            return seen.concluded(VerdictKind.EXTINCT, *notes)
        if cloud.stop not in (Stop.BUDGET, Stop.UNFINISHED):
            return seen.noting(Unjudged.STOPPED(time=cloud.time, message=cloud.message))
        if not len(cloud.samples.time):
            return seen.noting(Unjudged.not_started(cloud.message))
        return self._conclusion(seen, cloud)

    def _conclusion(self, seen: Verdict, cloud: Cloud) -> Verdict:
        """Every claim about a living population is made here."""
        model = self._model
        course, split = Course(model, cloud), lasting_split(model, cloud)
        seen = replace(
            seen,
            attractor=AttractorKind.STOCHASTIC,
            effective_error=course.late.error,
            morphs=final_clusters(model, cloud, np.zeros_like(split)),
            fluctuation=Fluctuation(course.spread, course.independent),
        )
        try:
            seen = replace(seen, theory_kind=self._targets.selection.theory.kind)
            verdict = self._with_theory(seen, cloud, course, split)
        except InputError as error:
            verdict = compared(model, seen, course, Unjudged.NO_THEORY(error=str(error)))
        verdict = verdict.noting(*self._losses(cloud), *self._local_losses(cloud))
        if split.any() and verdict.verdict != VerdictKind.BRANCHED:
            return verdict.noting(MeanTrait.UNPREDICTED_CLUSTERS())
        return verdict

    def _with_theory(self, seen: Verdict, cloud: Cloud, course: Course, split: Mask) -> Verdict:
        target = deterministic = _target(self._targets, seen.effective, split)
        if seen.theory_kind == TheoryKind.KIN:
            deterministic = None
            with suppress(InputError):
                deterministic = _target(self._targets_without_kin, seen.effective, split)
        fluctuation = Fluctuation(
            course.spread,
            course.independent,
            deterministic.strategy if deterministic else None,
            target.point.resident.environment.relatedness if target else None,
        )
        seen = replace(seen, fluctuation=fluctuation)
        if target is None:
            return compared(self._model, seen, course, MeanTrait.NO_ATTRACTOR())
        seen = target.beside(seen)
        if split.any() and (target.branches or target.is_only_local):
            clusters = final_clusters(self._model, cloud, split)
            return _branched(replace(seen, morphs=clusters), target)
        return compared(self._model, seen, course, target)

    def _losses(self, cloud: Cloud) -> Iterator[Note]:
        """A finding on each species that is gone at the end."""
        gone = cloud.samples.abundance.sum(axis=2) == 0
        times = cloud.samples.time[gone.argmax(axis=0)]
        for species, time, is_lost in zip(self._model.species, times, gone[-1], strict=True):
            if is_lost:
                loss = Extinction.BY_TIME if time else Extinction.FROM_THE_START
                yield loss(species=species.name, time=time)

    def _local_losses(self, cloud: Cloud) -> Iterator[Note]:
        """A species that does not move never returns to a patch, which changes the ecology."""
        first, last = (self._model.by_patch(cloud.maps.density[k]) > 0 for k in (0, -1))
        for k, species in enumerate(self._model.species):
            held, lost = first[k].sum(), (first[k] & ~last[k]).sum()
            if not species.moves and 0 < lost < held:
                yield Extinction.LOCAL(species=species.name, lost=lost, held=held)


def _target(targets: Targets, mean: Floats, split: Mask) -> Target | None:
    """The ESS or branching point that selection leads to from the mean, or that it split at."""
    selection, target = targets.selection, targets.initial
    if not (target and ((target.branches and split.any()) or target.distance(mean) < NEAR)):
        target = targets.reached_from(selection.start(selection.space.position(mean))[1]) or target
    return target if target and (target.is_ess or target.branches) else None


def _branched(seen: Verdict, target: Target) -> Verdict:
    seen = seen.concluded(VerdictKind.BRANCHED, Branching.CLUSTERS(kinds=len(seen.morphs)))
    if target.coalition is None:
        return replace(seen, distance=None)
    clusters = np.array([one.strategy for one in seen.morphs])
    distance = target.coalition.distance(clusters, target.yardsticks)
    note = Branching.ENDS_WITH(coalition=target.coalition.text(4), distance=distance)
    return replace(seen, distance=distance).noting(note)
