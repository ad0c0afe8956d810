"""Why a branch goes no further, from a look just beyond its end."""

from dataclasses import dataclass

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._engine.ecology import State
from evodisp._engine.lineage import AttractorKind
from evodisp._theory.findings.following import Strategies
from evodisp._theory.findings.note import Note
from evodisp._theory.following.chart import CLEAR, NEAR_IN_TRAITS, WIDTH, Chart, Node, apart
from evodisp._theory.following.corrector import Corrector, is_held_alike
from evodisp._theory.following.pieces import ChangeKind
from evodisp._theory.numerics.continuation import PARAMETER
from evodisp._theory.selection.resident import Resident
from evodisp._theory.singular.coalitions import survivors
from evodisp._theory.singular.local import descend
from evodisp._theory.words import fate

_BEYOND = 0.1  # far enough past the end of an attractor for the next to be reached in time
_RARE = 0.01  # of its species' density: a morph with less has all but gone
_JUMP = 0.2  # of a density or a period: a larger change over that distance is to another attractor


@dataclass(frozen=True)
class End:
    """What was found at the loose end of a branch."""

    kind: ChangeKind | None = None  # of the point that it is, if that could be told
    note: Note | None = None
    onward: Node | None = None  # a singular point beyond it


def end_of(corrector: Corrector, last: Node, heading: Floats) -> End:
    """Look past the last node of a branch, in the direction that it was going."""
    chart = corrector.chart
    where = chart.text(last.scaled)
    lost = Strategies.LOST(what=last.noun, where=where)
    if chart.selection(last.scaled).has_run_away(last.resident):
        return End(note=Strategies.UNBOUNDED(what=last.noun, where=where))
    if last.closest_pair < CLEAR:  # they merge, into a smaller community that was not followed
        return End(ChangeKind.BRANCHING)
    coordinates = np.clip(last.coordinates + _BEYOND * heading, *chart.limits(last))
    scaled = float(coordinates[PARAMETER])
    try:
        selection, position = chart.selection(scaled), chart.position(coordinates, last.resident)
        for morph in last.resident.evolving.tolist():
            surfaces = selection.surfaces_of(last.resident.state, morph)
            position[[morph]] = surfaces.admissible(position[[morph]])
        state, resident = selection.settle(position, last.resident.state)
    except InputError as error:
        return End(note=Strategies.REFUSED(lost=lost, error=str(error)))
    if resident is None and (others := survivors(selection, state)):
        # Seen from the other side, a morph that fades away starts to invade the survivors here.
        kind = ChangeKind.INVADABLE if _is_fading(last.resident, state) else ChangeKind.ECOLOGY
        return End(kind, onward=_onward(corrector, others, scaled))
    if resident is None and state.kind == AttractorKind.UNRESOLVED:
        return End(note=Strategies.NO_ATTRACTOR_BEYOND(lost=lost, fate=fate(state)))
    if resident is None:
        note = Strategies.RESIDENT_ENDS(where=where, beyond=chart.text(scaled), fate=fate(state))
        return End(ChangeKind.ECOLOGY, note)
    onward = _onward(corrector, resident, scaled)
    if _is_other_attractor(chart, last.resident, resident):
        note = Strategies.ATTRACTOR_CHANGES(where=where)
        return End(ChangeKind.ECOLOGY, None if onward else note, onward)
    near = onward is not None and apart(onward.members, last.members) < NEAR_IN_TRAITS
    if onward and near and not is_held_alike(selection, last.resident, onward.resident):
        return End(ChangeKind.BOUND, onward=onward)
    return End(note=None if last.scaled in (0.0, WIDTH) else lost, onward=onward)


def _onward(corrector: Corrector, resident: Resident, scaled: float) -> Node | None:
    """The singular point beside a resident or, failing that, the one that selection leads to."""
    guess = corrector.node(resident, scaled)
    is_smooth = resident.accuracy.is_smooth and not guess.by_descent
    if is_smooth and (node := corrector.solve(guess.coordinates, guess)):
        selection = corrector.chart.selection(scaled)
        if not selection.is_directional(node.resident):
            return node
    end = descend(corrector.chart.selection(scaled), resident)
    return corrector.node(end, scaled) if end else None


def _is_fading(last: Resident, beyond: State) -> bool:
    """Whether the morphs that are lost had all but gone already."""
    totals = last.environment.mean_densities.value.sum(axis=1)
    species = last.state.species
    lost = ~beyond.density.any(axis=1) & (totals > 0)
    return bool((totals < _RARE * np.bincount(species, totals)[species])[lost].all())


def _is_other_attractor(chart: Chart, before: Resident, after: Resident) -> bool:
    if not chart.has_same_populations(before, after):
        return True
    period = before.state.period
    if before.state.kind == AttractorKind.CYCLE and abs(after.state.period / period - 1) > _JUMP:
        return True
    ours, theirs = (one.environment.mean_densities.value for one in (before, after))
    largest = np.maximum(ours, theirs).max(axis=1, keepdims=True)
    return bool((abs(ours - theirs) > _JUMP * largest).any())
