"""Where an equilibrium, or the cycle round it, changes stability as one value changes."""

from dataclasses import asdict, dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._base.arrays import Mask
from evodisp._base.errors import InputError
from evodisp._engine.ecology import refuse_noise
from evodisp._engine.lineage import AttractorKind
from evodisp._model.model import Floats, Integers
from evodisp._theory.bifurcation.attractors import StableCycles, StableEquilibria
from evodisp._theory.bifurcation.branches import Branch, Row, follow_branch
from evodisp._theory.bifurcation.equilibria import Equilibria, Equilibrium
from evodisp._theory.bifurcation.family import Family, Point
from evodisp._theory.ecology.equilibrium import settled
from evodisp._theory.findings.following import Attractors
from evodisp._theory.findings.note import in_words
from evodisp._theory.inputs import ModelSource, as_model, without_individuals
from evodisp._theory.rounding import TINY
from evodisp._theory.tables import by_species, plain, table

Ranges = tuple[tuple[float, float], ...]

_INSIDE = (0.5, 0.25, 0.75)  # shares of the range, tried where its ends give no equilibrium
_ROUGH_SAMPLES = 64  # of an orbit, whose mean is only a guess at the equilibrium inside it
_FIRST_ROUNDS = 50  # of Newton's method, from such a guess
_SINGULAR = 1e-13  # a smaller singular value is rounding, and the equilibrium one of a set
_SAME_STATE = 1e-5  # of the largest density: two equilibria closer than this are one
_SAME_POINT = 1e-8  # in `Family.unit`: one change of stability, met on two branches
_ADJOINING = 1e-5  # in `Family.unit`: the gap that is left where one branch hands over to another
_PERIOD_STEPS = 1_000_000  # ample for any cycle that the engine has found
_PERIOD_SAMPLES = 256  # even intervals, at whose ends a cycle's extremes are looked for
_ANALYSIS = "following an equilibrium's stability"


@dataclass(frozen=True, eq=False)
class Cycles:
    """Stable cycles at a series of values. Densities are value by patch."""

    ranges: Ranges
    values: Floats
    periods: Floats
    lowest: dict[str, Floats]
    highest: dict[str, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """What `follow_stability` returns. The arrays run along each branch in turn."""

    parameter: str  # or trait
    patches: tuple[str, ...]
    points: tuple[Point, ...]  # where stability changes, by ascending value
    unstable_points: tuple[Point, ...]  # where an unstable equilibrium changes in other ways
    stable_ranges: Ranges
    values: Floats
    branch: Integers
    densities: dict[str, Floats]  # value by patch
    growth: Floats  # of the fastest disturbance; in discrete time its log multiplier
    stable: Mask
    cycles: Cycles | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, object]:
        return plain(asdict(self))

    def __repr__(self) -> str:
        kinds = {"kind": np.array([point.kind for point in self.points], dtype=object)}
        values = [point.value for point in self.points]
        lines = [
            table(self.parameter, values, kinds) if values else "No change of stability found."
        ]
        if len(self.values):
            lines.append(f"Stable equilibria: {self._where(self.stable_ranges)}.")
        if self.cycles is not None:
            lines.append(f"Stable cycles: {self._where(self.cycles.ranges)}.")
        return "\n".join([*lines, *self.notes])

    def _where(self, ranges: Ranges) -> str:
        parts = " and ".join(f"from {low:.6g} to {high:.6g}" for low, high in ranges)
        return f"{self.parameter} {parts}" if ranges else "none found"


@doing(Activity.FOLLOWING_ATTRACTORS)
def follow_stability(
    model: ModelSource, parameter: str, low: float, high: float, *, cycles: bool = False
) -> Stability:
    """Follow the equilibrium as a parameter or trait goes from `low` to `high`, stable or not.

    With `cycles`, also follow stable cycles where it is unstable, up to where they are lost.
    """
    model = as_model(model)
    refuse_noise(model, _ANALYSIS)
    family = Family(model, parameter, low, high)
    for end in (family.low, family.high):  # the parameter may be what makes a noise vary
        refuse_noise(family.ecology(end).model, _ANALYSIS)
    if model.forced and not cycles:
        raise InputError(
            f"{model.name}: the expressions use t or a series, so there is no equilibrium to "
            "follow. Ask for cycles."
        )
    if model.forced:
        branches = []
    elif any(move.rule for species in model.species for move in species.moves):
        branches = _sliding_branches(family)
    else:
        branches = _branches(family)
    rows = [row for branch in branches for row in branch.rows]
    points = _distinct(family, [point for branch in branches for point in branch.points])
    others = _distinct(family, [point for one in branches for point in one.unstable_points])
    notes = [note for branch in branches for note in branch.notes]
    if not rows and not model.forced:
        notes.append(Attractors.NO_EQUILIBRIUM())
    ends = {family.low: float(low), family.high: float(high)}
    ranges, found = _stable_ranges(family, branches), None
    if cycles:
        stable = StableCycles(family, [point.value for point in points + others])
        for start, end in _gaps(family, ranges):
            stable.search(start, end)
        points, found = _distinct(family, points + stable.points), _cycles(stable, ends)
        notes += stable.notes
    shape = (len(rows), len(model.species), model.compartments)
    return Stability(
        parameter=parameter,
        patches=model.landscape.patches,
        points=tuple(points),
        unstable_points=tuple(others),
        stable_ranges=_as_given(ranges, ends),
        values=np.array([one.value for one in rows]),
        branch=np.array([k for k, one in enumerate(branches) for _ in one.rows], dtype=np.int64),
        densities=by_species(model, np.reshape([one.density for one in rows], shape)),
        growth=np.array([one.growth for one in rows]),
        stable=np.array([one.is_stable for one in rows], dtype=bool),
        cycles=found,
        notes=(*in_words(notes), *without_individuals(model)),
    )


def _branches(family: Family) -> list[Branch]:
    """Those through the states reached at the model's own value and at the ends of the range, or
    failing that at values in between.
    """
    branches: list[Branch] = []
    barren = []
    inside = [family.between(family.low, family.high, share) for share in _INSIDE]
    for value in [*family.own_values(), family.high, family.low, *inside]:
        if value in inside and branches:
            break
        start = _start(family, value)
        if start is None or any(_has(branch, start[1]) for branch in branches):
            continue
        if start[1].density.any():
            branches.append(follow_branch(*start))
        else:
            barren.append(start)
    return branches or [follow_branch(*start) for start in barren[:1]]


def _start(family: Family, value: float) -> tuple[Equilibria, Equilibrium] | None:
    ecology = family.ecology(value)
    guesses = [ecology.founders().density]
    ecology.linearize(ecology.founders())  # refuses a model that is too large, before any work
    try:
        state = settled(ecology)
        if state.is_settled or state.kind == AttractorKind.EXTINCT:
            guesses.insert(0, ecology.environment(state).summary(_ROUGH_SAMPLES).density)
    except InputError:
        pass  # the orbit broke the model's rules, which its equilibrium may well keep
    for guess in guesses:
        equilibria = Equilibria(family, value, guess)
        found = equilibria.solve(value, guess, rounds=_FIRST_ROUNDS)
        if found is not None and not found.influx.any() and _is_isolated(found):
            return equilibria, found
    return None


def _is_isolated(equilibrium: Equilibrium) -> bool:
    sizes = abs(equilibrium.jacobian).max(axis=1, keepdims=True, initial=TINY)
    return bool(
        np.linalg.svd(equilibrium.jacobian / sizes, compute_uv=False).min(initial=1.0) > _SINGULAR
    )


def _has(branch: Branch, start: Equilibrium) -> bool:
    """Whether a branch passes through an equilibrium."""
    for first, second in pairwise(branch.rows):
        if (first.value - start.value) * (second.value - start.value) <= 0:
            near = [abs(one.density - start.density) for one in (first, second)]
            slack = _SAME_STATE * start.density.max(axis=1, keepdims=True)
            if (np.minimum(*near) <= abs(first.density - second.density) + slack).all():
                return True
    return False


def _sliding_branches(family: Family) -> list[Branch]:
    """Under ideal or myopic movement. The last holds only the points and notes."""
    stable = StableEquilibria(family)
    stable.search(family.low, family.high)
    branches = [
        Branch([Row(value, state.density, np.nan, is_stable=True) for value, state in stretch])
        for stretch in stable.stretches
    ]
    notes = [Attractors.ONLY_STABLE(), *stable.notes]
    return [*branches, Branch(points=stable.points, notes=notes)]


def _distinct(family: Family, points: list[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.value):
        near = _SAME_POINT * family.unit(point.value)
        if not any(one.kind == point.kind and point.value - one.value < near for one in kept):
            kept.append(replace(point, value=float(point.value)))
    return kept


def _stable_ranges(family: Family, branches: list[Branch]) -> Ranges:
    ranges = []
    for branch in branches:
        # A point of change has growth 0, of either sign, and belongs to its stable side.
        changes = {point.value for point in branch.points}
        marked = [(one.is_stable or one.value in changes, one.value) for one in branch.rows]
        for stable, run in groupby(marked, lambda pair: pair[0]):
            values = [value for _, value in run]
            if stable and min(values) < max(values):
                ranges.append((min(values), max(values)))
    return _merged(family, ranges)


def _merged(family: Family, ranges: list[tuple[float, float]]) -> Ranges:
    merged: list[tuple[float, float]] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1] + _ADJOINING * family.unit(low):
            low, high = merged[-1][0], max(merged.pop()[1], high)
        merged.append((low, high))
    return tuple(merged)


def _gaps(family: Family, ranges: Ranges) -> list[tuple[float, float]]:
    edges = [family.low, *(edge for one in ranges for edge in one), family.high]
    return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]


def _as_given(ranges: Ranges, ends: dict[float, float]) -> Ranges:
    return tuple((ends.get(low, low), ends.get(high, high)) for low, high in ranges)


def _cycles(stable: StableCycles, ends: dict[float, float]) -> Cycles:
    family, model = stable.family, stable.family.model
    found = sorted((one for stretch in stable.stretches for one in stretch), key=lambda one: one[0])
    shape = (len(model.species), model.compartments)
    lowest, highest = (by_species(model, np.zeros((len(found), *shape))) for _ in range(2))
    for row, (value, state) in enumerate(found):
        times = np.linspace(0, state.period, _PERIOD_SAMPLES + 1)
        if model.time == "discrete":
            times = np.arange(float(state.period))
        orbit = family.ecology(value).simulate(state, times, _PERIOD_STEPS)[0]
        for name, densities in by_species(model, orbit).items():  # stages peak at different times
            lowest[name][row], highest[name][row] = densities.min(axis=0), densities.max(axis=0)
    return Cycles(
        _as_given(
            _merged(family, [(one[0].value, one[-1].value) for one in stable.stretches]), ends
        ),
        np.array([value for value, _ in found]),
        np.array([state.period for _, state in found]),
        lowest,
        highest,
    )
