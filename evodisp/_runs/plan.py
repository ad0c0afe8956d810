"""Settle what a call of `evolve` is to compute: a new study, or more of a stored one."""

from __future__ import annotations

import math
import platform
import re
import secrets
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import metadata
from numbers import Real
from typing import Any

import numpy as np

import evodisp
from evodisp._base.errors import InputError
from evodisp._dynamics.kinds import dynamics_of
from evodisp._model.keys.settings import SEED_BITS
from evodisp._model.model import Model
from evodisp._model.portable import model_difference
from evodisp._runs.progress import Progress
from evodisp._runs.workers.dispatch import outstanding
from evodisp._store.results import Results
from evodisp._store.study import Study, swept_settings

# The writer keeps a row for each replicate in memory.
MOST_REPLICATES = 10_000_000
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "h5py")


def checked_vary(vary: Any) -> dict[str, tuple[float, ...]]:
    if not isinstance(vary, Mapping):
        raise InputError(f"vary: {vary!r} is not a mapping. Write vary={{'eps': [0.1, 0.2]}}.")
    checked = {}
    for name, values in vary.items():
        place = f"vary[{name!r}]"
        if not isinstance(name, str):
            raise InputError(f"{place}: a key is the name of a parameter or a trait, as text.")
        unordered = isinstance(values, str | bytes | Mapping | set | frozenset)
        if unordered or not np.iterable(values):
            raise InputError(f"{place}: {values!r} is not a list. Give numbers, like [0.1, 0.2].")
        values = list(values)
        if not values:
            raise InputError(f"{place}: the list is empty. Give at least one value.")
        for value in values:
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(
                    f"{place}: {value!r} is not a finite number, as each value must be."
                )
        checked[name] = tuple(float(value) for value in values)
    return checked


def with_given(
    model: Model, given: Mapping[str, Any], vary: Mapping[str, tuple[float, ...]]
) -> Model:
    """The model with the call's settings, which must all have a meaning in its kind of run."""
    model = model.with_settings(**given) if given else model
    swept = swept_settings(model, vary)
    for name in given.keys() & swept:
        raise InputError(f"{name}: it is both set and varied. Give one of them.")
    if "individuals" in swept:
        model = model.with_settings(individuals=vary["individuals"][0])
    dynamics = dynamics_of(model)
    for name in [*given, *swept]:
        if name not in ("seed", "replicates", *dynamics.settings):
            raise InputError(f"{name}: {dynamics.wording.no_such_setting(model)}")
    return model


def new_study(model: Model, vary: Mapping[str, tuple[float, ...]], progress: bool | None) -> Study:
    """Every point is checked, so that a bad corner of the grid does not show up hours later."""
    dynamics = dynamics_of(model)
    if not vary or not model.traits:
        dynamics.check(model)
    if model.run.seed is None:
        model = model.with_settings(seed=secrets.randbits(SEED_BITS))
    study = Study(model, vary, {})
    if study.size > MOST_REPLICATES:
        raise InputError(
            f"{study.points:,} points times {study.repeats:,} replicates is {study.size:,}, and "
            f"one file holds at most {MOST_REPLICATES:,}. Split it among runs."
        )
    with Progress("Checking", study.points, "points", progress and None) as bar:
        for point in range(study.points):
            try:
                dynamics.check(study.model_at(point, check=True))
            except InputError as error:
                where = ", ".join(f"{k} = {v:g}" for k, v in study.values_at(point).items())
                raise InputError(f"In the sweep, at {where}: {error}") from None
            bar.update(point + 1)
    return replace(study, versions=_versions())


def continued_study(
    results: Results, wanted: Study, *, seed_drawn: bool, given: Mapping[str, Any], place: str
) -> Study:
    """The stored study, perhaps longer or with more replicates. Nothing else may differ.

    An earlier release may have begun it. The versions that carry it on are recorded after its own.
    """
    stored = results.study

    def refuse(difference: str, way_out: str = "Resume with what the run began with") -> InputError:
        return InputError(
            f"{place}: cannot resume, because {difference}. {way_out}, or choose another output."
        )

    if _release_order(stored.latest_release) > _release_order(evodisp.__version__):
        raise refuse(
            f"evodisp {stored.latest_release} wrote it and this is the older {evodisp.__version__}",
            "Upgrade evodisp",
        )
    if not seed_drawn and wanted.seed != stored.seed:
        raise refuse(f"its seed is {stored.seed}, not {wanted.seed}", f"Give seed {stored.seed}")
    if difference := _sweep_difference(stored.vary, wanted.vary):
        raise refuse(difference)
    aligned = wanted.model.with_settings(seed=stored.seed)
    if changed := model_difference(stored.model, aligned, stored.dynamics.ignored):
        raise refuse(f"its model (the first) and this one (the second) differ: {changed}")
    more = {}
    for key in (stored.schema.limit, "replicates"):
        has, wants = getattr(stored.model.run, key), getattr(wanted.model.run, key)
        if wants < has and key in given:
            length = stored.dynamics.wording.length(stored.model.run)
            was = f"{has:,} replicates" if key == "replicates" else length
            raise refuse(
                f"it was set to {was}, and {wants:,.15g} would drop some",
                f"Ask for {has:,.15g} or more",
            )
        if wants > has:
            more[key] = wants
    versions = _joined_versions(stored.versions, wanted.versions)
    finished = not len(outstanding(results))
    if not more and (finished or versions == stored.versions):
        return stored
    return Study(stored.model.with_settings(**more), stored.vary, versions)


def _release_order(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def _joined_versions(earlier: Mapping[str, str], present: Mapping[str, str]) -> dict[str, str]:
    """Every version that has worked on the run, with the present one last."""
    versions = dict(earlier)
    for name, version in present.items():
        used = versions[name].split(", ") if name in versions else []
        versions[name] = ", ".join([*(other for other in used if other != version), version])
    return versions


def _sweep_difference(
    stored: Mapping[str, tuple[float, ...]], wanted: Mapping[str, tuple[float, ...]]
) -> str | None:
    if list(stored) != list(wanted):
        was, now = (" then ".join(names) or "nothing" for names in (stored, wanted))
        return f"it varies {was}, and this call varies {now}"
    for name, values in stored.items():
        if len(values) != len(wanted[name]):
            return f"it varies {name} over {len(values)} values, not {len(wanted[name])}"
        for index, (old, new) in enumerate(zip(values, wanted[name], strict=True), start=1):
            if old != new:
                return f"value {index} of {name} in its sweep is {old!r}, not {new!r}"
    return None


def _versions() -> dict[str, str]:
    libraries = {name: _installed(name) for name in _LIBRARIES}
    return {"evodisp": evodisp.__version__, "python": platform.python_version(), **libraries}


@cache
def _installed(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "unknown"
