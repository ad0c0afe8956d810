"""An expression as text, with no more brackets than it needs."""

import math
from typing import NamedTuple

from evodisp._model.expressions import tree
from evodisp._model.expressions.syntax import LONGEST_CHAIN
from evodisp._model.operators.table import Binding, Operator


class Text(NamedTuple):
    """A formula, and how tightly it binds."""

    text: str
    binding: int = Binding.ATOM
    chained: int = 0  # how many signs of that binding stand in a row in it

    def bound(self, least: int) -> str:
        """The text, in brackets if it binds less tightly than `least`."""
        return self.text if self.binding >= least else f"({self.text})"


def expression_text(node: tree.Node, patches: tuple[str, ...]) -> str:
    """Text that reads back as the same expression."""

    def leaf(part: tree.Node) -> Text:
        text = _leaf_text(part, patches)
        return Text(text, Binding.SIGN if text.startswith("-") else Binding.ATOM)

    return tree.fold(node, leaf, _applied).text


def _leaf_text(node: tree.Node, patches: tuple[str, ...]) -> str:
    match node:
        case tree.Number(value):
            named = {math.pi: "pi", -math.pi: "-pi"}
            return named.get(value, repr(float(value)).removesuffix(".0"))
        case tree.LinkParameter(name):
            return name
        case tree.Parameter(name, at) | tree.Density(name, at) | tree.TraitValue(name, at):
            return _located(name, at, patches)
        case tree.Driver(name, at):
            return _located(name, at, patches)
        case tree.OtherTrait(name, _, at):
            return _located(f"other.{name}", at, patches)
        case tree.Total(_, density, term):
            return f"total({expression_text(density, patches)}, {expression_text(term, patches)})"
        case tree.Sum(term):
            return f"sum({expression_text(term, patches)})"
    return "t"


def _applied(operator: Operator, operands: list[Text]) -> Text:
    binding, first, last = operator.binding, operands[0], operands[-1]
    if binding == Binding.ATOM:
        return Text(f"{operator.name}({', '.join(operand.text for operand in operands)})")
    if binding == Binding.SIGN:
        return Text(f"-{first.bound(binding)}", binding)
    if binding == Binding.POWER:
        return Text(f"{first.bound(Binding.ATOM)}^{last.bound(Binding.SIGN)}", binding)
    chained = first.chained if first.binding == binding else 0
    # With one more term the parser would regroup a full chain, and so round it otherwise.
    is_full = chained > 0 and chained % (LONGEST_CHAIN - 1) == 0
    sign = f" {operator.name} " if binding == Binding.SUM else operator.name
    text = first.bound(binding + is_full) + sign + last.bound(binding + 1)
    return Text(text, binding, chained + 1)


def _located(name: str, at: tree.At, patches: tuple[str, ...]) -> str:
    if isinstance(at, str):
        return name if at == "here" else f"there.{name}"
    patch = patches[at]
    if not patch.replace("_", "").isalnum():
        patch = "'{}'".format(patch.replace("'", "''"))
    return f"{name}[{patch}]"
