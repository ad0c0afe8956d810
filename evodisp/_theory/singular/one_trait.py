"""The singular points of a single trait, on each attractor that a scan of its range meets."""

from dataclasses import replace

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT
from evodisp._model.model import Floats
from evodisp._theory.selection.grid import scan_positions
from evodisp._theory.selection.jumps import has_jumped, last_before_jump
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.singular.classification import Singular, classify
from evodisp._theory.singular.moving_kink import reversal
from evodisp._theory.singular.scan import (
    FEW_POPULATIONS,
    crossings,
    resident_at,
    sweep,
)

_Branch = list[Resident | None]  # one attractor, in the order of the trait

UNDEFINED = "selection is not defined."  # how the note on a stretch without a resident ends
_EDGE_HALVINGS = 12  # of the scan's spacing, to find where the resident is lost
_MOST_JUMPS = 4  # to other attractors, each of which is followed back over the whole range
_DISTINCT = 1e-9  # positions closer than this are one point of the scan
_SAME_POINT = 1e-6  # roots closer than this, on one attractor, were found from two sides
_VANISHED = 1e-4  # of the strongest selection: more than this left at a root is a jump
_ROUGHLY_VANISHED = 1e-2  # likewise on a path, where the scan leaves `locate` to close in
_BESIDE = 1e-4  # how far on either side of such a jump selection is measured


def scan_trait(selection: Selection, origin: Resident | None, notes: list[str]) -> list[Singular]:
    """Adds to `notes` what the scan could not settle."""
    label = selection.model.trait_labels[0]
    cheap = (
        origin is not None
        and origin.state.kind == "equilibrium"
        and selection.populations(origin.state) <= FEW_POPULATIONS
    )
    # The points beyond a limit are all drawn back to it, and one of them is enough.
    grid = scan_positions(selection, 0, cheap)[:, None]
    positions = np.sort(selection.surfaces[selection.space.owner[0]].lawful(grid)[:, 0])
    positions = positions[np.append(True, np.diff(positions) > _DISTINCT)]
    residents = sweep(selection, positions, 0, origin, sparing=origin is not None)
    residents = _with_edges(selection, positions, residents, notes)
    settled = [resident for resident in residents if resident is not None]
    if settled and not any(map(_is_selected, settled)):
        beyond = " beyond its standard error," * any(one.state.is_irregular for one in settled)
        notes.append(f"There is no selection on {label}{beyond} anywhere in its range.")
        return [classify(selection, origin or settled[0])]
    points: list[Singular] = []
    for branch in _branches(selection, residents, notes):
        for point in _points_on(selection, branch, notes):
            if not any(_is_same(selection, point, known) for known in points):
                points.append(point)
    return points


def _is_selected(resident: Resident) -> bool:
    return bool((abs(resident.slope) > resident.noise).any())


def _is_same(selection: Selection, first: Singular, second: Singular) -> bool:
    if first.error is not None and second.error is not None:
        # Chance can turn the sign of selection more than once on the way through one point.
        reach = SIGNIFICANT * np.nan_to_num(first.error + second.error) + _SAME_POINT
        return bool((abs(first.resident.position - second.resident.position) < reach).all())
    near = abs(first.resident.position - second.resident.position).max() < _SAME_POINT
    return near and selection.is_same_attractor(first.resident.state, second.resident.state)


def _value(selection: Selection, resident: Resident) -> float:
    return float(selection.strategy_of(resident)[0])


def _with_edges(
    selection: Selection, positions: Floats, residents: _Branch, notes: list[str]
) -> _Branch:
    """Adds the last resident on each side of every stretch that has none, and notes the stretch."""
    residents, label = list(residents), selection.model.trait_labels[0]
    missing = np.flatnonzero([resident is None for resident in residents])
    stretches = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1) if len(missing) else []
    added: list[tuple[int, Resident]] = []
    for stretch in stretches:
        ends = selection.space.reported(positions[stretch[[0, -1]], None])[:, 0]
        for side, inside in enumerate(stretch[[0, -1]]):
            outside = inside + (1 if side else -1)
            if 0 <= outside < len(residents) and (neighbour := residents[outside]):
                edge = _last_alive(selection, neighbour, positions[inside])
                ends[side] = _value(selection, edge)
                added.append((max(inside, outside), edge))
                if edge.direction.sum() == (-1 if side else 1):
                    brink = f"{label} = {ends[side]:.3g}"
                    notes.append(f"Selection leads to {brink}, where the resident is lost.")
        low, high = (f"{end:.3g}" for end in ends)
        where = f"At {label} = {low}" if low == high else f"From {label} = {low} to {high}"
        notes.append(
            f"{where} the resident dies out or has no attractor that could be found, so {UNDEFINED}"
        )
    for place, edge in reversed(added):
        if not any(edge is known for known in residents):
            residents.insert(place, edge)
    return residents


def _last_alive(selection: Selection, alive: Resident, lost: float) -> Resident:
    for _ in range(_EDGE_HALVINGS // (2 if alive.state.is_irregular else 1)):
        middle = (alive.position[0, 0] + lost) / 2
        found = resident_at(selection, np.array([middle]), alive)
        alive, lost = (alive, middle) if found is None else (found, lost)
    return alive


def _branches(selection: Selection, residents: _Branch, notes: list[str]) -> list[_Branch]:
    """The scan, cut where its attractor ends. The attractor beyond is followed back from there."""
    space, label = selection.space, selection.model.trait_labels[0]
    start = space.position(space.initial)[0]
    branches: list[_Branch] = [[residents[0]]]
    for index in range(1, len(residents)):
        left, right = residents[index - 1], residents[index]
        if left is None or right is None or len(branches) > _MOST_JUMPS:
            branches[-1].append(right)
            continue
        upwards = right.position[0, 0] > start
        before, after = (left, right) if upwards else (right, left)
        if not has_jumped(selection, before, after):
            branches[-1].append(right)
            continue
        edge = last_before_jump(selection, before, after) or before
        notes.append(
            f"The resident's attractor ends near {label} = {_value(selection, edge):.3g}, where "
            "it moves to another. Selection was followed on both."
        )
        if upwards:
            branches[-1] += [edge, None]
            branches.append([*_followed(selection, after, residents[:index][::-1])[::-1], after])
        else:
            branches[-1] += _followed(selection, after, residents[index:])
            branches.append([None, edge, before])
    return branches


def _followed(selection: Selection, resident: Resident, places: _Branch) -> _Branch:
    """An attractor at the traits of other residents, ending in None if it does not last."""
    found: _Branch = []
    for place in places:
        moved = place and selection.move(place.position, resident)
        if moved is None or has_jumped(selection, resident, moved):
            return [*found, None]
        found.append(resident := moved)
    return found


def _points_on(selection: Selection, branch: _Branch, notes: list[str]) -> list[Singular]:
    label, points = selection.model.trait_labels[0], []
    settled = [resident for resident in branch if resident is not None]
    strongest = max((abs(resident.gradient).sum() for resident in settled), default=0.0)
    for resident, attracting in crossings(selection, branch):
        if resident.bindings:  # it lies close to a kink or a limit: put it exactly there
            exact = selection.step(resident, resident.position)
            resident = selection.move(exact, resident) or resident
        where = f"{label} = {_value(selection, resident):.6g}"
        if selection.has_run_away(resident):
            notes.append(f"Selection drives {label} on without end, past {where}.")
            continue
        share = _ROUGHLY_VANISHED if resident.state.is_irregular else _VANISHED
        strong = abs(resident.gradient).sum() > share * strongest + resident.noise.sum()
        if strong and not selection.is_held(resident).any():
            if (kink := _kink_at(selection, resident)) is None:
                notes.append(f"Selection reverses at {where} without vanishing.")
                continue
            resident = kink
        point = classify(selection, resident, attracting)
        points.append(replace(point, isolated=not _adjoins_no_selection(resident, settled)))
    return points


def _kink_at(selection: Selection, resident: Resident) -> Resident | None:
    left, right = (
        selection.move(resident.position + side, resident) for side in (-_BESIDE, _BESIDE)
    )
    if left is None or right is None or (left.direction * right.direction).sum() >= 0:
        return None
    return reversal(selection, left, right)


def _adjoins_no_selection(resident: Resident, scanned: list[Resident]) -> bool:
    """Whether the point begins or lies in a stretch of the scan that is free of selection."""
    if resident.state.is_irregular or resident.direction.any():
        return False
    place = np.searchsorted([one.position.sum() for one in scanned], resident.position.sum())
    pairs = scanned[place : place + 2], scanned[max(place - 2, 0) : place]
    return any(len(pair) == 2 and not any(map(_is_selected, pair)) for pair in pairs)
