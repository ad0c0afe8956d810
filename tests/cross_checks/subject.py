"""One model on trial, with the answers that several checks share."""

from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

import evodisp

from . import rewriting

SETTLED = ("equilibrium", "cycle", "aperiodic", "stochastic")
IRREGULAR = ("aperiodic", "stochastic")
_STEPS = 6  # in which a resident is carried from one strategy to another


class Contradiction(NamedTuple):
    kind: str  # the same words for every case of one fault
    details: str


class Subject:
    """Traits are dicts from the label of each component to its value, and densities are dicts
    from each compartment to an array by patch. `answers` has a pair for each answer that was asked
    for: its command, and whether it was given.
    """

    def __init__(self, document):
        self.document = document
        self.answers = []
        self.model = evodisp.build_model(**document)
        self.compartments = list(rewriting.compartments(document))
        self.patches = len(self.model.landscape.patches)
        self.trait_of = {label: one for one in self.model.traits for label in one.labels}
        self.initial_traits = self.flat({one.name: one.initial for one in self.model.traits})
        self.initial_densities = {
            name: np.zeros(self.patches) + keys["initial"]
            for name, keys in rewriting.compartments(document).items()
        }

    def count(self, command, is_given):
        """Answers under noise or chaos are counted apart, since the trial's precision is low."""
        is_irregular = self.model.stochastic or (
            command != "equilibrium" and self.attractor.kind in IRREGULAR
        )
        self.answers.append((command + " under noise or chaos" * is_irregular, bool(is_given)))

    @cached_property
    def attractor(self):
        found = evodisp.find_equilibrium(self.model)
        self.count("equilibrium", found.kind != "unresolved")
        return found

    @cached_property
    def singular(self):
        found = evodisp.find_ess(self.model).to_dict()
        is_explained = any("without end" in note for note in found["notes"])
        is_lost = not self.is_alive(self.attractor) and self.attractor.kind != "unresolved"
        self.count("ess", found["strategies"] or is_explained or is_lost)
        return found

    def flat(self, traits):
        """The traits of a result, which has a list for a trait with several components."""
        return {
            label: float(value)
            for trait in self.model.traits
            if trait.name in traits
            for label, value in zip(trait.labels, np.atleast_1d(traits[trait.name]), strict=True)
        }

    def yardstick(self, label, value):
        """What counts as a large change in a trait: a rate's own value, or else its range."""
        trait = self.trait_of[label]
        return value if trait.min >= 0 and value > 1e-9 else min(trait.max - trait.min, 1)

    def shifted(self, label, value, by):
        trait = self.trait_of[label]
        return min(max(value + by, trait.min), trait.max)

    def is_alive(self, attractor):
        """Whether every species that evolves is present."""
        owners = {trait.species for trait in self.model.traits}
        return attractor.kind in SETTLED and all(attractor.densities[one].any() for one in owners)

    def resident(self, traits, densities=None):
        """The model with other traits or another start. Only a linear scale can start at 0."""
        document = self.document
        if 0 in traits.values():
            document = rewriting.with_trait_keys(document, lambda _: {"scale": "linear"})
        if densities is not None:
            document = rewriting.started_at(document, densities)
        return evodisp.build_model(**document).with_values(traits)

    def starts(self, traits):
        """Densities from which a resident may reach each of its attractors, the model's own first.

        The next are where slow change from the initial strategy would leave it: directly, and by
        way of either end of the traits' range.
        """
        yield self.initial_densities
        first, last = self.initial_traits, self.initial_traits | traits
        yield self._carried_along([first, last])
        for by in (-10, 10):
            end = {label: self.shifted(label, value, by) for label, value in first.items()}
            yield self._carried_along([first, end, last])
        random = np.random.default_rng(0)
        for level, spread in ((1, 0.01), (3, 0.3), (0.03, 0.3), (0.5, 2), (0.5, 2)):
            yield {
                name: level * random.lognormal(0, spread, self.patches)
                for name in self.compartments
            }

    def _carried_along(self, strategies):
        """The last densities at which the resident lived, as its traits pass through these."""
        densities = self.initial_densities
        for (start, end), share in product(pairwise(strategies), np.linspace(0, 1, _STEPS)):
            traits = {k: self.shifted(k, x, share * (end[k] - x)) for k, x in start.items()}
            found = evodisp.find_equilibrium(self.resident(traits, densities))
            if self.is_alive(found):
                densities = {name: found.densities[name] + 1e-9 for name in self.compartments}
        return densities

    def has_several_attractors(self, traits):
        """Whether the starts lead to different ends, of which extinction is one."""
        ends = (evodisp.find_equilibrium(self.resident(traits, one)) for one in self.starts(traits))
        first = next(ends)
        return any(differ(first, end, self.compartments) for end in ends)


def differ(first, second, compartments, factor=1):
    """Whether two attractors have other means, if the second's densities are `factor` as large."""
    ours, theirs = (
        np.array([one.densities[name] for name in compartments]) for one in (first, second)
    )
    kinds = {first.kind, second.kind}
    tolerance = 0.15 if kinds & set(IRREGULAR) else 2e-3 if "cycle" in kinds else 1e-4
    return bool(abs(ours - theirs / factor).max() > tolerance * ours.max())


def text(traits):
    return ", ".join(f"{label} = {value:.8g}" for label, value in traits.items())
