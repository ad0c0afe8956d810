"""Claims about selection, checked by the fitness of actual mutants."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import SIGNIFICANT, Environment, Estimate, State
from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats, Model
from evodisp._theory.checks.record import Check, Claim, Result, Test

_MOST_COMPONENTS = 8  # of all morphs, spread evenly, along which mutants are tried
_MOST_AXES = 4  # likewise, along which neighbouring residents are
_MANY_POINTS, _FEW_POINTS = 32, 6  # over a trait's range, where a mutant is cheap and where not
_DECADES, _STEPS = 2, 100  # the range where it has no bound, on a log scale and on a linear one
_CLEAR_OF_ZERO = 1e-4  # of its initial value: the least rate at which selection on it is looked at
_TOWARDS = 0.2  # of a neighbour's distance from the point: how far its mutants differ from it


@dataclass(frozen=True, eq=False)
class Mutant:
    morph: int  # its parent
    strategy: Floats
    fitness: Estimate


@dataclass(frozen=True, eq=False)
class Subject:
    """A community about which something is claimed."""

    model: Model
    environment: Environment
    environment_of: Callable[[State], Environment]  # for communities beside it
    standard_error: Floats  # of its traits, morph by component
    slight: float  # a gain in fitness that is too small to count

    def axes(self, most: int) -> list[list[int]]:
        """Pairs of a living morph and one of its own components."""
        model, state = self.model, self.environment.state
        owners = [trait.species for trait in model.traits for _ in trait.labels]
        names = np.array([species.name for species in model.species])[state.species]
        pairs = np.argwhere((names[:, None] == owners) & state.lives[:, None]).tolist()
        return pairs[:: -(-len(pairs) // most)]

    def with_traits(self, traits: Floats) -> Environment | None:
        """The community that its densities settle on with other traits, if every morph lives."""
        with suppress(InputError):  # the rates are not admissible
            state = self.environment.resettled(traits)
            if state.is_settled and (state.lives >= self.environment.state.lives).all():
                return self.environment_of(state)
        return None


def nearby_invader(subject: Subject, steps: float | None = None) -> Mutant | None:
    """A mutant that invades from so many `steps` beside a morph, or else from as near as shows.

    Components change singly and in pairs, since a kink or a limit may block each one alone.
    """
    accuracy, traits = subject.environment.accuracy, subject.environment.state.traits
    mutants, free = [], []
    for morph, c in subject.axes(_MOST_COMPONENTS):
        trait, own = _Trait.of(subject.model, c), traits[morph, c]
        # A bound may hold only a very narrow stretch.
        length = steps or (accuracy.off_bounds if trait.is_on_bound(own) else accuracy.nearby)[0]
        values = trait.stepped(own, np.array([-length, length]))
        mutants += [(morph, {c: value}) for value in values]
        free += [] if trait.is_on_bound(own) else [(morph, c, abs(values - own).min())]
    for (morph, first, one), (its_morph, second, other) in combinations(free, 2):
        for signs in product((-1, 1), repeat=2) if morph == its_morph else ():
            values = traits[morph, [first, second]] + min(one, other) * np.array(signs)
            mutants.append((morph, {first: values[0], second: values[1]}))
    # The residents' error affects a mutant much as it does its parent, and the more so the nearer.
    return _fittest(
        replace(subject, slight=subject.slight * min(steps or accuracy.nearby[0], 1)), mutants
    )


def distant_invader(subject: Subject) -> Mutant | None:
    """The fittest of some mutants from all over each trait's range, if it invades."""
    is_cheap = subject.environment.cost.mutant <= current_policy().most_cost_for_thorough_search
    points, traits = _MANY_POINTS if is_cheap else _FEW_POINTS, subject.environment.state.traits
    mutants = [
        (morph, {c: value})
        for morph, c in subject.axes(_MOST_COMPONENTS)
        for value in _Trait.of(subject.model, c).spread(traits[morph, c], points)
    ]
    return _fittest(subject, mutants)


def check_uninvadable(claim: Claim, test: Test, invader: Mutant | None) -> Check:
    return Check(claim, test, Result.of(invader is None))


def check_invader(subject: Subject, morph: int, strategy: Floats) -> Check:
    """Check that a mutant which is said to invade does."""
    fitness = subject.environment.fitness(morph, np.array([strategy, strategy]))[0]
    is_hidden = fitness.is_unresolved or np.isnan(fitness.value)
    # A slight gain may show only against an opposite mutant's loss, so only a loss refutes it.
    holds = None if is_hidden or not fitness.sign else bool(fitness.is_positive)
    return Check(Claim.INVADABLE, Test.NAMED_INVADER, Result.of(holds))


def check_neighbours(subject: Subject, attracting: bool | None, isolated: bool) -> list[Check]:
    """Check whether a point attracts, and is one of a set, by the mutants of its neighbours.

    With several components, evolution may lead back to a point although selection on one of them
    alone leads away, and the reverse. So only with one can these claims be refuted.
    """
    is_decisive = len(subject.axes(_MOST_COMPONENTS)) == 1
    is_whole = len(subject.axes(_MOST_COMPONENTS)) <= _MOST_AXES
    holds, is_point = None, False
    lengths = subject.environment.accuracy.nearby
    for steps in (lengths[-1], lengths[0]):  # another singular point may lie within the first
        signs = np.array(list(_signs_of_return(subject, steps)))
        is_back, is_away = len(signs) > 0 and (signs > 0).all(), (signs < 0).any()
        is_point = is_point or (len(signs) > 0 and (abs(signs) == 1).all())
        if (is_back and is_whole) if attracting else (is_away and is_decisive):
            holds = True
            break
        holds = False if is_decisive and (is_away if attracting else is_back) else None
        if holds is None:
            break
    claim = Claim.ATTRACTING if attracting else Claim.NOT_ATTRACTING
    results = {} if attracting is None else {claim: holds}
    if isolated:
        results[Claim.ISOLATED] = True if is_point and is_decisive else None
    else:
        results[Claim.ONE_OF_A_SET] = not is_point if is_decisive else None
    return [Check(one, Test.NEIGHBOURING_RESIDENTS, Result.of(results[one])) for one in results]


def _signs_of_return(subject: Subject, steps: float) -> Iterator[float]:
    """For a resident on each side along each axis: 1 if the mutants that invade it lie towards the
    point, -1 if they lie away from it, and 0 if that cannot be told.
    """
    traits = subject.environment.state.traits
    for morph, component in subject.axes(_MOST_AXES):
        trait, own = _Trait.of(subject.model, component), traits[morph, component]
        for beside in trait.beside(own, steps, subject.standard_error[morph, component]):
            moved = traits.copy()
            moved[morph, component] = beside
            if (neighbour := subject.with_traits(moved)) is None:
                yield 0.0
                continue
            mutants = np.tile(moved[morph], (2, 1))
            change = _TOWARDS * (own - beside)
            mutants[:, component] = np.clip(
                [beside + change, beside - change], trait.low, trait.high
            )
            fitness = neighbour.fitness(morph, mutants)
            # Under disruptive selection both may invade, and then the fitter leads.
            fitter = int(np.nan_to_num(fitness.value, nan=-np.inf).argmax())
            leads = fitness.value[fitter] - fitness.error.sum() > fitness.value[1 - fitter]
            yield (1.0, -1.0)[fitter] if leads else 0.0


def _fittest(subject: Subject, mutants: list[tuple[int, dict[int, float]]]) -> Mutant | None:
    """The fittest invader among mutants, each given as its parent and its changed components."""
    rows: dict[int, list[Floats]] = {}
    for morph, changes in mutants:
        own = subject.environment.state.traits[morph]
        strategy = own.copy()
        strategy[list(changes)] = list(changes.values())
        rows.setdefault(morph, [own]).append(strategy)
    invaders = []
    for morph, strategies in rows.items():
        fitness = subject.environment.fitness(morph, np.array(strategies))
        counts = fitness.widened(subject.slight + abs(fitness.value[0])).is_positive
        gains = np.where(counts, fitness.value, 0.0)
        if gains[best := int(gains.argmax())] > 0:
            invaders.append(Mutant(morph, strategies[best], fitness[best]))
    invaders.sort(key=lambda mutant: -mutant.fitness.value)
    return next((one for one in invaders if _invades_within_error(subject, one)), None)


def _invades_within_error(subject: Subject, mutant: Mutant) -> bool:
    """Whether it also invades the community at either end of the traits' error."""
    if subject.environment.accuracy.is_smooth:
        return True
    model, traits = subject.model, subject.environment.state.traits
    low, high = np.array([(one.min, one.max) for one in model.traits for _ in one.labels]).T
    for side in (-SIGNIFICANT, SIGNIFICANT):
        shifted = np.clip(traits + side * np.nan_to_num(subject.standard_error), low, high)
        other = subject.with_traits(shifted)
        fitness = other and other.fitness(mutant.morph, np.array([mutant.strategy] * 2), 1)
        if not (fitness and fitness.widened(subject.slight).is_positive.all()):
            return False
    return True


@dataclass(frozen=True)
class _Trait:
    """One component, as the model file describes it."""

    low: float
    high: float
    step: float
    initial: float
    is_logarithmic: bool

    @classmethod
    def of(cls, model: Model, component: int) -> "_Trait":
        trait = [trait for trait in model.traits for _ in trait.labels][component]
        initial = model.initial_strategy[component] or 1.0
        return cls(trait.min, trait.max, trait.step, initial, trait.scale == "log")

    def stepped(self, own: float, steps: Floats) -> Floats:
        """The values so many mutational steps from this one, within the bounds."""
        change = steps * self.step
        values = own * np.exp(change) if self.is_logarithmic else own + change
        return np.clip(values, self.low, self.high)

    def _is_as_good_as_zero(self, own: float) -> bool:
        return self.is_logarithmic and self.low == 0 and own < _CLEAR_OF_ZERO * self.initial

    def is_on_bound(self, own: float) -> bool:
        return bool(np.isclose(own, (self.low, self.high), rtol=1e-9, atol=0).any())

    def beside(self, own: float, steps: float, standard_error: float) -> list[float]:
        """A value on each side that is not a bound, well beyond the standard error."""
        if self._is_as_good_as_zero(own) and steps > _TOWARDS:
            return [_CLEAR_OF_ZERO * self.initial * np.exp(steps * self.step)]
        distance = np.fmax(abs(self.stepped(own, np.array([-steps, steps])) - own), 0.0)
        distance[distance > 0] = np.fmax(distance[distance > 0], 2 * SIGNIFICANT * standard_error)
        values = np.clip(own + distance * [-1, 1], self.low, self.high)
        return [value for value in values.tolist() if not np.isclose(value, own, rtol=1e-9, atol=0)]

    def spread(self, own: float, points: int) -> Floats:
        """Values over the range or, where that has no bound, far to either side."""
        if not self.is_logarithmic:
            low, high = self.stepped(own, np.array([-_STEPS, _STEPS]))
            low, high = (self.low, self.high) if np.isfinite(self.high - self.low) else (low, high)
            return np.linspace(low, high, points)
        centre = self.initial if self._is_as_good_as_zero(own) else own
        low, high = np.clip(centre * 10.0 ** np.array([-_DECADES, _DECADES]), self.low, self.high)
        return np.geomspace(low, high, points)
