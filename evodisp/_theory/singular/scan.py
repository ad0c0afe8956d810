"""Selection along the whole range of one trait, and where it changes sign."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats
from evodisp._theory.numerics.bisection import Bracket, bisect
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.smooth.descent import is_faint

_MISSES = 6  # values in a row without a resident, after which only every sixth is tried
_EDGE_HALVINGS = 34  # of the spacing, to find where selection ends to 1e-10
_DIP = 0.6  # selection that falls to this share of a neighbour's may hide a pair of roots


def is_cheap(resident: Resident) -> bool:
    """Whether a search can afford many residents like this one."""
    return resident.environment.cost.resident <= current_policy().most_cost_for_dense_scan


def residents_along(
    selection: Selection,
    positions: Floats,
    component: int,
    origin: Resident | None,
    *,
    sparing: bool = False,
) -> list[Resident | None]:
    """The resident at each position of one component, followed outwards from the origin."""
    space = selection.space
    base = space.position(space.initial)
    middle = int(np.searchsorted(positions, base[component]))
    residents: list[Resident | None] = [None] * len(positions)
    for side in (range(middle, len(positions)), range(middle - 1, -1, -1)):
        last, misses = origin, 0
        for index in side:
            base[component] = positions[index]
            # Where nothing settles each try is costly, so a long such stretch is only sampled.
            if misses < _MISSES or not sparing or misses % _MISSES == 0:
                last = residents[index] = resident_at(selection, base, last)
            misses = 0 if last else misses + 1
    return residents


def resident_at(selection: Selection, position: Floats, near: Resident | None) -> Resident | None:
    """Continued from a neighbour; without one, settled from the initial densities."""
    if near is not None:
        return selection.move(np.broadcast_to(position, near.position.shape), near)
    try:
        return selection.start(position)[1]
    except InputError:
        return None


def crossings(
    selection: Selection, residents: list[Resident | None]
) -> Iterator[tuple[Resident, bool]]:
    """Along one trait: each point where selection changes sign or meets a bound, and whether it
    attracts.
    """
    runs: list[list[Resident]] = [[]]
    for resident in residents:
        if resident is None:
            runs.append([])
        else:
            runs[-1].append(resident)
    for run in filter(None, runs):
        signed = [resident for resident in _with_dips(selection, run) if resident.direction.any()]
        if signed and signed[0].direction.sum() < 0:
            yield from _past_selection(selection, signed[0], run[::-1], run[0] is residents[0])
        for left, right in pairwise(signed):
            if left.direction.sum() != right.direction.sum():
                yield _root(selection, left, right), bool(left.direction.sum() > 0)
        if signed and signed[-1].direction.sum() > 0:
            yield from _past_selection(selection, signed[-1], run, run[-1] is residents[-1])


def _past_selection(
    selection: Selection, last: Resident, run: list[Resident], bounded: bool
) -> Iterator[tuple[Resident, bool]]:
    """Where the last selection along a run leads: to its bound, or to a stretch without any."""
    heading = last.direction.sum()
    beyond = [one for one in run if (one.position - last.position).sum() * heading > 0]
    if beyond and not is_faint(last.gradient) and last.accuracy.is_smooth:

        def unselected(position: Floats, near: Resident) -> Resident | None:
            moved = selection.move(position, near)
            return None if moved is None or moved.direction.any() else moved

        way = Bracket(beyond[0].position, last.position, beyond[0])
        yield bisect(way, unselected, halvings=_EDGE_HALVINGS).found, True
    elif bounded:
        yield run[-1], True


def _halfway(selection: Selection, left: Resident, right: Resident) -> Resident | None:
    return selection.move((left.position + right.position) / 2, right)


def _with_dips(selection: Selection, run: list[Resident]) -> list[Resident]:
    """Look closer where selection weakens between two points: a pair of roots may hide there."""
    run = list(run)
    for _ in range(4):
        for index in range(len(run) - 2, 0, -1):
            left, middle, right = run[index - 1 : index + 2]
            if _dips(left, middle, right):
                closer = [
                    _halfway(selection, left, middle),
                    middle,
                    _halfway(selection, middle, right),
                ]
                run[index : index + 1] = [one for one in closer if one is not None]
    return run


def _dips(left: Resident, middle: Resident, right: Resident) -> bool:
    """Whether selection is much weaker in the middle, and surely weaker than on both sides."""
    heading, error = middle.direction.sum(), middle.gradient.error.sum()
    here, *sides = (one.gradient.value.sum() * heading for one in (middle, left, right))
    return bool(0 < here < min(sides) - 2 * error and here < _DIP * max(sides))


class _NoResidentError(Exception):
    """Between two residents there is a value without one."""


def _root(selection: Selection, left: Resident, right: Resident) -> Resident:
    """Where selection changes sign. At a kink or a jump it ends with selection still strong."""
    from scipy.optimize import brentq

    known = {0.0: left, 1.0: right}

    def gradient(share: float) -> float:
        if share not in known:
            nearest = known[min(known, key=lambda other: abs(other - share))]
            position = left.position + share * (right.position - left.position)
            if (found := selection.move(position, nearest)) is None:
                raise _NoResidentError
            known[share] = found
        return 0.0 if _has_vanished(known[share]) else float(known[share].gradient.value.sum())

    width = abs(right.position - left.position).max()
    try:
        share = brentq(gradient, 0.0, 1.0, xtol=left.accuracy.root / width, disp=False)
    except _NoResidentError:
        return min(known.values(), key=lambda resident: abs(resident.gradient.value).sum())
    return known[min(known, key=lambda other: abs(other - share))]


def _has_vanished(resident: Resident) -> bool:
    """Whether no further step could improve on this gradient."""
    gradient = resident.gradient
    return bool(abs(gradient.value).sum() <= resident.accuracy.attainable * gradient.error.sum())
