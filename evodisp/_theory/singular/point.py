"""A singular point: a strategy or coalition at which selection vanishes, or presses on a bound."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT
from evodisp._model.model import Floats
from evodisp._theory.findings.note import Note
from evodisp._theory.kinds import SingularKind
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.selection.resident import Resident, make_same_environment
from evodisp._theory.selection.selection import Selection

Item = TypeVar("Item")


@dataclass(frozen=True)
class Attraction:
    """Whether evolution leads to a singular point, which is then called convergence stable."""

    attracting: bool | None  # None where it could not be told
    isolated: bool = True  # whether it is a point, and not one of a set
    idle: bool = False  # whether there is no selection around it at all


@dataclass(frozen=True, eq=False)
class Singular:
    resident: Resident
    kind: SingularKind
    attracting: bool | None  # None where it could not be told
    neutral_inside_bounds: bool  # whether nearby mutants have fitness 0, unless they leave a bound
    neutral: bool  # whether those that leave a bound do too
    isolated: bool  # whether it is a point, and not one of a set
    invader: Trial | None  # nearby mutants, of which some invade
    # Of its position, under noise or chaos: 0 where a component is held, and NaN where unknown.
    standard_error: Floats
    doubt: Note | None  # why its kind is unresolved, or it is not known to attract

    @property
    def is_placed(self) -> bool:
        """Whether it is known how far off its position may be."""
        return bool(np.isfinite(self.standard_error).all())


def is_same_point(
    selection: Selection, point: Singular, other: Resident, its_error: Floats | float = 0.0
) -> bool:
    """Whether a resident is at a known point, within their errors, or in the same set of points."""
    known, space = point.resident, selection.space
    by_chance = SIGNIFICANT * np.nan_to_num(point.standard_error + its_error)
    ours, theirs = (np.maximum(one.position, space.vanishing) for one in (known, other))
    is_near = (abs(ours - theirs) < by_chance + known.accuracy.same_point)[known.owned].all()
    if is_near and not (known.accuracy.is_smooth and other.accuracy.is_smooth):
        return True  # under noise or chaos, mean densities cannot tell two attractors apart
    # Along one trait, each stretch without selection is a set of its own.
    may_be_same = bool(is_near) or (not point.isolated and known.owned.sum() > 1)
    return may_be_same and make_same_environment(known.environment, other.environment)


def distinct(
    selection: Selection, items: list[Item], point_of: Callable[[Item], Singular]
) -> list[Item]:
    """The items without those at an earlier one's point, or of the same kind in its set."""
    kept: list[Item] = []
    for item in items:
        point = point_of(item)
        alike = (
            other for other in map(point_of, kept) if other.isolated or other.kind == point.kind
        )
        if not any(
            is_same_point(selection, other, point.resident, point.standard_error) for other in alike
        ):
            kept.append(item)
    return kept


def standard_errors(selection: Selection, point: Singular) -> Floats:
    """Those of the strategy of the first morph of each species, in the traits' own units."""
    space = selection.space
    firsts = space.owner, np.arange(len(space.owner))
    return point.standard_error[firsts] * space.stretch(point.resident.position[firsts])


def members(selection: Selection, resident: Resident) -> Floats:
    """The evolving morphs' strategies in order, with NaN for the traits of other species."""
    return _in_order(selection, resident, selection.space.reported(resident.position))


def member_errors(selection: Selection, point: Singular) -> Floats:
    """The standard errors of `members`, with NaN where they are unknown."""
    resident, space = point.resident, selection.space
    errors = space.stretch(resident.position) * point.standard_error
    if point.kind == SingularKind.UNRESOLVED:
        # A trait may have come to its bound by chance, if chance hides the selection there.
        adrift = selection.is_held(resident) & resident.gradient.is_unresolved & ~resident.pinned
        errors[adrift & (resident.position > space.vanishing)] = np.nan
    return _in_order(selection, resident, errors)


def _in_order(selection: Selection, resident: Resident, values: Floats) -> Floats:
    """The rows of the evolving morphs, sorted by their traits."""
    traits = np.where(resident.owned, selection.space.reported(resident.position), np.inf)
    order = np.lexsort(traits[resident.evolving].T[::-1])
    return np.where(resident.owned, values, np.nan)[resident.evolving][order]
