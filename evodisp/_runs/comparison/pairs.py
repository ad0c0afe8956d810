"""Which value of theory stands beside which endpoint, in tables and in figures."""

import math
from typing import NamedTuple

import numpy as np

from evodisp._model.model import Floats, Integers
from evodisp._theory.kinds import TheoryKind, VerdictKind
from evodisp._theory.selection import space
from evodisp._theory.verdicts.verdict import Verdict


class Pair(NamedTuple):
    """A strategy of the run beside one of theory. Either may be NaN."""

    components: Integers
    effective: Floats
    theory: Floats
    effective_error: Floats  # standard errors; 0 for a morph's traits, NaN for a cluster's
    theory_error: Floats
    morph: int | None = None
    share: float = math.nan


def differences(verdict: Verdict, strategy: Floats, target: Floats) -> Floats:
    """How far each component is from the target, in the units of the verdict's distance."""
    return space.differences(strategy, target, verdict.logarithmic, verdict.yardsticks)


def distances(verdict: Verdict, strategy: Floats, target: Floats) -> Floats:
    """The largest of the differences. NaN between strategies of different species."""
    return np.fmax.reduce(differences(verdict, strategy, target), axis=-1)


def aims_of(verdict: Verdict) -> Floats:
    """What an endpoint is set beside: after branching the coalition, and else theory's strategy."""
    aims = verdict.coalition if verdict.verdict == VerdictKind.BRANCHED else verdict.theory
    return np.reshape([] if aims is None else aims, (-1, len(verdict.effective)))


def without_kin(verdict: Verdict) -> Floats:
    """What theory would give without kin, where the verdict rests on kin theory; else NaN."""
    known = verdict.fluctuation if verdict.theory_kind == TheoryKind.KIN else None
    strategy = known.deterministic if known else None
    return np.full_like(verdict.effective, np.nan) if strategy is None else strategy


def pairs_of(verdict: Verdict) -> list[Pair]:
    """A pair for the effective strategy or, where that describes nobody, one for each morph."""
    unknown = np.full(len(verdict.effective), np.nan)
    exact = np.zeros(len(unknown))
    if not verdict.lists_morphs:
        theory = unknown if verdict.theory is None else verdict.theory
        ours = exact if verdict.effective_error is None else verdict.effective_error
        theirs = 0.0 * abs(theory) if verdict.theory_error is None else verdict.theory_error
        return [Pair(np.arange(len(unknown)), verdict.effective, theory, ours, theirs)]
    # The mean of two branches is a strategy that nobody has, and theory's single strategy is only
    # where they parted. Neither is what the distance measures.
    coalition = aims_of(verdict)
    has_branched = verdict.verdict == VerdictKind.BRANCHED
    known = verdict.coalition_error if has_branched else verdict.theory_error
    errors = 0.0 * abs(coalition) if known is None else np.atleast_2d(known)
    own_error = unknown if verdict.fluctuation else exact
    pairs, unmatched = [], np.ones(len(coalition), bool)
    for morph in sorted(verdict.morphs, key=lambda one: _order(one.strategy)):
        apart, theory, error = distances(verdict, morph.strategy, coalition), unknown, unknown
        if not np.isnan(apart).all():  # NaN is a member of another species
            nearest = np.nanargmin(apart)
            theory, error, unmatched[nearest] = coalition[nearest], errors[nearest], False
        own = _own(morph.strategy)
        pairs.append(Pair(own, morph.strategy, theory, own_error, error, morph.id, morph.share))
    left = zip(coalition[unmatched], errors[unmatched], strict=True)
    return pairs + [Pair(_own(one), unknown, one, unknown, error) for one, error in left]


def _own(strategy: Floats) -> Integers:
    """A morph's strategy is NaN in the components of other species."""
    return np.flatnonzero(~np.isnan(strategy))


def _order(strategy: Floats) -> list[float]:
    return np.nan_to_num(strategy, nan=np.inf).tolist()
