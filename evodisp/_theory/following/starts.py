"""Where branches are picked up: by a search, beside a crossing, and after an invasion."""

from collections.abc import Iterator

import numpy as np

from evodisp._theory.findings.following import Strategies
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.selection import SearchFinding
from evodisp._theory.following.chart import WIDTH, Chart, Node
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.following.pieces import Sample
from evodisp._theory.following.signs import jacobian
from evodisp._theory.numerics.continuation import PARAMETER
from evodisp._theory.selection.resident import Resident
from evodisp._theory.singular.coalitions import split, survivors, with_second_morph
from evodisp._theory.singular.ess import singular_points
from evodisp._theory.singular.local import descend
from evodisp._theory.singular.point import Singular

_OFF_ZERO = 0.2  # from an end of the range at 0, where a search would meet a degenerate model
_MIDDLE = 3.0  # the model's own value stands for the middle if it is this near
_OFF_CROSSING = 0.1  # how far from a branch another that crosses it is looked for


def searched(chart: Chart, notes: list[Note]) -> list[tuple[Singular, float]]:
    """What `find_ess` finds at the model's own value, and at the ends and middle of the range.

    Each comes with its scaled value. What the searches left in doubt is added to `notes`.
    """
    low = 0.0 if chart.from_zero(0.0) else _OFF_ZERO
    high = WIDTH if chart.from_zero(WIDTH) else WIDTH - _OFF_ZERO
    found, remarks = [], dict[str, list[float]]()  # alike in words, and so given only once
    own_values = [chart.scaled(value) for value in chart.family.own_values()]
    inner = [scaled for scaled in own_values if low < scaled < high]
    if not any(abs(scaled - WIDTH / 2) < _MIDDLE for scaled in inner):
        inner.insert(0, WIDTH / 2)
    for scaled in (*inner, low, high):
        own: list[Note] = []
        points = singular_points(chart.selection(scaled), own)
        # Traits at which there is no resident are common, and leave nothing in doubt.
        for note in (note for note in own if note.finding != SearchFinding.NO_RESIDENT):
            remarks.setdefault(str(note), []).append(scaled)
        found += [(point, scaled) for point in points]
    for text, scaled_values in remarks.items():
        where = ", ".join(map(chart.text, sorted(scaled_values)))
        notes.append(Strategies.FROM_SEARCH(where=where, note=text))
    return found


def crossing(corrector: Corrector, node: Node) -> Iterator[Node]:
    """Where a branch starts or stops attracting without a fold, another may cross it."""
    found = None if node.by_descent else jacobian(corrector.chart, node)
    if found is None:
        return
    matrix, free = found
    flat = np.zeros_like(node.coordinates)
    flat[:PARAMETER][free[node.resident.owned]] = np.linalg.svd(matrix)[2][-1]
    flat[:PARAMETER] *= node.free
    held = int(abs(flat).argmax())
    for side in (1.0, -1.0) if flat.any() else ():
        for distance in (_OFF_CROSSING, _OFF_CROSSING**2):
            if other := corrector.solve(node.coordinates + side * distance * flat, node, held):
                yield other
                break


def after_invasion(chart: Chart, sample: Sample) -> Resident | None:
    """The singular coalition that evolution leads to, once the node's invader has come in."""
    selection = chart.selection(sample.node.scaled)
    resident, trial = sample.node.resident, sample.invader
    assert trial is not None
    if sample.is_disruptive:
        position, state = split(selection, resident, trial)
    else:
        pair = np.array([resident.position[trial.morph], trial.positions[trial.best]])
        position, state = with_second_morph(selection, resident, trial.morph, pair)
    state, joined = selection.settle(position, state)
    joined = joined or survivors(selection, state)
    return joined and descend(selection, joined)
