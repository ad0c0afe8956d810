"""Why a branch goes no further, from a look just beyond its end."""

from dataclasses import dataclass

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import State
from evodisp._theory.following.chart import PLACE, WIDTH, Node, apart, gaps
from evodisp._theory.following.corrector import Corrector, has_same_populations, is_held_alike
from evodisp._theory.following.precision import CLEAR, NEAR_IN_TRAITS
from evodisp._theory.following.starts import survivors
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import descend
from evodisp._theory.words import fate

_BEYOND = 0.1  # far enough past the end of an attractor for the next to be reached in time
_RARE = 0.01  # of its species
_JUMP = (
    0.2  # of a morph's largest density, or of a period: a change that so short a way cannot make
)


@dataclass(frozen=True)
class End:
    kind: str | None = None  # of the point that it is, if that could be told
    note: str | None = None
    onward: Node | None = None  # a singular point beyond it


def end_of(corrector: Corrector, before: Node, last: Node) -> End:
    """`before` is an earlier node, which shows the way that the branch was going."""
    chart = corrector.chart
    where, what = chart.text(last.place), "coalition" if last.morphs > 1 else "strategy"
    lost = f"A singular {what} could not be followed past {where}."
    own = chart.selection(last.place)
    if own.has_run_away(last.resident):
        return End(note=f"A singular {what} grows without bound towards {where}.")
    if (
        gaps(last.members, last.members) + np.diag(np.full(len(last.species), np.inf))
    ).min() < CLEAR:
        return End("branching")  # two morphs merge, in a smaller community that was not followed
    chord = last.spot - before.spot
    spot = np.clip(last.spot + _BEYOND * chord / abs(chord).max(), *chart.limits(last))
    place = float(spot[PLACE])
    try:
        selection, position = chart.selection(place), chart.position(spot, last.resident)
        for morph in last.resident.evolving.tolist():
            position[[morph]] = selection.surfaces_of(last.resident.state, morph).lawful(
                position[[morph]]
            )
        state, resident = selection.settle(position, last.resident.state)
    except InputError as error:
        return End(note=f"{lost} {error}")
    if resident is None and (rest := survivors(selection, state)):
        # Seen from the other side, a morph that fades away starts to invade the others here.
        kind = "invadable" if _is_fading(own, last.resident, state) else "ecology"
        return End(kind, onward=_onward(corrector, rest, place))
    if resident is None and state.kind == "unresolved":
        return End(note=f"{lost} Beyond it the resident {fate(state)}.")
    if resident is None:
        beyond = f"At {chart.text(place)} the resident {fate(state)}."
        return End("ecology", f"A branch ends at {where}. {beyond}")
    onward = _onward(corrector, resident, place)
    if _is_other_attractor(own, last.resident.state, selection, state):
        note = f"Where the resident changes its attractor at {where}, a branch ends."
        return End("ecology", None if onward else note, onward)
    near = onward is not None and apart(onward.members, last.members) < NEAR_IN_TRAITS
    if onward and near and not is_held_alike(selection, last.resident, onward.resident):
        return End("bound", onward=onward)
    return End(note=None if last.place in (0.0, WIDTH) else lost, onward=onward)


def _onward(corrector: Corrector, resident: Resident, place: float) -> Node | None:
    """The singular point beside a resident or, failing that, the one that selection leads to."""
    guess = corrector.node(resident, place)
    is_smooth = not (guess.rough or resident.state.is_irregular)
    if is_smooth and (node := corrector.solve(guess.spot, guess)):
        selection = corrector.chart.selection(place)
        if not selection.is_directional(node.resident):
            return node
    end = descend(corrector.chart.selection(place), resident)
    return corrector.node(end, place) if end else None


def _is_fading(selection: Selection, last: Resident, beyond: State) -> bool:
    """Whether the morphs that are lost had all but gone already."""
    totals = selection.environment(last.state).mean_densities.value.sum(axis=1)
    species = last.state.species
    lost = ~beyond.density.any(axis=1) & (totals > 0)
    return bool((totals < _RARE * np.bincount(species, totals)[species])[lost].all())


def _is_other_attractor(own: Selection, before: State, beyond: Selection, after: State) -> bool:
    if not has_same_populations(own, before, after):
        return True
    if before.kind == "cycle" and abs(after.period - before.period) > _JUMP * before.period:
        return True
    ours = own.environment(before).mean_densities.value
    theirs = beyond.environment(after).mean_densities.value
    return bool(
        (abs(ours - theirs) > _JUMP * np.maximum(ours, theirs).max(axis=1, keepdims=True)).any()
    )
