"""A rare mutant's colonies: each is one immigrant's line in a patch, until it is lost.

R_m is the number of emigrants that a colony sends out (Metz and Gyllenberg 2001). The mutant's
growth rate is the rate of discounting at which R_m is 1, so it is positive if R_m is above 1.
Unlike R_m it is finite where the resident never moves, and is the fitness of the other analyses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.kin.cycles import Cycle, Transitions
from evodisp._theory.kin.patch import IMAGINARY, with_mutants
from evodisp._theory.kin.residents import Islands

_FEW_STATES = 40  # up to here all eigenvalues cost less than one by iteration
_FIRST_DISCOUNT, _HIGHER, _MOST_RAISES = 0.02, 4.0, 30  # of the turnover; to pass the growth rate
_ACCURACY, _BASIS, _RESTARTS = 1e-14, 12, 100  # of Arnoldi's method
_JUST_ABOVE = 1e-11  # of the fastest rate: a discount at which one eigenvector swamps the others
_SWAMPING = 3  # solutions at that discount

_Solver = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Colony:
    """Arrays are by the state of its patch."""

    step: Transitions
    emigrants: Floats
    founding: Floats  # the colonies that begin in each state, per emigrant
    members: Floats
    sizes: Floats
    inadmissible: Floats  # the chance that a rule of the model is broken
    turnover: float

    @property
    def fastest(self) -> float:
        """The rate that sets the rounding of the growth rate."""
        return float(max(self.step.exits.max(), self.turnover * self.sizes.max()))

    def growth(self) -> tuple[float, Floats]:
        """The growth rate, which in discrete time is the multiplier less 1, and the shares of all
        mutants that live in each state. NaN if they cannot be found.
        """
        if len(self.members) <= _FEW_STATES:
            rates, vectors = np.linalg.eig(self._matrix().T)
            rate, patches = rates.real.max(), vectors[:, rates.real.argmax()]
        else:
            rate, patches = self._leading()
        mutants = abs(patches) * self.members
        return float(rate), mutants / mutants.sum()

    def _matrix(self) -> Floats:
        within = self.step.matrix
        within = within if isinstance(within, np.ndarray) else within.toarray()
        return within - np.diag(self.step.exits) + np.outer(self.emigrants, self.founding)

    def _leading(self) -> tuple[float, Floats]:
        """Above the growth rate every colony has a positive worth, and no eigenvalue is nearer."""
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        count = len(self.members)
        for discount in _FIRST_DISCOUNT * self.turnover * _HIGHER ** np.arange(_MOST_RAISES):
            worth, time_spent = self._discounted(discount)
            if (worth(self.members) > 0).all():
                operator = LinearOperator((count, count), time_spent, dtype=float)
                start = self.founding / (self.founding.sum() or 1.0) + 1 / count
                try:
                    values, vectors = eigs(
                        operator, 1, v0=start, ncv=_BASIS, tol=_ACCURACY, maxiter=_RESTARTS
                    )
                except ArpackError:
                    break
                return discount - (1 / values[0]).real, vectors[:, 0]
        return np.nan, np.full(count, np.nan)

    def structure(self, rate: float) -> tuple[Floats, Floats]:
        """At its growth rate: the patches in each state, and the reproductive value of each.

        Their product is 1.
        """
        worth, time_spent = self._discounted(rate + _JUST_ABOVE * self.fastest)
        patches, values = np.ones(len(self.members)), self.members
        for _ in range(_SWAMPING):
            patches, values = time_spent(patches), worth(values)
            patches, values = patches / patches.sum(), values / values.sum()
        return patches, values / (patches @ values)

    def _discounted(self, discount: float) -> tuple[_Solver, _Solver]:
        """Over a colony and all that descend from it: from a yield in each state, the worth of
        starting in each; and from starts in each state, the time spent in each.
        """
        own_worth, own_time = _within_patch(self.step, discount)
        emigrants, founded = own_worth(self.emigrants), own_time(self.founding)
        r_m = self.founding @ emigrants
        colonies = 1 / (1 - r_m)  # 1 + R_m + R_m^2 + ...

        def worth(yields: Floats) -> Floats:
            own = own_worth(yields)
            return own + emigrants * colonies * (self.founding @ own)

        def time_spent(starts: Floats) -> Floats:
            own = own_time(starts)
            return own + founded * colonies * (self.emigrants @ own)

        return worth, time_spent


def _within_patch(step: Transitions, discount: float) -> tuple[_Solver, _Solver]:
    """The same two solutions, over one colony alone."""
    from scipy.linalg import lu_factor, lu_solve
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    if isinstance(step.matrix, np.ndarray):
        factors = lu_factor(np.diag(step.exits + discount) - step.matrix, check_finite=False)
        solve = partial(lu_solve, factors, check_finite=False)
        return solve, partial(solve, trans=1)
    matrix = (diags_array(step.exits + discount) - step.matrix).tocsc()
    # The diagonal dominates, so it needs no pivoting.
    solve = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve
    return solve, partial(solve, trans="T")


def founding(cycle: Cycle, islands: Islands, ceiling: int) -> Floats:
    """The slope, in the mutants' immigration, of the passage of patches into each state."""
    target = with_mutants(cycle.sizes(ceiling))
    immigrants = islands.immigration, 1j * IMAGINARY
    step = cycle.transitions(islands.counts, target, islands.rates, immigrants)
    return (islands.shares @ step.matrix).imag / IMAGINARY


def colony_of(
    cycle: Cycle, islands: Islands, mutant: Floats, ceiling: int, founded: Floats
) -> Colony:
    """`founded` is the `founding` at this ceiling, which is the same for every mutant."""
    counts, weather = with_mutants(cycle.sizes(ceiling)), cycle.weather
    rates = cycle.rates(counts, islands.strategy, mutant)
    faults = [where for morph in rates for where in morph.faults.values()]
    return Colony(
        step=cycle.transitions(counts, counts, rates, (islands.immigration, 0.0)),
        emigrants=weather.expected(rates[1].emigrants),
        founding=founded,
        members=np.tile(1.0 * counts.mutants, weather.outlooks),
        sizes=np.tile(1.0 * counts.sizes, weather.outlooks),
        inadmissible=weather.expected(np.any(faults, axis=0)),
        turnover=islands.turnover,
    )
