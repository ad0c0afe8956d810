"""The states of one patch, and what the model's expressions come to in each.

Traits may be complex. Their imaginary part then carries a derivative, exact to rounding (Squire
and Trapp 1998), so whatever follows from them is compared by its real part alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import evaluate
from evodisp._model.model import Floats, Integers, Model
from evodisp._model.operators.table import Operator, as_simulated

IMAGINARY = 1e-40  # the step for a derivative, whose square is lost beside any real part
_ROUNDING = 1e-12  # of its terms: what is left of a rate that is meant to be 0


@dataclass(frozen=True, eq=False)
class Counts:
    """States of a patch, by its numbers of residents and of mutants."""

    residents: Integers
    mutants: Integers

    @cached_property
    def sizes(self) -> Integers:
        return self.residents + self.mutants

    @cached_property
    def ceiling(self) -> int:
        return int(self.sizes.max())


@lru_cache
def without_mutants(sizes: tuple[int, ...]) -> Counts:
    return Counts(np.array(sizes), np.zeros(len(sizes), np.int64))


@lru_cache(16)
def with_mutants(sizes: tuple[int, ...]) -> Counts:
    mutants = np.concatenate([np.arange(1, size + 1) for size in sizes])
    return Counts(np.repeat(sizes, sizes) - mutants, mutants)


class Weather:
    """All of a patch's noises together. An outcome is one value of each.

    A patch's state includes its outlook, which gives the chances of the next outcome. Without
    `memory` there is one outlook, and with it one for each outcome.
    """

    def __init__(self, model: Model) -> None:
        values = []
        chances: np.ndarray = np.ones((1, 1))
        successions: np.ndarray = np.ones((1, 1))
        for noise in model.noises:
            possible = noise.probabilities[:, 0] > 0
            own = noise.probabilities[possible, 0]
            values.append(noise.values[possible, 0])
            following = noise.memory * np.eye(len(own)) + (1 - noise.memory) * own
            chances, successions = np.kron(chances, own), np.kron(successions, following)
        columns = np.array(list(product(*values))).T
        self.values = {n.name: v[:, None] for n, v in zip(model.noises, columns, strict=True)}
        lasting = any(noise.memory for noise in model.noises)
        self.draw = np.eye(len(successions)) if lasting else chances  # outlook by outcome
        self.onward = successions if lasting else np.ones_like(chances).T  # outcome by outlook
        self.outlooks, self.outcomes = self.draw.shape

    def expected(self, values: Floats) -> Floats:
        """The mean of values that are outcome by counts, for each outlook and counts in turn."""
        return (self.draw @ values).ravel()


class Rates(NamedTuple):
    """The rates of all of one morph's members in a patch together, as outcome by counts."""

    added: Floats  # births; in discrete time, the offspring that stay
    removed: Floats  # in continuous time, deaths and departures
    emigrants: Floats  # those who leave, and survive the journey
    faults: dict[str, np.ndarray]  # where a rule of the model is broken, by the words for it


def complex_step(operator: Operator, operands: list[Floats]) -> Floats:
    """An operator's value, with its derivative as the imaginary part, by the chain rule.

    NumPy's complex functions would give other slopes than the engine's, on corners and at roots.
    """
    operator, reals = as_simulated(operator), [operand.real for operand in operands]
    value = operator.value(*reals)
    result: np.ndarray = value
    for slope, operand in zip(operator.slopes, operands, strict=True):
        if operand.dtype.kind == "c":
            change = np.where(operand.imag == 0, 0.0, slope(*reals, value) * operand.imag)
            result = result + 1j * change
    return result


@dataclass(frozen=True, eq=False)
class _View:
    """A patch as one morph sees it."""

    model: Model
    weather: Weather
    morphs: tuple[tuple[Floats, Floats], ...]  # the densities and the strategy of each
    own: Floats
    other: Floats

    def value(self, node: tree.Node) -> Floats:
        return tree.fold(node, self._leaf, complex_step)

    def _leaf(self, node: tree.Node) -> Floats:
        match node:
            case tree.Density():
                return sum((density for density, _ in self.morphs), np.zeros(()))
            case tree.TraitValue(name):
                return self.own[self.model.trait_slices[name].start]
            case tree.OtherTrait(name):
                return self.other[self.model.trait_slices[name].start]
            case tree.Driver(name):
                return self.weather.values[name]
            case tree.Total(_, _, term):
                terms = (
                    np.where(density > 0, density * replace(self, other=other).value(term), 0.0)
                    for density, other in self.morphs
                )
                return sum(terms, np.zeros(()))
        return evaluate(node, self.model.parameters, self.model.landscape).ravel()[:1]


def places(model: Model, weather: Weather, sites: tree.Node) -> Floats:
    """The number of individuals that a patch has sites for, in each outcome of the noise."""
    value = _View(model, weather, (), np.empty(0), np.empty(0)).value(sites)
    return value.ravel() * np.full(weather.outcomes, model.run.individuals)


def rates_in(
    model: Model, weather: Weather, counts: Counts, resident: Floats, mutant: Floats
) -> tuple[Rates, Rates]:
    """The rates of the residents and of the mutants, given their strategies."""
    unit = model.run.individuals or 1
    morphs = (counts.residents / unit, resident), (counts.mutants / unit, mutant)
    with np.errstate(all="ignore"):
        return (
            _rates(_View(model, weather, morphs, resident, resident), counts.residents),
            _rates(_View(model, weather, morphs, mutant, mutant), counts.mutants),
        )


def _rates(view: _View, members: Integers) -> Rates:
    stage, faults = view.model.species[0].stages[0], {}
    present = np.broadcast_to(members > 0, (view.weather.outcomes, len(members)))

    def admissible(value: Floats, words: str, size: Floats | float = 1.0) -> Floats:
        """The value, or 0 where it is negative or undefined. `size` is that of its terms."""
        finite = np.isfinite(value)
        faults[words] = present & ~(finite & (np.real(value) >= -_ROUNDING * size))
        return np.where(present & finite & (np.real(value) >= 0), value, 0.0)

    leaving = arriving = np.zeros(present.shape)
    for number, move in enumerate(stage.moves, 1):
        key = f"{stage.key}.moves[{number}]"
        rate = admissible(view.value(move.rate), f"{key}.rate: the rate is negative")
        loss = admissible(view.value(move.loss), f"{key}.loss: the loss is negative")
        leaving = leaving + rate
        arriving = arriving + rate * admissible(1 - loss, f"{key}.loss: the loss is above 1")
    growth = view.value(stage.growth)
    if stage.death is None:
        offspring = members * admissible(growth, f"{stage.key}.growth: the multiplier is negative")
        staying = admissible(
            1 - leaving, f"{stage.key}.moves: the fractions that leave sum above 1"
        )
        return Rates(offspring * staying, 0 * leaving, offspring * arriving, faults)
    death = admissible(view.value(stage.death), f"{stage.key}.death: the death rate is negative")
    words = f"{stage.key}.death: the birth rate, growth + death, is negative"
    births = admissible(growth + death, words, abs(death))
    return Rates(members * births, members * (death + leaving), members * arriving, faults)
