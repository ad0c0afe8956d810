"""The emigrants who compete for sites, by morph, and Walker's alias table for drawing one."""

import numpy as np

from evodisp._engine.individuals.draws import if_below
from evodisp._engine.native import Indices, Struct, Vector, compiled


class Pool(Struct):
    """The emigrants that each morph is expected to send, and the tables for drawing one."""

    emigrants: Vector  # per morph: the number expected
    count: int  # of the morphs that have any
    morph: Indices  # those; the rest have a value for each of them
    cumulative: Vector
    own_share: Vector
    alias: Indices
    queue: Indices


def allocate_pool(morphs: int) -> Pool:
    return Pool(
        **{name: np.zeros(morphs + 1) for name in ("emigrants", "cumulative", "own_share")},
        **{name: np.zeros(morphs + 1, np.int64) for name in ("morph", "alias", "queue")},
    )


@compiled
def enter_pool(pool: Pool, morph: int, expected: float) -> None:
    if pool.emigrants[morph] <= 0.0 < expected:
        pool.morph[pool.count] = morph
        pool.count += 1
    pool.emigrants[morph] += expected


@compiled
def close_pool(pool: Pool) -> float:
    """Make the tables, and leave `emigrants` empty. Returns how many there were."""
    count, share, queue, whole = pool.count, pool.own_share, pool.queue, 0.0
    for k in range(count):
        share[k] = pool.emigrants[pool.morph[k]]
        pool.emigrants[pool.morph[k]] = 0.0
        whole += share[k]
        pool.cumulative[k] = whole
    light, heavy = 0, count  # the queue has those below the mean before those above it
    for k in range(count):
        share[k] = share[k] / whole * count
        pool.alias[k] = pool.morph[k]
        is_light = share[k] < 1.0
        queue[light] = queue[heavy - 1] = k
        light += is_light
        heavy -= 1 - is_light
    for position in range(count):
        if position >= heavy or heavy == count:
            break
        taker, giver = queue[position], queue[heavy]
        pool.alias[taker] = pool.morph[giver]
        share[giver] -= 1.0 - share[taker]
        heavy += share[giver] < 1.0
    return whole


@compiled
def emigrant_at(pool: Pool, spot: float) -> int:
    """The morph of a random emigrant, given a spot that is uniform from 0 to `pool.count`."""
    k = min(int(max(spot, 0.0)), pool.count - 1)
    return if_below(spot - k, pool.own_share[k], pool.morph[k], pool.alias[k])
