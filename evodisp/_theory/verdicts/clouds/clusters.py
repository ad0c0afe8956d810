"""Whether a cloud of traits has split, and into what."""

import numpy as np

from evodisp._engine.cloud import LEVELS, Cloud
from evodisp._model.model import Floats, Model
from evodisp._theory.verdicts.clouds.survivors import counts_by_morph
from evodisp._theory.verdicts.endpoint import DISTINCT, MorphShare

_LEAST_SHARE = 0.06  # of a species: fewer beyond a gap are stragglers, and no branch
_VALLEY = 4.0  # times the usual distance between quantiles; in a normal cloud none exceeds 2.5
_LATE = 0.9  # of the time reached: from here on a split must have lasted
_MOSTLY = 0.9  # of those samples


def in_steps(model: Model, traits: Floats) -> Floats:
    """Traits in units of one mutational step. The last axis runs over components."""
    owners = [trait for trait in model.traits for _ in trait.labels]
    logarithmic = np.array([trait.scale == "log" for trait in owners])
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = np.where(logarithmic, np.log(traits), traits)
    return scaled / np.array([trait.step for trait in owners])


def valleys(model: Model, quantiles: Floats) -> np.ndarray:
    """Whether hardly anybody lies between two quantiles, as sample by interval by component."""
    gaps = np.diff(in_steps(model, quantiles.swapaxes(1, 2)), axis=1)
    inner = (LEVELS[:-1] >= _LEAST_SHARE) & (LEVELS[1:] <= 1 - _LEAST_SHARE)
    usual = np.median(gaps, axis=1, keepdims=True)
    return inner[:, None] & (gaps >= np.maximum(DISTINCT, _VALLEY * usual))


def lasting_split(model: Model, cloud: Cloud) -> np.ndarray:
    """Whether the cloud is split in each component at the end, and has been for some time."""
    samples = cloud.samples
    late = samples.quantiles[samples.time >= _LATE * samples.time[-1]]
    split = np.count_nonzero(valleys(model, late), axis=1) > 0
    return split[-1] & (split.mean(axis=0) >= _MOSTLY)


def final_clusters(model: Model, cloud: Cloud, split: np.ndarray) -> tuple[MorphShare, ...]:
    """The survivors of the species that evolve, parted at the valleys of the `split` components.

    A cluster has its members' mean traits, and the id of the commonest.
    """
    counts, ancestry = counts_by_morph(cloud), cloud.ancestry
    living = np.flatnonzero((counts > 0) & np.isfinite(ancestry.traits).any(axis=1))
    sides = [ancestry.species[living]]
    for component in np.flatnonzero(split).tolist():
        values = in_steps(model, ancestry.traits[living])[:, component]
        sides.append(np.searchsorted(_cuts(model, cloud, component), values))
    groups = np.unique(sides, axis=1, return_inverse=True)[1].ravel()
    totals, found = np.bincount(ancestry.species, counts), []
    for group in np.unique(groups):
        members = living[groups == group]
        commonest = members[counts[members].argmax()]
        species = ancestry.species[commonest]
        mean = np.average(ancestry.traits[members], axis=0, weights=counts[members])
        share = float(counts[members].sum() / totals[species])
        found.append(
            MorphShare(int(ancestry.id[commonest]), model.species[species].name, mean, share)
        )
    return tuple(one for one in found if one.share >= _LEAST_SHARE / 2)


def _cuts(model: Model, cloud: Cloud, component: int) -> Floats:
    """The middle of each of the last sample's valleys, in steps. One may span several intervals."""
    quantiles = cloud.samples.quantiles[-1:]
    levels = in_steps(model, quantiles[0].T)[:, component]
    empty = valleys(model, quantiles)[0, :, component]
    starts, ends = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2).T
    return (levels[starts] + levels[ends]) / 2
