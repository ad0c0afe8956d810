"""The keys of `run`, and their ranges."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from dataclasses import fields as dataclass_fields
from functools import partial
from typing import Any, Literal

from evodisp._base.errors import InputError
from evodisp._base.wording import shortened, shown, suggestion
from evodisp._model.keys import fields

SEED_BITS = 32  # of a drawn seed: short enough to type again


@dataclass(frozen=True)
class RunSettings:
    mutations: int = 5000
    replicates: int = 1
    seed: int | None = None
    contest: Literal["auto", "integrate"] = "auto"
    # An invader establishes with probability min(1, establishment * fitness); None is always.
    establishment: float | None = None
    reseed: bool = True  # whether a species that dropped out of a patch returns once it can grow
    inoculum: float = 1e-4  # a mutant's starting density, relative to its parent's
    extinction: float = 1e-12  # a declining population is removed below this relative density
    neutral: float = 1e-13  # fitness within this, relative to the species' rates, is zero
    rtol: float = 1e-3  # error per step on the way to an equilibrium, which Newton then polishes
    ess_tolerance: float = 1e-2  # the largest distance that counts as `at_ess`
    precision: float = 1.0  # under chaos or noise: 2 halves the standard errors, in 4 times as long
    individuals: float | None = None  # per unit of density; None leaves densities continuous
    mutation_rate: float = 0.01  # with individuals: the chance that a birth mutates
    until: float | None = None  # with individuals: the length of a run, in model time


_KEYS = tuple(field.name for field in dataclass_fields(RunSettings))
_OPTIONAL = ("seed", "establishment", "individuals", "until")
_WHOLE_RANGES = {"mutations": (1, 10**12), "replicates": (1, 10**6), "seed": (0, 2**63 - 1)}
_RANGES = {
    "establishment": (1e-100, 1e100),
    "inoculum": (1e-100, 0.5),
    "extinction": (1e-200, 0.5),
    "neutral": (0.0, 0.1),
    "rtol": (1e-13, 0.1),
    "ess_tolerance": (1e-15, 1.0),
    "precision": (0.1, 100.0),
    "individuals": (1e-12, 1e12),
    "mutation_rate": (0.0, 1.0),
    "until": (1e-12, 1e12),
}
_MUTATIONS_PER_COMPONENT = 100


def checked_settings(given: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {
        key: fields.checked(partial(_checked, key), value, f"{prefix}{shortened(key)}")
        for key, value in given.items()
    }


def default_settings(components: int) -> RunSettings:
    return RunSettings(mutations=max(RunSettings.mutations, _MUTATIONS_PER_COMPONENT * components))


def changed_settings(settings: RunSettings, given: Mapping[str, Any], prefix: str) -> RunSettings:
    settings = replace(settings, **checked_settings(given, prefix))
    if settings.extinction >= settings.inoculum:
        raise InputError(
            f"{prefix}extinction: {shown(settings.extinction)} is not below the inoculum, "
            f"{shown(settings.inoculum)}, so a mutant would start out extinct. Lower it."
        )
    return settings


def _checked(key: str, value: Any) -> Any:
    if key not in _KEYS:
        allowed = ", ".join(_KEYS)
        raise ValueError(f"unknown key.{suggestion(key, _KEYS)} The keys here are {allowed}.")
    if value is None and key in _OPTIONAL:
        return None
    if key == "contest":
        if not isinstance(value, str) or value not in ("auto", "integrate"):
            raise ValueError(f"{shown(value)} is not allowed. Write 'auto' or 'integrate'.")
        return value
    if key == "reseed":
        if not isinstance(value, bool):
            raise ValueError(f"found {shown(value)} where true or false should be.")
        return value
    number = fields.number(value)
    if key in _WHOLE_RANGES:
        least, most = _WHOLE_RANGES[key]
        if not number.is_integer() or not least <= value <= most:
            raise ValueError(f"{shown(value)} is not a whole number from {least} to {most:,}.")
        return int(value)
    low, high = _RANGES[key]
    if not low <= number <= high:
        raise ValueError(f"{shown(number)} is outside {shown(low)} to {shown(high)}.")
    return number
