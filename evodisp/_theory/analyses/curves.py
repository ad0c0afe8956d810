"""The standard analysis of adaptive dynamics, each part with a result that can be plotted."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._engine.evolver import mutation_variance
from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.analyses.axis import Analysis, Axis, settled_resident, theory_of
from evodisp._theory.inputs import ModelSource, as_model, seeded, whole_number
from evodisp._theory.selection.global_search import search_globally
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.scan import resident_at, residents_along
from evodisp._theory.tables import plain
from evodisp._theory.words import Traits, attractor_text

_MUTANTS, _RESIDENTS = 201, 101  # the default points of a curve; a resident costs far more
_FEW_MUTANTS = 10  # up to here each can afford a longer path
_ERROR = 1e-7  # per step of the canonical equation: just above that of a gradient on a cycle
_FIRST_STEP = 1e-3  # of the whole time; SciPy's own guess can leap to where the resident is lost


@dataclass(frozen=True, eq=False)
class FitnessLandscape(Analysis):
    """The invasion fitness of mutants that differ from the resident in one trait."""

    trait: str
    scale: str
    resident: float
    values: Floats = field(repr=False)
    fitness: Floats = field(repr=False)
    error: Floats = field(repr=False)  # the standard error, under chaos or noise

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


@dataclass(frozen=True, eq=False)
class SelectionGradient(Analysis):
    """The slope of invasion fitness at each resident value of one trait; NaN without a resident."""

    trait: str
    scale: str
    values: Floats = field(repr=False)
    gradient: Floats = field(repr=False)
    error: Floats = field(repr=False)  # a gradient within this of zero has no sign
    standard_error: Floats = field(repr=False)  # under chaos or noise: a third of that

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


@dataclass(frozen=True, eq=False)
class CanonicalPath(Analysis):
    """The mean course of evolution by small steps; NaN from where the resident is lost."""

    mutations: Floats = field(repr=False)
    traits: dict[str, Floats] = field(repr=False)  # by component
    scales: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


@dataclass(frozen=True)
class Invader:
    """The fittest mutant that was found."""

    traits: Traits
    fitness: float
    error: float = 0.0  # the standard error, under chaos or noise

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


@doing(Activity.FINDING_FITNESS)
def fitness_landscape(
    model: ModelSource,
    *,
    trait: str | None = None,
    values: ArrayLike | None = None,
    seed: int | None = None,
) -> FitnessLandscape:
    """Invasion fitness along one trait, in a resident with the model's initial strategy.

    Args:
        model: A model, the path of a model file, or a name in the catalog.
        trait: The component to vary, such as `m` or `m[a->b]`. Needed if there are several.
        values: The mutants' values of it. The default is 201 values on the trait's scale.
        seed: Chooses the path under noise or chaos.
    """
    selection = Selection.of(seeded(model, seed))
    resident = settled_resident(selection)
    axis = Axis(selection, trait, resident)
    grid = axis.grid(None, None, _MUTANTS) if values is None else axis.checked(values)
    strategies = np.tile(selection.space.initial, (len(grid) + 1, 1))
    strategies[1:, axis.component] = grid
    effort = 3 if len(grid) <= _FEW_MUTANTS else 1
    found = resident.environment.fitness(axis.morph, strategies, effort)[1:]
    own = float(strategies[0, axis.component])
    return FitnessLandscape(
        axis.label, axis.scale, own, grid, found.value, found.standard_error, **theory_of(selection)
    )


@doing(Activity.FINDING_FITNESS)
def selection_gradient(
    model: ModelSource,
    *,
    trait: str | None = None,
    values: ArrayLike | None = None,
    seed: int | None = None,
) -> SelectionGradient:
    """The selection gradient on one trait, as the resident's value of it varies.

    Args:
        model: A model, the path of a model file, or a name in the catalog.
        trait: The component to vary, such as `m` or `m[a->b]`. Needed if there are several.
        values: The residents' values of it. The default is 101 values on the trait's scale.
        seed: Chooses the path under noise or chaos.
    """
    selection = Selection.of(seeded(model, seed))
    origin = selection.start()[1]
    axis = Axis(selection, trait, origin)
    grid = axis.grid(None, None, _RESIDENTS) if values is None else axis.checked(values)
    positions, order = np.unique(axis.positions(grid), return_inverse=True)
    results = np.full((3, len(positions)), np.nan)
    for index, resident in enumerate(residents_along(selection, positions, axis.component, origin)):
        if resident is not None:
            at = (axis.morph, axis.component)
            stretch = selection.space.stretch(resident.position)[at]
            found = resident.gradient[at]
            results[:, index] = resident.slope[at], found.error, found.standard_error
            results[:, index] /= stretch
    return SelectionGradient(
        axis.label, axis.scale, grid, *results[:, order], **theory_of(selection)
    )


@doing(Activity.FINDING_FITNESS)
def find_invader(model: ModelSource, *, seed: int | None = None) -> Invader | None:
    """The fittest mutant of the initial resident over the traits' whole range, if one invades.

    `seed` chooses the path under noise or chaos.
    """
    selection = Selection.of(seeded(model, seed))
    settled = settled_resident(selection)
    trials = [
        search_globally(selection, settled, morph, singular=False) for morph in settled.evolving
    ]
    trial = max(trials, key=lambda one: one.fitness.value[one.best])
    if not trial.invades:
        return None
    best = selection.space.reported(trial.positions[trial.best])
    traits = named_traits(selection.model, np.where(settled.owned[trial.morph], best, np.nan))
    fitness = trial.fitness[trial.best]
    return Invader(traits, float(fitness.value), float(fitness.standard_error))


@doing(Activity.FINDING_FITNESS)
def canonical_equation(
    model: ModelSource, *, mutations: int | None = None, points: int = 201
) -> CanonicalPath:
    """Integrate the canonical equation (Dieckmann and Law 1996), with time in mutations.

    A trait changes by half its mutational variance times the selection gradient times
    `run.establishment`, which is taken as 1 where the model gives none.

    Args:
        model: A model, the path of a model file, or a name in the catalog.
        mutations: How far to go. The default is the model's `run.mutations`.
        points: How many evenly spaced times to report.
    """
    from scipy.integrate import solve_ivp

    selection = Selection.of(as_model(model))
    model, space = selection.model, selection.space
    end = model.run.mutations if mutations is None else whole_number("mutations", mutations, 1)
    times = np.linspace(0, end, whole_number("points", points, 2))
    speed = (model.run.establishment or 1.0) * mutation_variance(model) / space.unit**2 / 2
    last = [settled_resident(selection)]

    def change(_: float, position: Floats) -> Floats:
        resident = resident_at(selection, np.clip(position, space.low, space.high), last[0])
        if resident is None:
            return np.full_like(position, np.nan)
        last[0] = resident
        return speed * (resident.slope * ~selection.is_held(resident)).sum(axis=0)

    if not last[0].accuracy.is_smooth:
        raise InputError(
            f"{model.name}: the resident {attractor_text(last[0].state.kind)}, so its selection "
            "gradient is too noisy to integrate. Use `selection_gradient`, which gives its "
            "error, or `evolve`."
        )
    start = space.position(space.initial)
    solution = solve_ivp(
        change,
        (0, end),
        start,
        t_eval=times,
        rtol=_ERROR,
        atol=_ERROR,
        first_step=_FIRST_STEP * end,
    )
    path = np.full((len(times), len(start)), np.nan)
    path[: len(solution.t)] = space.strategy(np.reshape(solution.y, (len(start), -1)).T)
    scales = {label: trait.scale for trait in model.traits for label in trait.labels}
    traits = dict(zip(model.trait_labels, path.T, strict=True))
    return CanonicalPath(times, traits, dict(scales), **theory_of(selection))
