"""The densities through time, with the traits held fixed."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from evodisp._engine.ecology import Ecology
from evodisp._model.errors import InputError
from evodisp._model.model import Floats, Model
from evodisp._model.wording import shown
from evodisp._theory.ecology.equilibrium import settled
from evodisp._theory.inputs import ModelSource, as_model, whole_number
from evodisp._theory.tables import by_species, plain, table

_POINTS, _GENERATIONS = 201, 1001  # by default
_STOPS, _STOPS_PER_PERIOD = 2000, 32  # the fewest steps, where expressions use t
_MOST_VALUES = 20_000_000
_WORK = 10**9  # populations and links evaluated, which bounds the time that a call takes
_STAGES = 12  # evaluations in a step of continuous time
_MOST_COLUMNS = 8

_REASONS = {
    "unbounded": "the densities grow without bound",
    "unresolved": "the densities became undefined, a rule got stuck, or the steps ran out",
}


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries:
    """What `simulate` returns. Arrays are time by patch."""

    t: Floats
    patches: tuple[str, ...]
    densities: dict[str, Floats]
    emigration: dict[str, Floats]  # per capita; NaN where sliding leaves it open
    stopped: str | None  # "unbounded" or "unresolved", where it ends before the time asked for

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))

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
        return f"{text}\nStopped early: {_REASONS[self.stopped]}." if self.stopped else text


def simulate(model: ModelSource, *, until: float, points: int | None = None) -> TimeSeries:
    """The densities at evenly spaced times from 0 to `until`; in discrete time, at whole steps."""
    model = as_model(model)
    times = _times(model, until, points)
    ecology = Ecology(model)
    stops = _stops(model, times)
    reached = ecology.simulate(ecology.founders(), stops, _step_budget(model) + 2 * len(stops))
    densities, emigration = (one[:: (len(stops) - 1) // (len(times) - 1)] for one in reached)
    stopped = None
    if len(densities) < len(times):
        settles = model.period is not None or not model.forced
        explodes = settles and settled(ecology).kind == "unbounded"
        stopped = "unbounded" if explodes else "unresolved"
    return TimeSeries(
        times[: len(densities)],
        model.landscape.patches,
        by_species(model, densities),
        by_species(model, emigration),
        stopped,
    )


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
    populations = len(model.species) * len(model.landscape.patches)
    if count * populations > _MOST_VALUES:
        raise InputError(
            f"points: {count:,} times for {populations:,} populations pass the limit of "
            f"{_MOST_VALUES:,} values. Ask for {_MOST_VALUES // populations:,} at most."
        )
    times = np.linspace(0, end, count)
    return times.round() if discrete else times


def _stops(model: Model, times: Floats) -> Floats:
    """The times, with more between them where a long step could pass over a brief event."""
    if not model.forced or model.time == "discrete":
        return times
    wanted = max(_STOPS, _STOPS_PER_PERIOD * times[-1] / (model.period or math.inf))
    room = _MOST_VALUES / 10 / (len(model.species) * len(model.landscape.patches))
    parts = math.ceil(min(wanted, room) / (len(times) - 1))
    return np.interp(np.arange(parts * (len(times) - 1) + 1) / parts, range(len(times)), times)


def _step_budget(model: Model) -> int:
    patches = len(model.landscape.patches)
    moves = [move for species in model.species for move in species.moves]
    work = 30 + len(model.species) * patches + sum(len(move.links) for move in moves)
    if any(move.rule for move in moves):
        work *= patches
    return max(_WORK // (work * (1 if model.time == "discrete" else _STAGES)), 10_000)
