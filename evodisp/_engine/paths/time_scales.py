"""What a model's noise asks of a path: to outlast its memory, and to hold its rare values."""

from dataclasses import dataclass

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.model import Model, Noise

_MOST_MEMORY = 0.9999  # a path under it has a million draws
_LONGEST_WAIT = 1e4  # draws between rare values that a path allows for, which is as long
RAREST = 1e-5  # the chance per draw below which even such a path would hardly hold a value
_SELDOM = 1 / 64  # the chance of a spell that the first look at a mutant may well miss,
_NEVER = 1e-9  # and of one that no study is long enough to meet


def memory_time(model: Model) -> float:
    """The longest time for which some noise stays much as it is."""
    for noise in model.noises:
        if noise.memory > _MOST_MEMORY:
            raise InputError(
                f"{model.name}, noise.{noise.name}.memory: {noise.memory} is above {_MOST_MEMORY}, "
                "so a mean over its changes would take too long. Lower it, or use `simulate`."
            )
    return max((noise.every / _renewal(noise) for noise in model.noises), default=0.0)


def waiting_time(model: Model) -> float:
    """The mean time until the rarest value of any noise comes again, in some patch."""
    waits = (
        noise.every * min(1 / (chance * _renewal(noise)), _LONGEST_WAIT)
        for noise in model.noises
        for chance in chances(noise)
        if chance >= RAREST
    )
    return max(waits, default=0.0)


def chances(noise: Noise) -> list[float]:
    """For each value, how often a draw gives it in the patches where it is rarest, together."""
    found = []
    for probabilities in noise.probabilities:
        if probabilities.any():
            least = probabilities[probabilities > 0].min()
            found.append(least * (1 if noise.synchrony == 1 else (probabilities == least).sum()))
    return found


def _renewal(noise: Noise) -> float:
    """The share of a noise that each draw makes anew."""
    return 1 - max(noise.memory, 0.0)


@dataclass(frozen=True)
class Spell:
    """A run of draws in which one noise has the same one of its values in every patch."""

    noise: int
    value: int
    draws: int


def rare_spells(model: Model) -> list[Spell]:
    """The spells that could wipe out a lineage, and that a short path is likely to miss.

    Only a generation's growth can take a density to 0. A life cycle that outlives as many bad years
    as it has stages outlives any number of them.
    """
    spells, stages = [], max(len(species.stages) for species in model.species)
    for k, noise in enumerate(model.noises if model.time == "discrete" else ()):
        everywhere = noise.probabilities[:, : 1 if noise.synchrony == 1 else None].prod(axis=1)
        for value in np.argsort(everywhere)[:-1].tolist():
            if everywhere[value] > _NEVER and everywhere[value] ** stages < _SELDOM:
                spells.append(Spell(k, value, stages))
    return spells
