"""Selection along the whole range of one trait, and where it changes sign."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.singular.descent import FAINT

_MISSES = 6  # values in a row without a resident, after which only every sixth is tried
_LOCATED = {"equilibrium": 1e-13, "cycle": 1e-9}  # how closely a root is,
_ROUGHLY_LOCATED = 1e-4  # and on a resident that never repeats
FEW_POPULATIONS = 200  # up to here a resident at rest is cheap enough for a thorough search
_EDGE_HALVINGS = 34  # of the spacing, to find where selection ends to 1e-10
_DIP = 0.6  # selection that falls to this share of a neighbour's may hide a pair of roots
_EXACT = 1e-4  # of its noise: a gradient at rest that no further step can improve


def sweep(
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
    beyond = [one for one in run if (one.position - last.position).sum() * last.gradient.sum() > 0]
    faint = abs(last.gradient).sum() < FAINT * last.noise.sum()
    if beyond and not faint and not last.state.is_irregular:
        edge = beyond[0]
        for _ in range(_EDGE_HALVINGS):
            if (middle := _between(selection, last, edge, 0.5)) is not None:
                last, edge = (middle, edge) if middle.direction.any() else (last, middle)
        yield edge, True
    elif bounded:
        yield run[-1], True


def _between(
    selection: Selection, left: Resident, right: Resident, share: float
) -> Resident | None:
    position = left.position + share * (right.position - left.position)
    return selection.move(position, left if share < 0.5 else right)


def _with_dips(selection: Selection, run: list[Resident]) -> list[Resident]:
    """Look closer where selection weakens between two points: a pair of roots may hide there."""
    run = list(run)
    for _ in range(4):
        for index in range(len(run) - 2, 0, -1):
            left, middle, right = run[index - 1 : index + 2]
            values = [one.gradient.sum() * middle.direction.sum() for one in (left, middle, right)]
            dips = 0 < values[1] < min(values[0], values[2]) and values[1] < _DIP * max(values)
            if dips and middle.state.kind == "equilibrium":
                closer = [
                    _between(selection, left, middle, 0.5),
                    middle,
                    _between(selection, middle, right, 0.5),
                ]
                run[index : index + 1] = [one for one in closer if one is not None]
    return run


class _NoResidentError(Exception):
    """Between two residents there is a value without one."""


def _root(selection: Selection, left: Resident, right: Resident) -> Resident:
    """Where selection changes sign. At a kink or a jump it ends with selection still strong."""
    from scipy.optimize import bisect, brentq

    known = {0.0: left, 1.0: right}

    def gradient(share: float) -> float:
        if share not in known:
            nearest = known[min(known, key=lambda other: abs(other - share))]
            position = left.position + share * (right.position - left.position)
            if (found := selection.move(position, nearest)) is None:
                raise _NoResidentError
            known[share] = found
        return 0.0 if _has_vanished(known[share]) else float(known[share].gradient.sum())

    # Interpolation makes no sense on a noisy gradient.
    solve = bisect if left.state.is_irregular else brentq
    width = abs(right.position - left.position).max()
    closely = _LOCATED.get(left.state.kind, _ROUGHLY_LOCATED)
    try:
        share = solve(gradient, 0.0, 1.0, xtol=closely / width, disp=False)
    except _NoResidentError:
        return min(known.values(), key=lambda resident: abs(resident.gradient).sum())
    return known[min(known, key=lambda other: abs(other - share))]


def _has_vanished(resident: Resident) -> bool:
    """At rest the gradient is far more exact than its stated noise; on an orbit it is not."""
    share = _EXACT if resident.state.kind == "equilibrium" else 1.0
    return bool(abs(resident.gradient).sum() <= share * resident.noise.sum())
