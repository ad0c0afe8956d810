"""A model as blocks of data, and the two numba kernels that evaluate and differentiate them.

All that is constant is worked out here and passed as data. So the kernels depend on the form of
the expressions alone, and no parameter value, name or landscape causes recompiling.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from evodisp._engine.equations.constants import BlockConstants, Constants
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
    Block,
    Description,
    Forcing,
    Settings,
    Species,
)
from evodisp._engine.equations.drivers import describe_noises, describe_series, driver_places
from evodisp._engine.equations.elimination import plan_elimination
from evodisp._engine.equations.flows import dependent_flows
from evodisp._engine.equations.kernels import Form, Shape, kernel_addresses
from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import patches_at
from evodisp._model.forcing.precision import with_exact_crests
from evodisp._model.forcing.timetable import Timetable
from evodisp._model.model import Integers, Model, Move
from evodisp._model.model import Species as ModelSpecies

Part = tuple[Shape, Constants, Integers]  # of a block: an expression, with its inputs by site


@dataclass
class _Sites:
    """One expression at some patches or links, taken apart."""

    model: Model
    links: Integers | None
    sums: dict[tree.Sum, int]
    outside: dict[str, int]  # the places of the drivers and of t
    constants: list[tree.Node] = field(default_factory=list)
    leaves: list[tree.Node] = field(default_factory=list)

    def take_apart(self, node: tree.Node) -> Part:
        leaves = list(dict.fromkeys(_variables(node)))
        traits = [leaf for leaf in leaves if isinstance(leaf, tree.TraitValue)]
        self.leaves = [leaf for leaf in leaves if leaf not in traits] + traits
        form = self._form(node)
        count = len(self.model.landscape.patches if self.links is None else self.links)
        constants = Constants(self.constants, self.links, count)
        inputs = np.empty((count, len(leaves)), np.int64)
        for column, leaf in enumerate(self.leaves):
            inputs[:, column] = self._place(leaf)
        return (
            (form, len(self.constants), len(leaves) - len(traits), len(traits)),
            constants,
            inputs,
        )

    def _form(self, node: tree.Node) -> Form:
        if tree.is_constant(node):
            self.constants.append(node)
            return ("constant", len(self.constants) - 1)
        if not isinstance(node, tree.Apply):
            return ("input", self.leaves.index(node))
        first, last = node.arguments[0], node.arguments[-1]
        if node.operation == "^" and last == tree.Number(2):
            return ("^", self._form(first), ("whole", 2))
        operation = node.operation
        if operation == "/" and not tree.is_constant(last):
            operation = "share"
        return (operation, *map(self._form, node.arguments))

    def _place(self, leaf: tree.Node) -> Integers | int:
        model, patches = self.model, len(self.model.landscape.patches)
        if isinstance(leaf, tree.Density):
            k = [species.name for species in model.species].index(leaf.species)
            at = 0 if model.species[k].shared else leaf.at
            return k * patches + patches_at(at, model.landscape, self.links)
        if isinstance(leaf, tree.TraitValue):
            trait = next(trait for trait in model.traits if trait.name == leaf.name)
            start = model.trait_slices[leaf.name].start
            if trait.links is not None and self.links is not None:
                return start + np.searchsorted(trait.links, self.links)
            return start + (patches_at(leaf.at, model.landscape, self.links) if trait.per else 0)
        if isinstance(leaf, tree.Sum):
            return self.sums[leaf]
        if isinstance(leaf, tree.Driver):
            return self.outside[leaf.name] + patches_at(leaf.at, model.landscape, self.links)
        return self.outside["t"]


def _variables(node: tree.Node) -> list[tree.Node]:
    if isinstance(node, tree.Apply):
        return [leaf for part in node.arguments for leaf in _variables(part)]
    return [] if tree.is_constant(node) else [node]


def _sums(nodes: list[tree.Node]) -> list[tree.Sum]:
    """The sums that vary, inner ones first."""
    parts = [part for node in nodes for part in tree.walk(node) if isinstance(part, tree.Sum)]
    return list(dict.fromkeys(part for part in reversed(parts) if not tree.is_constant(part)))


def _expressions(species: ModelSpecies) -> list[tree.Node]:
    of_moves = [node for move in species.moves for node in (move.rate, move.loss)]
    return [species.growth, species.fitness, *of_moves]


def _has_fixed_limits(model: Model, species: ModelSpecies) -> bool:
    """In discrete time the rates may follow the forcing too, since each generation can be tried."""
    nodes = [node for move in species.moves for node in (move.rate, move.loss)]
    if any(move.rule for move in species.moves) or any(map(tree.uses_densities, nodes)):
        return False
    drivers = {name for node in nodes for name in tree.drivers_in(node)}
    if any(noise.name in drivers for noise in model.noises):
        return False
    return model.time == "discrete" or not (drivers or any(map(tree.uses_time, nodes)))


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
    """Makes a model's `description`, and knows the link of each route of each species."""

    def __init__(self, model: Model, timetable: Timetable) -> None:
        self._model, self._pulsed = model, timetable.uneven
        self._patches, self._slope_count = len(model.landscape.patches), 0
        self.constants = BlockConstants(model)
        self._shapes: dict[Shape, int] = {}
        every_sum = _sums([node for species in model.species for node in _expressions(species)])
        totals = len(model.species) * self._patches
        self._sums = {node: totals + k for k, node in enumerate(every_sum)}
        first_driver = totals + len(every_sum)
        drivers = driver_places(model, first_driver)
        self._outside = {**drivers, "t": first_driver + len(drivers) * self._patches}
        self._judged = _judged(model)
        self.route_links: list[Integers] = []
        species = [self._species(species) for species in model.species]
        values, slopes = kernel_addresses(tuple(self._shapes))
        links = np.unique(np.concatenate(self.route_links))
        self.description = Description(
            values=values,
            slopes=slopes,
            patches=self._patches,
            compartments=self._patches,
            components=len(model.initial_strategy),
            environment_size=self._outside["t"] + 1,
            slope_count=self._slope_count,
            species=species,
            discrete=model.time == "discrete",
            conserves=any(one.conserved for one in species),
            has_rules=any(one.rule for one in species),
            forcing=_forcing(model, timetable),
            first_driver=first_driver,
            series=describe_series(model, drivers),
            noises=describe_noises(model, drivers),
            elimination=plan_elimination(model.landscape, links),
            settings=_settings(model),
        )

    def _species(self, species: ModelSpecies) -> Species:
        model, patches = self._model, self._patches
        discrete = model.time == "discrete"
        blocks = [
            self._block(SUM, self._sums[node], [self._sites(node.term)])
            for node in (_sums(_expressions(species)) if self._sums else [])
        ]
        blocks.append(self._block(GROWTH, 0, [self._sites(species.growth)]))
        blocks.append(self._block(FITNESS, 0, [self._sites(species.fitness)]))
        links = self._add_routes([move for move in species.moves if not move.rule], blocks)
        rule_first, rule = len(links), NO_RULE
        for move in species.moves:
            if move.rule:
                rule = IDEAL if move.rule == "ideal" else MYOPIC
                blocks.append(self._block(EFFORT, 0, [self._sites(move.rate)]))
                blocks.append(self._block(SURVIVAL, rule_first, [self._survival(move)]))
                links = np.concatenate([links, move.links])
        self.route_links.append(links)
        sources = model.landscape.sources[links]
        inconstant = [block for block in blocks if block.width]
        for block in inconstant:
            block.flows, block.flow_sites = dependent_flows(
                block, patches, sources, rule_first, discrete
            )
        varying = [b for b in blocks if b.varies and (rule or b.role != FITNESS)]
        own = [trait.species == species.name for trait in model.traits for _ in trait.labels]
        return Species(
            blocks=blocks,
            inconstant=inconstant,
            varying=varying,
            sources=sources,
            targets=model.landscape.targets[links],
            exits=np.append(0, np.cumsum(np.bincount(sources, minlength=patches))),
            by_source=np.argsort(sources, kind="stable"),
            routes_vary=bool(rule) or any(block.role >= RATE for block in varying),
            has_fixed_limits=_has_fixed_limits(model, species),
            moves=len(links) > 0,
            grows_alike=not tree.traits_in(species.growth),
            evolves=any(own),
            conserved=species.growth == tree.Number(discrete)
            and all(move.loss == tree.Number(0) for move in species.moves),
            shared=species.shared,
            components=np.flatnonzero(own),
            rule=rule,
            rule_first=rule_first,
            judged=species.name in self._judged,
        )

    def _add_routes(self, moves: list[Move], blocks: list[Block]) -> Integers:
        """Add the moves' blocks, one pair for all moves of one form. Returns each route's link."""
        groups = defaultdict(list)
        for move in moves:
            rate, survival = self._sites(move.rate, move.links), self._survival(move)
            groups[rate[0], survival[0]].append((rate, survival, move.links))
        links = np.empty(0, np.int64)
        for group in groups.values():
            rates, survivals, their_links = zip(*group, strict=True)
            blocks.append(self._block(RATE, len(links), list(rates)))
            blocks.append(self._block(SURVIVAL, len(links), list(survivals)))
            links = np.concatenate([links, *their_links])
        return links

    def _survival(self, move: Move) -> Part:
        return self._sites(tree.Apply("-", (tree.Number(1.0), move.loss)), move.links)

    def _sites(self, node: tree.Node, links: Integers | None = None) -> Part:
        node = with_exact_crests(node) if self._pulsed else node
        return _Sites(self._model, links, self._sums, self._outside).take_apart(node)

    def _block(self, role: int, first: int, parts: list[Part]) -> Block:
        shape = parts[0][0]
        inputs = np.concatenate([part[2] for part in parts])
        self._slope_count += inputs.size
        return Block(
            form=self._shapes.setdefault(shape, len(self._shapes)),
            role=role,
            count=len(inputs),
            first=first,
            varies=shape[2] > 0 or role == SUM,
            constants=self.constants.of([part[1] for part in parts]),
            inputs=inputs.ravel(),
            width=inputs.shape[1],
            environment_width=shape[2],
            slopes_start=self._slope_count - inputs.size,
        )
