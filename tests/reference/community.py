"""Morphs that live together, and their orbits."""

import warnings
from contextlib import suppress

import numpy as np
from scipy.integrate import ODEintWarning, Radau, odeint

from reference.expressions import Crowd, View, closure
from reference.life_cycle import matrix_of

# Relative to a species' initial density: what counts as gone, what a population that is gone is
# held at so that it can return, and what counts as unbounded.
GONE, SEED, UNBOUNDED = 1e-12, 1e-16, 1e12
# Stands for the boundless gain of a rare morph in a patch that no resident reaches. The manual
# gives this number, so that a fitness can be printed.
EMPTY_SITES = 1e30


def _applied(matrices, densities):
    return (matrices @ densities[:, :, None])[:, :, 0]


class Community:
    """Morphs that live together: by default, each species with the initial strategy.

    The last `rare` morphs are too rare to count in the totals, so their equations are linear.
    """

    def __init__(self, model, morphs=None, rare=0):
        self.model, self.discrete, self.calls = model, model.time == "discrete", 0
        morphs = morphs or [(s.name, model.initial_strategy) for s in model.species]
        self.morphs = [(name, np.asarray(strategy, float)) for name, strategy in morphs]
        residents = self.morphs[: len(morphs) - rare]
        self.kinds = np.array([[s.name for s in model.species].index(m[0]) for m in morphs])
        species = [model.species[row] for row in self.kinds]
        self.members = 1.0 * (np.arange(len(model.species))[:, None] == self.kinds)
        self.members[:, len(residents) :] = 0
        self._matrices = [
            matrix_of(one, View(model, strategy, residents))
            for one, (_, strategy) in zip(species, self.morphs, strict=True)
        ]
        self._sites = {
            row: closure(one.sites, View(model, None, residents))
            for row, one in enumerate(model.species)
            if one.sites is not None
        }
        self.initial = model.initial_densities[self.kinds]
        self.size = np.array([np.full(model.compartments, s.initial.max() or 1.0) for s in species])
        # A stage of a shared morph is one unknown, which all of its patches read.
        first_patch = np.arange(model.compartments) % len(model.landscape.patches) == 0
        self.unknown = np.array([first_patch | (not s.shared) for s in species])
        self.slots = self.unknown.cumsum().reshape(self.size.shape) - 1
        self.within_reach = np.ones(self.size.shape, bool)
        self.atol = 1e-4 * SEED * self.size[self.unknown]

    def crowd(self, densities):
        return Crowd(densities, self.members @ densities)

    def value(self, node, densities, morph=0, t=0.0):
        """An expression in each patch, as one of the morphs meets it."""
        view = View(self.model, self.morphs[morph][1], self.morphs)
        return closure(node, view)(t, self.crowd(densities))

    def matrices(self, densities, t=0.0):
        """Each morph's A: dn/dt = A n, or in discrete time the next n is A n."""
        crowd = self.crowd(densities)
        matrices = np.array([matrix(t, crowd) for matrix in self._matrices])
        for row, sites in self._sites.items():
            arrivals = self.members[row] @ _applied(matrices, densities)
            patches = len(self.model.landscape.patches)
            room = np.resize(sites(t, crowd) * np.ones(patches), len(arrivals))
            # Where no resident arrives, any rare morph that does takes all the sites.
            scale = np.divide(room, arrivals, out=EMPTY_SITES * (room > 0), where=arrivals > 0)
            matrices[self.kinds == row] *= scale[:, None]
        return matrices

    def rhs(self, densities, t=0.0):
        """The derivative of the densities, or in discrete time their next values."""
        self.calls += 1
        return _applied(self.matrices(densities, t), densities * self.within_reach)

    def confine(self, densities):
        """Keep a solver's rounding from founding a population in a patch that nobody can reach."""
        trials = np.random.default_rng(0).lognormal(0, 2, (8, *self.size.shape)) * self.size
        self.within_reach = densities > 0
        links = sum(abs(self.matrices(trial, t)) for t, trial in enumerate(trials)) != 0
        for row, leads in zip(self.within_reach, links, strict=True):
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
        rates = abs(self.matrices(densities)).max(axis=(1, 2))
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
