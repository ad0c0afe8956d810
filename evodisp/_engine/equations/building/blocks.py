"""A model as blocks of data, and the two numba kernels that evaluate and differentiate them.

All that is constant is worked out here and passed as data. So the kernels depend on the form of
the expressions alone, and no parameter value, name or landscape causes recompiling.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from evodisp._base.arrays import distinct
from evodisp._engine.equations.building.constants import BlockConstants
from evodisp._engine.equations.building.network import NO_LINK, Network, Routes
from evodisp._engine.equations.building.places import Arrivals, Gathered, Places, SummedDensity
from evodisp._engine.equations.building.sites import Sites, take_apart
from evodisp._engine.equations.description import (
    EFFORT,
    FITNESS,
    GROWTH,
    IDEAL,
    MYOPIC,
    NO_RULE,
    RATE,
    SUM,
    SURVIVAL,
    TOTAL,
    Block,
    Description,
    Forcing,
    Settings,
    Species,
)
from evodisp._engine.equations.drivers import describe_noises, describe_series
from evodisp._engine.equations.elimination import plan_elimination
from evodisp._engine.equations.flows import dependent_flows
from evodisp._engine.equations.interactions import weights_width
from evodisp._engine.equations.kernels import Shape, kernel_addresses
from evodisp._engine.policy import current_policy
from evodisp._engine.tolerances import TRACE
from evodisp._model.expressions import tree
from evodisp._model.forcing.precision import with_exact_crests
from evodisp._model.forcing.timetable import Timetable
from evodisp._model.model import Integers, Model
from evodisp._model.model import Species as ModelSpecies


def _has_fixed_limits(model: Model, species: ModelSpecies) -> bool:
    """Whether traits alone decide if the rates are admissible.

    In discrete time the rates may follow the forcing too, since each generation can be tried.
    """
    nodes = [e.node for e in species.expressions() if e.role in ("rate", "loss", "becomes")]
    if any(move.rule for move in species.moves) or any(map(tree.uses_densities, nodes)):
        return False
    drivers = {name for node in nodes for name in tree.drivers_in(node)}
    if any(noise.name in drivers for noise in model.noises):
        return False
    return model.time == "discrete" or not (drivers or any(map(tree.uses_time, nodes)))


def _is_conserved(model: Model, species: ModelSpecies) -> bool:
    replacement, lossless = tree.Number(model.time == "discrete"), tree.Number(0)
    steady = all(stage.growth == replacement and not stage.births for stage in species.stages)
    return steady and species.sites is None and all(m.loss == lossless for m in species.moves)


def _is_set_by_traits(term: tree.Node) -> bool:
    changing = tree.Density | tree.Total | tree.Sum | tree.Time | tree.Driver
    return not any(isinstance(node, changing) for node in tree.walk(term))


def _share_that_settles(species: str, sites: tree.Node) -> tree.Node:
    """A rare mutant that alone reaches an empty patch fills it, and so grows by 1/`TRACE`."""
    fewest = tree.Apply("*", (tree.Number(TRACE), sites))
    return tree.Apply("/", (sites, tree.Apply("max", (Arrivals(species), fewest))))


def _located(species: ModelSpecies) -> Iterator[tuple[tree.Node, Integers | None]]:
    """Each expression, with the links on which it is evaluated. A rule's rate is per patch."""
    efforts = [move.rate for move in species.moves if move.rule]
    for role, _, node, links in species.expressions():
        yield node, None if role == "rate" and any(node is one for one in efforts) else links


def _joined(parts: list[Integers]) -> Integers:
    return np.concatenate([np.empty(0, np.int64), *parts])


def _judged(model: Model) -> set[str]:
    """The species that evolve; failing that those that move; failing that all."""
    spatial = [species for species in model.species if not species.shared]
    evolving = {trait.species for trait in model.traits} & {species.name for species in spatial}
    moving = {species.name for species in spatial if species.moves}
    return evolving or moving or {species.name for species in spatial}


def _settings(model: Model) -> Settings:
    run = model.run
    return Settings(
        shortcuts=run.contest == "auto",
        reseed=run.reseed,
        inoculum=run.inoculum,
        extinction=run.extinction,
        neutral=run.neutral,
        rtol=run.rtol,
    )


def _forcing(model: Model, timetable: Timetable) -> Forcing:
    return Forcing(
        timed=model.forced,
        period=model.period or 0.0,
        stops=timetable.stops,
        longest_step=timetable.longest_step,
        instant=timetable.instant,
        uneven=timetable.uneven,
    )


class Equations:
    """Makes a model's `description`, and knows what each node and route of each species is."""

    def __init__(self, model: Model, timetable: Timetable) -> None:
        self._model, self._pulsed = model, timetable.uneven
        self._patches, self._slope_count = len(model.landscape.patches), 0
        self._weight_count = 0
        self.constants = BlockConstants(model)
        self._shapes: dict[Shape, int] = {}
        self._places = places = Places(model, [list(_located(one)) for one in model.species])
        self._judged = _judged(model)
        self.networks = [Network(model, species) for species in model.species]
        self.routes: list[list[Routes]] = [[] for _ in model.species]  # in the engine's order
        links = distinct(_joined([move.links for one in model.species for move in one.moves]))
        self._elimination = plan_elimination(model.landscape, links, current_policy())
        species = [self._species(k) for k in range(len(model.species))]
        values, slopes = kernel_addresses(tuple(self._shapes))
        self.description = Description(
            values=values,
            slopes=slopes,
            patches=self._patches,
            compartments=model.compartments,
            nodes=max(network.nodes for network in self.networks),
            components=len(model.initial_strategy),
            environment_size=places.size,
            summed_densities=places.summed_densities,
            summed_traits=places.summed_traits,
            slope_count=self._slope_count,
            weight_count=self._weight_count,
            species=species,
            discrete=model.time == "discrete",
            conserves=any(one.conserved for one in species),
            has_rules=any(one.rule for one in species),
            has_totals=bool(model.interacting_traits),
            has_sites=bool(places.arrivals),
            forcing=_forcing(model, timetable),
            first_driver=places.first_driver,
            series=describe_series(model, places.drivers),
            noises=describe_noises(model, places.drivers),
            elimination=self._elimination,
            settings=_settings(model),
            policy=current_policy(),
        )

    @cached_property
    def route_links(self) -> list[Integers]:
        """Per species, the link of each route, or NO_LINK."""
        return [
            _joined([np.full(len(r.sources), NO_LINK) if r.links is None else r.links for r in own])
            for own in self.routes
        ]

    def _species(self, k: int) -> Species:
        model, species, network = self._model, self._model.species[k], self.networks[k]
        inner: list[Block] = []
        blocks = [self._gathering(one, inner) for one in self._places.gathered[k]]
        for stage, nodes in zip(species.stages, network.compartments, strict=True):
            blocks.append(self._block(GROWTH, nodes[0], [self._sites(stage.growth)]))
            blocks.append(self._block(FITNESS, nodes[0], [self._sites(stage.fitness)]))
        for nodes in network.movers.values():
            blocks.append(self._block(GROWTH, nodes[0], [self._sites(tree.Number(1.0))]))
        first_taking = self._add_routes(k, ("births", "landing"), blocks)
        first_move = self._add_routes(k, ("becomes",), blocks)
        rule_first = self._add_routes(k, ("moves",), blocks)
        rule, ruled = self._add_rule(k, rule_first, blocks)
        if species.sites is not None and network.sites is not None:
            settling = self._sites(_share_that_settles(species.name, species.sites))
            blocks.append(self._block(GROWTH, network.sites[0], [settling]))
        sources = _joined([routes.sources for routes in self.routes[k]])
        varying = [b for b in blocks if b.varies and (rule or b.role != FITNESS)]
        own = [trait.species == species.name for trait in model.traits for _ in trait.labels]
        described = Species(
            blocks=blocks,
            inconstant=[block for block in blocks if block.width],
            varying=varying,
            inner=inner,
            stages=len(species.stages),
            nodes=network.nodes,
            onward=network.onward,
            homes=network.homes,
            sequence=network.sequence(self._elimination.order),
            sources=sources,
            targets=_joined([routes.targets for routes in self.routes[k]]),
            exits=np.append(0, np.cumsum(np.bincount(sources, minlength=network.nodes))),
            by_source=np.argsort(sources, kind="stable"),
            first_taking=first_taking,
            first_move=first_move,
            direct=network.nodes == model.compartments and first_taking == 0,
            arrivals=self._places.arrivals.get(species.name, 0),
            routes_vary=bool(rule) or any(b.role in (RATE, SURVIVAL) for b in varying),
            has_fixed_limits=_has_fixed_limits(model, species),
            moves=len(sources) > 0,
            grows_alike=not any(tree.traits_in(stage.growth) for stage in species.stages),
            growth_tells=species.growth_tells,
            evolves=any(own),
            conserved=_is_conserved(model, species),
            shared=species.shared,
            components=np.flatnonzero(own),
            rule=rule,
            rule_first=rule_first,
            ruled=ruled,
            judged=species.name in self._judged,
        )
        for block in described.inconstant:
            block.flows, block.flow_sites = dependent_flows(
                block, described, model.time == "discrete"
            )
        return described

    def _gathering(self, gathered: Gathered, inner: list[Block]) -> Block:
        """The block of a sum or a total. Those of its inner totals are added to `inner`."""
        node, links = gathered.node, gathered.links
        if isinstance(node, tree.Sum):
            return self._block(SUM, gathered.first, [self._sites(node.term)])
        density = SummedDensity(node.density.population, node.density.at)
        sites = self._sites(tree.Apply("*", (density, node.term)), links)
        block = self._block(TOTAL, gathered.first, [sites])
        block.summed = [species.name for species in self._model.species].index(node.species)
        landscape = self._model.landscape
        block.patches = np.arange(self._patches) if links is None else landscape.sources[links]
        if _is_set_by_traits(node.term):
            block.weighted, block.weights_start = True, self._weight_count
            self._weight_count += weights_width(len(self._model.initial_strategy), block.count)
        own = [self._gathering(one, inner) for one in gathered.inner]
        for within in own:
            within.column = sites.inputs[0].tolist().index(within.first)
        block.inner_start, block.inner_end = len(inner), len(inner) + len(own)
        inner += own
        return block

    def _add_routes(self, k: int, kinds: tuple[str, ...], blocks: list[Block]) -> int:
        """Add their blocks, one pair for all of one form. Returns how many routes there now are."""
        groups = defaultdict(list)
        for routes in self.networks[k].routes:
            if routes.kind in kinds:
                rate = self._sites(routes.rate, routes.links).only(routes.patches)
                survival = self._survival(routes)
                groups[rate.shape, survival.shape].append((rate, survival, routes))
        count = sum(len(routes.sources) for routes in self.routes[k])
        for group in groups.values():
            rates, survivals, their_routes = zip(*group, strict=True)
            blocks.append(self._block(RATE, count, list(rates)))
            blocks.append(self._block(SURVIVAL, count, list(survivals)))
            self.routes[k] += their_routes
            count += blocks[-1].count
        return count

    def _add_rule(self, k: int, first_route: int, blocks: list[Block]) -> tuple[int, int]:
        """Returns the species' rule, and the first compartment of the stage that follows it."""
        for routes in self.networks[k].routes:
            if routes.kind == "rule":
                ruled = int(routes.sources.min())
                blocks.append(self._block(EFFORT, ruled, [self._sites(routes.rate)]))
                blocks.append(self._block(SURVIVAL, first_route, [self._survival(routes)]))
                self.routes[k].append(routes)
                ideal = any(move.rule == "ideal" for move in routes.stage.moves)
                return IDEAL if ideal else MYOPIC, ruled
        return NO_RULE, 0

    def _survival(self, routes: Routes) -> Sites:
        survival = tree.Apply("-", (tree.Number(1.0), routes.loss))
        return self._sites(survival, routes.links).only(routes.patches)

    def _sites(self, node: tree.Node, links: Integers | None = None) -> Sites:
        node = with_exact_crests(node) if self._pulsed else node
        return take_apart(node, self._model, self._places, links)

    def _block(self, role: int, first: int, parts: list[Sites]) -> Block:
        shape = parts[0].shape
        inputs = np.concatenate([part.inputs for part in parts])
        self._slope_count += inputs.size
        return Block(
            form=self._shapes.setdefault(shape, len(self._shapes)),
            role=role,
            count=len(inputs),
            first=first,
            varies=shape[2] > 0 or role == SUM,
            constants=self.constants.of([part.constants for part in parts]),
            inputs=inputs.ravel(),
            width=inputs.shape[1],
            environment_width=shape[2],
            slopes_start=self._slope_count - inputs.size,
        )
