"""Get evodisp's claims on random models, check them, and count the outcomes."""

import time
from collections import Counter
from dataclasses import dataclass, field

import evodisp

from . import check, noise
from .course import against_course
from .families import random_case
from .residents import NoAttractorError
from .search import described

# Shares of the models at which a survey fails.
TOO_MANY_UNRESOLVED = 0.03
TOO_MANY_UNCHECKED = 0.01


@dataclass
class Tally:
    """What a number of models gave. An unchecked claim has no attractor that we could find."""

    verdicts: Counter = field(default_factory=Counter)
    kinds: Counter = field(default_factory=Counter)
    ideal_free: int = 0
    contradictions: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def models(self):
        return self.verdicts.total()

    @property
    def passes(self):
        return (
            not self.contradictions
            and self.verdicts["unresolved"] < TOO_MANY_UNRESOLVED * self.models
            and len(self.unchecked) < TOO_MANY_UNCHECKED * self.models
        )

    def __add__(self, other):
        return Tally(**{name: value + vars(other)[name] for name, value in vars(self).items()})

    def __str__(self):
        return (
            f"{self.models} models in {self.seconds:.0f} s: "
            f"{len(self.contradictions)} contradictions, {self.verdicts['unresolved']} unresolved, "
            f"{len(self.unchecked)} unchecked\n"
            f"  runs: {listed(self.verdicts)}; ideal_free {self.ideal_free}\n"
            f"  theory: {listed(self.kinds)}"
        )

    def record(self, place, evidence):
        try:
            self.contradictions.extend(f"{place}: {each}" for each in evidence)
        except NoAttractorError as error:
            self.unchecked.append(f"{place}: {error}")


def listed(counts):
    return ", ".join(f"{name} {count}" for name, count in counts.most_common()) or "none"


def examine(family, seed):
    """Check the verdict of one run of one random model, and every strategy of its theory."""
    started = time.process_time()
    case = random_case(family, seed)
    place = f"{family}, seed {seed}"
    tally, checks = Tally(), noise if case.noise else check
    with evodisp.evolve(case.model, workers=1, progress=False) as run:
        (replicate,) = run.compare().to_dict()["replicates"]
        tally.verdicts[replicate["verdict"]] += 1
        tally.ideal_free += bool(replicate["ideal_free"])
        tally.record(f"{place}, run", checks.against_replicate(case, replicate, run.community(0)))
        if not case.noise:
            tally.record(f"{place}, run", against_course(case, replicate, run))
    for strategy in evodisp.find_ess(case.model).to_dict()["strategies"]:
        tally.kinds[strategy["kind"]] += 1
        traits = described(case.by_label(strategy["traits"]))
        tally.record(f"{place}, theory at {traits}", checks.against_strategy(case, strategy))
    tally.seconds = time.process_time() - started
    return tally
