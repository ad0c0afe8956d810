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
from evodisp._engine.ecology import State, Sweep
from evodisp._engine.lineage import AttractorKind, Stop
from evodisp._model.model import Model
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Advice, Branching, Extinction, MeanTrait, Unjudged
from evodisp._theory.kinds import TheoryKind, VerdictKind
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.coalitions import is_too_large
from evodisp._theory.verdicts.branching import other_end
from evodisp._theory.verdicts.clouds.agreement import compared
from evodisp._theory.verdicts.clouds.averages import late_mean
from evodisp._theory.verdicts.clouds.clusters import final_clusters, lasting_split
from evodisp._theory.verdicts.clouds.course import Course
from evodisp._theory.verdicts.endpoint import NEAR, MorphShare
from evodisp._theory.verdicts.target import Coalition, Target, Targets
from evodisp._theory.verdicts.verdict import Fluctuation, Verdict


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
            deterministic.strategy if deterministic and not deterministic.is_flat.all() else None,
            target.point.resident.environment.relatedness if target else None,
        )
        seen = replace(seen, fluctuation=fluctuation)
        if target is None:
            return compared(self._model, seen, course, MeanTrait.NO_ATTRACTOR())
        if target.is_flat.all():
            return compared(self._model, seen, course, target.flat_note)
        seen, split = target.beside(seen), split & ~target.is_flat
        if split.any() and (target.branches or target.is_only_local):
            clusters = final_clusters(self._model, cloud, split)
            verdict = self._branched(replace(seen, morphs=clusters), target)
        else:
            verdict = compared(self._model, seen, course, target)
        return verdict.noting(target.flat_note) if target.is_flat.any() else verdict

    def _branched(self, seen: Verdict, target: Target) -> Verdict:
        """The verdict on clusters, beside the coalition that selection leads them to."""
        seen = seen.concluded(VerdictKind.BRANCHED, Branching.CLUSTERS(kinds=len(seen.morphs)))
        clusters = np.where(target.is_flat, np.nan, [one.strategy for one in seen.morphs])
        coalition = predicted = target.coalition
        if predicted is None or predicted.distance(clusters, target.yardsticks) > NEAR:
            own = _coalition_from(self._targets.selection, target.point.resident.state, seen.morphs)
            if own and own.is_protected and own.point.invader is None:
                members = np.where(target.is_flat, np.nan, own.members)
                is_predicted = predicted and predicted.distance(members, target.yardsticks) < NEAR
                coalition = predicted if is_predicted else own
        if coalition is None:
            return replace(seen, distance=None)
        seen = replace(
            seen,
            coalition=coalition.members,
            coalition_error=coalition.errors,
            theory_from_endpoint=seen.theory_from_endpoint or coalition is not predicted,
            distance=coalition.distance(clusters, target.yardsticks),
        )
        ends = Branching.ENDS_WITH(coalition=coalition.text(4), distance=seen.distance)
        return seen.noting(ends, *other_end(coalition, predicted))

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
    return target.without_flat_traits() if target and (target.is_ess or target.branches) else None


def _coalition_from(
    selection: Selection, state: State, clusters: tuple[MorphShare, ...]
) -> Coalition | None:
    """Where selection takes the clusters, once they have shared out a monomorphic community."""
    names = [species.name for species in selection.model.species]
    species, shares, traits = list(range(len(names))), [1.0] * len(names), list(state.traits)
    placed: set[int] = set()
    for cluster in clusters:
        k = names.index(cluster.species)
        own = np.where(np.isnan(cluster.strategy), state.traits[k], cluster.strategy)
        if k in placed:
            species, shares, traits = [*species, k], [*shares, cluster.share], [*traits, own]
        else:  # the first morphs are one of each species
            shares[k], traits[k] = cluster.share, own
            placed.add(k)
    density = state.density[species] * np.array(shares)[:, None]
    state = replace(state, species=np.array(species), density=density, dormant=0 * density)
    if is_too_large(selection, state):
        return None
    start = selection.settle(selection.space.position(np.array(traits)), state)[1]
    return Coalition.reached_from(selection, start)
