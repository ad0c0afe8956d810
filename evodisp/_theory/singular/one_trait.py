"""The singular points of a single trait, on each attractor that a scan of its range meets."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.selection import SearchFinding
from evodisp._theory.numerics.bisection import Bracket, bisect
from evodisp._theory.selection.grid import scan_positions
from evodisp._theory.selection.jumps import has_jumped, last_before_jump
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import classify
from evodisp._theory.singular.point import Singular, distinct
from evodisp._theory.singular.scan import (
    crossings,
    is_cheap,
    residents_along,
)
from evodisp._theory.singular.smooth.moving_kink import reversal

_Track = list[Resident | None]  # the residents on one attractor, in the order of the trait

_MOST_JUMPS = 4  # to other attractors, each of which is followed back over the whole range
_DISTINCT = 1e-9  # positions closer than this are one point of the scan
_BESIDE = 1e-4  # how far on either side of a suspected kink selection is measured


def scan_trait(selection: Selection, origin: Resident | None, notes: list[Note]) -> list[Singular]:
    """The singular points over the trait's whole range. What else it finds is added to `notes`."""
    label = selection.model.trait_labels[0]
    # The points beyond a limit are all drawn back to it, and one of them is enough.
    grid = scan_positions(selection, 0, bool(origin and is_cheap(origin)))[:, None]
    positions = np.sort(selection.surfaces[selection.space.owner[0]].admissible(grid)[:, 0])
    positions = positions[np.append(True, np.diff(positions) > _DISTINCT)]
    residents = residents_along(selection, positions, 0, origin, sparing=origin is not None)
    residents = _with_edges(selection, positions, residents, notes)
    settled = [resident for resident in residents if resident is not None]
    if settled and not any(map(_is_selected, settled)):
        is_hidden = any(one.gradient.is_unresolved.any() for one in settled)
        notes.append(
            (SearchFinding.SELECTION_HIDDEN if is_hidden else SearchFinding.NO_SELECTION)(
                trait=label
            )
        )
        point = classify(selection, origin or settled[0])
        return [point if is_hidden else replace(point, attracting=False, isolated=False)]
    tracks = _tracks(selection, residents, notes)
    points = [point for track in tracks for point in _points_on(selection, track, notes)]
    return distinct(selection, points, lambda point: point)


def _is_selected(resident: Resident) -> bool:
    return bool((abs(resident.slope) > resident.gradient.error).any())


def _value(selection: Selection, resident: Resident) -> float:
    return float(selection.strategy_of(resident)[0])


def _with_edges(
    selection: Selection, positions: Floats, residents: _Track, notes: list[Note]
) -> _Track:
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
                    is_lost = _dies_out(selection, edge, positions[inside])
                    finding = SearchFinding.LEADS_TO_LOSS if is_lost else SearchFinding.NOT_FOLLOWED
                    notes.append(finding(trait=label, value=ends[side]))
        low, high = (f"{end:.3g}" for end in ends)
        where = f"At {label} = {low}" if low == high else f"From {label} = {low} to {high}"
        notes.append(SearchFinding.NO_RESIDENT(where=where))
    for place, edge in reversed(added):
        if not any(edge is known for known in residents):
            residents.insert(place, edge)
    return residents


def _dies_out(selection: Selection, edge: Resident, beyond: float) -> bool:
    """Whether the resident is really lost beyond an edge, and not only too hard to measure."""
    traits = selection.space.strategy(np.full_like(edge.position, beyond))
    try:
        return selection.theory.dies_out(replace(edge.state, traits=traits), edge.evolving.tolist())
    except InputError:  # the rates there are not admissible
        return True


def _last_alive(selection: Selection, alive: Resident, lost: float) -> Resident:
    way = Bracket(alive.position, np.full_like(alive.position, lost), alive)
    return bisect(way, selection.move, halvings=alive.accuracy.edge_halvings).found


def _tracks(selection: Selection, residents: _Track, notes: list[Note]) -> list[_Track]:
    """The scan, cut where its attractor ends. The attractor beyond is followed back from there."""
    space, label = selection.space, selection.model.trait_labels[0]
    start = space.position(space.initial)[0]
    tracks: list[_Track] = [[residents[0]]]
    for index in range(1, len(residents)):
        left, right = residents[index - 1], residents[index]
        if left is None or right is None or len(tracks) > _MOST_JUMPS:
            tracks[-1].append(right)
            continue
        upwards = right.position[0, 0] > start
        before, after = (left, right) if upwards else (right, left)
        if not has_jumped(selection, before, after):
            tracks[-1].append(right)
            continue
        edge = last_before_jump(selection, before, after) or before
        notes.append(SearchFinding.ATTRACTOR_ENDS(trait=label, value=_value(selection, edge)))
        if upwards:
            tracks[-1] += [edge, None]
            tracks.append([*_followed(selection, after, residents[:index][::-1])[::-1], after])
        else:
            tracks[-1] += _followed(selection, after, residents[index:])
            tracks.append([None, edge, before])
    return tracks


def _followed(selection: Selection, resident: Resident, places: _Track) -> _Track:
    """An attractor at the traits of other residents, ending in None if it does not last."""
    found: _Track = []
    for place in places:
        moved = place and selection.move(place.position, resident)
        if moved is None or has_jumped(selection, resident, moved):
            return [*found, None]
        found.append(resident := moved)
    return found


def _points_on(selection: Selection, track: _Track, notes: list[Note]) -> list[Singular]:
    label, points = selection.model.trait_labels[0], []
    settled = [resident for resident in track if resident is not None]
    strongest = max((abs(resident.gradient.value).sum() for resident in settled), default=0.0)
    for resident, attracting in crossings(selection, track):
        if resident.bindings:  # it lies close to a kink or a limit: put it exactly there
            exact = selection.step(resident, resident.position)
            resident = selection.move(exact, resident) or resident
        value = _value(selection, resident)
        if selection.has_run_away(resident):
            notes.append(SearchFinding.RUNS_AWAY(trait=label, value=value))
            continue
        left_over = resident.gradient.widened(resident.accuracy.left_at_root * strongest)
        # The noisy solver tells a kink from a jump by itself.
        is_strong = resident.accuracy.is_smooth and left_over.sign.any()
        if is_strong and not selection.is_held(resident).any():
            if (kink := _kink_at(selection, resident)) is None:
                notes.append(SearchFinding.REVERSES(trait=label, value=value))
                continue
            resident = kink
        point = classify(selection, resident, attracting)
        neutral = _neutral_beside(resident, settled)
        points.append(replace(point, isolated=not neutral))
        if neutral:
            values = [_value(selection, one) for one in (resident, *neutral)]
            notes.append(
                SearchFinding.NEUTRAL_STRETCH(trait=label, low=min(values), high=max(values))
            )
    return points


def _kink_at(selection: Selection, resident: Resident) -> Resident | None:
    left, right = (
        selection.move(resident.position + side, resident) for side in (-_BESIDE, _BESIDE)
    )
    if left is None or right is None or (left.direction * right.direction).sum() >= 0:
        return None
    return reversal(selection, left, right)


def _neutral_beside(resident: Resident, scanned: list[Resident]) -> list[Resident]:
    """The residents of the scan, from a point outwards, on which there is no selection either."""
    if resident.direction.any() or resident.gradient.standard_error.any():
        return []
    offsets = [(one.position - resident.position).sum() for one in scanned]
    apart = resident.accuracy.same_point
    below = [one for one, offset in zip(scanned, offsets, strict=True) if offset < -apart]
    above = [one for one, offset in zip(scanned, offsets, strict=True) if offset > apart]
    return [one for side in (below[::-1], above) for one in takewhile(_is_neutral, side)]


def _is_neutral(resident: Resident) -> bool:
    return not (_is_selected(resident) or resident.gradient.is_unresolved.any())
