"""What can happen to an individual: the flows of the deterministic engine, by their source."""

from dataclasses import dataclass

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.equations.building.network import Network
from evodisp._engine.equations.building.network import Routes as Flows
from evodisp._engine.individuals.formulas import Formulas, Written
from evodisp._engine.native import Indices, Struct
from evodisp._model.expressions import tree
from evodisp._model.model import Integers, Model, Species, Stage

# The kinds of route. GROWTH is in discrete time.
GROWTH, DEATH, BIRTH, BECOMES, MOVE, IDEAL, MYOPIC = range(7)
_MOVES = (MOVE, IDEAL, MYOPIC)
_SEQUENCE = (GROWTH, DEATH, BIRTH, BECOMES, *_MOVES)  # of the routes from one compartment
POOL = -1  # as a target
NONE = -1  # as a place


class Routes(Struct):
    """All that can happen to an individual, listed by the compartment that it is in."""

    exits: Indices  # per compartment and one more: its first route
    moves: Indices  # per compartment: its first route that is a move, or else the end of its own
    kind: Indices  # per route, as are the next three
    rate: Indices  # a place
    loss: Indices  # a place; NONE but for a move
    target: Indices  # a compartment or POOL
    fitness: Indices  # per compartment: a place, where a rule needs it
    sites: Indices  # likewise
    patches: int
    compartments: int  # of one species
    staged: Indices  # per species, as is the next
    on_islands: Indices  # whether it has sites, and only a morph's traits decide how it leaves them


@dataclass(frozen=True, eq=False)
class _Alike:
    """Routes that share their expressions."""

    kind: int
    sources: Integers
    targets: Integers
    sites: Integers
    rate: Written
    loss: Written | None = None


def describe_routes(model: Model) -> tuple[Routes, Formulas]:
    size, patches = len(model.species) * model.compartments, len(model.landscape.patches)
    alike: list[_Alike] = []
    fitness: dict[Written, Integers] = {}
    sites: dict[Written, Integers] = {}
    for index, species in enumerate(model.species):
        network, first = Network(model, species), index * model.compartments
        for stage, own in zip(species.stages, network.compartments, strict=True):
            alike += _growth(stage, first + own)
            if any(move.rule for move in stage.moves):
                fitness[Written(f"{stage.key}.fitness", "fitness", stage.fitness)] = first + own
        flows = (one for one in network.routes if one.kind != "landing" and len(one.sources))
        alike += [_following(one, network.homes, first) for one in flows]
        if species.sites is not None:
            sites[_sites(species, species.sites)] = first + np.arange(patches)
    written = [one for routes in alike for one in (routes.rate, routes.loss) if one]
    formulas = Formulas(model, [*written, *fitness, *sites])

    def places(by_expression: dict[Written, Integers]) -> Integers:
        found = np.full(size, NONE)
        for expression, compartments in by_expression.items():
            found[compartments] = formulas.first(expression) + np.arange(patches)
        return found

    def at_sites(expression: Written | None, sites: Integers) -> Integers:
        return formulas.first(expression) + sites if expression else np.full(len(sites), NONE)

    sources = np.concatenate([one.sources for one in alike])
    kinds = np.concatenate([np.full(len(one.sources), one.kind) for one in alike])
    order = np.lexsort((np.argsort(_SEQUENCE)[kinds], sources))
    exits = np.append(0, np.cumsum(np.bincount(sources, minlength=size)))
    routes = Routes(
        exits=exits,
        moves=exits[:-1] + np.bincount(sources[~np.isin(kinds, _MOVES)], minlength=size),
        kind=kinds[order],
        rate=np.concatenate([at_sites(one.rate, one.sites) for one in alike])[order],
        loss=np.concatenate([at_sites(one.loss, one.sites) for one in alike])[order],
        target=np.concatenate([one.targets for one in alike])[order],
        fitness=places(fitness),
        sites=places(sites),
        patches=patches,
        compartments=model.compartments,
        staged=[species.staged for species in model.species],
        on_islands=[_is_on_islands(model, species) for species in model.species],
    )
    return routes, formulas


def require_deaths(model: Model) -> None:
    stages = (stage for species in model.species for stage in species.stages)
    for stage in stages if model.time == "continuous" else ():
        if stage.death is None:
            raise InputError(
                f"{model.name}, {stage.key}.death: this key is missing. Individuals in continuous "
                "time need a per-capita death rate, and are born at the rate growth + death. For "
                'growth = "r*(1 - N/K)" you might add death = "r*N/K".'
            )


def _is_on_islands(model: Model, species: Species) -> bool:
    def is_same_everywhere(leaf: tree.Node) -> bool:
        if isinstance(leaf, tree.Parameter):
            return np.ptp(model.parameters[leaf.name]) == 0
        if isinstance(leaf, tree.TraitValue):
            return any(trait.name == leaf.name and trait.per is None for trait in model.traits)
        return isinstance(leaf, tree.Number | tree.Apply)

    patches, moves = len(model.landscape.patches), species.moves
    parts = (part for move in moves for node in (move.rate, move.loss) for part in tree.walk(node))
    are_pooled = all(move.pooled is not None and len(move.pooled) == patches for move in moves)
    return species.sites is not None and are_pooled and all(map(is_same_everywhere, parts))


def _sites(species: Species, node: tree.Node) -> Written:
    return Written(f"species.{species.name}.sites", "number of places", node)


def _growth(stage: Stage, own: Integers) -> list[_Alike]:
    each = np.arange(len(own))
    if stage.death is None:
        growth = Written(f"{stage.key}.growth", "multiplier", stage.growth)
        return [_Alike(GROWTH, own, own, each, growth)]
    key, births = f"{stage.key}.death", tree.Apply("+", (stage.growth, stage.death))
    return [
        _Alike(DEATH, own, own, each, Written(key, "death rate", stage.death)),
        _Alike(BIRTH, own, own, each, Written(key, "birth rate", births)),
    ]


def _following(flows: Flows, homes: Integers, first: int) -> _Alike:
    """The routes of some flows, between the compartments for which their nodes stand."""
    sources, targets = first + homes[flows.sources], homes[flows.targets]
    targets = np.where(targets < 0, POOL, first + targets)
    sites = np.arange(len(sources)) if flows.patches is None else flows.patches
    if flows.kind in ("births", "becomes"):
        rate = Written(f"{flows.stage.key}.{flows.kind}", "rate", flows.rate)
        return _Alike(BIRTH if flows.kind == "births" else BECOMES, sources, targets, sites, rate)
    key, kind, links = f"{flows.stage.key}.moves", MOVE, flows.links
    if flows.kind == "rule":  # one route from each patch, whose end is chosen on leaving
        kind = IDEAL if any(move.rule == "ideal" for move in flows.stage.moves) else MYOPIC
        sources = targets = np.unique(sources)
        sites, links = np.arange(len(sources)), None
    rate, loss = Written(key, "rate", flows.rate, links), Written(key, "loss", flows.loss, links)
    return _Alike(kind, sources, targets, sites, rate, loss)
