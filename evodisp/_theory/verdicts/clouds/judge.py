"""Whether a cloud of individuals has come to where theory says, or why not.

The evidence is the run's own course. No mutant is tried against it, since in a finite population
invasion fitness is what is in question.
"""

from dataclasses import replace

import numpy as np

from evodisp._engine.cloud import Cloud
from evodisp._engine.ecology import Sweep
from evodisp._model.model import Floats, Model
from evodisp._model.strategy import named_traits
from evodisp._theory.selection.space import differences
from evodisp._theory.verdicts.clouds.averages import BATCHES, late_mean
from evodisp._theory.verdicts.clouds.clusters import final_clusters, lasting_split
from evodisp._theory.verdicts.clouds.course import SETTLED, Course
from evodisp._theory.verdicts.clouds.theory import Prediction, Theory
from evodisp._theory.verdicts.verdict import Fluctuation, Verdict
from evodisp._theory.words import coalition_text, traits_text

_ERRORS = 3.0  # standard errors within which a difference is put down to chance
_FURTHEST = 0.25  # five steps: however large the error and spread, no mean further off has arrived
_BLURRED = 0.2  # four steps: a mean with a larger standard error is near theory only by chance
_LONGER = "Resume with a later `until`."


class CloudJudge:
    """Judges the replicates of one model, each without regard to the others."""

    def __init__(self, model: Model, sweep: Sweep | None = None) -> None:
        self._model, self._theory = model, Theory(model, sweep)
        self._without_kin = Theory(model.with_settings(individuals=None), sweep)
        self._logarithmic = np.array([t.scale == "log" for t in model.traits for _ in t.labels])

    def judge(self, cloud: Cloud) -> Verdict:
        seen = Verdict(
            "unresolved",
            cloud.message or "The replicate has not started.",
            late_mean(cloud),
            effective_error=np.full(len(self._logarithmic), np.nan),
            logarithmic=self._logarithmic,
            fluctuation=Fluctuation(*np.full((2, len(self._logarithmic)), np.nan)),
        )
        if cloud.stop not in ("budget", "unfinished"):
            return self._ended_early(seen, cloud)
        if not len(cloud.samples.time):
            return seen
        course, split = Course(self._model, cloud), lasting_split(self._model, cloud)
        aim = deterministic = self._theory.predict(seen.effective, split=bool(split.any()))
        if self._theory.kind == "kin":
            deterministic = self._without_kin.predict(seen.effective, split=bool(split.any()))
        seen = replace(
            self._with_theory(seen, aim),
            attractor="stochastic",
            theory_kind=self._theory.kind,
            effective_error=course.late.error,
            morphs=final_clusters(self._model, cloud, np.zeros_like(split)),
            fluctuation=Fluctuation(
                course.spread,
                course.independent,
                deterministic.strategy if deterministic else None,
                aim.relatedness if aim else None,
            ),
        )
        notes = [*self._losses(cloud), *self._local_losses(cloud)]
        if split.any() and aim and (aim.kind == "branching" or aim.is_only_local):
            seen = self._branched(replace(seen, morphs=final_clusters(self._model, cloud, split)))
        else:
            seen = self._examine(seen, course, aim)
            if split.any():
                notes.append(
                    "The cloud ends in separate clusters, which theory does not predict, and which "
                    "drift alone can make among clones."
                )
        return replace(seen, explanation=" ".join([seen.explanation, *notes]))

    def _ended_early(self, seen: Verdict, cloud: Cloud) -> Verdict:
        if cloud.stop != "extinct":
            return replace(seen, explanation=f"Stopped at time {cloud.time:.6g}. {cloud.message}")
        advice = "If that was chance, more `individuals` make it rarer."
        text = " ".join([*self._losses(cloud), advice])
        return replace(seen, verdict="extinct", attractor="extinct", explanation=text)

    def _losses(self, cloud: Cloud) -> list[str]:
        """A sentence on each species that is gone at the end."""
        gone = cloud.samples.abundance.sum(axis=2) == 0
        times = cloud.samples.time[gone.argmax(axis=0)]
        return [
            f"{species.name} had died out by time {time:.6g}."
            if time
            else f"{species.name} had no individuals at the start."
            for species, time, lost in zip(self._model.species, times, gone[-1], strict=True)
            if lost
        ]

    def _local_losses(self, cloud: Cloud) -> list[str]:
        """A species that does not move never returns to a patch, which changes the ecology."""
        model = self._model
        first, last = model.by_patch(cloud.maps.density[0]), model.by_patch(cloud.maps.density[-1])
        return [
            f"{species.name} does not move, and has died out in {lost:,} of its {held:,} patches."
            for species, held, lost in zip(
                model.species,
                (first > 0).sum(axis=1),
                ((first > 0) & (last == 0)).sum(axis=1),
                strict=True,
            )
            if not species.moves and 0 < lost < held
        ]

    def _with_theory(self, seen: Verdict, aim: Prediction | None) -> Verdict:
        if aim is None:
            return seen
        return replace(
            seen,
            theory=aim.strategy,
            theory_error=aim.error,
            theory_from_endpoint=aim.from_endpoint,
            kind=aim.kind,
            coalition=aim.coalition,
            coalition_error=aim.coalition_error,
            yardsticks=aim.yardsticks,
            distance=float(self._apart(seen.effective, aim).max()),
        )

    def _apart(self, strategy: Floats, aim: Prediction) -> Floats:
        return differences(strategy, aim.strategy, self._logarithmic, aim.yardsticks)

    def _branched(self, seen: Verdict) -> Verdict:
        text = f"The population has split into {len(seen.morphs)} clusters."
        if seen.coalition is None:
            return replace(seen, verdict="branched", explanation=text, distance=None)
        present = np.array([one.strategy for one in seen.morphs])[:, None]
        each = differences(present, seen.coalition, self._logarithmic, seen.yardsticks)
        apart = np.nan_to_num(np.fmax.reduce(each, axis=-1), nan=np.inf)
        distance = float(max(apart.min(axis=0).max(), apart.min(axis=1).max()))
        ends = coalition_text([named_traits(self._model, one) for one in seen.coalition], 4)
        text += f" Theory ends with {ends}; the run is at a distance of {distance:.2g} from that."
        return replace(seen, verdict="branched", explanation=text, distance=distance)

    def _examine(self, seen: Verdict, course: Course, aim: Prediction | None) -> Verdict:
        if np.isnan(course.late.error).any():
            text = f"The second half has fewer than {BATCHES} samples, too few for an error."
            return replace(seen, explanation=f"{text} {_LONGER}")
        errors = named_traits(self._model, course.late.error)
        mean = f"The mean is {traits_text(named_traits(self._model, seen.effective), 4, errors)}"
        verdict, text = self._against(course, aim) if aim else self._without_theory(course)
        if verdict not in ("approaching", "unresolved") and course.independent.min() < SETTLED:
            text += (
                " The second half is worth few independent values, so the error is rough and may "
                "be too small: compare replicates."
            )
        return replace(seen, verdict=verdict, explanation=f"{mean}. {text}")

    def _against(self, course: Course, aim: Prediction) -> tuple[str, str]:
        """The verdict and its words. Sizes are in the units of distance."""
        late, goal = course.late, self._goal(aim)
        both = np.hypot(late.error, 0 if aim.error is None else np.nan_to_num(aim.error))
        error, spread, shift = (
            self._apart(aim.strategy + size, aim) for size in (both, course.spread, late.shift)
        )
        apart, width = self._apart(late.mean, aim), spread + self._model.run.ess_tolerance
        reach, towards = width + _ERRORS * error, np.sign(aim.strategy - late.mean)
        far = apart > reach
        # Near theory, a movement within the cloud's own width does not matter.
        moving = (course.direction != 0) & (far | (shift > width))
        if moving.any():
            way = "away from" if (course.direction == -towards)[moving & far].any() else "towards"
            return "approaching", f"It is still moving, {way} {goal}. {_LONGER}"
        has_left = self._apart(course.start, aim) + reach < apart
        if course.was_free_to_move and (far & (course.is_held | has_left)).any():
            return "departs", (
                f"It has stopped, and differs by more than its error and spread from {goal}."
            )
        if not far.any() and apart.max() <= _FURTHEST and error.max() <= _BLURRED:
            return self._arrived(aim)
        if ((apart > width) & (course.overall_direction == towards)).any():
            return "approaching", f"Over the run it has moved towards {goal}. {_LONGER}"
        if not course.was_free_to_move:
            return "unresolved", (
                f"Too few mutants were born to tell whether it would move to {goal}. Raise `until` "
                "or `mutation_rate`."
            )
        if far.any():
            return "unresolved", (
                f"That is not {goal}, but the run cannot tell whether it has stopped or drifts on. "
                f"{_LONGER}"
            )
        return "unresolved", (
            f"The traits wander or spread too widely to be placed at {goal}. Drift is weaker with "
            "more `individuals`, and the spread less with a lower `mutation_rate`."
        )

    def _arrived(self, aim: Prediction) -> tuple[str, str]:
        text = f"Within its error and spread, that is {self._goal(aim)}."
        if aim.kind == "branching":
            return "approaching", f"{text} It has not branched, which drift can delay or prevent."
        if aim.is_only_local:
            return "at_local_ess", f"{text} In theory, a distant mutant invades it."
        return "at_ess", text

    def _without_theory(self, course: Course) -> tuple[str, str]:
        text = "Theory finds no singular strategy that attracts it."
        if self._theory.trouble:
            text = f"Theory could not be worked out: {self._theory.trouble}"
        if course.direction.any():
            return "approaching", f"It is still moving one way. {text}"
        return "unresolved", text

    def _goal(self, aim: Prediction) -> str:
        name = "branching point" if aim.kind == "branching" else "ESS"
        return f"the {name} of {self._theory.kind} theory, {self._text(aim.strategy)}"

    def _text(self, strategy: Floats) -> str:
        return traits_text(named_traits(self._model, strategy), 4)
