"""An expression as MathML, with no more brackets than it needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from evodisp._model.expressions import tree
from evodisp._model.expressions.printing import expression_text
from evodisp._model.model import Model
from evodisp._model.operators.table import Operator
from evodisp._views.names import density_name
from evodisp._views.report.markup import Markup, tag

_SUM, _SIGN, _PRODUCT, _POWER, _ATOM = range(5)
_MOST_NODES = 400  # a longer expression is given as text, which wraps
MINUS = "−"


def mi(name: str) -> Markup:
    return tag("mi", name)


def mo(sign: str) -> Markup:
    return tag("mo", sign)


def row(*parts: str) -> Markup:
    return tag("mrow", *parts)


def sub(base: Markup, *index: str) -> Markup:
    return tag("msub", base, row(*index))


def indexed(name: str, *indices: Markup) -> Markup:
    """A name with any indices below it, between commas."""
    listed = [piece for index in indices for piece in (mo(","), index)][1:]
    return sub(mi(name), *listed) if indices else mi(name)


def bracketed(*parts: str, ends: str = "()") -> Markup:
    return row(mo(ends[0]), row(*parts), mo(ends[1]))


def summed(index: str, *term: str) -> Markup:
    return row(tag("munder", mo("∑"), mi(index)), *term)


def product(*factors: Markup) -> Markup:
    """A dot between the factors, since names may have several letters."""
    dot = tag("mo", "·", lspace="0.12em", rspace="0.12em")
    return row(*[part for factor in factors for part in (dot, factor)][1:])


def formula(*parts: str) -> Markup:
    return tag("math", *parts, displaystyle="true")


def link(source: str = "i", target: str = "j") -> Markup:
    return row(mi(source), tag("mo", "→", lspace="0", rspace="0"), mi(target))


def number(value: float) -> Markup:
    if value < 0:
        return row(mo(MINUS), number(-value))
    if value in (math.pi, math.inf):
        return mi("π" if value == math.pi else "∞")
    digits, _, exponent = f"{value:.12g}".partition("e")
    if not exponent:
        return tag("mn", digits)
    power = tag("msup", tag("mn", "10"), number(int(exponent)))
    return power if digits == "1" else row(tag("mn", digits), mo("×"), power)


def equation(left: Markup, node: tree.Node, model: Model) -> Markup:
    """The patch at hand is i, a move's destination j, the patch of a sum h, a total's morph l."""
    if next(islice(tree.walk(node), _MOST_NODES, None), None) is not None:
        return tag(
            "span",
            formula(left, mo("=")),
            " ",
            tag("code", expression_text(node, model.landscape.patches)),
        )
    return formula(left, mo("="), _Writer(model).write(node))


class _Written(NamedTuple):
    markup: Markup
    binding: int
    is_summed: bool = False  # whether it starts with ∑, which binds like a sign but is none

    def bound(self, least: int) -> Markup:
        """The markup, in brackets if it binds less tightly than `least`."""
        return bracketed(self.markup) if self.binding < least else self.markup


def _applied(operator: Operator, operands: list[_Written]) -> _Written:
    first, last = operands[0], operands[-1]
    match operator.name:
        case "+" | "-":
            sign = mo(operator.name.replace("-", MINUS))
            right = last.markup if last.is_summed else last.bound(_PRODUCT)
            return _Written(row(first.markup, sign, right), _SUM)
        case "*":
            signed = first.binding == _SIGN and not first.is_summed
            left = first.markup if signed else first.bound(_PRODUCT)
            return _Written(product(left, last.bound(_PRODUCT)), _SIGN if signed else _PRODUCT)
        case "/":
            return _Written(tag("mfrac", first.markup, last.markup), _POWER)
        case "^":
            return _Written(tag("msup", first.bound(_ATOM), last.markup), _POWER)
        case "neg":
            return _Written(row(mo(MINUS), first.bound(_PRODUCT)), _SIGN)
    listed = [piece for operand in operands for piece in (mo(","), operand.markup)][1:]
    if operator.mathml_element:
        return _Written(tag(operator.mathml_element, *listed), _POWER)
    if operator.mathml_brackets:
        return _Written(bracketed(*listed, ends=operator.mathml_brackets), _ATOM)
    return _Written(row(mi(operator.name), bracketed(*listed)), _POWER)


@dataclass(frozen=True)
class _Writer:
    model: Model
    here: str = "i"
    morphs: Mapping[str, str] = field(default_factory=dict)  # by species: the one being summed

    def write(self, node: tree.Node, least: int = _SUM) -> Markup:
        return tree.fold(node, self._leaf, _applied).bound(least)

    def _leaf(self, node: tree.Node) -> _Written:
        match node:
            case tree.Number(value):
                markup = number(value)
                unsigned = _PRODUCT if "<msup" in markup else _ATOM
                return _Written(markup, _SIGN if value < 0 else unsigned)
            case tree.Sum(term):
                inner = replace(self, here="h" if self.here == "i" else f"{self.here}′")
                return _Written(summed(inner.here, inner.write(term, _PRODUCT)), _SIGN, True)
            case tree.Total(species, density, term):
                morph = f"{max(self.morphs.values())}′" if self.morphs else "l"
                inner = replace(self, morphs={**self.morphs, species: morph})
                weighted = product(self._named(density, mi(morph)), inner.write(term, _PRODUCT))
                return _Written(summed(morph, weighted), _SIGN, True)
            case tree.OtherTrait(_, species, _):
                return _Written(self._named(node, mi(self.morphs[species])), _ATOM)
            case tree.Driver():
                return _Written(row(self._named(node), bracketed(mi("t"))), _POWER)
        return _Written(self._named(node), _ATOM)

    def _named(self, node: tree.Node, *morph: Markup) -> Markup:
        model = self.model
        match node:
            case tree.LinkParameter(name):
                return indexed(name, link())
            case tree.Parameter(name, at):
                per = "patch" if model.parameters[name].ndim else None
            case tree.Driver(name, at):
                per = "patch"
            case tree.Density(population, at):
                owner = next(s for s in model.species if s.name == population.partition(".")[0])
                name, per = density_name(model, population), None if owner.shared else "patch"
            case tree.TraitValue(name, at) | tree.OtherTrait(name, _, at):
                per = next(trait.per for trait in model.traits if trait.name == name)
            case _:
                return mi("t")
        if per != "patch":
            return indexed(name, *morph, link()) if per else indexed(name, *morph)
        if isinstance(at, str):
            return indexed(name, *morph, mi(self.here if at == "here" else "j"))
        return indexed(name, *morph, tag("mtext", model.landscape.patches[at]))
