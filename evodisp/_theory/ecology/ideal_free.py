"""The ideal free distribution of Fretwell and Lucas, from the payoffs alone.

Each patch fills until its fitness falls to a common level, and one that starts below that level
stays empty. The level is the one that gives the right total.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._base.wording import listed, shown, suggestion
from evodisp._model.expressions import tree
from evodisp._model.model import Floats, Model, Species
from evodisp._theory.ecology.payoffs import is_local, reads, value_at
from evodisp._theory.inputs import ModelSource, as_model
from evodisp._theory.numerics.bisection import bisect_each
from evodisp._theory.tables import plain, table

_LARGEST = 1e300
# The shares of its largest density at which fitness is checked to fall: even, and even by ratio.
_SHARES = np.union1d(np.geomspace(1e-9, 1, 128), np.linspace(0, 1, 129)[1:])
_ROUNDING = 1e-12  # a relative rise in fitness smaller than this is none
_EMPTY = 1e-200  # of the largest density: where bisection ends in a patch that stays empty
_UNBOUNDED = 1e100  # a population that still grows at this density always will
_SAME_TOTAL = 1e-9  # two distributions that differ by more lie on a flat stretch of fitness


@dataclass(frozen=True, eq=False, repr=False)
class IdealFree:
    """What `find_ideal_free` returns."""

    species: str
    patches: tuple[str, ...]
    densities: Floats
    shares: Floats
    fitness: Floats  # equal in the patches in use, and no higher in the empty ones
    total: float
    held: tuple[str, ...]  # the other species that it depends on, at their initial densities

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))

    def __repr__(self) -> str:
        held = f", with {listed(self.held)} at the initial densities" if self.held else ""
        columns = {self.species: self.densities, "share": self.shares, "fitness": self.fitness}
        title = f"The ideal free distribution of a total of {self.total:.9g}{held}."
        return f"{title}\n{table('patch', self.patches, columns)}"


@doing(Activity.FINDING_ATTRACTOR)
def find_ideal_free(
    model: ModelSource, *, species: str | None = None, total: float | None = None
) -> IdealFree:
    """The distribution at which no individual gains by moving, where fitness falls with density.

    `total` is by default the initial one for a species that neither grows nor declines, and
    otherwise the one at which births equal deaths.
    """
    model = as_model(model)
    payoffs = _Payoffs(model, _chosen(model, species))
    own, stage = payoffs.species, payoffs.stage
    if total is not None:
        if isinstance(total, bool) or not isinstance(total, Real) or not 0 < total < _LARGEST:
            raise InputError(f"total: {shown(total)} is not a finite number above 0.")
        densities = _with_total(payoffs, float(total))
    elif tree.is_constant(stage.growth) and not payoffs.growth(own.initial).any():
        densities = _with_total(payoffs, float(own.initial.sum()))
    else:
        densities = _at_equilibrium(payoffs)
    found = float(densities.sum())
    others = (one.name for one in model.species if one is not own)
    felt = (name for name in others if reads(stage.fitness, name) or reads(stage.growth, name))
    return IdealFree(
        species=own.name,
        patches=model.landscape.patches,
        densities=densities,
        shares=densities / (found or math.nan),
        fitness=payoffs.fitness(densities).copy(),
        total=found,
        held=tuple(felt),
    )


def _chosen(model: Model, name: str | None) -> Species:
    spatial = {species.name: species for species in model.species if not species.shared}
    movers = [species for species in spatial.values() if species.moves] or list(spatial.values())
    if name is None and len(movers) == 1:
        return movers[0]
    if not isinstance(name, str) or name not in spatial:
        problem = (
            "name the one to distribute."
            if name is None
            else f"{shown(name)} is not one that lives in patches.{suggestion(str(name), spatial)}"
        )
        raise InputError(f"{model.name}, species: {problem} They are {listed(spatial) or 'none'}.")
    return spatial[name]


class _Payoffs:
    """One species' fitness and growth as functions of its own densities."""

    def __init__(self, model: Model, species: Species) -> None:
        self.model, self.species = model, species
        self.place = f"{model.name}, species.{species.name}"
        self._require_growth_tells()
        (self.stage,) = species.stages
        self._density = model.initial_densities
        self._row, self._strategy = model.species.index(species), model.initial_strategy
        self.require_local(self.stage.fitness, "fitness")
        if not reads(self.stage.fitness, species.name):
            raise InputError(
                f"{self.place}: its fitness does not depend on {species.name}, so crowding fixes "
                "no distribution. `find_equilibrium` says whether the dynamics reach one."
            )

    def _require_growth_tells(self) -> None:
        way_out = "`find_equilibrium` gives its densities, and `find_ess` how it evolves to move."
        if self.species.staged:
            raise InputError(
                f"{self.place}.stages: with a life cycle no one rate says what a patch is worth, "
                f"so no distribution is ideal free by its payoffs alone. {way_out}"
            )
        if self.species.sites is not None:
            raise InputError(
                f"{self.place}.sites: the sites fix each patch's density, so there is no "
                f"distribution to find. {way_out}"
            )

    def require_local(self, node: tree.Node, what: str) -> None:
        for name in sorted(tree.drivers_in(node)):
            section = "series" if any(one.name == name for one in self.model.series) else "noise"
            raise InputError(
                f"{self.place}: its {what} depends on {section}.{name}, which changes with time, "
                "so no one distribution is ideal free. Put a parameter in its place."
            )
        timed = any(isinstance(part, tree.Time) for part in tree.walk(node))
        if timed or not is_local(node, self.species.name):
            cause = "t" if timed else f"{self.species.name} in other patches"
            raise InputError(
                f"{self.place}: its {what} depends on {cause}, so the patches cannot be filled one "
                "by one. `find_equilibrium` says whether the dynamics end ideal free."
            )

    def fitness(self, densities: Floats) -> Floats:
        return self._value(self.stage.fitness, densities)

    def growth(self, densities: Floats) -> Floats:
        """Births less deaths, in either kind of time."""
        return self._value(self.stage.growth, densities) - (self.model.time == "discrete")

    def _value(self, node: tree.Node, densities: Floats) -> Floats:
        self._density[self._row, : len(densities)] = densities
        return value_at(self.model, node, self._density, self._strategy).copy()

    def require_falling(self, most: Floats) -> None:
        shares = _SHARES
        fitness = np.array([self.fitness(share * most) for share in shares])
        with np.errstate(invalid="ignore"):
            slack = _ROUNDING * (abs(fitness[1:]) + np.median(abs(fitness), axis=0))
            bad = (np.diff(fitness, axis=0) > slack) | np.isnan(fitness[1:])
        if bad.any():
            row, patch = np.argwhere(bad)[0]
            fault = "is undefined" if np.isnan(fitness[row + 1, patch]) else "rises with density"
            raise InputError(
                f"{self.place}: its fitness in patch {self.model.landscape.patches[patch]} {fault} "
                f"at {shares[row + 1] * most[patch]:.3g}, and the distribution is unique only "
                "where it falls. `find_equilibrium` finds the one that the dynamics reach."
            )

    def filled(self, level: float, most: Floats) -> Floats:
        """The densities at which fitness is down to a level, or `most`."""
        below, _ = bisect_each(lambda density: ~(self.fitness(density) <= level), 0 * most, most)
        return np.where(self.fitness(most) > level, most, below * (below > _EMPTY * most))

    def between(self, has_room: Callable[[Floats], bool], most: Floats) -> tuple[Floats, Floats]:
        """The fullest distribution with room to spare, and the next, which has none."""
        low, high = bisect_each(
            lambda level: np.array([not has_room(self.filled(level[0], most))]),
            np.array([-_LARGEST]),
            np.array([_LARGEST]),
        )
        return self.filled(high[0], most), self.filled(low[0], most)


def _with_total(payoffs: _Payoffs, total: float) -> Floats:
    most = np.full(len(payoffs.species.initial), total)
    if total == 0:
        return most
    payoffs.require_falling(most)
    fewer, more = payoffs.between(lambda densities: densities.sum() < total, most)
    # The two differ by rounding alone, unless fitness is flat: then those patches take the rest.
    return fewer + (more - fewer) * ((total - fewer.sum()) / (more - fewer).sum())


def _at_equilibrium(payoffs: _Payoffs) -> Floats:
    payoffs.require_local(payoffs.stage.growth, "growth")
    initial = payoffs.species.initial
    most = np.full(len(initial), initial.max() or 1.0)
    while (growing := ~(payoffs.growth(most) < 0)).any():
        if most.max() > _UNBOUNDED:
            patch = payoffs.model.landscape.patches[growing.argmax()]
            raise InputError(
                f"{payoffs.place}.growth: deaths never pass births in patch {patch}, so the total "
                "has no equilibrium. Give a total."
            )
        most = np.where(growing, 2 * most, most)

    def grows(densities: Floats) -> bool:
        return bool(np.nansum(densities * payoffs.growth(densities)) >= 0)

    # Where movers perceive something other than growth, they may crowd a patch far past its limit.
    while True:
        payoffs.require_falling(most)
        fewer, more = payoffs.between(grows, most)
        if not (fewer >= most).any():
            break
        most = np.where(fewer >= most, 4 * most, most)
    if (more - fewer).sum() <= _SAME_TOTAL * more.sum() or not fewer.any():
        return fewer
    share, _ = bisect_each(
        lambda part: grows(fewer + part * (more - fewer)), np.zeros(1), np.ones(1)
    )
    return fewer + share * (more - fewer)
