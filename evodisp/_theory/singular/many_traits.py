"""The singular points of several traits, from many starts, and the sets that they lie in."""

from itertools import groupby, pairwise

import numpy as np

from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.rounding import CYCLE_SAMPLES
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.selection.whole_range import anywhere
from evodisp._theory.singular.classification import Singular, classify
from evodisp._theory.singular.descent import descend
from evodisp._theory.singular.response import flat_directions, response
from evodisp._theory.singular.scan import FEW_POPULATIONS, resident_at
from evodisp._theory.words import traits_text

_PRIMES = (2, 3, 5, 7, 11, 13)
_MANY_STARTS = len(_PRIMES)  # components; more are searched from the initial strategy alone
_STRIDE, _STRIDES = 0.3, 16  # along a set, each way: a factor of 100 on a log scale
_HALVINGS = 10  # of a stride, to find where a set changes kind
_PROGRESS = 0.1  # of a stride: a walk that gains less has reached the end of the set
_SAME_POINT = 1e-4  # the distance within which two searches, even on a cycle, have found one point
_SAME_ENVIRONMENT = 1e-5  # of a species' largest density: two points of one set


def search_traits(
    selection: Selection, origin: Resident | None, notes: list[str]
) -> list[Singular]:
    """Adds to `notes` what the search could not settle."""
    space, starts = selection.space, [origin]
    count, centre = len(space.initial), space.position(space.initial)
    thorough = count <= _MANY_STARTS and (
        origin is None or selection.populations(origin.state) <= FEW_POPULATIONS
    )
    if thorough and (origin is None or not origin.state.is_irregular):
        low, high = np.maximum(space.low, centre - 4), np.minimum(space.high, centre + 4)
        resting = origin is None or origin.state.kind == "equilibrium"
        # Multiples of the roots of primes spread evenly over the unit cube (Weyl).
        multiples = np.arange(1, 4 * count + 5 if resting else 4)
        shares = np.outer(multiples, np.sqrt(_PRIMES[:count])) % 1
        spots = low + shares * (high - low)
        for surfaces in selection.surfaces.values():
            spots = surfaces.lawful(spots)
        starts += [resident_at(selection, spot, origin) for spot in spots]
    else:
        notes.append("The search followed selection from the initial strategy only.")
    points: list[Singular] = []
    for repellers in (False, True) if thorough else (False,):
        for start in filter(None, starts):
            end = descend(selection, start, repellers=repellers)
            if end is None and start is origin and not repellers:
                notes.append("From the initial strategy, selection led to no singular strategy.")
            if end is None or any(_is_same(selection, point, end) for point in points):
                continue
            point = classify(selection, end)
            if (start is origin and not repellers) or not _is_plateau(selection, point):
                points.append(point)
    for point in points if thorough else ():  # the list grows as it is gone through
        invader = _distant_invader(selection, point) if len(points) < len(starts) else None
        end = None if invader is None else descend(selection, invader)
        if end is None or any(_is_same(selection, known, end) for known in points):
            continue
        if not _is_plateau(selection, other := classify(selection, end)):
            points.append(other)
    for point in list(points) if thorough else ():
        if not point.isolated and point.resident.state.kind == "equilibrium":
            points += _other_kinds_in_set(selection, point, notes)
    return points


def _distant_invader(selection: Selection, point: Singular) -> Resident | None:
    """As a resident, the mutant that invades a local ESS: it may lie near another."""
    resident = point.resident
    for morph in resident.evolving.tolist() if point.kind == "ess" else ():
        if (trial := anywhere(selection, resident, morph)).invades:
            position = resident.position.copy()
            position[morph] = trial.positions[trial.best]
            return selection.move(position, resident)
    return None


def _other_kinds_in_set(selection: Selection, point: Singular, notes: list[str]) -> list[Singular]:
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
        if reached is None or reached.isolated or reached.kind == "unresolved":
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


def _change_of_kind(selection: Selection, before: Singular, after: Singular) -> str:
    kinds = before.kind, after.kind
    for _ in range(_HALVINGS):
        halfway = (before.resident.position + after.resident.position) / 2
        if (middle := _point_near(selection, before.resident, halfway)) is None:
            break
        before, after = (middle, after) if middle.kind == kinds[0] else (before, middle)
    where = traits_text(named_traits(selection.model, selection.strategy_of(after.resident)), 3)
    return f"A set of singular strategies changes from {kinds[0]} to {kinds[1]} near {where}."


def _is_plateau(selection: Selection, point: Singular) -> bool:
    """Whether selection has only faded, as on rates out of patches that the resident has lost."""
    resident = point.resident
    trials = (anywhere(selection, resident, morph) for morph in resident.evolving)
    return not point.isolated and any(trial.invades for trial in trials)


def _is_same(selection: Selection, point: Singular, other: Resident) -> bool:
    """The same point or, for a set, another that makes the same environment."""
    known = point.resident
    if (
        selection.space.distance(selection.strategy_of(other), selection.strategy_of(known))
        < _SAME_POINT
    ):
        return True
    first, second = (
        selection.ecology.summary(one.state, CYCLE_SAMPLES).density for one in (known, other)
    )
    alike = (abs(first - second) <= _SAME_ENVIRONMENT * first.max(axis=1, keepdims=True)).all()
    return bool(alike) and not point.isolated
