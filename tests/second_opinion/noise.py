"""Claims under noise, held to their standard errors on many short paths of our own.

The paths are independent, so their spread gives our errors. There is one species with one trait.
"""

from typing import NamedTuple

import numpy as np

from .check import ERROR_ON_AN_ORBIT, FITNESS_RELATIVE, INVADES, read_community
from .residents import Community, NoAttractorError, runge_kutta

FORGETTING, STEPS = 100, 300  # of each path: before it counts, and after
PATHS, PATHS_FOR_A_SLOPE = 128, 512
STEPS_IN_A_DRAW = 3  # of Runge-Kutta, in continuous time
SIGNIFICANT = 4  # standard errors: among a thousand true claims, hardly one lies beyond
POINTS_IN_RANGE = 9
NEARBY, SLOPE_SPACING = 2.0, 0.01  # mutational steps
# Of the mutational step: evodisp's error is 0 where selection is the same in every year.
LEAST_ERROR = 1e-4


class Estimate(NamedTuple):
    value: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, by_path):
        return cls(by_path.mean(axis=0), by_path.std(axis=0, ddof=1) / np.sqrt(len(by_path)))

    def __str__(self):
        return f"{self.value:.3g} ± {self.error:.2g}"

    @property
    def least(self):
        return self.value - SIGNIFICANT * self.error

    @property
    def most(self):
        return self.value + SIGNIFICANT * self.error


def growth_on_paths(case, residents, mutants, densities=None, paths=PATHS):
    """By path and mutant: its mean gain on the residents' total, which itself goes nowhere."""
    count = len(residents)
    community = Community(case, [np.append(residents, mutants)[:, None]], rare=len(mutants))
    densities = np.repeat(case.initial, count, axis=0) if densities is None else densities
    start = np.vstack([densities, np.tile(densities.sum(axis=0), (len(mutants), 1))])
    now, gain = np.tile(start, (paths, 1, 1)), 0.0
    for step, noise in enumerate(case.noise(np.random.default_rng(0), FORGETTING + STEPS, paths)):
        now = after_one_draw(community, now, noise[:, None, :])
        totals = now.sum(axis=2)
        ratio = totals[:, count:] / totals[:, :count].sum(axis=1, keepdims=True)
        if not (ratio > 0).all():
            raise NoAttractorError("our steps are too long for a mutant, or it has died out")
        now[:, count:] /= ratio[..., None]
        gain += np.log(ratio) * (step >= FORGETTING)
    return gain / STEPS


def after_one_draw(community, densities, noise):
    if community.case.discrete:
        return community.step(densities, noise, None)
    for _ in range(STEPS_IN_A_DRAW):
        densities = runge_kutta(
            lambda now, _: community.change(now, noise), densities, 0, 1 / STEPS_IN_A_DRAW
        )
    return densities


def trait_of(case):
    ((trait,),) = (species.traits for species in case.species)
    return trait


def either_side(trait, value, steps):
    return trait.from_steps(trait.to_steps(value) + np.array([-steps, steps]))


def slope_at(case, value):
    pair = either_side(trait_of(case), value, SLOPE_SPACING)
    growth = growth_on_paths(case, [value], pair, paths=PATHS_FOR_A_SLOPE)
    return Estimate.of((growth[:, 1] - growth[:, 0]) / np.ptp(pair))


def mutants_near(trait, values, *, and_anywhere):
    nearby = [either_side(trait, value, NEARBY) for value in (min(values), max(values))]
    anywhere = np.linspace(trait.low, trait.high, POINTS_IN_RANGE * and_anywhere)
    return np.unique(np.concatenate([*nearby, anywhere]))


def against_strategy(case, claim):
    """Selection must vanish, or meet a bound, within the point's standard errors."""
    trait, kind = trait_of(case), claim["kind"]
    value, error = claim["traits"][trait.label], claim["error"][trait.label]
    if kind not in {"ess", "branching"}:
        return
    if error is None or not np.isfinite(error):
        yield f"{kind}, but it has no standard error"
        return
    reach = SIGNIFICANT * max(error, LEAST_ERROR * trait.step)
    low, high = np.clip([value - reach, value + reach], trait.low, trait.high)
    below, above = slope_at(case, low), slope_at(case, high)
    rises = min(below.least, above.least) > 0 and high < trait.high
    falls = max(below.most, above.most) < 0 and low > trait.low
    if rises or falls:
        yield f"{kind} ± {error:.2g}, but the slopes on either side are {below} and {above}"
        return
    if kind == "branching":
        pair = either_side(trait, value, NEARBY)
        weights = abs(pair - value)[::-1]  # so that a slope cancels
        curve = Estimate.of(growth_on_paths(case, [value], pair) @ weights)
        if curve.most < 0:
            yield "branching, but fitness curves down"
        return
    mutants = mutants_near(trait, [value], and_anywhere=claim["invader"] is None)
    fitness = Estimate.of(growth_on_paths(case, [value], mutants))
    # What is left of the slope, at a point that is off by its error, is no fault of the claim.
    left = np.where(
        mutants > value, max(above.most, below.most, 0), min(above.least, below.least, 0)
    )
    excess = fitness.least - left * (mutants - value)
    if excess.max() > ERROR_ON_AN_ORBIT:
        yield f"ess, but {described(mutants, fitness, excess.argmax())}"


def against_replicate(case, claim, members):
    verdict, invader, trait = claim["verdict"], claim["invader"], trait_of(case)
    if verdict in {"extinct", "cycling"}:
        raise NoAttractorError(f"under noise we have no check of the verdict {verdict}")
    if verdict == "unresolved":
        return
    community, densities = read_community(case, members)
    residents = community.morphs[0].ravel()
    if verdict in {"at_ess", "at_local_ess"}:
        mutants = mutants_near(trait, residents, and_anywhere=verdict == "at_ess")
        fitness = Estimate.of(growth_on_paths(case, residents, mutants, densities))
        if fitness.least.max() > INVADES:
            yield f"{verdict}, but {described(mutants, fitness, fitness.least.argmax())}"
    if verdict == "branched":
        ends = [residents.min(), residents.max()]
        for resident, mutant in (ends, ends[::-1]):
            if Estimate.of(growth_on_paths(case, [resident], [mutant])).most < 0:
                yield f"branched, but {mutant:.6g} cannot invade {resident:.6g}"
    if invader:
        mutants, reported = [invader["traits"][trait.label]], invader["fitness"]
        fitness = Estimate.of(growth_on_paths(case, residents, [*mutants, *residents], densities))
        # Near relatives take far longer than our paths to settle their shares, and until then
        # fitness is known only to within the rate at which those drift.
        drift = abs(fitness.value[1:]).max()
        allowed = SIGNIFICANT * np.hypot(fitness.error[0], invader["error"]) + drift
        if abs(fitness.value[0] - reported) > allowed + FITNESS_RELATIVE * abs(reported):
            yield f"{described(mutants, fitness, 0)}, not {reported:.3g} ± {invader['error']:.2g}"


def described(mutants, fitness, index):
    return f"{mutants[index]:.6g} has fitness {Estimate(*(part[index] for part in fitness))}"
