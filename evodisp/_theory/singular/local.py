"""From a resident to a singular point, and what kind of point that is, in any regime."""

from evodisp._theory.findings.selection import Doubt
from evodisp._theory.kinds import SingularKind
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.noisy.solver import NoisySolver
from evodisp._theory.singular.point import Attraction, Singular
from evodisp._theory.singular.smooth.solver import SmoothSolver
from evodisp._theory.singular.solver import LocalSolver

_SMOOTH, _NOISY = SmoothSolver(), NoisySolver()
_TURNS = 3  # that the solvers take, as selection leads into chaos and out again


def _solver_for(resident: Resident) -> LocalSolver:
    return _SMOOTH if resident.accuracy.is_smooth else _NOISY


def descend(
    selection: Selection, resident: Resident, *, repellers: bool = False
) -> Resident | None:
    """The singular point that selection leads to or, with `repellers`, one of any kind nearby."""
    for _ in range(_TURNS):
        solver = _solver_for(resident)
        end = solver.descend(selection, resident, repellers)
        if end is None or _solver_for(end) is solver:
            return end
        resident = end
    return resident


def classify(selection: Selection, resident: Resident, attracting: bool | None = None) -> Singular:
    """Tell a singular point's kind, from its nearby mutants and from whether it attracts.

    `attracting` may be known already, from the signs of selection on either side.
    """
    known = None if attracting is None else Attraction(attracting)
    around = _solver_for(resident).look_around(selection, resident, known)
    attraction = around.attraction
    invader = next((trial for trial in around.nearby + around.leaving if trial.invades), None)
    # Where some components are held, it is the mutants in the others that may be neutral.
    telling = [trial for trial in around.nearby if len(trial.positions) > 1] or around.leaving
    is_conclusive = invader is not None or around.doubt is None
    neutral = invader is None and is_conclusive and all(trial.is_flat for trial in telling)
    if not is_conclusive:
        kind = SingularKind.UNRESOLVED
    elif invader is not None:
        kind = _if_attracting(SingularKind.BRANCHING, attraction)
    elif neutral and not attraction.idle:
        # Where all mutants are neutral, the point is an ESS only if it invades its neighbours.
        kind = _if_attracting(SingularKind.ESS, attraction)
    else:
        kind = SingularKind.ESS
    is_classified = kind != SingularKind.UNRESOLVED and attraction.attracting is not None
    return Singular(
        resident=around.resident,
        kind=kind,
        attracting=attraction.attracting,
        neutral_inside_bounds=neutral,
        neutral=neutral and all(trial.is_flat for trial in around.leaving),
        isolated=attraction.isolated,
        invader=invader,
        standard_error=around.standard_error,
        doubt=None if is_classified else (around.doubt or Doubt.ATTRACTION_UNKNOWN)(),
    )


def _if_attracting(kind: SingularKind, attraction: Attraction) -> SingularKind:
    if attraction.attracting is None:
        return SingularKind.UNRESOLVED
    return kind if attraction.attracting else SingularKind.REPELLER
