"""Where a species lives and where it goes: densities, net flows, sources and sinks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evodisp._engine.ecology import CYCLE, GOLDEN_SECTION, Ecology, State
from evodisp._model.forcing.timetable import timetable
from evodisp._model.model import Floats, Integers, Model

# A net flow below this share of the traffic counts as none. A run ends only near its ESS.
BALANCED = 1e-3
# So does one below this share of a patch's turnover, which moves its density by about that share.
# A rate that evolves towards 0 never gets there, and what little still moves is all one way.
NEGLIGIBLE = 1e-6
_INVISIBLE = 1e-9  # of the largest turnover: a flow that feeds a patch which is as good as empty
_NUDGE = 1e-3  # the relative change in density that shows how growth responds
_CYCLE_SAMPLES, _APERIODIC_SAMPLES, _BATCHES = 48, 1024, 16
_PULSED_LAPS = 4 * _BATCHES  # of an aperiodic orbit, where each lap needs many samples


@dataclass(frozen=True, eq=False)
class Flows:
    """Of all morphs of one species, as time means where the community does not rest."""

    density: Floats  # per patch
    role: Integers  # per patch: 1 for a source, -1 for a sink, 0 for neither
    sources: Integers  # per pair of patches with a net flow: where it starts,
    targets: Integers  # where it ends,
    net: Floats  # and how many more set out that way than the other, per unit time


def flows_of(model: Model, state: State, species: int) -> Flows:
    """A source is a patch where births exceed deaths, and so one that exports."""
    landscape, patches = model.landscape, len(model.landscape.patches)
    low, high = np.sort([landscape.sources, landscape.targets], axis=0)
    pairs, pair = np.unique(low * patches + high, return_inverse=True)
    low, high = np.divmod(pairs, patches)
    upward = np.where(landscape.sources < landscape.targets, 1.0, -1.0)
    batches = np.zeros((_BATCHES, 2 * patches + 2 * len(pairs)))
    times, weights = _samples(model, state)
    for number, (density, surplus, flux) in enumerate(_observe(model, state, species, times)):
        by_pair = (np.bincount(pair, values, len(pairs)) for values in (upward * flux, flux))
        seen = np.concatenate([density, surplus, *by_pair])
        batches[number * _BATCHES // len(times)] += weights[number] * seen
    cuts = np.cumsum([patches, patches, len(pairs)])
    density, surplus, net, gross = np.split(batches.sum(axis=0), cuts)
    noise = np.zeros(batches.shape[1])
    if state.is_irregular:
        noise = 3 * batches.std(axis=0, ddof=1) * np.sqrt(_BATCHES)
    _, surplus_noise, net_noise, _ = np.split(noise, cuts)
    traffic = np.bincount(low, gross, patches) + np.bincount(high, gross, patches)
    turnover = abs(surplus) + density * _regulation(model, state, species)
    least_surplus = np.maximum(BALANCED * traffic, NEGLIGIBLE * turnover)
    decided = (traffic > 0) & (abs(surplus) > least_surplus + surplus_noise)
    least_flow = np.maximum(
        BALANCED * gross, NEGLIGIBLE * np.minimum(turnover[low], turnover[high])
    )
    kept = abs(net) > np.maximum(least_flow, _INVISIBLE * turnover.max()) + net_noise
    if model.species[species].shared:
        density = np.full(patches, density[0])
    return Flows(
        density,
        np.where(decided, np.sign(surplus), 0).astype(np.int64),
        np.where(net > 0, low, high)[kept],
        np.where(net > 0, high, low)[kept],
        abs(net[kept]),
    )


def _regulation(model: Model, state: State, species: int) -> Floats:
    """Per patch: how much per-capita growth changes with the logarithm of each species' density.

    A model gives births less deaths, which is near 0 at rest. This is the size of what cancels.
    """

    def growth(scale: Floats) -> Floats:
        scaled = replace(state, density=state.density * scale[:, None])
        density, surplus, _ = next(_observe(model, scaled, species, np.zeros(1)))
        return np.divide(surplus, density, out=np.zeros_like(surplus), where=density > 0)

    unchanged = growth(np.ones(len(state.species)))
    nudged = (growth(1 - _NUDGE * (state.species == one)) for one in np.unique(state.species))
    return np.sum([abs(one - unchanged) for one in nudged], axis=0) / _NUDGE


def _samples(model: Model, state: State) -> tuple[Floats, Floats]:
    """Times along the orbit, and their weights in its means."""
    cycling, discrete = state.attractor == CYCLE, model.time == "discrete"
    if not cycling and not state.is_irregular:
        return np.zeros(1), np.ones(1)
    if timetable(model).uneven:
        times, weights = Ecology(model).sample_times(state)
        laps = 1 if cycling else _PULSED_LAPS
        every = np.arange(laps)[:, None] * state.period + times
        return every.ravel(), np.tile(weights, laps) / laps
    if cycling:
        count = int(state.period) if discrete else _CYCLE_SAMPLES
        spacing = state.period / count
    else:  # the golden section never falls in step with a lap
        count, spacing = _APERIODIC_SAMPLES, 1.0 if discrete else GOLDEN_SECTION * state.period
    return np.linspace(0, count * spacing, count, endpoint=False), np.full(count, 1 / count)


def _observe(
    model: Model, state: State, species: int, times: Floats
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """At each sample: density and births less deaths per patch, and departures per link."""
    ecology, own = Ecology(model), state.species == species
    follow = ecology.flows_in_noise if model.stochastic else partial(_flows_without_noise, ecology)
    for density, surplus, departures in follow(state, times):
        yield density[own].sum(axis=0), surplus[own].sum(axis=0), departures[own].sum(axis=0)


def _flows_without_noise(
    ecology: Ecology, state: State, times: Floats
) -> Iterator[tuple[Floats, Floats, Floats]]:
    start = 0.0
    for time in times:
        flows = ecology.flows(state, time, start)
        state, start = replace(state, density=flows[0]), time
        yield flows
