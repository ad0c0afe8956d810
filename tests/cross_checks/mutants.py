"""What actual mutants do in a given resident."""

import numpy as np

import evodisp

from .subject import IRREGULAR

ERRORS = 5  # standard errors, beyond which a difference counts among thousands of comparisons
_ROUNDING = {"equilibrium": 1e-11, "cycle": 1e-8}  # of a fitness, where rates are of order 1


class Resident:
    """A resident on the attractor that one start leads to."""

    def __init__(self, subject, traits, densities):
        self.subject, self.traits, self.densities = subject, traits, densities
        self.model = subject.resident(traits, densities)
        self.attractor = evodisp.find_equilibrium(self.model)
        self.is_alive = subject.is_alive(self.attractor)
        self.is_irregular = self.attractor.kind in IRREGULAR

    def moved(self, label, by):
        value = self.subject.shifted(label, self.traits[label], by)
        return Resident(self.subject, self.traits | {label: value}, self.densities)

    def yardstick(self, label):
        return self.subject.yardstick(label, self.traits[label])

    def fitness(self, label, values):
        """Of mutants in one component, with the margin within which each has no sign."""
        if not self.is_alive:
            return np.full((2, len(values)), np.nan)
        found = evodisp.fitness_landscape(self.model, trait=label, values=values)
        return found.fitness, ERRORS * found.error + _ROUNDING.get(self.attractor.kind, 1e-8)

    def signs(self, label, distance):
        """Of the fitness of the mutants below and above: 0 if in doubt, and NaN past a bound."""
        own = self.traits[label]
        values = np.array([self.subject.shifted(label, own, by) for by in (-distance, distance)])
        fitness, margin = self.fitness(label, values)
        signs = np.where(abs(fitness) > margin, np.sign(fitness), 0)
        return np.where(values == own, np.nan, signs)

    def direction(self, label, distance):
        """The way in which selection leads: 1, -1, or 0 if mutants do not show one."""
        below, above = self.signs(label, distance)
        ways = {way for way in (-below, above) if not np.isnan(way)}
        return int(ways.pop()) if len(ways) == 1 else 0

    def invader(self, label, least):
        """A mutant from the whole range that `invade` gives a fitness above `least`, or None."""
        trait, own = self.subject.trait_of[label], self.traits[label]
        highest = min(trait.max, 10 * max(own, 1))
        shares = (-0.2, 0.2) if self.is_irregular else (-0.3, -0.1, -0.02, 0.02, 0.1, 0.3)
        values = [self.subject.shifted(label, own, by * self.yardstick(label)) for by in shares]
        values += np.linspace(trait.min, highest, 5 if self.is_irregular else 15).tolist()
        values += [value for value in (1e-3, 0.01, 0.05) if trait.min <= value <= highest]
        fitness, margin = self.fitness(label, values)
        excess = np.nan_to_num(fitness - margin - least, nan=-1)
        if excess.max() <= 0:
            return None
        value = values[excess.argmax()]
        contest = evodisp.invade(self.model, {label: value})
        if contest.fitness is None or contest.fitness <= least + ERRORS * contest.error:
            return None
        return f"invade gives {label} = {value:.6g} a fitness of {contest.fitness:.3g}"


def on_every_attractor(subject, traits, objection, starts=None):
    """What `objection` says of the resident, if it objects wherever that resident lives.

    A claim may be about another attractor than the one that the model's start leads to, so a
    single start that bears it out is enough to clear it.
    """
    first = None
    for densities in starts or subject.starts(traits):
        try:
            resident = Resident(subject, traits, densities)
            if not resident.is_alive:
                continue
            found = objection(resident)
        except evodisp.InputError:  # some start or some mutant breaks a rule of the model
            continue
        if not found:
            return None
        first = first or found
    return first
