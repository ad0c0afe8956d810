"""Selection along the whole range of one trait, and where it changes sign."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.selection.singular import FAINT

_MISSES = 6
_LOCATED = {"equilibrium": 1e-13, "cycle": 1e-9, "aperiodic": 1e-4}  # how closely a root is


def scan_positions(
    selection: Selection, component: int, dense: bool, centre: float | None = None
) -> Floats:
    """A grid over a component's whole range, finest around `centre` or its initial value."""
    space = selection.space
    low, high = space.low[component], space.high[component]
    if centre is None:
        centre = space.position(space.initial)[component]
    fine = min(0.25 if dense else 0.6, (high - low) / (60 if dense else 24))
    offsets, reach = [0.0], 7.0 if space.logarithmic[component] else 40 * fine
    while offsets[-1] < max(high - centre, centre - low):
        offsets.append(offsets[-1] + fine * max(1.0, (offsets[-1] / reach) ** 2))
    return np.unique(np.clip(centre + np.outer([-1, 1], offsets), low, high))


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
    if beyond and not faint and last.state.kind != "aperiodic":
        edge = beyond[0]
        for _ in range(34):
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
            dips = 0 < values[1] < min(values[0], values[2]) and values[1] < 0.6 * max(values)
            if dips and middle.state.kind == "equilibrium":
                closer = [
                    _between(selection, left, middle, 0.5),
                    middle,
                    _between(selection, middle, right, 0.5),
                ]
                run[index : index + 1] = [one for one in closer if one is not None]
    return run


def _root(selection: Selection, left: Resident, right: Resident) -> Resident:
    """Regula falsi (Illinois). At a jump between attractors it ends with selection still strong."""
    weights, side = [abs(left.gradient.sum()), abs(right.gradient.sum())], -1
    for _ in range(80):
        share = weights[0] / sum(weights) if left.state.kind != "aperiodic" else 0.5
        middle = _between(selection, left, right, min(max(share, 1e-6), 1 - 1e-6))
        if middle is None:
            break
        exact = abs(middle.gradient).sum() <= 1e-4 * middle.noise.sum()
        if exact or (not middle.direction.any() and middle.state.kind != "equilibrium"):
            return middle
        replaced = int(np.sign(middle.gradient.sum()) != np.sign(left.gradient.sum()))
        left, right = (left, middle) if replaced else (middle, right)
        weights[replaced] = abs(middle.gradient.sum())
        weights[1 - replaced] /= 2 if side == replaced else 1
        side = replaced
        if abs(right.position - left.position).max() < _LOCATED[middle.state.kind]:
            break
    return min(left, right, key=lambda resident: abs(resident.gradient).sum())
