"""Whether the traits keep turning back."""

import numpy as np

from evodisp._engine.evolver import LONGEST
from evodisp._engine.lineage import Lineage
from evodisp._model.model import Floats
from evodisp._theory.selection.selection import Selection
from evodisp._theory.verdicts.endpoint import final_morphs, in_steps

_WATCHED = 24  # components, in which cycling is looked for
_TURN = 8  # steps back that make a turn: more than mutations scatter by
_SWINGS = 6  # between turns: three whole cycles
_FEWEST_CONTESTS = 40  # that so many swings take
_UNDAMPED = 0.7  # the least share of the last cycle's swing that the present one keeps
_LATE = 0.6  # the share of the mutations after which the traits must still be swinging


def is_cycling(selection: Selection, lineage: Lineage, acting: np.ndarray, split: bool) -> bool:
    """Whether an `acting` trait keeps turning back, by many steps and no less than before.

    The mean of a `split` population swings with its morphs' densities while their traits stand
    still, so there a swing counts only if it is wider than the split.
    """
    reach = [
        LONGEST if trait.per else 1.0 for trait in selection.model.traits for _ in trait.labels
    ]
    turn = _TURN * np.array(reach)
    turn = np.fmax(turn, _width(selection, lineage)) if split else turn
    paths = in_steps(selection, lineage.communities.effective) / turn
    if len(paths) <= _FEWEST_CONTESTS:
        return False
    moments = np.array([2 * _LATE - 1, _LATE]) * lineage.mutations
    earlier, late = np.searchsorted(lineage.communities.mutation, moments, "right") - 1
    return any(_keeps_swinging(path, earlier, late) for path in paths.T[acting][:_WATCHED])


def _width(selection: Selection, lineage: Lineage) -> Floats:
    """Per component: the steps between the final morphs that lie furthest apart."""
    steps = in_steps(selection, np.array([m.strategy for m in final_morphs(selection, lineage)]))
    return np.fmax.reduce(steps) - np.fmin.reduce(steps)


def _keeps_swinging(path: Floats, earlier: int, late: int) -> bool:
    """From `late` on, against the last cycle or against the like stretch from `earlier`.

    Chance makes some cycles smaller than others, so either comparison will do.
    """
    turns = _turns(path)
    swings, recent = abs(np.diff(path[[0, *turns]])), np.ptp(path[late:])
    if len(swings) < _SWINGS or turns[-1] < late:
        return False
    if swings[-1] > _UNDAMPED * swings[-3] and recent > swings[-1] / 2:
        return True
    return bool(turns[-2] >= late and recent > _UNDAMPED * np.ptp(path[earlier : late + 1]))


def _turns(path: Floats) -> list[int]:
    """Where it reached an extreme, and then went back by more than 1."""
    values, turns, extreme, heading = path.tolist(), [], 0, 0.0
    for row, value in enumerate(values):
        if (value - values[extreme]) * heading > 0:
            extreme = row
        elif abs(value - values[extreme]) > 1.0:
            turns.append(extreme)
            extreme, heading = row, np.sign(value - values[extreme])
    return turns
