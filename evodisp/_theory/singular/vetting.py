"""Putting a singular point through the checker, and searching again if it fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evodisp._engine.ecology import Sweep
from evodisp._theory.checks import mutants
from evodisp._theory.checks.mutants import Mutant, Subject
from evodisp._theory.checks.record import Check, Claim, Test, first_failure
from evodisp._theory.checks.scales import pace_of
from evodisp._theory.findings.checks import Refuted, reason_for
from evodisp._theory.findings.note import Note
from evodisp._theory.kinds import SingularKind
from evodisp._theory.selection.global_search import invaders_from_afar
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import classify, descend
from evodisp._theory.singular.point import Singular

_Search = Callable[[Selection, Singular], Trial | None]

_SLIGHT = 10  # times what the error of the residents' densities does to a mutant's fitness


@dataclass(frozen=True, eq=False)
class VettedPoint:
    """A singular point that has passed its checks, or else one whose kind is unresolved."""

    point: Singular
    checks: tuple[Check, ...] = ()
    invader: Mutant | None = None  # the fittest from anywhere in the traits' range
    notes: tuple[Note, ...] = ()  # on the stability of its resident
    is_withdrawn: bool = False  # whether it has failed them, for the reason in its `doubt`


def fittest_anywhere(selection: Selection, point: Singular) -> Trial | None:
    """Mutants of which one invades: those of a global search or, failing that, the nearby ones."""
    return invaders_from_afar(selection, point.resident) or point.invader


def vetted_point(
    selection: Selection,
    point: Singular,
    claim: Claim = Claim.UNINVADABLE,
    search: _Search = fittest_anywhere,
) -> VettedPoint:
    """Check all that is said of a point, and the invader that a `search` finds for it.

    `claim` is what it means that no nearby mutant invades.
    """
    if point.kind == SingularKind.UNRESOLVED and claim == Claim.UNINVADABLE:  # nothing is claimed
        trial = search(selection, point)
        return VettedPoint(point, invader=_best(selection, trial) if trial else None)
    found, second_try = _checked(selection, point, claim, search)
    if second_try is not None:
        found, _ = _checked(selection, second_try, claim, search)
    failure = first_failure(found.checks)
    return found if failure is None else _withdrawn(found, reason_for(failure))


def _withdrawn(found: VettedPoint, reason: Note) -> VettedPoint:
    point = replace(found.point, kind=SingularKind.UNRESOLVED, doubt=reason)
    return replace(found, point=point, is_withdrawn=True)


def subject_of(selection: Selection, resident: Resident, standard_error: np.ndarray) -> Subject:
    """A community for the checker. Under noise, it meets other draws than the search did."""
    model, theory = selection.model, selection.theory
    if model.stochastic:
        theory = theory.for_model(model.with_settings(seed=(model.run.seed or 0) ^ 1), Sweep())
    slight = _SLIGHT * resident.accuracy.densities * pace_of(model, resident.state)
    errors = standard_error * selection.space.stretch(resident.position)
    return Subject(model, theory.environment(resident.state), theory.environment, errors, slight)


def _checked(
    selection: Selection, point: Singular, claim: Claim, search: _Search
) -> tuple[VettedPoint, Singular | None]:
    """The checks up to the first that fails, and then the point that the failure leads to."""
    resident = point.resident
    ecology = selection.theory.vetted(resident.state)
    checks = list(ecology.checks)

    def so_far(invader: Mutant | None = None) -> VettedPoint:
        return VettedPoint(point, tuple(checks), invader, ecology.notes)

    if ecology.state is not resident.state:  # the resident is on another attractor, or on none
        start = selection.measure(resident.position, ecology.state)
        return _withdrawn(so_far(), Refuted.NO_ATTRACTOR()), _point_from(selection, start)

    subject = subject_of(selection, resident, point.standard_error)
    if point.invader is None:
        near = mutants.nearby_invader(subject)
        checks.append(mutants.check_uninvadable(claim, Test.NEARBY_MUTANTS, near))
        if near is not None:
            position = resident.position.copy()
            position[near.morph] = selection.space.position(near.strategy)
            return so_far(), _point_from(selection, selection.move(position, resident))

    if claim == Claim.UNINVADABLE:
        checks += mutants.check_neighbours(subject, point.attracting, point.isolated)
        if failure := first_failure(checks):  # with one trait, the neighbours are the safer guide
            is_set = failure.claim == Claim.ONE_OF_A_SET
            attracting = point.attracting if is_set else not point.attracting
            return so_far(), classify(selection, resident, attracting)

    trial = search(selection, point)
    invader = mutants.distant_invader(subject) if trial is None else _best(selection, trial)
    if invader is None:
        checks.append(mutants.check_uninvadable(Claim.UNINVADABLE, Test.DISTANT_MUTANTS, None))
    else:
        checks.append(mutants.check_invader(subject, invader.morph, invader.strategy))
    return so_far(invader), None


def _point_from(selection: Selection, start: Resident | None) -> Singular | None:
    end = start and descend(selection, start)
    return classify(selection, end) if end else None


def _best(selection: Selection, trial: Trial) -> Mutant:
    strategy = selection.space.strategy(trial.positions[trial.best])
    return Mutant(trial.morph, strategy, trial.fitness[trial.best])
