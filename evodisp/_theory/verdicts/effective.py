"""The effective strategy: the one that moves as many individuals as a mixture of morphs does."""

from dataclasses import replace

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._engine.ecology import Ecology, State
from evodisp._engine.lineage import Lineage
from evodisp._theory.selection.selection import Selection
from evodisp._theory.verdicts.endpoint import merged
from evodisp._theory.verdicts.target import Target

# Matching the flux is Gauss and Newton's method. SciPy's takes longer to import than a run takes.
_MATCHED = 8  # components; more are rates per patch or link, for which the mean is exact
_ROUNDS = 5  # from the mean, which is close: more rounds mean that no one strategy matches
_SAME_FLUX = 1e-10  # relative
_NUDGE = 1e-6  # for the slopes, which are therefore only so exact
_SETTLED, _MOMENTS = 0.75, 64  # after which share of the mutations, and how often, scatter is read
_SHORT = 2.0  # standard errors: about how far short of an ESS a run loses the sign of selection


def effective_error(lineage: Lineage, target: Target | None) -> Floats:
    """The standard error of the effective strategy, under noise or chaos.

    These keep the traits wandering. The endpoint is one draw from that, so its error is their
    standard deviation over the last quarter of the mutations. Traits that stand still, because
    chance hides the selection on them, are no more exact for that.
    """
    communities = lineage.communities
    moments = np.linspace(_SETTLED * lineage.mutations, lineage.mutations, _MOMENTS)
    rows = np.searchsorted(communities.mutation, moments, "right") - 1
    least = _SHORT * target.standard_error_in_run if target else 0.0
    return np.maximum(communities.effective[rows].std(axis=0), least)


def matching_flux(selection: Selection, ecology: Ecology, state: State, mean: Floats) -> Floats:
    """The one strategy that moves as many along each link as the morphs do, if there is one.

    For a rate in proportion to its trait that is the weighted `mean`, which stands otherwise.
    """
    space, model = selection.space, selection.model
    if len(state.species) == len(model.species) or len(mean) > _MATCHED:
        return mean
    if len(ecology.environment(state).sample_times()[0]) > 1:
        return mean  # the flux changes through time
    if model.time == "discrete" and any(one.staged for one in model.species):
        return mean  # those who move are not those counted at the start of a step
    single = merged(state, state.species)
    sources = slice(None) if model.landscape.pool else model.landscape.sources

    def flux(community: State) -> Floats:
        present = model.by_stage(community.density)[..., sources]
        return ecology.rates(community)[1] * present.reshape(len(present), -1)

    target = (state.species == np.arange(len(single.species))[:, None]) @ flux(state)
    used = target > 0

    def mismatch(position: Floats) -> Floats:
        traits = np.broadcast_to(space.strategy(position), single.traits.shape)
        return flux(replace(single, traits=traits))[used] / target[used] - 1

    position = space.position(mean)
    for attempt in range(_ROUNDS):
        residual = mismatch(position)
        if abs(residual).max(initial=0.0) < _SAME_FLUX:
            return space.strategy(position) if attempt else mean
        nudges = np.diag(np.where(position + _NUDGE < space.high, _NUDGE, -_NUDGE))
        slopes = np.array(
            [(mismatch(position + nudge) - residual) / nudge.sum() for nudge in nudges]
        )
        step = np.linalg.lstsq(slopes.T, residual, rcond=10 * _NUDGE)[0]
        position = np.clip(position - np.clip(step, -0.5, 0.5), space.low, space.high)
    return mean
