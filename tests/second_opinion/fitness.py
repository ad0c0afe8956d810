"""The invasion fitness of many mutants at once."""

import numpy as np


class Fitness:
    """The long-run growth rate of rare mutants of one species, in the residents' attractor."""

    def __init__(self, attractor, index):
        community = attractor.community
        self.attractor = attractor
        self.species = community.case.species[index]
        self.residents = community.morphs[index]
        self._discrete = community.case.discrete
        self._crowd = community.crowd(attractor.densities)
        self._times = attractor.times[:, None, None]
        if self._discrete:
            arrivals = community.arrivals(attractor.densities[:-1], self._times[:-1])
            self._settling = community.settling(arrivals)[:, index, None, :, None]
        elif not attractor.rests:
            self._midtimes = (self._times[:-1] + self._times[1:]) / 2
            halfway = community.step(attractor.densities[:-1], self._times[:-1], self._midtimes)
            self._midcrowd = community.crowd(halfway)

    def __call__(self, mutants):
        """Fitness by mutant, from traits by mutant and trait."""
        movement = self.species.movement_of(mutants)
        growth = self.species.in_place(mutants, self._crowd, self._times)
        if self.attractor.rests:
            return np.linalg.eigvals(growth[0] + movement).real.max(axis=1)
        if self._discrete:
            steps = self._settling * (growth[:-1] + movement @ growth[:-1])
        else:
            halfway = self.species.in_place(mutants, self._midcrowd, self._midtimes)
            lengths = np.diff(self._times, axis=0)[..., None]
            steps = runge_kutta_matrices(growth + movement, halfway + movement, lengths)
        whole_period = steps[0]
        for step in steps[1:]:
            whole_period = step @ whole_period
        multiplier = abs(np.linalg.eigvals(whole_period)).max(axis=1)
        return np.log(multiplier) / np.ptp(self._times)

    def in_steps(self, steps):
        """The same, from traits that are measured in mutational steps."""
        return self(self.species.from_steps(steps))


def runge_kutta_matrices(at_ends, halfway, lengths):
    """The matrix of each step of dn/dt = A(t) n, from A at the steps' ends and middles."""
    identity = np.eye(at_ends.shape[-1])
    first = at_ends[:-1]
    second = halfway @ (identity + lengths / 2 * first)
    third = halfway @ (identity + lengths / 2 * second)
    fourth = at_ends[1:] @ (identity + lengths * third)
    return identity + lengths / 6 * (first + 2 * second + 2 * third + fourth)
