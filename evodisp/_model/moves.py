"""A species' moves: the links that each applies to, and what a rule requires."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evodisp._base.arrays import Integers
from evodisp._base.errors import InputError
from evodisp._base.wording import FEW
from evodisp._model.expressions import tree
from evodisp._model.expressions.resolving import resolve
from evodisp._model.expressions.scope import Context, Scope
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.parts import Move

MAX_MOVES = 10_000  # of one species
MAX_RULE_PATCHES = 200  # a rule compares every pair of patches at every step


def resolve_moves(
    species: str, table: str, specs: list[Mapping[str, Any]], fitness: tree.Node, scope: Scope
) -> tuple[Move, ...]:
    """The moves of the species or stage whose key in the model file is `table`."""
    if len(specs) > MAX_MOVES:
        raise InputError(
            f"{scope.name}, {table}.moves: there are {len(specs):,}, and the limit is "
            f"{MAX_MOVES:,}. Put the rates in a column of a links file, and write one move."
        )
    pool = scope.lookup.landscape.pool
    context = Context(species, on_links=not pool, in_pool=pool, fitness=fitness)
    every = np.arange(len(scope.lookup.landscape.sources), dtype=np.int64)
    moves: list[Move] = []
    for number, spec in enumerate(specs, 1):
        key = f"{table}.moves[{number}]"
        place = f"{scope.name}, {key}"
        rate = resolve(spec["rate"], f"{key}.rate", scope, context)
        loss = resolve(spec["loss"], f"{key}.loss", scope, context)
        if pool:
            moves.append(Move(rate, loss, every, pooled=_pooled(spec, scope.lookup, place)))
            continue
        if not len(every):
            raise InputError(
                f"{place}: the landscape has no links to move along. Add patches or links, or "
                "remove the move."
            )
        chosen = spec["from"] is not None or spec["to"] is not None
        links = _links(spec, scope.lookup, place) if chosen else every
        move = Move(rate, loss, links, spec["rule"])
        if move.rule:
            if any(other.rule for other in moves):
                raise InputError(f"{place}.rule: {species} already has a rule. Keep one of them.")
            if chosen:
                raise InputError(f"{place}: a rule compares all patches. Remove from and to.")
            _check_rule(move, table, fitness, scope, place)
        moves.append(move)
    return tuple(moves)


def _pooled(spec: Mapping[str, Any], lookup: LandscapeLookup, place: str) -> Integers:
    """The patches that a move into the pool leaves."""
    for key in ("to", "rule"):
        if spec[key] is not None:
            raise InputError(
                f"{place}.{key}: those who enter a pool land in every patch alike. Remove {key}, "
                'or set landscape.links = "all".'
            )
    if spec["from"] is None:
        return np.arange(len(lookup.landscape.patches))
    return np.unique([lookup.patch(str(patch), f"{place}.from") for patch in spec["from"]])


def _links(spec: Mapping[str, Any], lookup: LandscapeLookup, place: str) -> Integers:
    landscape = lookup.landscape
    ends = {"from": landscape.sources, "to": landscape.targets}
    named = {
        key: [lookup.patch(str(patch), f"{place}.{key}") for patch in spec[key]]
        for key in ends
        if spec[key] is not None
    }
    chosen = np.ones(len(landscape.sources), dtype=bool)
    for key, patches in named.items():
        member = np.zeros(len(landscape.patches), dtype=bool)
        member[patches] = True
        chosen &= member[ends[key]]
    links = np.flatnonzero(chosen)
    for key, patches in named.items():
        other = "to" if key == "from" else "from"
        reached = set(ends[key][links].tolist())
        for patch in patches:
            itself = named.get(other) == [patch]
            if patch in reached or (itself and len(links)):
                continue
            name = landscape.patches[patch]
            if itself:
                raise InputError(f"{place}: from and to are both {name}. A move joins two patches.")
            span = {other: " or ".join(landscape.patches[k] for k in named.get(other, [])[:FEW])}
            span[key] = name
            raise InputError(
                f"{place}: the landscape has no link from {span['from'] or 'any patch'} to "
                f"{span['to'] or 'any patch'}. Add it to landscape.links, or change the move."
            )
    return links


def _check_rule(move: Move, table: str, fitness: tree.Node, scope: Scope, place: str) -> None:
    count = len(scope.lookup.landscape.patches)
    if scope.document["time"] != "continuous":
        raise InputError(
            f"{place}.rule: a rule needs continuous time. In discrete time, write a rate that "
            "depends on there.fitness - here.fitness."
        )
    if count > MAX_RULE_PATCHES:
        raise InputError(
            f"{place}.rule: the landscape has {count:,} patches, and the limit for a rule is "
            f"{MAX_RULE_PATCHES}. Write a rate that depends on there.fitness - here.fitness."
        )
    if len(move.links) != count * (count - 1):
        raise InputError(
            f"{place}.rule: a rule compares all patches, so every pair must be linked. "
            'Set landscape.links = "all".'
        )
    for key, node in (("rate", move.rate), ("loss", move.loss)):
        names = tree.traits_in(node) | tree.others_in(node)
        per_link = any(scope.document["traits"][name]["per"] == "link" for name in names)
        if per_link or any(
            isinstance(part, tree.LinkParameter) or getattr(part, "at", None) == "there"
            for part in tree.walk(node)
        ):
            raise InputError(
                f"{place}.{key}: the rule picks the destination, so the {key} may use only "
                "values of the source patch. Remove there. and whatever is per link."
            )
    if move.rule == "myopic" and move.loss != tree.Number(0.0):
        raise InputError(f"{place}.loss: the myopic rule has no loss. Remove it.")
    if traits := sorted(tree.traits_in(fitness)):
        raise InputError(
            f"{place}.rule: all morphs must rank the patches alike, but the fitness of "
            f"{table.rpartition('.')[2]} depends on the trait {traits[0]}. Set {table}.fitness to "
            "a formula without traits."
        )
    if tree.others_in(fitness):
        raise InputError(
            f"{place}.rule: a rule cannot follow a fitness that uses total(). Set {table}.fitness "
            "to a formula without it, or write a rate that depends on there.fitness - here.fitness."
        )
