"""What `find_ess` says of each strategy, against actual mutants."""

from itertools import combinations

import numpy as np

from ..mutants import ERRORS, on_every_attractor
from ..subject import IRREGULAR, Contradiction, text
from .coalitions import against_coalition
from .notes import against_notes

_MOST_CHECKED = 3  # of the strategies in one list


def check(subject, _draw):
    yield from against_list(subject, subject.singular)


def against_list(subject, found):
    yield from _listed_twice(subject, found["strategies"])
    yield from against_notes(subject, found)
    for strategy in found["strategies"][:_MOST_CHECKED]:
        yield from against_strategy(subject, strategy)
        if strategy["kind"] == "branching":
            subject.count("coalition", strategy["coalition"])
        if strategy["coalition"]:
            yield from against_coalition(subject, strategy)


def _listed_twice(subject, strategies):
    for first, second in combinations(strategies, 2):
        ours, theirs = subject.flat(first["traits"]), subject.flat(second["traits"])
        gaps = [abs(ours[k] - theirs[k]) / subject.yardstick(k, ours[k]) for k in ours]
        if max(gaps) < 1e-5 and not subject.has_several_attractors(ours):
            details = f"{first['kind']} at {text(ours)}, and {second['kind']} at {text(theirs)}"
            yield Contradiction("a strategy is listed twice", details)
            return


def against_strategy(subject, strategy):
    """Only the first objection is given, since the others would follow from it."""
    claim = _Claim(subject, strategy)
    tests = {
        "selection has a sign at a singular strategy": claim.selection_goes_on,
        "an ESS is invaded": claim.is_invaded,
        "a strategy that is called invadable is not": claim.is_not_invaded,
        "attraction is the other way": claim.attracts_otherwise,
        "a set is a point, or a point a set": claim.has_another_extent,
    }

    def objection(resident):
        found = ((kind, test(resident)) for kind, test in tests.items())
        return next(((kind, why) for kind, why in found if why), None)

    if found := on_every_attractor(subject, claim.traits, objection):
        kind, why = found
        yield Contradiction(kind, f"{strategy['kind']} at {text(claim.traits)}, but {why}")


class _Claim:
    """Each test takes the resident at the strategy, and says in words what speaks against it."""

    def __init__(self, subject, strategy):
        self.subject, self.said = subject, strategy
        self.traits = subject.flat(strategy["traits"])
        self.errors = dict.fromkeys(self.traits, 0.0) | subject.flat(strategy["error"])
        self.is_irregular = strategy["attractor"] in IRREGULAR
        self.only_label = next(iter(self.traits)) if len(self.traits) == 1 else None

    def _reach(self, resident, label):
        """How far off the strategy may be."""
        share = 0.02 if self.is_irregular or resident.is_irregular else 1e-3
        if self.traits[label] == 0:
            share /= 10
        return ERRORS * self.errors[label] + share * resident.yardstick(label)

    def selection_goes_on(self, resident):
        if self.is_irregular and not self.only_label:
            return None  # the error of one component moves the gradient in the others
        for label, own in self.traits.items():
            reach = self._reach(resident, label)
            way = resident.direction(label, reach / 4)
            if not way or self.subject.shifted(label, own, way * reach) != own + way * reach:
                continue
            ahead, behind = (resident.moved(label, by * way * reach) for by in (1, -1))
            if ahead.direction(label, reach / 4) == way == behind.direction(label, reach / 4):
                return f"mutants with a {'higher' if way > 0 else 'lower'} {label} invade"
        return None

    def is_invaded(self, resident):
        if self.said["kind"] != "ess":
            return None
        for label in self.traits:
            reach = self._reach(resident, label)
            if self.said["invader"]:
                if not self.is_irregular and (resident.signs(label, reach) == 1).all():
                    return f"the nearest mutants in {label} invade on both sides"
                continue
            least = 1e-3 if resident.is_irregular else 1e-6
            invader = resident.invader(label, least)
            others = (resident.moved(label, by) for by in (-reach, reach) if self.is_irregular)
            if invader and all(other.invader(label, least) for other in others):
                return invader
        return None

    def is_not_invaded(self, resident):
        if self.is_irregular or not (label := self.only_label):
            return None
        if self.said["kind"] == "branching":
            reach = self._reach(resident, label)
            signs = np.array([resident.signs(label, by * reach) for by in (0.1, 1, 10)])
            if (signs == -1).any() and not (signs >= 0).any():
                return "the mutants on both sides decline"
        elif isinstance(self.said["invader"], dict):
            value = self.subject.flat(self.said["invader"])[label]
            (fitness,), (margin,) = resident.fitness(label, [value])
            if fitness < -margin - 1e-6:
                return f"its invader, {value:.6g}, has a fitness of {fitness:.3g}"
        return None

    def _ways_beside(self, resident, label, distance):
        """For the resident on each side: 1 if selection leads it back, and -1 if it leads away."""
        own = self.traits[label]
        return [
            -side * resident.moved(label, side * distance).direction(label, distance / 4)
            for side in (-1, 1)
            if self.subject.shifted(label, own, side * distance) == own + side * distance
        ]

    def attracts_otherwise(self, resident):
        label, attracting = self.only_label, self.said["attracting"]
        if not label or attracting is None or not self.said["isolated"]:
            return None
        reach = self._reach(resident, label)
        for distance in (reach, 2 * reach) if self.is_irregular else (5 * reach, reach, reach / 5):
            ways = self._ways_beside(resident, label, distance)
            if not (-1 in ways if attracting else set(ways) == {1}):
                return None
        if attracting:
            return "it is called attracting, and selection leads a neighbour away"
        return "it is called not attracting, and selection leads its neighbours to it"

    def has_another_extent(self, resident):
        if self.is_irregular:
            return None
        if self.said["isolated"]:
            return next(filter(None, (self._is_free(resident, one) for one in self.traits)), None)
        for label in self.traits:
            ways = self._ways_beside(resident, label, self._reach(resident, label) / 5)
            if not ways or 0 in ways:
                return None
        if self.only_label or self._least_response(resident) > 0.01:
            return "it is called one of a set, and selection acts on all its neighbours"
        return None

    def _is_free(self, resident, label):
        """Whether the component can change a good way with no effect on any mutant's fitness."""
        own, yardstick = self.traits[label], resident.yardstick(label)
        for side in (-1, 1):
            values = [self.subject.shifted(label, own, side * by * yardstick) for by in (0.1, 0.3)]
            if own in values or not self.only_label:
                continue
            residents = (resident.moved(label, value - own) for value in (own, *values))
            if all((abs(one.fitness(label, [own, *values])[0]) < 1e-15).all() for one in residents):
                return f"it is called a single point, and all is neutral up to {values[1]:.6g}"
        return None

    def _least_response(self, resident):
        """The least singular value of the Jacobian of selection, over the greatest; 0 on a bound.

        Along a set of singular strategies selection does not change, so this is 0 there too.
        """
        steps = {label: 1e-3 * resident.yardstick(label) for label in self.traits}
        for label, own in self.traits.items():
            trait = self.subject.trait_of[label]
            if not trait.min < own - 2 * steps[label] < own + 2 * steps[label] < trait.max:
                return 0

        def slopes(one):
            pairs = [(k, [one.traits[k] - step, one.traits[k] + step]) for k, step in steps.items()]
            return np.array([np.diff(one.fitness(*pair)[0])[0] for pair in pairs])

        rows = [
            slopes(resident.moved(label, step)) - slopes(resident.moved(label, -step))
            for label, step in steps.items()
        ]
        if not np.isfinite(rows).all() or abs(np.array(rows)).max() < 1e-10:
            return 0
        values = np.linalg.svd(rows, compute_uv=False)
        return values[-1] / values[0]
