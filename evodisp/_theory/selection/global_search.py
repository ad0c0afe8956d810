"""The global search for the fittest mutant over the traits' whole range."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats
from evodisp._theory.selection.grid import THOUSANDFOLD, scan_positions
from evodisp._theory.selection.invaders import Trial, try_mutants, unit_vectors
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import fastest_rates, pace
from evodisp._theory.selection.selection import Selection

_APART = 0.3  # the least distance between the starts of two climbs: six steps
_FINEST_REACH = 1e-5  # at which a climb has arrived
_MOST_AXES = 24  # along which a climb tries single changes
_RANKED, _MOST_NEIGHBOURS = 600, 10  # mutants of the survey among which peaks are looked for
_GENERATIONS, _CLOUD, _FITTEST = 30, 48, 10  # of a cloud: its rounds, mutants and survivors
_SHARES = np.array([1.0, 0.3])  # of its reach, by which a climb tries each change
_LEARNING = 0.6  # the most of its shape that a cloud takes from one round's survivors
_LEAST_SPREAD = 1e-14  # keeps a cloud that has collapsed onto a bound positive definite
_NARROWING = 8  # of a climb's reach, after a round without gain
_FEWEST_ON_AXIS = 8  # mutants in a component's grid
_ALL_BUT_GONE = 5  # factors of e above where a rate counts as 0


@dataclass(frozen=True)
class _Effort:
    """How many mutants a search can afford. It depends on the model alone, never on a clock."""

    on_axes: int
    scattered: int
    climbs: int
    rounds: int
    clouds: bool = False


_THOROUGH = _Effort(on_axes=3000, scattered=384, climbs=4, rounds=30, clouds=True)
_MODERATE = _Effort(on_axes=300, scattered=48, climbs=2, rounds=8)
_SPARING = _Effort(on_axes=40, scattered=16, climbs=1, rounds=2)


def _effort(resident: Resident) -> _Effort:
    cost, policy = resident.environment.cost.mutant, current_policy()
    if cost <= policy.most_cost_for_thorough_search:
        return _THOROUGH
    return _MODERATE if cost <= policy.most_cost_for_moderate_search else _SPARING


def search_globally(
    selection: Selection, resident: Resident, morph: int, *, singular: bool = True
) -> Trial:
    """Try a grid along each component, points scattered over all of them, and climbs from the best.

    With `singular`, the resident is theory's, and its own error is allowed for.
    """
    effort = _effort(resident)
    surfaces = selection.surfaces_of(resident.state, morph)

    def attempt(positions: Floats) -> Trial:
        positions = selection.space.within(positions)
        positions = _affordable(selection, resident, morph, surfaces.admissible(positions))
        trial = try_mutants(selection, resident, morph, positions)
        distant = trial.advantage.widened(resident.accuracy.distant_gain * trial.fitness.error)
        return replace(trial, advantage=distant if singular else trial.fitness)

    survey = attempt(_survey(selection, resident, morph, effort))
    if survey.is_flat:  # as at most ESSs of dispersal: there is no slope to climb
        return survey
    starts = _distinct_best(survey, effort.climbs)
    heads, heights = survey.positions[starts], survey.fitness.value[starts]
    if effort.clouds and 1 < resident.owned[morph].sum() <= _MOST_AXES:
        _along_ridges(attempt, heads, heights, resident.owned[morph])
    reaches = np.full(len(starts), _APART)
    for _ in range(effort.rounds):
        climbing = np.flatnonzero(reaches > _FINEST_REACH)
        if not len(climbing):
            break
        moves = [_moves(selection, resident, morph, heads[k], reaches[k]) for k in climbing]
        trial = attempt(np.vstack(moves))
        fitness = np.nan_to_num(trial.fitness.value[1:], nan=-np.inf).reshape(len(climbing), -1)
        rows = 1 + np.arange(len(climbing)) * fitness.shape[1] + fitness.argmax(axis=1)
        better = trial.fitness.value[rows] > heights[climbing] + trial.fitness.error[rows]
        heads[climbing[better]] = trial.positions[rows[better]]
        heights[climbing[better]] = trial.fitness.value[rows[better]]
        reaches[climbing[~better]] /= _NARROWING
    return attempt(np.vstack([survey.positions[survey.best], heads]))


def invaders_from_afar(selection: Selection, resident: Resident) -> Trial | None:
    """The global search of the first morph of a singular point that some mutant invades."""
    trials = (search_globally(selection, resident, morph) for morph in resident.evolving.tolist())
    return next((trial for trial in trials if trial.invades), None)


def _affordable(selection: Selection, resident: Resident, morph: int, positions: Floats) -> Floats:
    """The positions, with the resident's own in place of those too fast to be integrated."""
    environment, own = resident.environment, resident.position[morph]
    if np.isinf(speed_limit := environment.cost.speed_limit):
        return positions
    strategies = selection.space.strategy(np.vstack([own, positions]))
    fastest = fastest_rates(selection, environment, morph, strategies)
    too_fast = fastest[1:] > speed_limit * max(fastest[0], pace(selection, environment, morph))
    return np.where(too_fast[:, None], own, positions)


def _survey(selection: Selection, resident: Resident, morph: int, effort: _Effort) -> Floats:
    space, own, owned = selection.space, resident.position[morph], resident.owned[morph]
    rows = []
    # Where not all can be tried, those under the strongest selection are.
    components = np.flatnonzero(owned)
    components = components[
        np.argsort(-abs(resident.gradient.value[morph, components]), kind="stable")
    ]
    components = components[: effort.on_axes // _FEWEST_ON_AXIS]
    # A rate that has all but vanished says nothing of the rates that matter.
    centre = np.where(own < space.vanishing + _ALL_BUT_GONE, space.position(space.typical), own)
    for component in components.tolist():
        grid = scan_positions(selection, component, True, centre[component])
        if len(grid) > (most := effort.on_axes // len(components)):
            grid = grid[np.linspace(0, len(grid) - 1, most).round().astype(int)]
        rows.append(np.where(np.arange(len(own)) == component, grid[:, None], own))
    if owned.sum() > 1:
        bounded = ~space.logarithmic & np.isfinite(space.max - space.min)
        low = np.where(bounded, space.low, np.maximum(space.low, centre - THOUSANDFOLD))
        high = np.where(bounded, space.high, np.minimum(space.high, centre + THOUSANDFOLD))
        random = np.random.default_rng(0)
        scattered = random.uniform(low, high, (effort.scattered, len(own)))
        # Among many traits nearly all such points are hopeless, so half are drawn nearer.
        nearer = scattered[::2]
        nearer += (own - nearer) * random.random((len(nearer), 1))
        rows.append(np.where(owned, scattered, own))
    return np.vstack(rows)


def _distinct_best(trial: Trial, count: int) -> list[int]:
    """Where to climb from: mutants that are fitter than all their neighbours, and lie apart."""
    fitness = np.nan_to_num(trial.fitness.value, nan=-np.inf)
    ranked = np.argsort(-fitness, kind="stable")[:_RANKED]
    apart = _distances(trial.positions[ranked], trial.positions[0])
    neighbours = min(2 * trial.positions.shape[1] + 1, _MOST_NEIGHBOURS, len(ranked) - 1)
    nearest = np.argpartition(apart, neighbours, axis=1)[:, : neighbours + 1]
    is_peak = nearest.min(axis=1) >= np.arange(len(ranked))
    chosen: list[int] = []
    for rank in np.argsort(~is_peak, kind="stable").tolist():
        if len(chosen) == count:
            break
        if np.isfinite(fitness[ranked[rank]]) and (apart[rank, chosen] > _APART).all():
            chosen.append(rank)
    return ranked[chosen or [0]].tolist()


def _distances(positions: Floats, own: Floats) -> Floats:
    """The largest difference between each two positions. Most differ from `own` in few places."""
    changed = (positions != own).T
    if changed.sum() > _MOST_AXES * len(positions):  # then SciPy is worth its import
        from scipy.spatial.distance import pdist, squareform

        return squareform(pdist(positions, "chebyshev"))
    apart = np.zeros((len(positions), len(positions)))
    for component in np.flatnonzero(changed.any(axis=1)).tolist():
        values, rows = positions[:, component], changed[component]
        apart[rows] = np.maximum(apart[rows], abs(values - values[rows, None]))
    return np.maximum(apart, apart.T)


def _along_ridges(
    attempt: Callable[[Floats], Trial], heads: Floats, heights: Floats, owned: np.ndarray
) -> None:
    """Move each head uphill with a cloud of mutants that takes the shape of its fittest members.

    Single changes stall on a slanting ridge, such as a kink makes. The cloud stretches along it,
    as in the evolution strategy of Hansen and Ostermeier (2001).
    """
    random, count, size = np.random.default_rng(0), len(heads), int(owned.sum())
    weights = np.log(_FITTEST + 0.5) - np.log(np.arange(1, _FITTEST + 1))
    weights /= weights.sum()
    centres, each = heads.copy(), np.arange(count)
    spreads = np.tile(_APART**2 * np.eye(size), (count, 1, 1))
    for _ in range(_GENERATIONS):
        roots = np.linalg.cholesky(spreads + _LEAST_SPREAD * np.eye(size))
        cloud = np.repeat(centres[:, None], _CLOUD, axis=1)
        cloud[:, :, owned] += random.normal(size=(count, _CLOUD, size)) @ roots.transpose(0, 2, 1)
        trial = attempt(cloud.reshape(count * _CLOUD, -1))
        fitness = np.nan_to_num(trial.fitness.value[1:], nan=-np.inf).reshape(count, _CLOUD)
        if (abs(fitness.ravel()) <= trial.fitness.error[1:]).all():  # all are neutral
            return
        order = np.argsort(-fitness, axis=1)[:, :_FITTEST]
        fittest = trial.positions[1:].reshape(cloud.shape)[each[:, None], order]
        offsets = (fittest - centres[:, None])[:, :, owned]
        shape = (offsets * weights[:, None]).transpose(0, 2, 1) @ offsets
        spreads += (shape - spreads) * min(_LEARNING, 3 / size)
        centres = weights @ fittest
        better = fitness.max(axis=1) > heights
        heads[better], heights[better] = fittest[better, 0], fitness.max(axis=1)[better]


def _moves(
    selection: Selection, resident: Resident, morph: int, head: Floats, reach: float
) -> Floats:
    """The positions that a climb tries next: single changes, and the slope where it is known."""
    space, owned = selection.space, resident.owned[morph]
    axes = unit_vectors(np.flatnonzero(owned)[:_MOST_AXES], len(head))
    directions = [axes, -axes]
    is_useful = owned.sum() > 1
    slope = resident.environment.fitness_slope(morph, space.strategy(head)) if is_useful else None
    if slope is not None:
        uphill = np.nan_to_num(slope * space.stretch(head)) * owned
        uphill /= abs(uphill).max() or 1.0
        directions += [np.outer([1, 4], uphill), np.outer([1, 4], np.sign(uphill))]
    return head + np.vstack(np.multiply.outer(reach * _SHARES, np.vstack(directions)))
