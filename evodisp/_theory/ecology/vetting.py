"""Putting an attractor through the checker, and searching again if it fails."""

from dataclasses import dataclass, replace

from evodisp._engine.ecology import UNRESOLVED, Ecology, State
from evodisp._engine.lineage import AttractorKind
from evodisp._theory.checks.orbits import Checked, check_attractor, check_extinction
from evodisp._theory.checks.record import Check, first_failure
from evodisp._theory.ecology.oscillations import oscillation_doubt
from evodisp._theory.findings.checks import Withdrawn, reason_for
from evodisp._theory.findings.ecology import Oscillation
from evodisp._theory.findings.note import Note
from evodisp._theory.words import attractor_text

_TRIES = 3


@dataclass(frozen=True, eq=False)
class Vetted:
    """An attractor that has passed its checks, or else a state that is unresolved."""

    state: State
    checks: tuple[Check, ...] = ()
    notes: tuple[Note, ...] = ()


def vetted(ecology: Ecology, state: State, start: State | None = None) -> Vetted:
    """Check where a community ended. `start` is where it began, for a claim that it died out.

    After a failure, the search goes on from wherever the checker's plain simulation had got to.
    """
    for tries_left in reversed(range(_TRIES)):
        doubt = oscillation_doubt(ecology, state)
        if doubt and doubt.finding == Oscillation.GROWS:
            return Vetted(replace(state, attractor=UNRESOLVED), notes=(doubt,))
        found = _check(ecology, state, start)
        if (failure := first_failure(found.checks)) is None:
            return Vetted(state, found.checks, (doubt,) if doubt else ())
        note = Withdrawn.ATTRACTOR(fate=attractor_text(state.kind), reason=reason_for(failure))
        if found.onward is None or not tries_left:
            break
        start = found.onward
        state = ecology.settle(start)
    return Vetted(replace(state, attractor=UNRESOLVED), found.checks, (note,))


def _check(ecology: Ecology, state: State, start: State | None) -> Checked:
    if state.is_settled:
        return check_attractor(ecology, state)
    if state.kind == AttractorKind.EXTINCT and start is not None:
        return check_extinction(ecology, start, slice(None))
    return Checked(())
