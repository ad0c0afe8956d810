"""Noise: a value for each patch, drawn anew at regular times."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, ReadOnlyArrays
from evodisp._base.errors import InputError
from evodisp._base.wording import shortened, shown, suggestion
from evodisp._model.drivers.keys import Keys
from evodisp._model.keys import fields

_NORMAL = {"mean": 0.0, "sd": 1.0}
_TIMING = {"every": 1.0, "memory": 0.0, "synchrony": 0.0}
_LISTS = ("values", "probabilities")
_SUM_ROUNDING = 1e-6  # three times 0.3333333 passes for 1, and three times 0.333 does not
_ROUNDING = 1e-12  # of a formula that is meant to give a limit, such as -1/3
_FURTHEST = 8.0  # standard deviations: one normal draw in 1e15 lies beyond
_INNER_LEVELS = 17  # values from one extreme to the other that are tried


@dataclass(frozen=True, eq=False)
class Noise(ReadOnlyArrays):
    """A random environment, which is normally distributed unless it has `values`.

    The mean and sd are those of its stationary distribution.
    """

    name: str
    mean: Floats  # per patch
    sd: Floats
    values: Floats  # choice by patch
    probabilities: Floats  # likewise
    every: float
    memory: float
    synchrony: float

    @property
    def is_normal(self) -> bool:
        return len(self.values) == 0

    @property
    def is_steady(self) -> bool:
        return not self.sd.any()

    @property
    def is_uniform(self) -> bool:
        """Whether it is always the same in every patch."""
        tables = (self.mean, self.sd, self.values, self.probabilities)
        alike = all((table == table[..., :1]).all() for table in tables)
        return alike and (self.synchrony == 1 or len(self.mean) == 1)

    @property
    def typical(self) -> Floats:
        """The possible value that is nearest to its mean, in each patch."""
        if self.is_normal:
            return self.mean
        return _nearest_possible(self.values, self.probabilities, self.mean)

    def mixing(self) -> tuple[float, float]:
        """Weights of a patch's own normal draw and of all patches' sum, which give `synchrony`."""
        patches = len(self.mean)
        own = np.sqrt(1 - self.synchrony)
        together = np.sqrt(max(1 + (patches - 1) * self.synchrony, 0.0))
        return float(own), float(together - own) / patches

    def trials(self, count: int, random: np.random.Generator) -> Floats:
        """Values that it can have at one time, as trial by patch, with the extremes favoured."""
        patches = len(self.mean)
        if not self.is_normal:
            shares = random.random((count, 1 if self.synchrony else patches, 1))
            shares[: count // 4] = shares[: count // 4, :1]
            return self._chosen_by(shares)
        levels = np.linspace(-_FURTHEST, _FURTHEST, _INNER_LEVELS)
        levels = np.append(levels, np.repeat([-_FURTHEST, _FURTHEST], _INNER_LEVELS))
        draws = random.choice(levels, (count, patches))
        draws[: count // 4] = draws[: count // 4, :1]
        own, common = self.mixing()
        deviations = own * draws + common * draws.sum(axis=1, keepdims=True)
        excess = np.maximum(abs(deviations).max(axis=1, keepdims=True) / _FURTHEST, 1.0)
        return self.mean + self.sd * deviations / excess

    def _chosen_by(self, shares: Floats) -> Floats:
        """The values that uniform numbers pick, were all possible ones as likely as each other."""
        ranks = np.cumsum(self.probabilities.T > 0, axis=1)
        choices = (ranks <= shares * ranks[:, -1:]).sum(axis=2)
        return np.take_along_axis(self.values, choices, axis=0)


def checked_keys(spec: Mapping[str, Any], place: str) -> dict[str, Any]:
    """A noise's table with its defaults filled in."""
    allowed = [*_NORMAL, *_LISTS, *_TIMING]
    for key in spec:
        if key not in allowed:
            raise InputError(
                f"{place}.{shortened(key)}: unknown key.{suggestion(key, allowed)} "
                f"The keys here are {', '.join(allowed)}."
            )
    is_normal = not any(key in spec for key in _LISTS)
    keys = {**_NORMAL, **_TIMING, **spec} if is_normal else _checked_lists(spec, place)
    result: dict[str, Any] = {}
    for key, value in keys.items():
        check = fields.expression if key in _TIMING else fields.quantity
        if key in _LISTS:
            result[key] = [fields.checked(check, entry, f"{place}.{key}") for entry in value]
        else:
            result[key] = fields.checked(check, value, f"{place}.{key}")
    return result


def _checked_lists(spec: Mapping[str, Any], place: str) -> dict[str, Any]:
    for key in _NORMAL:
        if key in spec:
            raise InputError(
                f"{place}.{key}: a noise is either normal, with mean and sd, or has values with "
                "probabilities. Keep one of the two."
            )
    for key, example in zip(_LISTS, ("[0, 1]", "[0.1, 0.9]"), strict=True):
        if not isinstance(spec.get(key), list) or not spec[key]:
            fault = f"{shown(spec[key])} is not a list" if key in spec else "this key is missing"
            raise InputError(f"{place}.{key}: {fault}. Write, for example, {key} = {example}.")
    if len(spec["values"]) != len(spec["probabilities"]):
        raise InputError(
            f"{place}.probabilities: the list has length {len(spec['probabilities'])}, and values "
            f"has {len(spec['values'])}. Give one probability for each value."
        )
    return {key: spec[key] for key in _LISTS} | _TIMING | dict(spec)


def quantities(spec: Mapping[str, Any]) -> Iterator[tuple[str, fields.Quantity]]:
    """Each number or formula of a checked table, under its own key, such as `values[2]`."""
    for key, value in spec.items():
        if key in _LISTS:
            yield from ((f"{key}[{k}]", entry) for k, entry in enumerate(value, 1))
        else:
            yield key, value


def make_noise(name: str, spec: Mapping[str, Any], keys: Keys) -> Noise:
    if "values" in spec:
        return _with_values(name, len(spec["values"]), keys)
    mean, sd = keys.per_patch("mean"), keys.per_patch("sd")
    if sd.min() < 0:
        raise InputError(
            f"{keys.place}.sd: {keys.first(sd, sd < 0)} is negative. A standard deviation is 0 or "
            "more."
        )
    memory, synchrony = keys.single("memory"), keys.single("synchrony")
    if not -1 < memory < 1:
        raise InputError(
            f"{keys.place}.memory: {shown(memory)} is not above -1 and below 1. It is the "
            "correlation of successive draws; for a value that lasts, raise every."
        )
    others = max(len(mean) - 1, 1)
    if not -1 / others - _ROUNDING <= synchrony <= 1:
        least = "-1" if others == 1 else f"-1/{others}"
        raise InputError(
            f"{keys.place}.synchrony: {shown(synchrony)} is impossible. It is the correlation "
            f"between any two patches, which on this landscape lies from {least} to 1."
        )
    none = np.empty((0, len(mean)))
    return Noise(name, mean, sd, none, none, keys.every(), memory, synchrony)


def _with_values(name: str, count: int, keys: Keys) -> Noise:
    values, chances = (
        np.array([keys.per_patch(f"{key}[{k + 1}]") for k in range(count)]) for key in _LISTS
    )
    for k, row in enumerate(chances, 1):
        if row.min() < -_ROUNDING:
            raise InputError(
                f"{keys.place}.probabilities[{k}]: {keys.first(row, row < -_ROUNDING)} is "
                "negative. A probability lies from 0 to 1."
            )
    sums = chances.sum(axis=0)
    if (bad := abs(sums - 1) > _SUM_ROUNDING).any():
        raise InputError(
            f"{keys.place}.probabilities: they sum to {keys.first(sums.round(9), bad)}, and must "
            'sum to 1. A formula such as "1/3" or "1 - p" will do.'
        )
    chances = np.maximum(chances, 0.0) / sums
    memory, synchrony = keys.single("memory"), keys.single("synchrony")
    if not 0 <= memory < 1:
        raise InputError(
            f"{keys.place}.memory: {shown(memory)} is not from 0 to below 1. With values, it is "
            "the chance of keeping the last value without a draw."
        )
    if synchrony not in (0, 1):
        raise InputError(
            f"{keys.place}.synchrony: {shown(synchrony)} is impossible with values. Write 0 for a "
            "draw in each patch, or 1 for one draw for all."
        )
    # Measured from a possible value, so that a noise with only one has exactly that as its mean.
    origin = _nearest_possible(values, chances, values[0])
    mean = origin + (chances * (values - origin)).sum(axis=0)
    sd = np.sqrt((chances * (values - mean) ** 2).sum(axis=0))
    return Noise(name, mean, sd, values, chances, keys.every(), memory, synchrony)


def _nearest_possible(values: Floats, chances: Floats, target: Floats) -> Floats:
    nearest = np.where(chances > 0, abs(values - target), np.inf).argmin(axis=0)
    return values[nearest, np.arange(values.shape[1])]
