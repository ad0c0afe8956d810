"""Theory's side of a verdict: the singular point, or coalition, that a run is compared with."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.ecology import Estimate
from evodisp._model.strategy import named_traits
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Remark
from evodisp._theory.kinds import SingularKind
from evodisp._theory.selection.global_search import invaders_from_afar
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.coalitions import coalition_after
from evodisp._theory.singular.local import classify, descend
from evodisp._theory.singular.noisy.location import EFFORT
from evodisp._theory.singular.point import Singular, member_errors, members, standard_errors
from evodisp._theory.singular.vetting import vetted_point
from evodisp._theory.verdicts.endpoint import BARELY_DISTINCT, clusters, parted_by_valleys
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import coalition_text, traits_text

_MOST_ERROR = 0.2  # four steps: however large the errors, no endpoint further off has arrived
_LOOKS = (
    8,
    -8,
    40,
    -40,
    200,
    -200,
)  # steps away, at which a flat trait is still under no selection


class Coalition:
    """Morphs that coexist, and on none of which selection is directional."""

    def __init__(self, selection: Selection, point: Singular) -> None:
        self._selection, self.point = selection, point
        self.members = members(selection, point.resident)
        self.errors = member_errors(selection, point)
        self.is_placed = not np.isnan(self.errors[~np.isnan(self.members)]).any()

    @classmethod
    def reached_from(cls, selection: Selection, start: Resident | None) -> "Coalition | None":
        """Where selection takes these morphs, if it keeps them all, and keeps them apart."""
        end = start and descend(selection, start)
        if end is None:
            return None
        last = len(end.position) - 1
        is_apart = clusters(selection, end, BARELY_DISTINCT).max() == last
        if not (is_apart or parted_by_valleys(selection, end).max() == last):
            return None
        return cls(selection, classify(selection, end))

    @property
    def is_protected(self) -> bool:
        """Whether it has a known place, and is more than a mixture of neutral morphs."""
        return self.point.is_placed and not self.point.neutral_inside_bounds

    @cached_property
    def is_only_local(self) -> bool:
        """Whether a distant mutant invades it."""
        return invaders_from_afar(self._selection, self.point.resident) is not None

    def text(self, digits: int = 6) -> str:
        model = self._selection.model
        errors = [named_traits(model, one) for one in self.errors]
        return coalition_text([named_traits(model, one) for one in self.members], digits, errors)

    def distance(self, kinds: Floats, yardsticks: Floats) -> float:
        """The furthest that a kind of morph is from any member, or a member from any kind."""
        apart = self._selection.space.distance(kinds[:, None], self.members, yardsticks)
        apart = np.nan_to_num(apart, nan=np.inf)  # between strategies of different species
        return float(max(apart.min(axis=0).max(), apart.min(axis=1).max()))


class Target:
    """A singular point, with what a verdict needs of it. Costly parts wait until asked for."""

    def __init__(self, selection: Selection, resident: Resident, *, from_endpoint: bool) -> None:
        self._selection, self._from_endpoint = selection, from_endpoint
        # The global search is costly, so it waits for `is_only_local`.
        point = classify(selection, resident)
        self._vetted = vetted_point(selection, point, search=lambda _, point: point.invader)
        self.point = self._vetted.point
        self.is_ess = self.point.kind == SingularKind.ESS
        self.branches = self.point.kind == SingularKind.BRANCHING
        self.strategy = selection.strategy_of(self.point.resident)
        self.standard_error = standard_errors(selection, self.point)

    def __str__(self) -> str:
        model = self._selection.model
        errors = named_traits(model, self.standard_error)
        return traits_text(named_traits(model, self.strategy), errors=errors)

    def distance(self, strategy: Floats) -> float:
        return float(self._selection.space.distance(strategy, self.strategy, self.yardsticks))

    def beside(self, seen: Verdict) -> Verdict:
        """What was seen of a run, with theory's side filled in."""
        return replace(
            seen,
            checks=self._vetted.checks,
            theory=self.strategy,
            theory_error=self.standard_error,
            theory_from_endpoint=self._from_endpoint,
            kind=self.point.kind,
            distance=self.distance(seen.effective),
            yardsticks=self.yardsticks,
            coalition=self.coalition.members if self.coalition else None,
            coalition_error=self.coalition.errors if self.coalition else None,
        )

    @cached_property
    def coalition(self) -> Coalition | None:
        """Where branching ends."""
        end = coalition_after(self._selection, self.point) if self.branches else None
        return Coalition(self._selection, end) if end else None

    @cached_property
    def yardsticks(self) -> Floats:
        return yardsticks(self._selection, self.point.resident, self.strategy == 0)

    @cached_property
    def is_only_local(self) -> bool:
        """Whether it is an ESS that a distant mutant invades."""
        if not self.is_ess or self._vetted.invader:
            return self.is_ess
        return invaders_from_afar(self._selection, self.point.resident) is not None

    @cached_property
    def is_flat(self) -> Mask:
        """Whether each component is of a trait under no selection: here, at the start, or around.

        A search leaves such a trait where it found it, so its value is no prediction.
        """
        selection, resident = self._selection, self.point.resident
        random, flat = np.random.default_rng(0), np.ones(len(self.strategy), bool)
        shifts = random.uniform(0.5, 1, (len(_LOOKS), len(flat))) * np.array(_LOOKS)[:, None]
        places = (
            selection.space.within(resident.position + one * selection.space.step) for one in shifts
        )
        around = (selection.move(place, resident) for place in places)
        for other in filter(None, chain([resident, selection.start()[1]], around)):
            is_selected = ((other.direction != 0) | other.gradient.is_unresolved).any(axis=0)
            for components in selection.model.trait_slices.values():
                flat[components] &= not is_selected[components].any()
            if not flat.any():
                break
        return flat

    @property
    def flat_note(self) -> Note:
        model, theory = self._selection.model, self._selection.theory.kind
        names = [name for name, part in model.trait_slices.items() if self.is_flat[part].all()]
        return Remark.FLAT(theory=theory, traits=" or ".join(names))

    def without_flat_traits(self) -> "Target":
        """The same point, with NaN for the traits of which theory says nothing."""
        other = copy(self)
        other.strategy = np.where(self.is_flat, np.nan, self.strategy)
        other.standard_error = np.where(self.is_flat, np.nan, self.standard_error)
        return other

    @property
    def standard_error_in_run(self) -> Floats:
        """The standard error with which a run can place it, since its own paths are shorter."""
        return np.nan_to_num(self.standard_error) * 2 ** (EFFORT / 2)

    @cached_property
    def error_distance(self) -> float:
        """How far apart noise or chaos may leave this point and a run that has come to it."""
        both = self.standard_error_in_run + np.nan_to_num(self.standard_error)
        return self.distance(self.strategy + Estimate(self.strategy, 0 * both, both).error)

    @property
    def tolerance(self) -> float:
        """The largest distance at which a lineage has arrived."""
        return self._selection.model.run.ess_tolerance + min(self.error_distance, _MOST_ERROR)


class Targets:
    """Finds the singular point that each run of one model is compared with.

    Theory is first solved from the model's initial strategy, knowing nothing of any run. Only an
    endpoint far from that solution, or on a set of them, needs another search.
    """

    def __init__(self, selection: Selection) -> None:
        self.selection = selection

    @cached_property
    def initial(self) -> Target | None:
        """Where selection leads from the initial strategy, if that is a single point."""
        start = self.selection.start()[1]
        end = start and descend(self.selection, start)
        target = end and Target(self.selection, end, from_endpoint=False)
        return target if target and target.point.isolated else None

    def reached_from(self, start: Resident | None) -> Target | None:
        """Where selection leads from an endpoint, which may be the initial target after all."""
        end, known = start and descend(self.selection, start), self.initial
        if end is None:
            return None
        apart = known.distance(self.selection.strategy_of(end)) if known else np.inf
        if known and apart < end.accuracy.same_point + 2 * known.error_distance:
            return known
        return Target(self.selection, end, from_endpoint=True)
