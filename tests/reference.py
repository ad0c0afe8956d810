"""The model's equations in plain NumPy and SciPy: the slow version that the engine is held to.

It shares nothing with the engine but the `Model`. A morph is `(species name, strategy)`, a strategy
holds the components of all traits as `Model.initial_strategy` does, and densities have one row per
morph and one column per patch. Moves with a `rule` are not covered.
"""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.integrate import ODEintWarning, Radau, odeint

from evodisp._model.expressions import tree

OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
OPERATIONS |= {"min": np.minimum, "max": np.maximum, "neg": np.negative}
OPERATIONS |= {
    name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sin", "cos", "tanh")
}
INOCULUM = 1e-4
# Relative to a species' initial density: what counts as gone, what a population that is gone is
# held at so that it can return, and what counts as unbounded.
GONE, SEED, UNBOUNDED = 1e-12, 1e-16, 1e12


class OnPath:
    """A model whose noise takes given values: by name, a row for each draw and a column per patch.

    It stands for the model everywhere in this file.
    """

    def __init__(self, model, draws):
        self.model, self.draws = model, draws

    def __getattr__(self, name):
        return getattr(self.model, name)


def driver(model, name):
    """A series or a noise as a function of time, in each patch."""
    ones = np.ones(len(model.landscape.patches))
    for series in model.series:
        if series.name == name:
            return lambda t: series.values[int(t // series.every) % len(series.values)] * ones
    every, draws = next(n.every for n in model.noises if n.name == name), model.draws[name]
    # The solver looks a little beyond the last time that it is asked for.
    return lambda t: draws[min(int(t // every), len(draws) - 1)]


def varies(node):
    return any(isinstance(part, tree.Density | tree.Time | tree.Driver) for part in tree.walk(node))


def closure(node, model, strategy, links=None):
    """`node` as a function of time and the species' totals, in each patch or on each of `links`."""
    land = model.landscape
    everywhere = np.arange(len(land.patches))

    def patches(at):
        if at == "here":
            return everywhere if links is None else land.sources[links]
        return land.targets[links] if at == "there" else at

    match node:
        case tree.Time():
            return lambda t, totals: t
        case tree.Driver(name, at):
            values, columns = driver(model, name), patches(at)
            return lambda t, totals: values(t)[columns]
        case tree.Density(name, at):
            row, columns = [s.name for s in model.species].index(name), patches(at)
            return lambda t, totals: totals[row][columns]
        case tree.Number(value):
            pass
        case tree.Parameter(name, at):
            value = np.broadcast_to(model.parameters[name], everywhere.shape)[patches(at)]
        case tree.LinkParameter(name):
            value = land.link_parameters[name][links]
        case tree.TraitValue(name, at):
            trait = next(trait for trait in model.traits if trait.name == name)
            value = strategy[model.trait_slices[name]]
            if trait.per == "link":
                value = value[np.searchsorted(trait.links, links)]
            else:
                value = value[patches(at) if trait.per == "patch" else 0]
        case tree.Sum(term):
            each, ones = closure(term, model, strategy), np.ones(len(everywhere))
            return lambda t, totals: (each(t, totals) * ones).sum()
        case tree.Apply(operation, arguments):
            apply = OPERATIONS[operation]
            a, *b = (closure(part, model, strategy, links) for part in arguments)
            if not varies(node):
                value = apply(*(part(0.0, None) for part in (a, *b)))
            elif b:
                return lambda t, totals: apply(a(t, totals), b[0](t, totals))
            else:
                return lambda t, totals: apply(a(t, totals))
    return lambda t, totals: value


def matrix_of(model, morph):
    """The morph's matrix A(t, totals): dn/dt = A n, or in discrete time the next n is A n."""
    name, strategy = morph[0], np.asarray(morph[1], dtype=float)
    species = next(species for species in model.species if species.name == name)
    if any(move.rule for move in species.moves):
        raise NotImplementedError("the reference does not cover ideal and myopic movement")
    land, eye = model.landscape, np.eye(len(model.landscape.patches))

    def movement_of(move):
        rate, loss = (closure(part, model, strategy, move.links) for part in (move.rate, move.loss))
        leave, arrive = eye[:, land.sources[move.links]], eye[:, land.targets[move.links]]
        return lambda *now: ((arrive * (1 - loss(*now)) - leave) * rate(*now)) @ leave.T

    growth, steady, changing = closure(species.growth, model, strategy), 0 * eye, []
    for move in species.moves:
        if varies(move.rate) or varies(move.loss):
            changing.append(movement_of(move))
        else:
            steady += movement_of(move)(0.0, None)

    def matrix(t, totals):
        movement = steady
        for part in changing:
            movement = movement + part(t, totals)
        if model.time == "discrete":
            return (eye + movement) * growth(t, totals)
        return movement + eye * growth(t, totals)

    return matrix


class Community:
    """Morphs that live together: by default, each species with the initial strategy.

    The last `rare` morphs are too rare to count in the totals, so their equations are linear.
    """

    def __init__(self, model, morphs=None, rare=0):
        self.model, self.discrete, self.calls = model, model.time == "discrete", 0
        self.morphs = list(morphs or [(s.name, model.initial_strategy) for s in model.species])
        self.matrices = [matrix_of(model, morph) for morph in self.morphs]
        self.members = 1.0 * np.array(
            [[s.name == m[0] for m in self.morphs] for s in model.species]
        )
        species = [model.species[row] for row in self.members.argmax(axis=0)]
        self.members[:, len(species) - rare :] = 0
        self.initial = np.array([s.initial for s in species], float)
        self.size = np.array([np.full(len(s.initial), s.initial.max() or 1.0) for s in species])
        # A shared morph is one unknown, which all of its patches read.
        self.unknown = np.ones(self.size.shape, bool)
        self.unknown[[s.shared for s in species], 1:] = False
        self.slots = self.unknown.cumsum().reshape(self.size.shape) - 1
        self.within_reach = np.ones(self.size.shape, bool)
        self.atol = 1e-4 * SEED * self.size[self.unknown]

    def rhs(self, densities, t=0.0):
        """The derivative of the densities, or in discrete time their next values."""
        self.calls += 1
        totals = self.members @ densities
        densities = densities * self.within_reach
        return np.array([a(t, totals) @ n for a, n in zip(self.matrices, densities, strict=True)])

    def confine(self, densities):
        """Keep a solver's rounding from founding a population in a patch that nobody can reach."""
        trials = np.random.default_rng(0).lognormal(0, 2, (8, *self.size.shape)) * self.size
        self.within_reach = densities > 0
        for row, matrix in zip(self.within_reach, self.matrices, strict=True):
            leads = sum(abs(matrix(t, self.members @ trial)) for t, trial in enumerate(trials)) != 0
            for _ in range(len(row)):
                row |= leads[:, row].any(axis=1)

    def flat_rhs(self, unknowns, t):
        return self.rhs(np.maximum(unknowns, 0)[self.slots], t)[self.unknown]

    def jacobian(self, densities):
        """By central differences, among the populations that are present, in relative changes."""
        y = densities[self.unknown]
        present = np.flatnonzero(y > 0)
        steps = 1e-6 * np.diag(y)[present]
        changes = [self.flat_rhs(y + step, 0.0) - self.flat_rhs(y - step, 0.0) for step in steps]
        return (np.reshape(changes, steps.shape)[:, present] / (2e-6 * y[present])).T

    def pace(self, densities):
        """The largest per-capita rate, which makes tolerances independent of the unit of time."""
        rates = [abs(a(0.0, self.members @ densities)).max() for a in self.matrices]
        return (
            1.0 if self.discrete else max(0, *rates, *abs(np.diag(self.jacobian(densities)))) or 1.0
        )

    def rests(self, densities):
        change = self.rhs(densities) - self.discrete * densities
        slack = 1e-8 * self.pace(densities) * (densities + 1e-3 * self.size)
        return not self.model.period and bool((abs(change) <= slack).all())

    def simulate(self, densities, times, rtol=1e-10, max_steps=10**6):
        """The densities at `times`, of which the first is the start. NaN if the solver fails."""
        path = [np.asarray(densities, float)]
        with (
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="error", category=ODEintWarning),
        ):
            if self.discrete:
                for t in range(int(times[0]), int(times[-1])):
                    path.append(self.rhs(path[-1], float(t)))
                return np.array(path)[np.asarray(times, int) - int(times[0])]
            try:
                options = {"rtol": rtol, "atol": self.atol, "mxstep": max_steps}
                holds = [one.every for one in (*self.model.series, *self.model.noises)]
                options["hmax"] = min(holds, default=0) / 2  # 0 sets no limit
                solution = odeint(self.flat_rhs, path[0][self.unknown], times, **options)
            except ODEintWarning:
                return np.full((len(times), *self.size.shape), np.nan)
        return np.maximum(solution, 0)[:, self.slots]

    def leap(self, densities, span, rtol, limit):
        """The densities after a long span. Started near rest, LSODA may miss the stiffness."""
        after = self.simulate(densities, [0, span], rtol, 1500)[-1]
        if np.isfinite(after).all():
            return after

        def smooth(t, unknowns):  # clipping at 0 is a kink that stalls very long steps
            return self.rhs(unknowns[self.slots], t)[self.unknown]

        with (
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="ignore"),
            suppress(ValueError),
        ):
            solver = Radau(smooth, 0, densities[self.unknown], span, rtol=1e-3, atol=self.atol)
            while solver.status == "running" and self.calls < limit:
                solver.step()
            if solver.status == "finished" and (solver.y > -1e4 * self.atol).all():
                return np.maximum(solver.y, 0)[self.slots]
        return after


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


def invasion_matrix(community, densities, mutant, t=0.0):
    return matrix_of(community.model, mutant)(t, community.members @ densities)


def invasion_fitness(community, densities, parent, strategy):
    """The growth rate (log multiplier) at an equilibrium of a rare mutant of morph `parent`."""
    matrix = invasion_matrix(community, densities, (community.morphs[parent][0], strategy))
    reached = densities[parent] > 0
    for _ in range(len(reached)):
        reached = reached | (matrix[:, reached] > 0).any(axis=1)
    leading = np.linalg.eigvals(matrix[np.ix_(reached, reached)]).real.max()
    with np.errstate(divide="ignore"):
        return float(np.log(max(leading, 0)) if community.discrete else leading)


def growth_along(community, densities, parent, strategy, interval, count=100):
    """A rare mutant's mean growth rate, simulated beside its residents for `count` intervals.

    The mean is weighted by a smooth bump, which forgets the start and needs no whole number of
    cycles. Along a cycle the error then falls faster than any power of `count`.
    """
    mutant = (community.morphs[parent][0], strategy)
    both = Community(community.model, [*community.morphs, mutant], rare=1)
    now, gains = np.vstack([densities, densities[parent]]), []
    total = now[-1].sum()
    for k in range(count):
        now = both.simulate(now, [k * interval, (k + 1) * interval])[-1]
        gains.append(np.log(now[-1].sum() / total))
        now[-1] *= total / now[-1].sum()
    position = (np.arange(count) + 0.5) / count
    return float(np.average(gains, weights=np.exp(-1 / (position * (1 - position)))) / interval)


def floquet_exponent(community, densities, parent, strategy, period, home=None):
    """A rare mutant's growth rate on a cycle, from a lap that starts it in each patch in turn."""
    mutant, patches = (community.morphs[parent][0], strategy), densities.shape[1]
    shared = not community.unknown[parent].all()
    starts = np.ones((1, patches)) if shared else np.eye(patches)
    everyone = Community(community.model, community.morphs + [mutant] * len(starts), len(starts))
    size = community.size[parent, 0]
    end = everyone.simulate(np.vstack([densities, size * starts]), [0, period], 1e-10)[-1]
    lap = end[len(densities) :, : len(starts)].T / size
    reached = (densities[parent] if home is None else home)[: len(starts)] > 0
    for _ in range(patches):
        reached = reached | (lap[:, reached] > 0).any(axis=1)
    return float(np.log(abs(np.linalg.eigvals(lap[np.ix_(reached, reached)])).max()) / period)


class Contest(NamedTuple):
    outcome: str  # "fails", "neutral", "replaces", "coexists" or "unresolved"
    kind: str  # as in `Settled`
    densities: np.ndarray  # the mutant is the last row


def contest(community, densities, parent, strategy, budget=50_000, dropped=False):
    """Add a mutant of morph `parent` at `INOCULUM` of its density, and integrate to the end."""
    fitness = np.inf
    # A neutral mutant neither grows nor dies out, or does so like 1/t: no integration would end.
    if community.rests(densities):
        fitness = invasion_fitness(community, densities, parent, strategy)
        if abs(fitness) < 1e-11 * community.pace(densities):
            return Contest("neutral", "equilibrium", np.vstack([densities, 0 * densities[parent]]))
    both = Community(community.model, [*community.morphs, (community.morphs[parent][0], strategy)])
    seeded = np.where(dropped, SEED * community.size, densities)
    # Only a mutant that invades where its parent lives comes to where its species dropped out.
    inoculum = INOCULUM * (seeded if fitness > 0 else densities)[parent]
    kind, end, _ = settle(both, np.vstack([seeded, inoculum]), budget)
    if not end[-1].any():
        return Contest("fails", kind, end)
    if not end[parent].any():
        return Contest("replaces", kind, end)
    return Contest("coexists" if kind in ("equilibrium", "cycle") else "unresolved", kind, end)
