"""Equilibria of a family of models, stable or not, by Newton's method.

The unknowns are the logarithms of the densities that are present, and the equations are per
capita. So no density turns negative, no unit matters, and the state without a population is no
solution that an iteration could slip onto.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from evodisp._base.arrays import Mask
from evodisp._base.errors import InputError
from evodisp._engine.ecology import Linearization
from evodisp._model.model import Floats
from evodisp._theory.bifurcation.family import VALUE_UNIT, Family
from evodisp._theory.ecology.equilibrium import Complexes
from evodisp._theory.numerics.continuation import PARAMETER
from evodisp._theory.rounding import TINY

_LOG_UNIT = 0.1  # the change in a log density that is 1 in its coordinate
_TRACE = 1e-100  # an absent population is linearized at this share of its ordinary density
_NEUTRAL = 1e-12  # growth below this share of the fastest rate is none
_LEAST_CHANGE = -1 + 1e-16  # per generation, so that a multiplier of 0 has a finite logarithm
_MIXED = (0.2, 0.6)  # of the ordinary densities: random states, at which no rate is 0 by chance
_INDEPENDENT = 1e-9  # of the largest singular value: conserved totals closer than this are one
_LEAST_WEIGHT = 1e-11  # a smaller weight in a conserved total is rounding
_NUDGE = 1e-6  # in `Family.unit`, for the slope by the parameter
_CONVERGED = 1e-6  # after a Newton step this short, the error is its square
_ROUNDS = 8  # of Newton's method: a guess that needs more was too far off
_ROUNDING = 1e-15  # of the gross rates: a smaller residual cannot be improved
_LONGEST_CORRECTION = 20  # coordinates, in one Newton step: a factor of e squared in density
_UNDERFLOW = 1e-290  # a density below this is on its way to 0, where there is no solution


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Densities at one value, with the equations linearized there."""

    value: float
    density: Floats  # species by compartment
    coordinates: Floats  # each log density, or 0 if it is absent, and then the value; all scaled
    residual: Floats  # per capita for each population present, then for each conserved total
    jacobian: Floats  # of the residual, by log density
    absent: Mask  # those that are not there, but could be
    invasion: Floats  # the Jacobian among them
    influx: Floats  # to each of them from those present, relative to its ordinary density
    discrete: bool

    @property
    def present(self) -> Mask:
        return self.density > 0

    @cached_property
    def pace(self) -> float:
        """The fastest rate in the linearized equations."""
        own = self.jacobian[: self.jacobian.shape[1]]
        return float(max(abs(own).max(initial=0.0), abs(self.invasion).max(initial=0.0)))

    @property
    def tolerance(self) -> float:
        """The growth rate that rounding alone may give."""
        return _NEUTRAL * self.pace

    @cached_property
    def modes(self) -> Complexes:
        """The eigenvalues among those present, the fastest growing first."""
        own, totals = np.split(self.jacobian, [self.jacobian.shape[1]])
        if len(totals):  # only changes that keep the conserved totals count
            from scipy.linalg import null_space

            basis = null_space(totals, _INDEPENDENT)
            own = basis.T @ own @ basis
        values = np.linalg.eigvals(own).astype(complex)
        return values[np.argsort(-self._growth(values))]

    @cached_property
    def growths(self) -> Floats:
        return self._growth(self.modes)

    def _growth(self, values: Complexes) -> Floats:
        if not self.discrete:
            return values.real
        return np.log1p(np.maximum(2 * values.real + abs(values) ** 2, _LEAST_CHANGE)) / 2

    @property
    def unstable_modes(self) -> int:
        return int((self.growths > self.tolerance).sum())

    def return_rate(self, among: Mask) -> float:
        """How fast some absent populations would grow or, if any is fed, fill."""
        chosen = among[self.absent]
        if self.influx[chosen].any():
            return float(self.influx[chosen].max())
        block = self.invasion[np.ix_(chosen, chosen)]
        root = np.linalg.eigvals(block).real.max(initial=-np.inf)
        return float(np.log1p(max(root, _LEAST_CHANGE)) if self.discrete and len(block) else root)

    @cached_property
    def invasion_rate(self) -> float:
        return self.return_rate(self.absent)

    @property
    def is_invadable(self) -> bool:
        return self.invasion_rate > self.tolerance

    @property
    def growth(self) -> float:
        """The growth rate of the fastest disturbance; in discrete time, its log multiplier."""
        return float(self.growths.max(initial=self.invasion_rate))

    @property
    def is_stable(self) -> bool:
        return self.growth <= self.tolerance


class Equilibria:
    def __init__(self, family: Family, value: float, density: Floats) -> None:
        """`density` is near an equilibrium at `value`, and shows which densities are ordinary."""
        self.family = family
        self.refusal = ""  # the model's error, if that is why the last `solve` failed
        initial = family.ecology(value).founders().density
        self._possible = (initial > 0) | (density > 0)
        most = np.where(density.any(axis=1), density.max(axis=1), initial.max(axis=1))
        self.ordinary = np.broadcast_to(np.where(most > 0, most, 1.0)[:, None], density.shape)
        self._conserved = lru_cache(4)(self._conserved_totals)
        self._conserves = len(self._conserved(value)) > 0

    def _linearize(self, value: float, density: Floats) -> Linearization:
        ecology = self.family.ecology(value)
        return ecology.linearize(replace(ecology.founders(), density=density))

    def _conserved_totals(self, value: float) -> Floats:
        """The weights of each sum of densities that never changes, whatever the state."""
        from scipy.linalg import null_space

        jacobians, size = [], self.ordinary.size
        for mixed in np.random.default_rng(0).uniform(*_MIXED, (2, *self.ordinary.shape)):
            try:
                found = self._linearize(value, mixed * self.ordinary * self._possible)
            except InputError:
                return np.empty((0, size))
            present, jacobian = found.present.ravel(), np.zeros((size, size + 1))
            jacobian[np.ix_(present, np.append(present, True))] = np.column_stack(
                [found.jacobian * self.ordinary.ravel()[present], found.velocity]
            )
            jacobians.append(jacobian[self._possible.ravel()])
        stacked = np.nan_to_num(np.hstack(jacobians), posinf=0.0, neginf=0.0)
        rows = abs(stacked).max(axis=1, initial=TINY)
        basis = (
            null_space((stacked / rows[:, None]).T, _NEUTRAL).T if len(rows) else np.empty((0, 0))
        )
        weights = np.zeros((len(basis), size))
        weights[:, self._possible.ravel()] = (
            basis * (abs(basis) > _LEAST_WEIGHT) / np.maximum(rows, TINY**0.5)
        )
        return weights

    def at(self, value: float, density: Floats) -> Equilibrium:
        present = density > 0
        found = self._linearize(
            value, np.where(present, density, _TRACE * self.ordinary * self._possible)
        )
        own, absent, sizes = present[found.present], found.present & ~present, density[present]
        residual = found.velocity[own] / sizes
        jacobian = found.jacobian[np.ix_(own, own)] * (sizes / sizes[:, None]) - np.diag(residual)
        if self._conserves:
            weights, initial = self._conserved(value), self.family.ecology(value).founders().density
            weights = weights[weights[:, present.ravel()].any(axis=1)]
            weights = weights / (abs(weights) @ density.ravel())[:, None]
            residual = np.append(residual, weights @ (density - initial).ravel())
            jacobian = np.vstack([jacobian, weights[:, present.ravel()] * sizes])
        influx = found.velocity[~own] / self.ordinary[absent]
        logarithms = np.log(np.where(present, density, 1.0))
        return Equilibrium(
            value,
            density,
            np.append(logarithms / _LOG_UNIT, self.family.scaled(value)),
            residual,
            jacobian,
            absent,
            found.jacobian[np.ix_(~own, ~own)],
            np.where(influx > _TRACE**0.5, influx, 0.0),
            self.family.model.time == "discrete",
        )

    def unscaled(self, coordinates: Floats, present: Mask) -> tuple[float, Floats]:
        """The value and the densities at some coordinates."""
        density = np.exp(_LOG_UNIT * coordinates[:PARAMETER]).reshape(present.shape)
        return self.family.unscaled(float(coordinates[PARAMETER])), density * present

    def _slopes(self, equilibrium: Equilibrium, *, by_value: bool) -> Floats:
        """The residual's slopes by every coordinate. That by the value costs a second model."""
        family, value = self.family, equilibrium.value
        slopes = np.zeros((len(equilibrium.residual), len(equilibrium.coordinates)))
        slopes[:, np.flatnonzero(equilibrium.present)] = equilibrium.jacobian * _LOG_UNIT
        if by_value:
            inwards = 1 if 2 * value < family.low + family.high else -1
            other = value + inwards * max(_NUDGE * family.unit(value), abs(np.spacing(value)))
            change = self.at(other, equilibrium.density).residual - equilibrium.residual
            slopes[:, PARAMETER] = change / (other - value) * VALUE_UNIT * family.unit(value)
        return slopes

    def solve(
        self, value: float, density: Floats, held: int = PARAMETER, rounds: int = _ROUNDS
    ) -> Equilibrium | None:
        """The equilibrium near a guess that keeps one coordinate, and the same populations."""
        length, present, self.refusal = np.inf, density > 0, ""
        try:
            for _ in range(rounds):
                equilibrium = self.at(value, density)
                if (
                    not np.isfinite(equilibrium.jacobian).all()
                    or not np.isfinite(equilibrium.invasion).all()
                ):
                    return None
                gross = abs(equilibrium.jacobian).sum(axis=1)
                if length < _CONVERGED or (abs(equilibrium.residual) <= _ROUNDING * gross).all():
                    return equilibrium
                slopes = self._slopes(equilibrium, by_value=held != PARAMETER)
                step = _solve_without(slopes, present, held, -equilibrium.residual)
                length = abs(step).max()
                step /= max(length / _LONGEST_CORRECTION, 1)
                value += float(step[PARAMETER]) * VALUE_UNIT * self.family.unit(value)
                density = density * np.exp(_LOG_UNIT * step[:PARAMETER]).reshape(density.shape)
                if not (np.isfinite(length) and (density[present] > _UNDERFLOW).all()):
                    return None
        except InputError as error:
            self.refusal = str(error)
        except (np.linalg.LinAlgError, ValueError):
            pass
        return None

    def tangent(self, equilibrium: Equilibrium, held: int, sign: float) -> Floats | None:
        """The branch's direction, of length 1, in which one coordinate changes with this sign."""
        try:
            slopes = self._slopes(equilibrium, by_value=True)
            tangent = _solve_without(slopes, equilibrium.present, held, -slopes[:, held])
        except (InputError, np.linalg.LinAlgError, ValueError):
            return None
        tangent[held] = 1.0
        return np.sign(sign) * tangent / abs(tangent).max() if np.isfinite(tangent).all() else None


def _solve_without(matrix: Floats, present: Mask, held: int, right: Floats) -> Floats:
    """A solution that is 0 in one coordinate. Conserved totals add rows, but no conflict."""
    from scipy.linalg import lstsq

    free = np.append(present, True)
    free[held] = False
    rows = abs(matrix[:, free]).max(axis=1, initial=0.0)
    rows[rows == 0] = 1.0
    scaled, solution = matrix[:, free] / rows[:, None], np.zeros(len(free))
    if scaled.shape[0] == scaled.shape[1]:
        solution[free] = np.linalg.solve(scaled, right / rows)
    else:
        solution[free] = lstsq(scaled, right / rows)[0]
    return solution
