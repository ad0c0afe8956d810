"""Looking for the fittest mutant over the traits' whole range."""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial, try_mutants
from evodisp._theory.selection.scan import scan_positions
from evodisp._theory.selection.selection import Resident, Selection

_SCATTER_REACH = 7.0  # on either side of a morph, where the range is wider: a factor of 1,000
_APART = 0.3  # the least distance between the starts of two climbs: six steps
_FINEST_REACH = 1e-5  # at which a climb has arrived
_MOST_AXES = 24  # along which a climb tries single changes
_SHARES = np.array([1.0, 0.3])  # of its reach, by which a climb tries each change


@dataclass(frozen=True)
class _Effort:
    """How many mutants a search can afford. It depends on the model alone, never on a clock."""

    on_axes: int
    scattered: int
    climbs: int
    rounds: int


def _effort(selection: Selection, resident: Resident) -> _Effort:
    kind, patches = resident.state.kind, resident.state.density.shape[1]
    if kind == "aperiodic":
        return _Effort(on_axes=40, scattered=16, climbs=1, rounds=2)
    quick = kind == "equilibrium" or (selection.model.time == "discrete" and patches <= 20)
    if quick and patches <= 100:
        return _Effort(on_axes=3000, scattered=384, climbs=4, rounds=30)
    return _Effort(on_axes=300, scattered=48, climbs=2, rounds=8)


def anywhere(
    selection: Selection, resident: Resident, morph: int, *, singular: bool = True
) -> Trial:
    """A grid along each component, points scattered over all of them, and climbs from the best.

    With `singular`, the resident is theory's, and its own error is allowed for.
    """
    effort = _effort(selection, resident)
    surfaces = selection.surfaces_of(resident.state, morph)

    def attempt(positions: Floats) -> Trial:
        positions = np.clip(positions, selection.space.low, selection.space.high)
        trial = try_mutants(selection, resident, morph, surfaces.lawful(positions))
        # A far mutant can stay in one patch, and so cash in the whole error of a singular point.
        far = 1e4 * trial.band * (resident.state.kind == "equilibrium")
        return replace(trial, margin=trial.margin + far if singular else trial.band)

    survey = attempt(_survey(selection, resident, morph, effort))
    starts = _distinct_best(survey, effort.climbs)
    heads, heights = survey.positions[starts], survey.fitness[starts]
    reaches = np.full(len(starts), _APART)
    for _ in range(effort.rounds):
        climbing = np.flatnonzero(reaches > _FINEST_REACH)
        if not len(climbing):
            break
        moves = [_moves(selection, resident, morph, heads[k], reaches[k]) for k in climbing]
        trial = attempt(np.vstack(moves))
        fitness = np.nan_to_num(trial.fitness[1:], nan=-np.inf).reshape(len(climbing), -1)
        rows = 1 + np.arange(len(climbing)) * fitness.shape[1] + fitness.argmax(axis=1)
        better = trial.fitness[rows] > heights[climbing] + trial.band[rows]
        heads[climbing[better]] = trial.positions[rows[better]]
        heights[climbing[better]] = trial.fitness[rows[better]]
        reaches[climbing[~better]] /= 8
    return attempt(np.vstack([survey.positions[survey.best], heads]))


def _survey(selection: Selection, resident: Resident, morph: int, effort: _Effort) -> Floats:
    space, own, owned = selection.space, resident.position[morph], resident.owned[morph]
    random, rows = np.random.default_rng(0), []
    # Where not all can be tried, those under the strongest selection are.
    components = np.flatnonzero(owned)
    components = components[np.argsort(-abs(resident.gradient[morph, components]), kind="stable")]
    components = components[: effort.on_axes // 8]
    # A rate that has all but vanished says nothing of the rates that matter.
    centre = np.where(own < space.vanishing + 5, space.position(space.typical), own)
    for component in components.tolist():
        grid = scan_positions(selection, component, True, centre[component])
        kept = np.linspace(0, len(grid) - 1, min(len(grid), effort.on_axes // len(components)))
        column = grid[kept.round().astype(int), None]
        rows.append(np.where(np.arange(len(own)) == component, column, own))
    if owned.sum() > 1:
        bounded = ~space.logarithmic & np.isfinite(space.max - space.min)
        low = np.where(bounded, space.low, np.maximum(space.low, centre - _SCATTER_REACH))
        high = np.where(bounded, space.high, np.minimum(space.high, centre + _SCATTER_REACH))
        scattered = random.uniform(low, high, (effort.scattered, len(own)))
        # Among many traits nearly all such points are hopeless, so half are drawn nearer.
        nearer = scattered[::2]
        nearer += (own - nearer) * random.random((len(nearer), 1))
        rows.append(np.where(owned, scattered, own))
    return np.vstack(rows)


def _distinct_best(trial: Trial, count: int) -> list[int]:
    """The fittest mutants that lie apart, so that a second peak is climbed too."""
    fitness = np.nan_to_num(trial.fitness, nan=-np.inf)
    chosen: list[int] = []
    while len(chosen) < count and np.isfinite(fitness).any():
        chosen.append(int(fitness.argmax()))
        near = abs(trial.positions - trial.positions[chosen[-1]]).max(axis=1) < _APART * len(chosen)
        fitness[near] = -np.inf
    return chosen or [0]


def _moves(
    selection: Selection, resident: Resident, morph: int, head: Floats, reach: float
) -> Floats:
    """The positions that a climb tries next: single changes, and on an equilibrium the gradient."""
    space, owned = selection.space, resident.owned[morph]
    axes = np.eye(len(head))[np.flatnonzero(owned)[:_MOST_AXES]]
    directions = [axes, -axes]
    if resident.state.kind == "equilibrium" and owned.sum() > 1:
        found = selection.ecology.gradient(resident.state, morph, space.strategy(head))
        uphill = np.nan_to_num(found.value * space.stretch(head)) * owned
        uphill /= abs(uphill).max() or 1.0
        directions += [np.outer([1, 4], uphill), np.outer([1, 4], np.sign(uphill))]
    return head + np.vstack(np.multiply.outer(reach * _SHARES, np.vstack(directions)))
