"""An expression as text, with no more brackets than it needs."""

import math

from evodisp._model.expressions import tree
from evodisp._model.expressions.syntax import LONGEST_CHAIN

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_INFIX = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


def expression_text(node: tree.Node, patches: tuple[str, ...], least: int = _SUM) -> str:
    """Text that reads back as the same expression, in brackets if it binds less than `least`."""
    binding = _ATOM
    match node:
        case tree.Number(value):
            text = {math.pi: "pi", -math.pi: "-pi"}.get(
                value, repr(float(value)).removesuffix(".0")
            )
            binding = _SIGN if text.startswith("-") else _ATOM
        case tree.Time():
            text = "t"
        case tree.LinkParameter(name):
            text = _located(name, "here", patches)
        case tree.Parameter(name, at) | tree.Density(name, at) | tree.TraitValue(name, at):
            text = _located(name, at, patches)
        case tree.Driver(name, at):
            text = _located(name, at, patches)
        case tree.OtherTrait(name, _, at):
            text = _located(f"other.{name}", at, patches)
        case tree.Total(_, density, term):
            text = f"total({expression_text(density, patches)}, {expression_text(term, patches)})"
        case tree.Sum(term):
            text = f"sum({expression_text(term, patches)})"
        case tree.Apply("neg", (operand,)):
            text, binding = f"-{expression_text(operand, patches, _SIGN)}", _SIGN
        case tree.Apply("^", (base, exponent)):
            base_text = expression_text(base, patches, _ATOM)
            text = f"{base_text}^{expression_text(exponent, patches, _SIGN)}"
            binding = _POWER
        case tree.Apply(operation, (left, right)) if operation in _INFIX:
            binding = _INFIX[operation]
            sign = f" {operation} " if binding == _SUM else operation
            left_least = binding + _fills_chain(left, binding)
            text = (
                expression_text(left, patches, left_least)
                + sign
                + expression_text(right, patches, binding + 1)
            )
        case tree.Apply(operation, arguments):
            text = (
                f"{operation}({', '.join([expression_text(part, patches) for part in arguments])})"
            )
    return f"({text})" if binding < least else text


def _fills_chain(node: tree.Node, binding: int) -> bool:
    """Whether one more term would make the parser regroup this chain, and so round otherwise."""
    operators = 0
    while isinstance(node, tree.Apply) and _INFIX.get(node.operation) == binding:
        node, operators = node.arguments[0], operators + 1
    return operators > 0 and operators % (LONGEST_CHAIN - 1) == 0


def _located(name: str, at: tree.At, patches: tuple[str, ...]) -> str:
    if isinstance(at, str):
        return name if at == "here" else f"there.{name}"
    patch = patches[at]
    if not patch.replace("_", "").isalnum():
        patch = "'{}'".format(patch.replace("'", "''"))
    return f"{name}[{patch}]"
