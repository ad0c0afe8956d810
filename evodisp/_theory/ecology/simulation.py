"""The densities through time, with the traits held fixed."""

import math
import secrets
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._base.wording import shown
from evodisp._engine.ecology import Ecology
from evodisp._engine.lineage import AttractorKind
from evodisp._model.keys.settings import SEED_BITS
from evodisp._model.model import Floats, Model
from evodisp._theory.ecology.equilibrium import settled
from evodisp._theory.inputs import ModelSource, as_model, whole_number, with_individuals
from evodisp._theory.tables import by_species, plain, rates_by_species, table

_POINTS, _GENERATIONS = 201, 1001  # by default
_MOST_VALUES = 20_000_000
_WORK = 10**9  # populations and links evaluated, which bounds the time that a call takes
_STAGES = 12  # evaluations in a step of continuous time
_MOST_COLUMNS = 8

_REASONS = {
    "unbounded": "the densities grow without bound",
    "undefined": "the densities become undefined at t = {time:.6g}",
    "rule": "at t = {time:.6g} a rule switches between patches without end",
    "steps": "the limit of {steps:,} steps was reached at t = {time:.6g}. Ask for a shorter time",
}

_OVERHEAD = 30  # the work in a step of even the smallest model, counted in populations
_FEWEST_STEPS = 10_000  # that even the largest model is allowed


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries:
    """What `simulate` returns. Arrays are time by patch."""

    t: Floats
    patches: tuple[str, ...]
    densities: dict[str, Floats]
    emigration: dict[str, Floats]  # per capita; NaN where sliding leaves it open
    stopped: str | None  # "unbounded" or "unresolved", where it ends before the time asked for
    _reason: str = ""
    seed: int | None = None  # of the noise or the individuals, if there are any
    noise: dict[str, Floats] = field(default_factory=dict)  # the values from each time on
    individuals: float | None = None  # per unit of density

    def to_dict(self) -> dict[str, Any]:
        optional = {"seed": self.seed is not None, "noise": self.noise}
        optional["individuals"] = self.individuals is not None
        hidden = ["_reason", *(key for key, is_set in optional.items() if not is_set)]
        return plain({key: value for key, value in vars(self).items() if key not in hidden})

    def __repr__(self) -> str:
        if len(self.densities) * len(self.patches) > _MOST_COLUMNS:
            columns = {f"mean {name}": one.mean(axis=1) for name, one in self.densities.items()}
        else:
            columns = {
                f"{name}[{patch}]": column
                for name, one in self.densities.items()
                for patch, column in zip(self.patches, one.T, strict=True)
            }
        text = table("t", self.t.tolist(), columns)
        if self.individuals is not None:
            text += (
                f"\nThese are individuals, {shown(self.individuals)} to a unit of density, with "
                f"seed {self.seed}."
            )
        elif self.noise:
            text += f"\nThe noise was drawn with seed {self.seed}."
        return f"{text}\nStopped early: {self._reason}." if self.stopped else text


@doing(Activity.SIMULATING)
def simulate(
    model: ModelSource,
    *,
    until: float,
    points: int | None = None,
    seed: int | None = None,
    individuals: float | None = None,
) -> TimeSeries:
    """The densities at evenly spaced times from 0 to `until`; in discrete time, at whole steps.

    Args:
        model: A model, the path of a model file, or a name in the catalog.
        until: The last time, or the number of generations.
        points: How many times to report. The default is 201, or up to 1,001 generations.
        seed: Of noise and individuals. The default is `run.seed`, or else one that is drawn.
        individuals: Follow whole individuals, this many to a unit of density. The default is
            `run.individuals`, or else continuous densities.
    """
    model = with_individuals(as_model(model), individuals)
    times = _times(model, until, points)
    seed = _seed(model, seed)
    if model.run.individuals is not None and seed is not None:
        return _of_individuals(model, times, seed)
    ecology = Ecology(model, horizon=float(until))
    steps = _step_budget(model) + 2 * len(times)
    densities, emigration = ecology.simulate(ecology.founders(), times, steps, seed)
    stopped, reason = None, ""
    if len(densities) < len(times):
        cause, time = ecology.hindrance(steps)
        settles = not model.stochastic and (model.period is not None or not model.forced)
        explodes = cause == "unbounded" or (
            settles and settled(ecology).kind == AttractorKind.UNBOUNDED
        )
        stopped = "unbounded" if explodes else "unresolved"
        reason = _REASONS["unbounded" if explodes else cause].format(time=time, steps=steps)
    return TimeSeries(
        times[: len(densities)],
        model.landscape.patches,
        by_species(model, densities),
        rates_by_species(model, emigration),
        stopped,
        reason,
        seed,
        {} if seed is None else ecology.noise(seed, times[: len(densities)]),
    )


def _of_individuals(model: Model, times: Floats, seed: int) -> TimeSeries:
    from evodisp._engine import finite

    found = finite.simulate(model, times, seed)
    return TimeSeries(
        times[: len(found.density)],
        model.landscape.patches,
        by_species(model, found.density),
        rates_by_species(model, found.emigration),
        "unbounded" if found.message else None,
        found.message.removesuffix("."),
        seed,
        {noise.name: found.noise[:, k] for k, noise in enumerate(model.noises)},
        model.run.individuals,
    )


def _seed(model: Model, given: int | None) -> int | None:
    """None where nothing is left to chance."""
    seed = model.run.seed if given is None else model.with_settings(seed=given).run.seed
    if not model.stochastic and model.run.individuals is None:
        return None
    return secrets.randbits(SEED_BITS) if seed is None else seed


def _times(model: Model, until: Any, points: int | None) -> Floats:
    if isinstance(until, bool) or not isinstance(until, Real) or not 0 < float(until) < math.inf:
        raise InputError(f"until: {shown(until)} is not a finite number above 0.")
    end, discrete = float(until), model.time == "discrete"
    if discrete and not end.is_integer():
        raise InputError(
            f"until: {shown(end)} is not a whole number, and time is discrete in {model.name}. "
            "Give a number of steps."
        )
    default = _GENERATIONS if discrete else _POINTS
    count = default if points is None else whole_number("points", points, 2)
    count = min(count, int(end) + 1) if discrete else count
    populations = len(model.species) * model.compartments
    if count * populations > _MOST_VALUES:
        raise InputError(
            f"points: {count:,} times for {populations:,} populations pass the limit of "
            f"{_MOST_VALUES:,} values. Ask for {_MOST_VALUES // populations:,} at most."
        )
    times = np.linspace(0, end, count)
    return times.round() if discrete else times


def _step_budget(model: Model) -> int:
    patches = len(model.landscape.patches)
    moves = [move for species in model.species for move in species.moves]
    routes = sum(len(move.links if move.pooled is None else move.pooled) for move in moves)
    work = _OVERHEAD + len(model.species) * model.compartments + routes
    if any(move.rule for move in moves):
        work *= patches
    return max(_WORK // (work * (1 if model.time == "discrete" else _STAGES)), _FEWEST_STEPS)
