"""A model's expressions as `Formula`s, on the kernels of the deterministic engine."""

from dataclasses import dataclass

import numpy as np

from evodisp._engine.equations.building.places import Gathered, Places
from evodisp._engine.equations.building.sites import take_apart
from evodisp._engine.equations.description import RATE, SUM, TOTAL, Block
from evodisp._engine.equations.kernels import Shape, kernel_addresses
from evodisp._engine.individuals.intervals import program_of
from evodisp._engine.individuals.rates import IN_ENVIRONMENT, ON_DEMAND, Formula, Rates
from evodisp._model.expressions import tree
from evodisp._model.model import Integers, Model


@dataclass(frozen=True, eq=False)
class Written:
    """An expression that individuals need, and how a message names it."""

    key: str  # in the model file
    meaning: str
    node: tree.Node
    links: Integers | None = None  # on which it has its values; None for one per patch


class Formulas:
    def __init__(self, model: Model, expressions: list[Written]) -> None:
        self._model, self._patches = model, len(model.landscape.patches)
        self.places = Places(model, [[(one.node, one.links) for one in expressions]])
        self.size = self.places.size
        self._shapes: dict[Shape, int] = {}
        self._formulas: list[Formula] = []
        self._nodes: list[tree.Node] = []
        self._gathered: list[Gathered] = []
        for gathered in self.places.gathered[0]:
            self._add_gathered(gathered)
        self._written = {one: self._add(RATE, one.node, one.links) for one in expressions}

    def first(self, expression: Written) -> int:
        """The place of an expression's value at its first site."""
        return self._written[expression].first

    def at(self, place: int) -> tuple[Written, int]:
        """The expression that has this place, and the site."""
        for written, formula in self._written.items():
            if 0 <= place - formula.first < formula.sites:
                return written, place - formula.first
        raise LookupError(place)

    def rates(self) -> Rates:
        """The record that evaluates the expressions, still without its crowd and its morphs."""
        formula_of, found = np.full(self.size, -1), np.full(self.size, IN_ENVIRONMENT)
        environment, changing, inborn = np.zeros(self.size), [], list[int]()
        for index, (formula, node) in enumerate(zip(self._formulas, self._nodes, strict=True)):
            own = slice(formula.first, formula.first + formula.sites)
            formula_of[own] = index
            if tree.is_constant(node):
                environment[own] = formula.block.constants
            elif _is_inborn(formula):
                found[own] = len(inborn)
                inborn.append(formula.first)
            elif self._model.time == "discrete" and not _is_personal(node):
                changing.append(formula)
            else:
                found[own] = ON_DEMAND
        for formula in self._formulas:
            self._note_needs(formula, formula_of, found)
        return Rates(
            kernel=kernel_addresses(tuple(self._shapes))[0],
            formulas=self._formulas,
            changing=changing,
            formula_of=formula_of,
            found=found,
            environment=environment,
            individuals=self._model.run.individuals,
            inborn_places=inborn,
            summed_traits=self.places.summed_traits,
            summing=np.zeros(len(self._model.species)),
        )

    def _note_needs(self, formula: Formula, formula_of: Integers, found: Integers) -> None:
        needs, inner_needs = [], []
        inputs = formula.block.inputs[: formula.block.environment_width]
        for column, place in enumerate(inputs.tolist()):
            if found[place] == IN_ENVIRONMENT:
                continue
            if formula.role == TOTAL and tree.unsummed(self._nodes[formula_of[place]]):
                inner_needs.append(column)
            else:
                needs.append(column)
        formula.needs, formula.inner_needs = np.array(needs), np.array(inner_needs)

    def _add_gathered(self, gathered: Gathered) -> None:
        if gathered in self._gathered:
            return
        self._gathered.append(gathered)
        for inner in gathered.inner:
            self._add_gathered(inner)
        model, node, links = self._model, gathered.node, gathered.links
        if isinstance(node, tree.Sum):
            terms = self._add(RATE, node.term, None).first
            whole = Formula(role=SUM, first=gathered.first, sites=1, terms=terms, program=[])
            whole.block = Block(inputs=[])
            self._formulas.append(whole)
            self._nodes.append(node)
            return
        formula = self._add(TOTAL, node.term, links, gathered.first)
        self._nodes[-1] = node
        formula.summed = np.broadcast_to(self.places.of(node.density, links), formula.sites)
        formula.species = [species.name for species in model.species].index(node.species)
        read = np.zeros(len(model.initial_strategy), bool)
        for trait in model.traits:
            is_read = trait.species == node.species and trait.name in tree.others_in(node)
            read[model.trait_slices[trait.name]] = is_read
        formula.components = np.flatnonzero(read)

    def _add(
        self, role: int, node: tree.Node, links: Integers | None, first: int | None = None
    ) -> Formula:
        model = self._model
        shape, constants, inputs = take_apart(node, model, self.places, links)
        form, constants_per_site, from_environment, _ = shape
        if first is None:
            first = self.size
            self.size += len(inputs)
        block = Block(
            form=self._shapes.setdefault(shape, len(self._shapes)),
            constants=constants.table(model).ravel(),
            inputs=inputs.ravel(),
            width=inputs.shape[1],
            environment_width=from_environment,
        )
        formula = Formula(
            role=role,
            block=block,
            first=first,
            sites=len(inputs),
            program=program_of(form),
            constants=constants_per_site,
        )
        self._formulas.append(formula)
        self._nodes.append(node)
        return formula


def _is_personal(node: tree.Node) -> bool:
    return bool(tree.traits_in(node) or tree.unsummed(node))


def _is_inborn(formula: Formula) -> bool:
    """Whether it depends on a morph's traits alone, and is the same at all sites."""
    block = formula.block
    if formula.role != RATE or block.environment_width or not formula.sites:
        return False
    tables = (one.reshape(formula.sites, -1) for one in (block.constants, block.inputs) if len(one))
    return all((table == table[0]).all() for table in tables)
