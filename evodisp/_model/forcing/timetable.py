"""What an integrator must know of the forcing so as not to step over any of it.

An adaptive step cannot see a pulse that falls between its stages. So the parts of the expressions
that could make one are examined beforehand, each on its own: a small pulse on a large season is
found as surely as a large one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._base.errors import InputError
from evodisp._base.wording import shown
from evodisp._model.checks import check_period_at, initial_probe, without_zeros
from evodisp._model.expressions import tree
from evodisp._model.forcing.sampling import INSTANT, Samples, TooIntricateError, sample
from evodisp._model.forcing.signals import signal_of
from evodisp._model.model import Model, Series
from evodisp._model.parts import Expression, Trait
from evodisp._model.probe import Probe

STEPS_PER_PERIOD = 8  # the fewest, so that no step passes over a plain season
_STEPS_WITHOUT_PERIOD = 2000  # the fewest in a whole simulation
MOST_STEPS = 20_000  # that the forcing may demand in a period: a fifth of what one may take
_MOST_STEPS_WITHOUT_PERIOD = 1_000_000
_JUMP = 10 * INSTANT  # of the span: steps end this far to either side of a jump
_STEP_PER_WIDTH = 2  # no method leaves half a step without a stage, so one falls in the pulse
_CHECKED_STRETCH = 1e-6  # of the period: in a briefer one, the rounding of t shows in the values
_SHARES_OF_RANGE = (0.001, 0.3, 0.7, 0.999)  # where a trait is tried, besides its initial value
_OPEN_RANGE = 30  # in mutational steps: how far a trait is tried where it has no bound
_NOISE_RANGE = 3  # in standard deviations: how far a normal noise is tried
_DENSITY_FACTORS = (0.1, 0.5, 2.0, 10.0)  # times the initial densities, which are tried too


@dataclass(frozen=True, eq=False)
class Timetable:
    stops: Floats  # the times at which a step must end, in each period; ascending
    longest_step: float
    instant: float  # the length of a step across a jump, at most; 0 where there is none
    uneven: bool  # whether evenly spaced samples of an orbit could miss something


@lru_cache(maxsize=8)
def timetable(model: Model, horizon: float | None = None) -> Timetable:
    """The timetable for one period or, in a model that has none, from 0 to `horizon`."""
    span = model.period or horizon
    if span is None or not model.forced or model.time == "discrete":
        return Timetable(np.empty(0), np.inf, 0.0, False)
    planner = _Planner(model, span)
    for series in model.series:
        planner.add_series(series)
    for part in _sharp_parts(model):
        try:
            with np.errstate(all="ignore"):
                planner.add(part)
        except TooIntricateError:
            raise planner.refusal(part, "changes too often to be followed") from None
    if model.period and len(planner.stops):
        # The checks on loading sample the period, and may have seen none of the pulses.
        edges = np.union1d(planner.stops, [0, span])
        middles = (edges[:-1] + edges[1:]) / 2
        check_period_at(model, span, middles[np.diff(edges) > _CHECKED_STRETCH * span])
    uneven = len(planner.stops) > 0 or planner.longest_step < planner.plain_step
    return Timetable(planner.stops, planner.longest_step, planner.instant, uneven)


class _Planner:
    def __init__(self, model: Model, span: float) -> None:
        self._model, self._span = model, span
        self._plain_steps = STEPS_PER_PERIOD if model.period else _STEPS_WITHOUT_PERIOD
        self._most_steps = MOST_STEPS if model.period else _MOST_STEPS_WITHOUT_PERIOD
        self._probes = list(_probes(model))
        self.plain_step = self.longest_step = span / self._plain_steps
        self.stops: Floats = np.empty(0)
        self.instant = 0.0

    def add(self, part: Expression) -> None:
        if _is_time_alone(part.node):
            self._add_fixed(part)
        else:
            self._add_moving(part)
        if len(self.stops) > self._most_steps:
            raise TooIntricateError

    def add_series(self, series: Series) -> None:
        """Stop on both sides of each jump from one row to the next."""
        rows = math.ceil(self._span / series.every)
        if len(self.stops) + 2 * rows > self._most_steps:
            remedy = "Use fewer rows" if self._model.period else "Ask for a shorter time"
            raise InputError(
                f"{self._model.name}, series.{series.name}: it changes {rows:,} times from t = 0 "
                f"to {shown(self._span)}, and in continuous time all series together may change "
                f"{self._most_steps // 2:,} times. {remedy}."
            )
        self._stop_around(np.linspace(0, rows * series.every, rows + 1))

    def refusal(self, part: Expression, reason: str) -> InputError:
        remedy = "Make it wider or slower" if self._model.period else "Ask for a shorter time"
        return InputError(
            f"{self._model.name}, {part.key}: {self._probes[0].text(part.node)} {reason}. It would "
            f"take over {self._most_steps:,} steps from t = 0 to {shown(self._span)}. {remedy}."
        )

    def _samples(self, node: tree.Node, links: Integers | None, probe: Probe) -> Iterator[Samples]:
        for group in signal_of(node, probe, links).in_groups():
            yield sample(group, self._span)

    def _add_fixed(self, part: Expression) -> None:
        """Stop at each corner, on both sides of each jump, and often enough within each spike."""
        plain = np.linspace(0, self._span, self._plain_steps + 1)
        for found in self._samples(part.node, part.links, self._probes[0]):
            self._stop_at(found.corners())
            self._stop_around(found.jumps())
            edges = np.union1d(plain, self.stops)
            cuts = found.smoothing_cuts(edges)
            after = np.searchsorted(edges, cuts)
            self._stop_at(np.concatenate([cuts, edges[after - 1], edges[after]]))

    def _add_moving(self, part: Expression) -> None:
        """Plan for a pulse whose time or width depends on traits or densities.

        Where it is centred on a turn of the season, a stop there meets it however narrow it gets.
        Elsewhere it could be at any time, so every step must be short.
        """
        turns = None
        for probe in self._probes:
            for found in self._samples(part.node, part.links, probe):
                starts, ends = found.excursions(periodic=self._model.period is not None)
                brief = _STEP_PER_WIDTH * (ends - starts) < self.plain_step
                if not brief.any():
                    continue
                turns = self._turns(part) if turns is None else turns
                self._stop_at(turns)
                twice = np.append(turns, turns + self._span)
                missed = np.searchsorted(twice, starts) == np.searchsorted(twice, ends)
                width = (ends - starts)[brief & missed].min(initial=np.inf)
                self.longest_step = min(self.longest_step, _STEP_PER_WIDTH * width)
                if self.longest_step * self._most_steps < self._span:
                    names = " and ".join(_variables(part.node))
                    reason = f"makes a pulse of width {width:.2g} at a time that depends on {names}"
                    raise self.refusal(part, reason)

    def _turns(self, part: Expression) -> Floats:
        """The turning points of the largest pieces of a part that depend on time alone."""
        turns, pending = [np.empty(0)], [part.node]
        while pending:
            node = pending.pop()
            if not _is_time_alone(node):
                pending.extend(() if isinstance(node, tree.Sum) else tree.parts_of(node))
            elif any(_is_sharp(inner, waves=True) for inner in tree.walk(node)):
                samples = self._samples(node, part.links, self._probes[0])
                turns += [found.turning_points() for found in samples]
        return np.sort(np.concatenate(turns))

    def _stop_around(self, jumps: Floats) -> None:
        margin = _JUMP * self._span
        self._stop_at(np.concatenate([jumps - margin, jumps + margin]))
        if len(jumps):
            self.instant = 3 * margin  # both margins, and room for rounding

    def _stop_at(self, times: Floats) -> None:
        times = times % self._span if self._model.period else times[times > 0]
        stops = np.union1d(self.stops, times)
        self.stops = stops[np.diff(stops, prepend=-np.inf) > INSTANT * self._span]


def _sharp_parts(model: Model) -> list[Expression]:
    """Inner parts come before those that hold them."""
    parts: dict[tuple[tree.Node, int], Expression] = {}

    def visit(whole: Expression, node: tree.Node, links: Integers | None) -> None:
        if isinstance(node, tree.Sum):
            visit(whole, node.term, None)
        if isinstance(node, tree.Total):
            visit(whole, node.term, links)
        if not isinstance(node, tree.Apply):
            return
        for argument in node.arguments:
            visit(whole, argument, links)
        if _is_sharp(node, waves=model.period is not None):
            if node.operation == "/" and not tree.uses_time(node.arguments[0]):
                node = tree.Apply("/", (tree.Number(1.0), node.arguments[1]))
            parts.setdefault((node, id(links)), whole._replace(node=node, links=links))

    for species in model.species:
        for expression in species.expressions():
            visit(expression, expression.node, expression.links)
    return list(parts.values())


def _is_sharp(node: tree.Node, *, waves: bool) -> bool:
    """Whether an operation can change faster than its operands do.

    A step's own error shows a wave, so `waves` matter only where an orbit is sampled.
    """
    if not isinstance(node, tree.Apply) or node.operator.in_time == "nothing new":
        return False
    if node.operator.in_time == "waves" and not waves:
        return False
    return tree.uses_time(node.arguments[1] if node.operation == "/" else node)


def _variables(node: tree.Node) -> list[str]:
    species = {part.population for part in tree.walk(node) if isinstance(part, tree.Density)}
    return sorted(species | tree.traits_in(node) | tree.others_in(node) | tree.drivers_in(node))


def _is_time_alone(node: tree.Node) -> bool:
    return tree.uses_time(node) and not _variables(node)


def _probes(model: Model) -> Iterator[Probe]:
    """The initial densities and traits, and then others from across their ranges."""
    probe = initial_probe(model)
    probe.densities = densities = {
        name: without_zeros(one) for name, one in probe.densities.items()
    }
    yield probe
    for share, factor in zip(_SHARES_OF_RANGE, _DENSITY_FACTORS, strict=True):
        yield replace(
            probe,
            densities={name: factor * values for name, values in densities.items()},
            traits={trait.name: _within_range(trait, share) for trait in model.traits},
            drivers=_drivers_within_range(model, share),
        )


def _drivers_within_range(model: Model, share: float) -> dict[str, Floats]:
    tables = {one.name: one.values for one in model.series}
    for noise in model.noises:
        reach = _NOISE_RANGE * noise.sd
        ends = np.array([noise.mean - reach, noise.mean + reach])
        tables[noise.name] = ends if noise.is_normal else noise.values
    patches = len(model.landscape.patches)
    return {name: np.full(patches, np.quantile(one, share, axis=0)) for name, one in tables.items()}


def _within_range(trait: Trait, share: float) -> Floats:
    reach = _OPEN_RANGE * trait.step
    if trait.scale == "log":
        factor = np.exp(min(reach, np.log(1 / INSTANT)))
        low, high = trait.initial / factor, trait.initial * factor
        low = np.full_like(low, trait.min) if trait.min > 0 else low
    else:
        low, high = trait.initial - reach, trait.initial + reach
        low = np.full_like(low, trait.min) if np.isfinite(trait.min) else low
    high = np.full_like(high, trait.max) if np.isfinite(trait.max) else high
    return low + share * (high - low)
