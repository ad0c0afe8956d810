"""Looking for the fittest mutant over the traits' whole range."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.selection.grid import THOUSANDFOLD, scan_positions
from evodisp._theory.selection.invaders import Trial, try_mutants, unit_vectors
from evodisp._theory.selection.scales import fastest_rates, pace
from evodisp._theory.selection.selection import Resident, Selection

_APART = 0.3  # the least distance between the starts of two climbs: six steps
_FINEST_REACH = 1e-5  # at which a climb has arrived
_MOST_AXES = 24  # along which a climb tries single changes
_FASTEST = 300.0  # times the resident's rates: those of the fastest mutant tried on an orbit
_RANKED, _MOST_NEIGHBOURS = 600, 10  # mutants of the survey among which peaks are looked for
_GENERATIONS, _CLOUD, _FITTEST = 30, 48, 10  # of a cloud: its rounds, mutants and survivors
_SHARES = np.array([1.0, 0.3])  # of its reach, by which a climb tries each change
_LEARNING = 0.6  # the most of its shape that a cloud takes from one round's survivors
_LEAST_SPREAD = 1e-14  # keeps a cloud that has collapsed onto a bound positive definite
_NARROWING = 8  # of a climb's reach, after a round without gain
_FEWEST_ON_AXIS = 8  # mutants in a component's grid
_ALL_BUT_GONE = 5  # factors of e above where a rate counts as 0
_CASHED_IN = 1e4  # neutral bands: what a distant mutant can gain from a singular point's error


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
_QUICK_AT_REST, _QUICK_MAP = 100, 20  # patches, up to which a mutant costs under a millisecond


def _effort(selection: Selection, resident: Resident) -> _Effort:
    kind, patches = resident.state.kind, resident.state.density.shape[1]
    if selection.kin:
        patches = selection.populations(resident.state)
    if resident.state.is_irregular:
        return _SPARING
    if kind == "equilibrium":
        return _THOROUGH if patches <= _QUICK_AT_REST else _MODERATE
    return _THOROUGH if selection.model.time == "discrete" and patches <= _QUICK_MAP else _MODERATE


def anywhere(
    selection: Selection, resident: Resident, morph: int, *, singular: bool = True
) -> Trial:
    """A grid along each component, points scattered over all of them, and climbs from the best.

    With `singular`, the resident is theory's, and its own error is allowed for.
    """
    effort = _effort(selection, resident)
    surfaces = selection.surfaces_of(resident.state, morph)

    def attempt(positions: Floats) -> Trial:
        positions = selection.space.within(positions)
        positions = _affordable(selection, resident, morph, surfaces.lawful(positions))
        trial = try_mutants(selection, resident, morph, positions)
        # A far mutant can stay in one patch, and so cash in the whole error of a singular point.
        far = _CASHED_IN * trial.band * (resident.state.kind == "equilibrium")
        return replace(trial, margin=trial.margin + far if singular else trial.band)

    survey = attempt(_survey(selection, resident, morph, effort))
    if survey.is_flat:  # as at most ESSs of dispersal: there is no slope to climb
        return survey
    starts = _distinct_best(survey, effort.climbs)
    heads, heights = survey.positions[starts], survey.fitness[starts]
    if effort.clouds and 1 < resident.owned[morph].sum() <= _MOST_AXES:
        _along_ridges(attempt, heads, heights, resident.owned[morph])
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
        reaches[climbing[~better]] /= _NARROWING
    return attempt(np.vstack([survey.positions[survey.best], heads]))


def _affordable(selection: Selection, resident: Resident, morph: int, positions: Floats) -> Floats:
    """The positions, with the resident's own in place of those that cannot be integrated in time.

    Over an orbit, the steps that a mutant needs are in proportion to its fastest rate.
    """
    state, own = resident.state, resident.position[morph]
    if state.kind == "equilibrium" or selection.model.time == "discrete":
        return positions
    strategies = selection.space.strategy(np.vstack([own, positions]))
    fastest = fastest_rates(selection, state, morph, strategies)
    too_fast = fastest[1:] > _FASTEST * max(fastest[0], pace(selection, state, morph))
    return np.where(too_fast[:, None], own, positions)


def _survey(selection: Selection, resident: Resident, morph: int, effort: _Effort) -> Floats:
    space, own, owned = selection.space, resident.position[morph], resident.owned[morph]
    rows = []
    # Where not all can be tried, those under the strongest selection are.
    components = np.flatnonzero(owned)
    components = components[np.argsort(-abs(resident.gradient[morph, components]), kind="stable")]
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
    fitness = np.nan_to_num(trial.fitness, nan=-np.inf)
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
    """Between each two: the largest difference. Most differ from `own` in few components."""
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
        fitness = np.nan_to_num(trial.fitness[1:], nan=-np.inf).reshape(count, _CLOUD)
        if (abs(fitness.ravel()) <= trial.band[1:]).all():  # all are neutral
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
    """The positions that a climb tries next: single changes, and on an equilibrium the gradient."""
    space, owned = selection.space, resident.owned[morph]
    axes = unit_vectors(np.flatnonzero(owned)[:_MOST_AXES], len(head))
    directions = [axes, -axes]
    if resident.state.kind == "equilibrium" and owned.sum() > 1:
        found = selection.ecology.gradient(resident.state, morph, space.strategy(head))
        uphill = np.nan_to_num(found.value * space.stretch(head)) * owned
        uphill /= abs(uphill).max() or 1.0
        directions += [np.outer([1, 4], uphill), np.outer([1, 4], np.sign(uphill))]
    return head + np.vstack(np.multiply.outer(reach * _SHARES, np.vstack(directions)))
