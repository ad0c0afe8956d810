"""What is kept of each morph while its mixture is solved, and for which models."""

import numpy as np

from evodisp._engine.equations.description import GROWTH, Description
from evodisp._engine.equations.system import System
from evodisp._engine.linalg.matrix import Matrix, allocate_matrix
from evodisp._engine.native import Indices, Struct, Table, Vector


class Mixture(Struct):
    """A table has a row for each morph. A morph's densities are its share times its shape."""

    applies: bool
    anchor: int  # the fullest patch, in which shapes stay as they are
    pace: float
    movement: Table  # the matrix of a morph's moves
    inverse: Table  # of its growth rate less its whole matrix, with a leak from the anchor
    shape: Table  # the right eigenvector,
    values: Table  # and the left
    change: Table  # of the shape, per unit of time
    crowding: Table  # per patch: the slope of growth in the total
    effect: Table  # on the totals, of one more unit of the share
    rate: Vector  # per morph, as are the next four: its growth per head
    share: Vector
    living: Indices
    step: Vector
    unknowns: Vector
    competition: Table  # morph by morph: the slope of the rate in the share
    totals_step: Vector  # per patch, as are the next two
    first: Vector
    second: Vector
    matrix: Matrix  # over the patches, or over the morphs
    form: Vector  # the square of the test of stability


def allocate_mixture(system: System) -> Mixture:
    if not _applies(system.model):
        return Mixture()
    morphs, patches = len(system.community.morphs), system.model.compartments
    per_patch = ("shape", "values", "change", "crowding", "effect")
    return Mixture(
        applies=True,
        **{name: np.zeros((morphs, patches**2)) for name in ("movement", "inverse")},
        **{name: np.zeros((morphs, patches)) for name in per_patch},
        **{name: np.zeros(morphs) for name in ("rate", "share", "living", "step", "unknowns")},
        **{name: np.zeros(patches) for name in ("totals_step", "first", "second")},
        competition=np.zeros((morphs, morphs)),
        matrix=allocate_matrix(system.model.policy, max(patches, morphs), max(patches, morphs)),
        form=np.zeros((2 * patches + morphs) ** 2),
    )


def _applies(model: Description) -> bool:
    """One species in continuous time, of which only growth varies, with the patch's total."""
    species, policy = model.species[0], model.policy
    # With fewer patches the whole Jacobian is cheap. With more, a morph's dense inverse is not.
    sized = (
        policy.least_for_mixture <= model.patches == model.compartments <= policy.most_for_mixture
    )
    if not sized or model.discrete or len(model.species) > 1:
        return False
    if species.routes_vary or not species.direct:
        return False
    if [(block.role, block.environment_width) for block in species.varying] != [(GROWTH, 1)]:
        return False
    growth = species.varying[0]
    return np.array_equal(growth.inputs[:: growth.width], np.arange(model.patches))
