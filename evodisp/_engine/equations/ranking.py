"""How ideal and myopic movers rank the patches, and the rates that follow from a ranking."""

import numpy as np

from evodisp._engine.equations.community import Morph
from evodisp._engine.equations.description import IDEAL, Description, Species
from evodisp._engine.linalg.matrix import Matrix, allocate_matrix
from evodisp._engine.native import Indices, Struct, Vector, compiled


class Ranking(Struct):
    """How one species ranks the patches. Each array has a number for each patch."""

    level: Indices  # the rank by fitness, from 0 at the top; ties share one
    tilt: Vector  # how a tie leans towards it
    movers: Vector  # the flow that the rule directs
    change: Vector  # the rate at which fitness changes
    repelling: bool  # whether arrivals raise fitness in tied patches


class Ties(Struct):
    """The rankings, and what `sliding.py` needs to keep and to mend them."""

    rankings: list[Ranking]  # per species
    matrix: Matrix  # how each tilt pulls each tie apart
    species: Indices  # per tilt, as are the next four
    patch: Indices
    first: Indices  # the first patch of its tie, which has no tilt of its own
    drift: Vector
    pull: Vector
    tangent: Vector  # how fast each place in the environment changes
    change: Vector  # per population
    rises: Indices  # per patch, as are the rest: whether it ranks higher once its tie fails
    chosen: Indices
    need: Vector
    key: Vector  # to sort by


def allocate_ties(model: Description, capacity: int) -> Ties:
    patches, tilts = model.patches, len(model.species) * model.patches
    per_patch = ("level", "tilt", "movers", "change")
    return Ties(
        rankings=[
            Ranking(**{name: np.zeros(patches) for name in per_patch}) for _ in model.species
        ],
        matrix=allocate_matrix(model.policy, tilts, tilts),
        tangent=np.zeros(model.environment_size),
        change=np.zeros(capacity * model.compartments),
        **{name: np.zeros(tilts) for name in ("species", "patch", "first", "drift", "pull")},
        **{name: np.zeros(patches) for name in ("rises", "chosen", "need", "key")},
    )


@compiled
def follow_rule(species: Species, ranking: Ranking, morph: Morph) -> None:
    """Set the rates of the routes that follow a rule."""
    level, tilt, movers = ranking.level, ranking.tilt, ranking.movers
    patches, best, lean = len(level), 0, 0.0
    for i in range(patches):
        if level[i] == 0:
            best, lean = best + 1, lean + tilt[i]
    for route in range(species.rule_first, len(species.sources)):
        source, target = (
            species.sources[route] - species.ruled,
            species.targets[route] - species.ruled,
        )
        if species.rule == IDEAL:
            share = (1.0 - lean) / best + tilt[target] if level[target] == 0 else 0.0
        elif level[source] == level[target]:
            # Many exchanges give the same net flows. This one is balanced where none is needed.
            both = movers[source] + movers[target]
            balanced = movers[target] / both if both > 0.0 else 0.5
            share = (balanced + tilt[target] - tilt[source]) / patches
        else:
            share = 1.0 / patches if level[target] < level[source] else 0.0
        morph.rate[route] = morph.effort[species.sources[route]] * share
