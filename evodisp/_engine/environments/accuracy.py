"""How exactly selection can be measured in each regime, and what follows for a search.

Lengths in trait space are differences of position (see `TraitSpace`), unless they are in steps of
mutation.
"""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    # Whether results are smooth in the traits, so that small differences give derivatives.
    is_smooth: bool
    # The error of a mean density, as a share of the largest of its morph. Two communities that
    # differ by less make the same environment.
    densities: float

    # The changes in a trait over which the gradient is differenced, as best suits its error.
    forward_difference: float
    central_difference: float

    # The stated error of a gradient is cautious. A search for its root goes on to this share of it,
    attainable: float
    root: float  # or until the root is bracketed this closely.
    # More than this share of the strongest selection, left at a root, shows a jump there.
    left_at_root: float
    same_point: float  # two singular points that are closer than this are one
    edge_halvings: int  # bisections that locate where the resident is lost

    # The lengths of nearby mutations, in steps: the shortest whose fitness shows.
    nearby: tuple[float, ...]
    # Those by which a bound is left. It may hold only a very narrow stretch.
    off_bounds: tuple[float, ...]
    split: float  # the steps to either side at which selection on two new branches shows
    # A distant mutant can stay in one patch, and so gain from the whole error of a singular point.
    # This is the most that it gains, in units of the error of its fitness.
    distant_gain: float

    # Along a parameter, as shares of its range: how closely a change in a strategy is located,
    located: float
    attractor_end: float  # and how near to its true end the resident's attractor is lost.
    # The share of a trait's scale by which a strategy that is interpolated, not solved, may be off.
    interpolated: float


EQUILIBRIUM_ACCURACY = Accuracy(
    is_smooth=True,
    densities=1e-6,
    forward_difference=1e-6,
    central_difference=1e-4,
    attainable=1e-4,
    root=1e-13,
    left_at_root=1e-4,
    same_point=1e-4,
    edge_halvings=12,
    nearby=(0.02, 0.1, 0.5),
    off_bounds=(2e-6, 2e-4, 0.02, 0.1, 0.5),
    split=1.0,
    distant_gain=1e4,
    located=5e-10,
    attractor_end=5e-6,
    interpolated=1e-6,
)
CYCLE_ACCURACY = replace(
    EQUILIBRIUM_ACCURACY,
    densities=1e-5,
    forward_difference=1e-3,
    central_difference=1e-3,
    attainable=1e-2,
    root=1e-9,
    distant_gain=0.0,
    located=5e-7,
    attractor_end=1e-2,
    interpolated=1e-5,
)
PATH_ACCURACY = Accuracy(
    is_smooth=False,
    densities=1e-5,
    forward_difference=math.nan,
    central_difference=math.nan,
    attainable=1.0,
    root=1e-4,
    left_at_root=1e-2,
    same_point=1e-4,
    edge_halvings=6,
    nearby=(2.0, 10.0),
    off_bounds=(2.0, 10.0),
    split=4.0,
    distant_gain=0.0,
    located=1 / 150,
    attractor_end=1e-2,
    interpolated=0.0,
)
