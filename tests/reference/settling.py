"""Where the densities go."""

from typing import NamedTuple

import numpy as np

from reference.community import GONE, SEED, UNBOUNDED, Community


class Settled(NamedTuple):
    kind: str  # "equilibrium" (stable, perhaps empty), "cycle", "unbounded" or "unresolved"
    densities: np.ndarray  # the last reached, at phase 0 of any forcing; 0 for what is gone
    dropped: np.ndarray  # where a population is gone, and would return if it could grow


def settle(community, densities=None, budget=50_000):
    """Follow the dynamics over ever longer spans, for about `budget` evaluations.

    Only cycles that keep step with the forcing or with a map are recognised; any other lasting
    motion, and rest at an unstable point, is "unresolved".
    """
    now = community.initial if densities is None else np.asarray(densities, float)
    community = Community(community.model, community.morphs)
    with np.errstate(all="ignore"):
        community.confine(now)
    period, size, pace = community.model.period, community.size, community.pace(now)
    stiff = not (community.discrete or period)
    span = 10 / pace if stiff else (period or 1) * (24 if community.discrete else 4)
    still = 1e-7 if period and not community.discrete else 1e-9  # above the solver's own error
    limit, kind, ever = community.calls + budget, "unresolved", now > 0
    while (left := limit - community.calls) > 0 and span * pace < 1e15:
        before = np.where(ever, np.maximum(now, SEED * size), 0)
        rounding = min(1e-16 * span * pace, 1e-4)  # what rounding in the rates adds up to
        if stiff and span * pace > 2e4:
            after = community.leap(before, span, max(1e-9, rounding), limit)
        else:
            after = community.simulate(before, [0, span], 1e-9, left // 2 + 99)[-1]
        if not np.isfinite(after).all():
            break
        now = after * community.within_reach
        ever = ever | (now > 0)
        if (now > UNBOUNDED * size).any():
            return Settled("unbounded", now, ever & (now == 0))
        gone = (now < GONE * size) & (now <= np.maximum(before, SEED * size))
        change = (abs(now - before) / np.maximum(now, SEED * size))[~gone].max(initial=0)
        # Slow change needs time to show, and at rest a stiff solver covers that in a few steps.
        if change < max(still, 10 * rounding) and (not stiff or span * pace > 1e5):
            kind = kind_of(community, np.where(ever, np.maximum(now, SEED * size), 0))
            break
        if not period and 1e-9 < change < 0.1:
            now = skip_the_tail(community, np.where(gone, 0, now), pace)
        span *= 4 if stiff else 2 if span < budget / 8 else 1
    return Settled(kind, np.where(now < GONE * size, 0, now), ever & (now < GONE * size))


def skip_the_tail(community, densities, pace):
    """A strictly stable equilibrium within 0.1% of every density, or else `densities` again.

    This saves following a faintly damped spiral to its end. The integration still confirms it.
    """
    y = densities[community.unknown]
    present = y > 0
    jacobian = community.jacobian(densities)
    if not present.any() or leading_rate(community, jacobian) > -1e-6 * pace:
        return densities
    for _ in range(5):
        change = (community.flat_rhs(y, 0.0) - community.discrete * y)[present] / y[present]
        step = np.linalg.solve(jacobian - community.discrete * np.eye(len(change)), change)
        if abs(step).max() > 1e-3:
            return densities
        y[present] *= 1 - step
    return y[community.slots]


def leading_rate(community, jacobian):
    eigenvalues = np.linalg.eigvals(jacobian)
    return (abs(eigenvalues) - 1 if community.discrete else eigenvalues.real).max(initial=-np.inf)


def kind_of(community, densities):
    """What a state is that returns to itself."""
    if not community.rests(densities):
        return "cycle" if community.discrete or community.model.period else "unresolved"
    rate = leading_rate(community, community.jacobian(densities))
    return "equilibrium" if rate < 1e-7 * community.pace(densities) else "unresolved"
