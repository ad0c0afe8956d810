"""The singular points of several traits, from many starts, and the sets that they lie in."""

from itertools import groupby, pairwise

import numpy as np

from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.selection import SearchFinding
from evodisp._theory.kinds import SingularKind
from evodisp._theory.numerics.bisection import Bracket, bisect
from evodisp._theory.selection.global_search import invaders_from_afar
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import classify, descend
from evodisp._theory.singular.point import Singular, is_same_point
from evodisp._theory.singular.scan import is_cheap, resident_at
from evodisp._theory.singular.smooth.response import flat_directions, response
from evodisp._theory.words import traits_text

_PRIMES = (2, 3, 5, 7, 11, 13)
_MANY_STARTS = len(_PRIMES)  # components; more are searched from the initial strategy alone
_FEWEST_STARTS = 3  # besides the initial strategy, where a resident is costly
_SPREAD = 4.0  # how far from the initial position the starts lie, at most
_STRIDE, _STRIDES = 0.3, 16  # along a set, each way: a factor of 100 on a log scale
_HALVINGS = 10  # of a stride, to find where a set changes kind
_PROGRESS = 0.1  # of a stride: a walk that gains less has reached the end of the set


def search_traits(
    selection: Selection, origin: Resident | None, notes: list[Note]
) -> list[Singular]:
    """The singular points that selection leads to from many starts, and the repellers near those
    starts. What else it finds is added to `notes`.
    """
    populations = selection.environment(selection.start()[0]).cost.populations
    is_small = populations <= current_policy().most_cost_for_dense_scan
    thorough = is_small and len(selection.space.initial) <= _MANY_STARTS
    spots = _spots(selection, origin) if thorough else []
    starts = [origin, *(resident_at(selection, spot, origin) for spot in spots)]
    if not spots:
        notes.append(SearchFinding.ONE_START())
    points: list[Singular] = []
    for repellers in (False, True) if thorough else (False,):
        for start in filter(None, starts):
            end = descend(selection, start, repellers=repellers)
            if end is None and start is origin and not repellers:
                notes.append(SearchFinding.LEADS_NOWHERE())
            if end is None or any(is_same_point(selection, point, end) for point in points):
                continue
            point = classify(selection, end)
            if (start is origin and not repellers) or not _is_plateau(selection, point):
                points.append(point)
    for point in points if thorough else ():  # the list grows as it is gone through
        # This stops once there are as many points as there were starts.
        invader = _distant_invader(selection, point) if len(points) < len(starts) else None
        end = None if invader is None else descend(selection, invader)
        if end is None or any(is_same_point(selection, known, end) for known in points):
            continue
        if not _is_plateau(selection, other := classify(selection, end)):
            points.append(other)
    for point in list(points) if thorough else ():
        if not point.isolated and is_cheap(point.resident):
            points += _other_kinds_in_set(selection, point, notes)
    return points


def _spots(selection: Selection, origin: Resident | None) -> list[Floats]:
    """Positions to start from, besides the initial one: as many as residents can be afforded."""
    space = selection.space
    components, centre = len(space.initial), space.position(space.initial)
    if origin and origin.environment.cost.mutant > current_policy().most_cost_for_moderate_search:
        return []
    count = 4 * (components + 1) if origin is None or is_cheap(origin) else _FEWEST_STARTS
    # Multiples of the roots of primes spread evenly over the unit cube (Weyl).
    shares = np.outer(np.arange(1, count + 1), np.sqrt(_PRIMES[:components])) % 1
    low, high = space.within(centre - _SPREAD), space.within(centre + _SPREAD)
    spots = low + shares * (high - low)
    for surfaces in selection.surfaces.values():
        spots = surfaces.admissible(spots)
    return list(spots)


def _distant_invader(selection: Selection, point: Singular) -> Resident | None:
    """As a resident, the mutant that invades a local ESS: it may lie near another."""
    resident = point.resident
    trial = invaders_from_afar(selection, resident) if point.kind == SingularKind.ESS else None
    if trial is None:
        return None
    position = resident.position.copy()
    position[trial.morph] = trial.positions[trial.best]
    return selection.move(position, resident)


def _other_kinds_in_set(selection: Selection, point: Singular, notes: list[Note]) -> list[Singular]:
    """Walk along a set of singular points: one point of each stretch of another kind."""
    found = response(selection, point.resident, central=True)
    if found is None or not (flat := flat_directions(found)):
        return []
    others = []
    for along in np.linalg.svd(found.balanced)[2][-flat:]:
        for side in (-1.0, 1.0):
            heading = np.zeros_like(point.resident.position)
            heading[found.free] = side * along
            path = _walk(selection, point, heading)
            for before, after in pairwise(path):
                if before.kind != after.kind:
                    notes.append(_change_of_kind(selection, before, after))
            stretches = [list(alike) for _, alike in groupby(path, lambda one: one.kind)]
            others += [stretch[len(stretch) // 2] for stretch in stretches[1:]]
    return others


def _walk(selection: Selection, point: Singular, heading: Floats) -> list[Singular]:
    path = [point]
    for _ in range(_STRIDES):
        last = path[-1].resident
        stride = _STRIDE * heading / abs(heading).max()
        reached = _point_near(selection, last, last.position + stride)
        if reached is None or reached.isolated or reached.kind == SingularKind.UNRESOLVED:
            break
        heading = reached.resident.position - last.position
        if (heading * stride).sum() < _PROGRESS * (stride * stride).sum():  # the set ends here
            break
        path.append(reached)
    return path


def _point_near(selection: Selection, known: Resident, position: Floats) -> Singular | None:
    moved = selection.move(selection.step(known, position), known, settle=False)
    end = moved and descend(selection, moved, repellers=True)
    return None if end is None else classify(selection, end)


def _change_of_kind(selection: Selection, before: Singular, after: Singular) -> Note:
    def of_same_kind(position: Floats, near: Singular) -> Singular | None:
        found = _point_near(selection, near.resident, position)
        return found if found and found.kind == near.kind else None

    way = Bracket(before.resident.position, after.resident.position, before)
    last = bisect(way, of_same_kind, halvings=_HALVINGS).found.resident
    where = traits_text(named_traits(selection.model, selection.strategy_of(last)), 3)
    return SearchFinding.SET_CHANGES_KIND(before=before.kind, after=after.kind, where=where)


def _is_plateau(selection: Selection, point: Singular) -> bool:
    """Whether selection has only faded, as on rates out of patches that the resident has lost."""
    return not point.isolated and invaders_from_afar(selection, point.resident) is not None
