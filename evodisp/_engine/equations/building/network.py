"""The nodes of a species, and the routes between them.

The first nodes are the compartments. Transit nodes follow, each after all that feed it:

- in discrete time, those of a stage that moves, once stages have changed and the young are born;
- the pool of each stage that moves through one;
- with `sites`, those who arrive in each patch and compete for them.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.model import Integers, Model, Move, Species, Stage

NO_LINK = -1
_NO_LOSS = tree.Number(0.0)


@dataclass(frozen=True, eq=False)
class Routes:
    """A group of routes that share the expressions for their rate and their loss."""

    kind: Literal["births", "landing", "becomes", "moves", "rule"]
    stage: Stage
    sources: Integers  # nodes
    targets: Integers
    rate: tree.Node
    loss: tree.Node = _NO_LOSS
    links: Integers | None = None  # of each route; None where the expressions are per patch
    patches: Integers | None = None  # then that of each route, unless there is one for every patch


class Network:
    """The nodes of one species, and the routes by which its individuals pass between them."""

    def __init__(self, model: Model, species: Species) -> None:
        self._model, self._species = model, species
        self._each = np.arange(len(model.landscape.patches))
        self.onward = np.arange(model.compartments)  # per node, as in `description.Species`
        self.homes = np.arange(model.compartments)
        stages = range(len(species.stages))
        self.compartments = [stage * len(self._each) + self._each for stage in stages]
        moving = [stage for stage in stages if species.stages[stage].moves]
        in_two_steps = model.time == "discrete" and species.staged
        self.movers = {k: self._add_nodes(self.compartments[k]) for k in moving if in_two_steps}
        pooling = moving if model.landscape.pool else []
        self._pools = {k: int(self._add_nodes(np.array([-1]))[0]) for k in pooling}
        self.sites = None if species.sites is None else self._add_nodes(self.compartments[0])
        for stage in stages:
            self.onward[self.compartments[stage]] = self._after_change(stage)
        self.routes = [routes for stage in stages for routes in self._routes_from(stage)]

    @property
    def nodes(self) -> int:
        return len(self.onward)

    def _add_nodes(self, homes: Integers) -> Integers:
        nodes = self.nodes + np.arange(len(homes))
        self.onward = np.append(self.onward, np.where(homes < 0, nodes, homes))
        self.homes = np.append(self.homes, homes)
        return nodes

    def _after_change(self, stage: int) -> Integers:
        """The nodes that hold a stage once growth, changes of stage and births are over."""
        return self.movers.get(stage, self._after_moving(stage))

    def _after_moving(self, stage: int) -> Integers:
        return self.compartments[stage] if self.sites is None else self.sites

    def _routes_from(self, index: int) -> list[Routes]:
        stage, own = self._species.stages[index], self.compartments[index]
        routes = [
            *(
                Routes("births", stage, own, self._after_change(t.stage), t.rate)
                for t in stage.births
            ),
            *(
                Routes("becomes", stage, own, self._after_change(t.stage), t.rate)
                for t in stage.becomes
            ),
            *(self._moving(index, move) for move in stage.moves),
        ]
        if index in self._pools:
            pool, share = np.full(len(own), self._pools[index]), tree.Number(1 / len(own))
            routes.append(Routes("landing", stage, pool, self._after_moving(index), share))
        return routes

    def _moving(self, index: int, move: Move) -> Routes:
        stage, landscape = self._species.stages[index], self._model.landscape
        leaving = self.movers.get(index, self.compartments[index])
        if move.pooled is not None:
            sources, pool = leaving[move.pooled], np.full(len(move.pooled), self._pools[index])
            return Routes("moves", stage, sources, pool, move.rate, move.loss, None, move.pooled)
        sources = leaving[landscape.sources[move.links]]
        targets = self._after_moving(index)[landscape.targets[move.links]]
        kind: Literal["rule", "moves"] = "rule" if move.rule else "moves"
        return Routes(kind, stage, sources, targets, move.rate, move.loss, move.links)

    def sequence(self, order: Integers) -> Integers:
        """The nodes patch by patch, in an order of the patches, and then the pools."""
        patches = len(self._each)
        if self.nodes == patches:
            return order
        rank = np.where(self.homes < 0, patches, np.argsort(order)[self.homes % patches])
        return np.argsort(rank, kind="stable")
