"""The constant parts of expressions, which are all that a parameter's value changes in a block."""

from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import evaluate
from evodisp._model.model import Floats, Integers, Model


@dataclass(frozen=True, eq=False)
class Constants:
    """The constants of one expression, in every patch or on some links."""

    nodes: list[tree.Node]
    links: Integers | None
    sites: int
    chosen: Integers | None = None  # the sites that are used, if not all

    @cached_property
    def parameters(self) -> Set[str]:
        parts = (part for node in self.nodes for part in tree.walk(node))
        return {part.name for part in parts if isinstance(part, tree.Parameter)}

    def table(self, model: Model) -> Floats:
        """Their values in a model, site by constant."""
        table = np.empty((self.sites, len(self.nodes)))
        for column, node in enumerate(self.nodes):
            table[:, column] = evaluate(node, model.parameters, model.landscape, self.links)
        return table if self.chosen is None else table[self.chosen]


class BlockConstants:
    """Makes each block's constants, and remembers from what."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._made: list[tuple[Floats, list[Constants]]] = []

    def of(self, parts: list[Constants]) -> Floats:
        values = self._joined(parts)
        self._made.append((values, parts))
        return values

    def follow(self, model: Model) -> None:
        """Overwrite the constants with those of a model that differs only in its values."""
        old, self._model = self._model.parameters, model
        changed = {name for name in old if old[name].tobytes() != model.parameters[name].tobytes()}
        for values, parts in self._made:
            if any(part.parameters & changed for part in parts):
                values[:] = self._joined(parts)

    def _joined(self, parts: list[Constants]) -> Floats:
        return np.concatenate([part.table(self._model) for part in parts]).ravel()
