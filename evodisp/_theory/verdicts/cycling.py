"""Whether the traits keep turning back."""

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._engine.evolver import LONGEST
from evodisp._theory.findings.verdicts import Cycling
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.singular.local import descend
from evodisp._theory.verdicts.endpoint import acting, in_steps, width
from evodisp._theory.verdicts.evidence import FinalCommunity
from evodisp._theory.verdicts.target import Target
from evodisp._theory.verdicts.verdict import Verdict

_WATCHED = 24  # components, in which cycling is looked for
_TURN = 8  # steps back that make a turn: more than mutations scatter by
_SWINGS = 6  # between turns: three whole cycles
_FEWEST_CONTESTS = 40  # that so many swings take
_UNDAMPED = 0.7  # the least share of the last cycle's swing that the present one keeps
_LATE = 0.6  # the share of the mutations after which the traits must still be swinging


def cycling(final: FinalCommunity, *, split: bool) -> Verdict | None:
    """The verdict on traits that cycle, beside the singular point that they go round."""
    if not _is_cycling(final, split):
        return None
    seen, here = final.seen.concluded(VerdictKind.CYCLING, Cycling.UNDAMPED()), final.monomorphic
    end = here and descend(final.selection, here, repellers=True)
    if end is None:
        return seen
    centre = Target(final.selection, end, from_endpoint=True)
    if centre.point.attracting:
        seen = seen.noting(Cycling.BY_CHANCE(strategy=str(centre)))
    return centre.beside(seen)


def _is_cycling(final: FinalCommunity, split: bool) -> bool:
    """Whether a trait that acts keeps turning back, by many steps and no less than before.

    The mean of a `split` population swings with its morphs' densities while their traits stand
    still, so there a swing counts only if it is wider than the split.
    """
    selection, lineage = final.selection, final.lineage
    longest = [
        LONGEST if trait.per else 1.0 for trait in selection.model.traits for _ in trait.labels
    ]
    turn = _TURN * np.array(longest)
    turn = np.fmax(turn, width(selection, final.seen.morphs)) if split else turn
    courses = in_steps(selection, lineage.communities.effective) / turn
    if len(courses) <= _FEWEST_CONTESTS:
        return False
    moments = np.array([2 * _LATE - 1, _LATE]) * lineage.mutations
    earlier, late = np.searchsorted(lineage.communities.mutation, moments, "right") - 1
    watched = courses.T[acting(final.resident)][:_WATCHED]
    return any(_keeps_swinging(course, earlier, late) for course in watched)


def _keeps_swinging(course: Floats, earlier: int, late: int) -> bool:
    """Whether the swings from row `late` on are as wide as the last cycle, or as those between
    `earlier` and `late`.

    Chance makes some cycles smaller than others, so either comparison will do.
    """
    turns = _turns(course)
    swings, recent = abs(np.diff(course[[0, *turns]])), np.ptp(course[late:])
    if len(swings) < _SWINGS or turns[-1] < late:
        return False
    if swings[-1] > _UNDAMPED * swings[-3] and recent > swings[-1] / 2:
        return True
    return bool(turns[-2] >= late and recent > _UNDAMPED * np.ptp(course[earlier : late + 1]))


def _turns(course: Floats) -> list[int]:
    """The rows at which a trait reached an extreme, and then went back by more than 1."""
    values, turns, extreme, heading = course.tolist(), [], 0, 0.0
    for row, value in enumerate(values):
        if (value - values[extreme]) * heading > 0:
            extreme = row
        elif abs(value - values[extreme]) > 1.0:
            turns.append(extreme)
            extreme, heading = row, np.sign(value - values[extreme])
    return turns
