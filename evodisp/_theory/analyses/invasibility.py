"""The pairwise invasibility plot's data."""

import contextlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._engine.ecology import Estimate, PairwiseTable, State
from evodisp._model.model import Floats
from evodisp._theory.analyses.axis import Analysis, Axis, theory_of
from evodisp._theory.inputs import ModelSource, seeded
from evodisp._theory.kinds import SingularKind
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import classify
from evodisp._theory.singular.scan import crossings, residents_along
from evodisp._theory.tables import plain

_MOST_POINTS = 5000
_SCANNED = 17  # residents, between which the singular values in a plot are looked for


class SingularValue(NamedTuple):
    value: float
    kind: SingularKind


@dataclass(frozen=True, eq=False)
class Invasibility(Analysis):
    """Each value of a trait as a mutant, against each as the resident."""

    trait: str
    scale: str
    values: Floats = field(repr=False)
    fitness: Floats = field(repr=False)  # resident by mutant; NaN where there is no resident
    sign: Floats = field(repr=False)  # 1 invades, -1 fails, 0 is neutral or within the error
    singular: list[SingularValue]
    error: Floats = field(repr=False)  # the standard error of fitness, under chaos or noise

    @property
    def mutual(self) -> np.ndarray:
        """Where each of the two invades the other, so that they coexist."""
        return (self.sign > 0) & (self.sign.T > 0)

    def to_dict(self) -> dict[str, Any]:
        singular = [point._asdict() for point in self.singular]
        return plain({**vars(self), "singular": singular})


@doing(Activity.FINDING_FITNESS)
def invasibility(
    model: ModelSource,
    *,
    trait: str | None = None,
    low: float | None = None,
    high: float | None = None,
    points: int | None = None,
    seed: int | None = None,
) -> Invasibility:
    """Pairwise invasion fitness along one trait, the others keeping their initial values.

    There are 201 points by default, and fewer where the resident does not rest or is large.

    Args:
        model: A model, the path of a model file, or a name in the catalog.
        trait: The component to vary, such as `m` or `m[a->b]`. Needed if there are several.
        low: The least value, of both resident and mutant.
        high: The greatest value.
        points: How many values lie along each axis.
        seed: Chooses the path under noise or chaos.
    """
    selection = Selection.of(seeded(model, seed))
    state, origin = selection.start()
    axis = Axis(selection, trait, origin)
    if points is None:
        points = selection.environment(state).cost.plot_points
    if isinstance(points, int) and points > _MOST_POINTS:
        raise InputError(f"points: {points:,} is more than the limit of {_MOST_POINTS:,}.")
    values = axis.grid(low, high, points)
    fitness = _table(selection, axis, values, origin)
    return Invasibility(
        axis.label,
        axis.scale,
        values,
        fitness.value,
        fitness.sign + 0.0,
        _singular(selection, axis, values, origin),
        fitness.standard_error,
        **theory_of(selection),
    )


def _table(selection: Selection, axis: Axis, values: Floats, origin: Resident | None) -> Estimate:
    """Fitness as resident by mutant, with the residents followed outwards from the initial one."""
    fitness, tolerance = np.full((2, len(values), len(values)), np.nan)
    standard_error = np.zeros(fitness.shape)
    plot = PairwiseTable(axis.morph, axis.component, values, fitness, tolerance, standard_error)
    middle = int(np.searchsorted(values, selection.space.initial[axis.component]))
    for rows in (range(middle, len(values)), range(middle - 1, -1, -1)):
        state = None if origin is None else origin.state
        while len(rows):
            done, state = 1, _settled(selection, axis, state, values[rows[0]])
            if state is not None:
                done, state = selection.environment(state).fill_rows(plot, rows)
            rows = rows[done:]
    return Estimate(fitness, tolerance, standard_error)


def _settled(selection: Selection, axis: Axis, near: State | None, value: float) -> State | None:
    """The resident with this value of the trait, continued from a neighbour if there is one."""
    traits = (selection.space.initial if near is None else near.traits).copy()
    traits[..., axis.component] = value
    with contextlib.suppress(InputError):  # a value at which the rates are not admissible
        if near is None:
            state = selection.theory.founded(traits)
        else:
            environment = selection.environment(near)
            state = environment.continued(traits) or environment.resettled(traits)
        if state.is_settled and state.density[axis.morph].any():
            return state
    return None


def _singular(
    selection: Selection, axis: Axis, values: Floats, origin: Resident | None
) -> list[SingularValue]:
    """The singular values inside the plot, with the other traits held still."""
    coarse = values[np.unique(np.linspace(0, len(values) - 1, _SCANNED).astype(int))]
    held = selection.restricted_to(axis.component)
    origin = origin and held.measure(origin.position, origin.state)
    residents = residents_along(held, np.unique(axis.positions(coarse)), axis.component, origin)
    found = []
    for resident, attracting in crossings(held, residents):
        if resident is not residents[0] and resident is not residents[-1]:
            point = classify(held, resident, attracting)
            value = float(held.strategy_of(point.resident)[axis.component])
            found.append(SingularValue(value, point.kind))
    return found
