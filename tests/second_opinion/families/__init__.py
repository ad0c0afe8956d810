"""Families of random evolving models, each written for evodisp and again in NumPy.

Within a family only the numbers differ, since each new expression costs a compile. Per-capita
rates are of order 1 in all of them, and the thresholds of `check` rely on that.
"""

from dataclasses import replace

import numpy as np

from . import noisy, plain, restless, structured

GROUPS = {
    "plain": plain.SHARES,
    "structured": structured.SHARES,
    "restless": restless.SHARES,
    "noisy": noisy.SHARES,
}
FAMILIES = {family.__name__: family for shares in GROUPS.values() for family in shares}
# For each trait. Runs that are cut short tempt a judge to say that they have arrived.
MUTATIONS = [15, 100, 600, 600, 600]


def family_of(seed, group="plain"):
    """The families take turns until each has had its share, so the first seeds cover them all."""
    shares = GROUPS[group]
    turns = [one for turn in range(max(shares.values())) for one in shares if turn < shares[one]]
    return turns[seed % len(turns)].__name__


def random_case(family, seed):
    rng = np.random.default_rng(seed)
    case = FAMILIES[family](rng)
    mutations = int(rng.choice(MUTATIONS)) * len(case.model.trait_labels) * case.run_length
    return replace(case, model=case.model.with_settings(seed=seed, mutations=mutations))
