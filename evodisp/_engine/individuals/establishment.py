"""The chance that one mutant's line takes hold, from many trials.

The residents follow one long path. For a trial it is copied, and an individual chosen at random
becomes the mutant. Its line has taken hold if it replaces the residents, or if it reaches a certain
number (or a great age) and is still there after as long again. Where lines are often lost during
that probation, the number was too low, and the trials start anew with a higher one. So a line that
is nearly neutral is followed until it is fixed.

A line that is large after a boom may yet be lost in the lean season. So however large it is, its
probation lasts for a whole period of any cycle, and until any noise has shown all its values.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.cloud import Ancestry, Survivors
from evodisp._engine.individuals.population import Population
from evodisp._engine.individuals.simulator import Simulator
from evodisp._model.model import Floats, Integers, Model

_FIRST_LEVEL, _NEXT_LEVEL = 32, 4  # the number that a line must reach, and its factor
_GREAT_AGE = 4  # generations per individual of that number: a neutral line below it is gone by then
_SHORTEST_PROBATION = 10  # generations
_WAITS = 4  # times the mean wait for the rarest value of a noise: it has then nearly always come
_RELAPSES, _FEWEST_RELAPSES = 0.03, 3  # losses on probation that call for a higher level
_SAFE, _SAFE_ALONE = 16, 256  # times the level: a line needs only the seasons. Alone, it may boom
_RESIDENTS_PER_LINE = 50  # times the level: so many keep the lines of one trial from meeting
_MOST_LINES, _MOST_LINES_IN_WEATHER = 1000, 16  # in one trial, whose lines share their luck
_SETTLING, _MOST_FALSE_STARTS = 16, 200  # generations before the first trial, and tries at that
_SPACING = 1.25  # of the ages at which lines are counted
_WORK, _WORK_PER_TRIAL = 15 * 10**7, 10**4  # a few seconds' worth, and Python's part of a trial
_OVERTIME = 4  # times that work, after which even a trial under way is given up
_GOAL, _FEWEST_TRIALS, _BLOCKS = 0.025, 100, 20  # for the relative error, and to estimate it


@dataclass(frozen=True)
class Establishment:
    """The chance that a mutant's line takes hold, with its standard error."""

    chance: float | None
    error: float | None
    lines: int = 0  # that were followed
    obstacle: str = ""  # where there is no chance to give
    passing: int = 0  # a number that lines often reach, and are lost from all the same


@dataclass
class _Tally:
    """What has become of the lines in one round of trials."""

    lines: list[int] = field(default_factory=list)  # per trial
    held: list[int] = field(default_factory=list)
    relapsed: int = 0  # lost on probation
    undecided: int = 0

    @property
    def is_premature(self) -> bool:
        return self.relapsed >= max(_FEWEST_RELAPSES, _RELAPSES * sum(self.held))

    def estimate(self) -> tuple[float, float]:
        """The chance and its standard error. Successive trials may be correlated."""
        lines, held = sum(self.lines), sum(self.held)
        share = (held + 1) / (lines + 2)  # so that none, or all, is not taken for certainty
        variance = share * (1 - share) / lines
        if (blocks := min(_BLOCKS, len(self.lines))) > 1:
            excess = np.array(self.held) - held / lines * np.array(self.lines)
            sums = [block.sum() for block in np.array_split(excess, blocks)]
            variance = max(variance, blocks * float(np.var(sums, ddof=1)) / lines**2)
        doubt = self.undecided / lines / 2
        return held / lines + doubt, math.sqrt(variance + doubt**2)


class _NoChanceError(Exception):
    pass


class Trials:
    """Introduces one mutant into the same residents again and again."""

    def __init__(
        self,
        simulator: Simulator,
        start: Population,
        period: float,
        species: int,
        traits: Floats,
        seed: int,
    ) -> None:
        """`period` is that of the residents' cycle, or 0 if they have none."""
        self._simulator, self._model = simulator, simulator.model
        self._start, self._species, self._traits = start, species, traits
        self._random = np.random.default_rng(seed)
        self._budget, self._overhead = _WORK * self._model.run.precision**2, 0
        self._present = np.unique(start.groups.morph)
        self._is_alone = species not in self._present
        self._residents, self._generation, self._fewest = start, 1.0, math.inf
        self._all_seasons = max(period, _time_of_all_seasons(self._model))

    def establishment(self) -> Establishment:
        try:
            self._time_generations()
            self._settle()
            level = _FIRST_LEVEL
            while (tally := self._round(level)).is_premature:
                if self._work > (_OVERTIME - 1) * self._budget:
                    tally.undecided += sum(tally.held)
                    tally.held = [0] * len(tally.held)
                    break
                level *= _NEXT_LEVEL
        except _NoChanceError as obstacle:
            return Establishment(None, None, 0, str(obstacle))
        passing = level // _NEXT_LEVEL if level > _FIRST_LEVEL else 0
        return Establishment(*tally.estimate(), sum(tally.lines), passing=passing)

    @property
    def _work(self) -> int:
        return self._simulator.work + self._overhead

    def _round(self, level: int) -> _Tally:
        tally, model, end = _Tally(), self._model, self._work + self._budget
        most = _MOST_LINES_IN_WEATHER if model.forced or model.stochastic else _MOST_LINES
        # A line that waits long for its seasons may grow until it crowds any other.
        waits_long = self._all_seasons > _SHORTEST_PROBATION * self._generation
        room = (
            1 if self._is_alone or waits_long else int(self._fewest / (_RESIDENTS_PER_LINE * level))
        )
        while self._work < end and not tally.is_premature and not tally.undecided:
            self._trial(min(max(room, 1), most), level, tally)
            if len(tally.lines) % _FEWEST_TRIALS == 0:
                chance, error = tally.estimate()
                if error < _GOAL / model.run.precision * chance:
                    break
            gap = self._random.uniform(0, 2 * self._generation + (model.period or 0))
            if not self._move_residents_on(gap):
                self._settle()
        return tally

    def _time_generations(self) -> None:
        simulator, model = self._simulator, self._model
        simulator.require_admissible(self._with_mutants(self._start, 1))
        if model.time == "continuous":
            simulator.start(self._with_mutants(self._start, 1))
            if turnover := simulator.turnover(self._species):
                self._generation = 2 * simulator.numbers[self._species].sum() / turnover
            elif not (model.forced or model.stochastic):
                raise _NoChanceError("nobody is born")

    def _settle(self) -> None:
        """Start the residents' path, again if it loses a species."""
        for _ in range(_MOST_FALSE_STARTS):
            self._residents = self._start
            if all(self._move_residents_on(self._generation) for _ in range(_SETTLING)):
                return
        raise _NoChanceError("so few residents soon lose a species by chance")

    def _move_residents_on(self, time: float) -> bool:
        """Follow the residents for a time. Returns whether all their species are still there."""
        simulator = self._simulator
        simulator.start(self._with_new_luck(self._residents))
        if not self._run(self._residents.time + time):
            raise _NoChanceError("the residents pass the limit on numbers")
        self._residents = replace(simulator.present(), time=simulator.time)
        stages = self._model.by_stage(simulator.numbers[self._species]).sum(axis=1)
        self._fewest = min(self._fewest, stages[stages > 0].min(initial=10**18))
        return bool(simulator.numbers[self._present].any(axis=1).all())

    def _run(self, until: float) -> bool:
        simulator = self._simulator
        reached = simulator.run(math.ceil(until) if self._model.time == "discrete" else until)
        if simulator.stop == "error":
            raise InputError(simulator.message)
        return reached

    def _with_new_luck(self, population: Population) -> Population:
        states = self._random.bit_generator.random_raw(8).view(np.int64)
        chance = replace(population.chance, individuals=states[:4], noise=states[4:])
        return replace(population, chance=chance)

    def _with_mutants(self, residents: Population, lines: int) -> Population:
        """The residents with so many mutants, each a morph of its own after the founders."""
        groups, model, founders = residents.groups, self._model, len(self._model.species)
        counts, species = groups.count.copy(), self._species
        if self._is_alone:
            patches = 1 if model.species[species].shared else len(model.landscape.patches)
            stage = self._random.integers(len(model.species[species].stages))
            patch = self._random.integers(patches, size=1)
            homes = species * model.compartments + stage * len(model.landscape.patches) + patch
        else:
            passed = np.cumsum(counts * (groups.morph == species))
            chosen = self._random.choice(passed[-1], lines, replace=False)
            at = np.searchsorted(passed, chosen, side="right")
            np.subtract.at(counts, at, 1)
            homes = groups.compartment[at]
        ids, own, old = np.arange(founders + lines), np.full(lines, species), residents.ancestry
        ancestry = Ancestry(
            id=ids,
            species=np.append(old.species, own),
            parent=np.append(old.parent, own),
            birth=np.zeros(len(ids)),
            traits=np.vstack([old.traits, np.tile(self._traits, (lines, 1))]),
        )
        groups = _in_order(
            np.append(groups.morph, ids[founders:]),
            np.append(groups.compartment, homes),
            np.append(counts, np.ones(lines, np.int64)),
        )
        return replace(residents, ancestry=ancestry, groups=groups, mutations=lines)

    def _trial(self, lines: int, level: int, tally: _Tally) -> None:
        simulator, founders = self._simulator, len(self._model.species)
        simulator.start(self._with_new_luck(self._with_mutants(self._residents, lines)))
        self._overhead += _WORK_PER_TRIAL
        is_open, arrival = np.ones(lines, bool), np.full(lines, math.inf)
        safe = _SAFE_ALONE if self._is_alone else _SAFE if lines > 1 else math.inf
        age, held = 0.0, 0
        while is_open.any() and self._work < _OVERTIME * self._budget:
            age = _SPACING * age + 1
            if not self._run(self._residents.time + age * self._generation) and not self._is_alone:
                raise _NoChanceError("the population passes the limit on numbers")
            numbers = np.zeros(founders + lines)
            numbers[simulator.anchor.ancestry.id] = simulator.morphs()[2]
            sizes, residents = numbers[founders:], numbers[self._species]
            if not self._is_alone and sizes.any():  # a boom of the whole species is no progress
                sizes = sizes * self._fewest / (residents + sizes.sum())
            is_lost = is_open & (sizes == 0)
            tally.relapsed += int(np.count_nonzero(is_lost & (arrival < math.inf)))
            is_open &= ~is_lost
            if not is_open.any():
                break
            arrived = (sizes >= level) | (age >= _GREAT_AGE * level)
            arrival[arrived & (arrival == math.inf)] = age
            probation = np.where(sizes >= safe * level, 0, np.maximum(arrival, _SHORTEST_PROBATION))
            release = arrival + np.maximum(probation, self._all_seasons / self._generation)
            is_fixed = simulator.stop == "unbounded" or not (residents or self._is_alone)
            holds = is_open & ((age >= release) | is_fixed)
            held += int(np.count_nonzero(holds))
            is_open &= ~holds
            if holds.any() and is_open.any():
                self._turn_into_residents(founders + np.flatnonzero(holds))
        tally.lines.append(lines)
        tally.held.append(held)
        tally.undecided += int(np.count_nonzero(is_open))

    def _turn_into_residents(self, ids: Integers) -> None:
        """Turn established lines into residents, so that they do not crowd out those still open."""
        present = replace(self._simulator.present(), time=self._simulator.time)
        groups = present.groups
        is_done = np.isin(present.ancestry.id[groups.morph], ids)
        groups = replace(groups, morph=np.where(is_done, self._species, groups.morph))
        self._simulator.start(replace(present, groups=groups))


def _time_of_all_seasons(model: Model) -> float:
    """The time in which a line meets the bad seasons as well as the good."""
    longest = model.period or 0.0
    for noise in model.noises:
        spell = noise.every / (1 - max(noise.memory, 0))
        rarest = noise.probabilities[noise.probabilities > 0].min(initial=1.0)
        longest = max(longest, _WAITS * spell / rarest)
    return longest


def _in_order(morph: Integers, compartment: Integers, count: Integers) -> Survivors:
    order = np.argsort(compartment, kind="stable")
    order = order[count[order] > 0]
    return Survivors(morph[order], compartment[order], count[order])
