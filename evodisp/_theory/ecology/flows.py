"""Where a species lives and where it goes: densities, net flows, sources and sinks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evodisp._engine.ecology import Ecology, State
from evodisp._model.model import Floats, Integers, Landscape, Model

# A run ends only near its ESS, so its rates of movement may be off by this share. A surplus or a
# net flow that so small an error could make counts as none.
_RATE_ERROR = 1e-3
# So does one below this share of a patch's turnover, which moves its density by about that share.
# A rate that evolves towards 0 never gets there, and what little still moves is all one way.
_NEGLIGIBLE = 1e-6
_ROUNDING = 1e-10  # of the traffic, of which a net flow is a small difference
_INVISIBLE = 1e-9  # of the largest turnover: a flow that feeds a patch which is as good as empty
_NUDGE = 1e-3  # the relative change in density that shows how growth responds
_BATCHES = 16  # stretches of a path, whose spread shows the error of a mean
_FALSE_ROLE = 0.02  # the chance that noise or chaos makes any balanced patch a source or a sink


@dataclass(frozen=True, eq=False)
class Flows:
    """Of all morphs of one species, as time means where the community does not rest.

    A pool is the other end of every flow, and is numbered after the last patch.
    """

    density: Floats  # per patch
    role: Integers  # per patch: 1 for a source, -1 for a sink, 0 for neither
    sources: Integers  # per pair of patches with a net flow: where it starts,
    targets: Integers  # where it ends,
    net: Floats  # and how many more set out that way than the other, per unit time


class _Population(NamedTuple):
    species: int
    stages: slice


def flows_of(model: Model, state: State, species: int, stage: int | None = None) -> Flows:
    """A source is a patch where births exceed deaths, and so one that exports.

    Of one `stage`, those who enter it count as born, and those who leave it as dead.
    """
    patches = len(model.landscape.patches)
    population = _Population(species, slice(None) if stage is None else slice(stage, stage + 1))
    sources, targets = _ways(model.landscape)
    low, high = np.sort([sources, targets], axis=0)
    places = patches + model.landscape.pool
    pairs, pair = np.unique(low * places + high, return_inverse=True)
    low, high = np.divmod(pairs, places)
    upward = np.where(sources < targets, 1.0, -1.0)
    batches = np.zeros((_BATCHES, 2 * patches + 3 * len(pairs)))
    ecology = Ecology(model)
    environment = ecology.environment(state)
    times, weights = environment.sample_times()
    for number, (density, surplus, flux) in enumerate(_observe(ecology, state, population, times)):
        net, gross = (np.bincount(pair, values, len(pairs)) for values in (upward * flux, flux))
        seen = np.concatenate([density, surplus, net, gross, abs(net)])
        batches[number * _BATCHES // len(times)] += weights[number] * seen
    cuts = np.cumsum([patches, patches, len(pairs), len(pairs)])
    density, surplus, net, gross, to_and_fro = np.split(batches.sum(axis=0), cuts)
    is_exact = environment.accuracy.is_smooth
    errors = np.zeros(batches.shape[1]) if is_exact else _chance_errors(batches, patches)
    _, surplus_error, net_error, _, _ = np.split(errors, cuts)
    traffic = (np.bincount(low, gross, places) + np.bincount(high, gross, places))[:patches]
    turnover = abs(surplus) + density * _regulation(ecology, state, population)
    # Where movement is slow, an error in its rates changes the traffic by the same share. Where it
    # is fast, it changes the densities by that share, and a surplus is what growth makes of that.
    least_surplus = np.maximum(_RATE_ERROR * np.minimum(traffic, turnover), _NEGLIGIBLE * turnover)
    decided = (traffic > 0) & (abs(surplus) > least_surplus + surplus_error)
    with_pool = np.append(turnover, np.inf)
    # A link may carry the surplus of every patch, and whatever swings to and fro over a cycle.
    carried = np.minimum(gross, turnover.sum() + to_and_fro)
    least_flow = np.maximum(
        _RATE_ERROR * carried + _ROUNDING * gross,
        _NEGLIGIBLE * np.minimum(with_pool[low], with_pool[high]),
    )
    kept = abs(net) > np.maximum(least_flow, _INVISIBLE * turnover.max()) + net_error
    if model.species[species].shared:
        density = np.full(patches, density[0])
    return Flows(
        density,
        np.where(decided, np.sign(surplus), 0).astype(np.int64),
        np.where(net > 0, low, high)[kept],
        np.where(net > 0, high, low)[kept],
        abs(net[kept]),
    )


def _ways(landscape: Landscape) -> tuple[Integers, Integers]:
    """Where each way starts and ends: the links, or into the pool from each patch and back."""
    if not landscape.pool:
        return landscape.sources, landscape.targets
    each = np.arange(len(landscape.patches))
    pool = np.full(len(each), len(each))
    return np.append(each, pool), np.append(pool, each)


def _chance_errors(batches: Floats, patches: int) -> Floats:
    """What chance may add to each sum of batches. More patches give it more tries."""
    from scipy.special import stdtrit

    errors = batches.std(axis=0, ddof=1) * np.sqrt(_BATCHES)
    return errors * stdtrit(_BATCHES - 1, 1 - _FALSE_ROLE / (2 * patches))


def _regulation(ecology: Ecology, state: State, population: _Population) -> Floats:
    """How much per-capita growth in each patch changes with the log of each species' density.

    A model gives births less deaths, which is near 0 at rest. This is the size of what cancels.
    """

    def growth(scale: Floats) -> Floats:
        scaled = replace(state, density=state.density * scale[:, None])
        density, surplus, _ = next(_observe(ecology, scaled, population, np.zeros(1)))
        return np.divide(surplus, density, out=np.zeros_like(surplus), where=density > 0)

    unchanged = growth(np.ones(len(state.species)))
    nudged = (growth(1 - _NUDGE * (state.species == one)) for one in np.unique(state.species))
    return np.sum([abs(one - unchanged) for one in nudged], axis=0) / _NUDGE


def _observe(
    ecology: Ecology, state: State, population: _Population, times: Floats
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """At each sample: density and births less deaths per patch, and departures per way."""
    model, own = ecology.model, state.species == population.species
    stages = model.compartments // len(model.landscape.patches)

    def summed(values: Floats) -> Floats:
        by_stage = values[own].sum(axis=0).reshape(stages, values.shape[1] // stages)
        return by_stage[population.stages].sum(axis=0)

    follow = ecology.flows_in_noise if model.stochastic else partial(_flows_without_noise, ecology)
    for sample in follow(state, times):
        density, surplus, departures = map(summed, sample)
        if model.landscape.pool:  # they are bound for every patch alike
            departures = np.append(departures, np.full(len(departures), departures.mean()))
        yield density, surplus, departures


def _flows_without_noise(
    ecology: Ecology, state: State, times: Floats
) -> Iterator[tuple[Floats, Floats, Floats]]:
    start = 0.0
    for time in times:
        flows = ecology.flows(state, time, start)
        state, start = replace(state, density=flows[0]), time
        yield flows
