"""The two theorems of Cantrell et al. (2007), on movement that is free of loss.

Both rest on u*, the stable equilibrium of the isolated patches. Movement is ideal free if it
carries no net flow there.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import IDEAL_FREE, Ecology, State
from evodisp._engine.lineage import AttractorKind
from evodisp._model.expressions import tree
from evodisp._model.model import Floats, Integers, Model, Species, Stage
from evodisp._theory.ecology.payoffs import (
    growth_of,
    is_local,
    is_lossless,
    reads,
    response,
    turnover,
)

_FLAT = 1e-8  # a relative slope below this is none
_MOST_COUPLED = 1500  # populations, where growth reads other patches
_MOST_SEARCHED = 12  # populations that gain from each other, for the search of all their subsets
_DENSE = 300  # patches
_UNMOVED = 1e-3  # relative: how little the densities may change when all movement is stopped
_MOVEMENT_WEIGHT = 1e-6  # movement cancels almost exactly, so it adds little to the error in growth
_JUST_ABOVE = 1.001  # times the best growth rate, which bounds the invader's fitness


@dataclass(frozen=True, eq=False)
class IdealFreeInvader:
    """A morph that grows as the resident does, and moves with no net flow at u*."""

    species: str
    fitness: float  # in discrete time the log multiplier
    moves: tuple[tuple[str, str, float], ...]  # from, to, rate; other links have rate 0
    isolated: Floats  # the species' part of u*

    def to_dict(self) -> dict[str, Any]:
        return {
            "species": self.species,
            "fitness": self.fitness,
            "moves": [dict(zip(("from", "to", "rate"), move, strict=True)) for move in self.moves],
            "isolated": self.isolated.tolist(),
        }


def condition_15(ecology: Ecology, state: State) -> bool | None:
    """Theorem 1: whether w'(∇F)w < 0 at u* for all w ≥ 0, over the species that evolve.

    None unless the state is u*, those species live in every patch, and their traits set nothing
    but rates that are free of density.
    """
    model, chosen = ecology.model, _dispersers(ecology.model)
    if not chosen or not _is_plain_equilibrium(model, state):
        return None
    if any(tree.traits_in(growth_of(species)) for species in model.species):
        return None
    rates = [move.rate for k in chosen for move in model.species[k].moves]
    if any(reads(rate, species.name) for rate in rates for species in model.species):
        return None
    if not all(is_lossless(model, model.species[k]) for k in chosen):
        return None
    try:
        rest = _isolated(model).environment(state).continued(state.traits, _UNMOVED)
    except InputError:
        return None
    if rest is None or not rest.density[chosen].all():
        return None
    slopes = _growth_slopes(model, rest, chosen)
    return None if slopes is None else _is_strictly_copositive(-(slopes + slopes.T) / 2)


def ideal_free_invader(ecology: Ecology, state: State) -> IdealFreeInvader | None:
    """Theorem 2: for a resident at rest that is not ideal free, one that is and invades it.

    Such a resident grows in some patch, and an invader that leaves slowly enough keeps most of
    that growth. Its movement need not be one that the model's traits can express. It
    moves along links, so there is none in a pool.
    """
    model = ecology.model
    chosen = [k for k in _dispersers(model) if is_lossless(model, model.species[k])]
    if not chosen or model.landscape.pool or not _is_plain_equilibrium(model, state):
        return None
    growth, leaving = ecology.rates(state)
    net = growth - (model.time == "discrete")
    best = np.where(state.density > 0, net, 0.0).max(axis=1)
    # A gain that is lost among the rates that cancel in it shows nothing.
    gross = [
        turnover(model, state, k).max() + leaving[k].max(initial=0.0) * _MOVEMENT_WEIGHT
        for k in chosen
    ]
    chosen = [k for k, size in zip(chosen, gross, strict=True) if best[k] > IDEAL_FREE * size]
    if not chosen:
        return None
    try:
        rest = _isolated(model).settle(state)
    except InputError:
        return None
    k = max(chosen, key=lambda k: best[k])
    if rest.kind != AttractorKind.EQUILIBRIUM or not rest.density[k].any():
        return None
    isolated, names = rest.density[k], model.landscape.patches
    sources, targets = _two_way_links(model, model.species[k], isolated > 0)
    rates = np.minimum(isolated[sources], isolated[targets]) / isolated[sources]
    spare = best[k] / (1 + best[k]) if model.time == "discrete" else best[k]
    # Their inequality A15 asks that less than a third of the growth be spent on leaving.
    rates *= spare / 4 / (np.bincount(sources, rates, len(names)).max() or 1.0)
    fitness = _fitness(model, growth[k], state.density[k] > 0, isolated, sources, targets, rates)
    moves = zip(sources.tolist(), targets.tolist(), rates.tolist(), strict=True)
    return IdealFreeInvader(
        model.species[k].name,
        fitness,
        tuple((names[source], names[target], rate) for source, target, rate in moves),
        isolated,
    )


def _dispersers(model: Model) -> list[int]:
    """The species whose movement evolves; in a model without traits, those that move."""
    return [
        k
        for k, species in enumerate(model.species)
        if any(tree.traits_in(move.rate) or not model.traits for move in species.moves)
    ]


def _is_plain_equilibrium(model: Model, state: State) -> bool:
    """The theorems know no life cycle, no sites, and no morph that feels another's traits."""
    if model.interacting_traits or not all(species.growth_tells for species in model.species):
        return False
    ruled = any(move.rule for species in model.species for move in species.moves)
    single = len(state.species) == len(model.species)
    return state.kind == AttractorKind.EQUILIBRIUM and single and not ruled and not model.forced


def _isolated(model: Model) -> Ecology:
    """The moves lose their links but keep their form, so that nothing is compiled anew."""

    def staying(stage: Stage) -> Stage:
        none = np.empty(0, np.int64)
        moves = (
            replace(m, links=none, pooled=None if m.pooled is None else none) for m in stage.moves
        )
        return replace(stage, moves=tuple(moves))

    species = tuple(replace(one, stages=tuple(map(staying, one.stages))) for one in model.species)
    return Ecology(replace(model, species=species))


def _growth_slopes(model: Model, state: State, chosen: list[int]) -> Any:
    """∇F as a sparse matrix, species by species and patch by patch."""
    from scipy.sparse import block_array, csr_array, diags_array

    patches, blocks = state.density.shape[1], []
    for k in chosen:
        flat, row = _FLAT * turnover(model, state, k).max(), []
        for other in chosen:
            if is_local(growth_of(model.species[k]), model.species[other].name):
                change = response(model, state, k, (other,))
                row.append(diags_array(change * (abs(change) > flat) / state.density[other]))
            elif patches * len(chosen) <= _MOST_COUPLED:
                change = np.array([response(model, state, k, (other, i)) for i in range(patches)]).T
                row.append(csr_array(change * (abs(change) > flat) / state.density[other]))
            else:
                return None
        blocks.append(row)
    slopes = block_array(blocks, format="csr")
    return slopes if np.isfinite(slopes.data).all() else None


def _is_strictly_copositive(matrix: Any) -> bool | None:
    """Whether w'Mw > 0 for all w ≥ 0 but 0; None where a large block leaves it open."""
    from scipy.sparse.csgraph import connected_components

    diagonal = matrix.diagonal()
    if not (diagonal > 0).all():
        return False
    # Positive entries can only help, so blocks that no negative entry joins are judged apart.
    _, labels = connected_components(matrix < 0, directed=False)
    verdict: bool | None = True
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        unit = np.sqrt(diagonal[members])
        block = matrix[members][:, members].toarray() / np.outer(unit, unit)
        harmful = np.minimum(block, np.eye(len(block)))
        if max(np.linalg.eigvalsh(one)[0] for one in (block, harmful)) > _FLAT:
            continue
        if (block == harmful).all() or _has_failing_subset(block):
            return False
        verdict = verdict if len(block) <= _MOST_SEARCHED else None
    return verdict


def _has_failing_subset(block: Floats) -> bool:
    """Kaplan's test: a principal submatrix with a positive eigenvector and no positive eigenvalue
    to it. In a large block only the whole is tried.
    """
    size = len(block)
    for count in range(2, size + 1) if size <= _MOST_SEARCHED else [size]:
        for subset in combinations(range(size), count):
            values, vectors = np.linalg.eigh(block[np.ix_(subset, subset)])
            if (abs(np.sign(vectors[:, values <= _FLAT]).sum(axis=0)) == count).any():
                return True
    return False


def _two_way_links(model: Model, species: Species, habitable: Any) -> tuple[Integers, Integers]:
    links = np.unique(np.concatenate([move.links for move in species.moves]))
    sources, targets = model.landscape.sources[links], model.landscape.targets[links]
    count = len(habitable)
    kept = np.isin(sources * count + targets, targets * count + sources)
    kept &= habitable[sources] & habitable[targets]
    return sources[kept], targets[kept]


def _fitness(
    model: Model,
    growth: Floats,
    home: Any,
    isolated: Floats,
    sources: Integers,
    targets: Integers,
    rates: Floats,
) -> float:
    """Each link carries the same flow as its reverse, so the matrix can be made symmetric."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import eigsh

    count, discrete = len(growth), model.time == "discrete"
    leaving = np.bincount(sources, rates, count)
    weights = rates * np.sqrt(isolated[sources] / isolated[targets])
    if discrete:
        weights *= np.sqrt(growth[sources] * growth[targets])
    diagonal = growth * (1 - leaving) - 1 if discrete else growth - leaving
    links = coo_array((weights, (targets, sources)), shape=(count, count))
    _, labels = connected_components(links, directed=False)
    reached = np.flatnonzero(np.isin(labels, labels[home]))
    matrix = (links + diags_array(diagonal)).tocsr()[reached][:, reached]
    if len(reached) <= _DENSE:
        root = np.linalg.eigvalsh(matrix.toarray())[-1]
    else:
        above = _JUST_ABOVE * (growth[reached].max() - discrete)
        start = np.ones(len(reached))
        root = eigsh(matrix.tocsc(), 1, sigma=above, v0=start, return_eigenvectors=False)[0]
    return float(np.log1p(root) if discrete else root)
