"""The sizes at which one method gives way to another.

A small model is solved by plain methods whose cost rises steeply with its size, and a large one by
methods that need more setting up. Both give the same answers. Every such switch is a field of
`Policy`, which compiled code reads as data. So a test can run a large method on a small model,
with no recompiling.

A *population* is one morph in one compartment. A matrix has an *unknown* for each population, and
more for totals and transit nodes.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from evodisp._engine.native import Struct


class Policy(Struct):
    """Each limit is the last or the first size at which its method is used."""

    # A matrix is dense up to the first number of unknowns, and sparse above the second. Between
    # them the quicker is chosen, where so many dense multiplications cost as much as a sparse one.
    most_always_dense: int = 24
    most_dense: int = 2000
    dense_advantage: float = 3.0
    # Up to so many patches, no order of elimination is worth looking for.
    most_unordered: int = 8
    # From so many unknowns or compartments on, a factorisation costs far more than a solve or a
    # pass over the flows. It is then done in blocks, used again, or avoided by a bound.
    least_large: int = 48

    # Up to so many populations, stability is told by Routh's test, or by all the eigenvalues.
    most_for_routh: int = 12
    most_for_all_eigenvalues: int = 150
    # Up to so many populations, the way to an attractor is followed in finer steps, and Newton's
    # method on a cycle makes its whole Jacobian instead of taking Krylov directions.
    most_for_fine_steps: int = 200
    most_for_cycle_matrix: int = 120

    # Up to so many compartments, a mutant on a cycle takes the residents' recorded steps, and its
    # monodromy matrix is made at once instead of after a try to bracket its multiplier.
    most_for_recorded_cycle: int = 16
    most_for_monodromy: int = 64
    # Within these numbers of patches, a contest among many morphs is solved morph by morph.
    least_for_mixture: int = 8
    most_for_mixture: int = 128

    # Up to so many sites in a patch, individuals are drawn for them one by one instead of by
    # morph. The second holds with mutation, when there are more morphs.
    most_drawn_singly: int = 24
    most_drawn_singly_with_mutation: int = 64

    # Up to so many populations, a method has its working space before it is first used.
    most_preallocated: int = 2**16
    # Up to so many weights of morphs in each other's totals are kept, instead of worked out anew.
    most_kept_weights: int = 2**22
    # From so many patches on one call may take seconds, and runs where Ctrl-C can stop it.
    least_interruptible: int = 50

    # Theory makes the whole Jacobian or Hessian of selection for up to so many trait components.
    # Beyond, it takes Krylov directions and Lanczos's method.
    most_for_selection_matrix: int = 60
    # It refines an equilibrium by a dense decomposition for up to so many populations.
    most_for_dense_refinement: int = 300
    # The cost of a mutant or a resident is its compartments times its steps. Up to these costs,
    # the global search for an invader is thorough, or moderate, and singular strategies are
    # sought by a dense scan and from many starts.
    most_cost_for_thorough_search: int = 100
    most_cost_for_moderate_search: int = 30_000
    most_cost_for_dense_scan: int = 200


DEFAULTS: dict[str, float] = {name: getattr(Policy, name) for name in Policy.__annotations__}
_in_force = [Policy(**DEFAULTS)]


def current_policy() -> Policy:
    """The policy in force. The engine takes it when it sets a model up, and keeps it."""
    return _in_force[-1]


@contextmanager
def overridden(**limits: float) -> Iterator[None]:
    """Let a test change some limits, in every thread of this process."""
    present = {name: getattr(current_policy(), name) for name in DEFAULTS}
    _in_force.append(Policy(**(present | limits)))
    try:
        yield
    finally:
        _in_force.pop()
