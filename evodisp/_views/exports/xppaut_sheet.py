"""What an .ode file may hold: XPPAUT's names, formulas and limits, as found with version 6.11."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from functools import partial, reduce

from evodisp._model.expressions.printing import Text
from evodisp._model.operators.table import OPERATORS, Binding, Operator

MOST_PARAMETERS = 290
MOST_QUANTITIES = 1940  # variables and fixed quantities together
_LONGEST_NAME = 9
# A line may have 1,024 characters and 1,024 tokens, and each number takes three tokens.
_LONGEST_FORMULA = 400
_LONGEST_COMMENT, _COMMENT_WIDTH = 20_000, 96  # characters, in all and in a line

_RESERVED = """
    abs acos asin atan atan2 besseli besselis besselj bessely ceil cos cosh del_shft delay else
    end erf erfc exp flr heav hom_bcs if ishift lgamma ln log log10 max min mod mouse_vx mouse_vy
    mouse_x mouse_y normal not nxxqq of pi poisson ran set shift sign sin sinh sqrt start sum t
    tan tanh then
"""
_NUMBERED = re.compile(r"arg\d+|c___\d+")


class TooLarge(Exception):
    """The sheet has no room for one more name."""


def number(value: float) -> Text:
    text = repr(float(value)).removesuffix(".0")
    return Text(f"({text})" if text.startswith("-") else text)


def comment(text: str) -> list[str]:
    # XPPAUT joins lines and expands arrays before it looks for comments.
    plain = _in_ascii(text[:_LONGEST_COMMENT]).translate(str.maketrans("[]{}\\#%", "()()/  "))
    return [f"# {line}" for line in textwrap.wrap(re.sub(r"[^ -~]", " ", plain), _COMMENT_WIDTH)]


class Sheet:
    """The declarations of a file, each under a name that is legal and unique in any letter case."""

    def __init__(self) -> None:
        self.parameters: list[str] = []
        self.fixed: list[str] = []  # in the order in which they must be worked out
        self.renamed: list[str] = []
        self._taken = set(_RESERVED.split())
        self._quantities = self._parts = 0

    def parameter(self, name: str, suffix: str, value: float) -> Text:
        if len(self.parameters) == MOST_PARAMETERS:
            raise TooLarge
        legal = self._claim(name, suffix)
        self.parameters.append(f"par {legal}={number(value).text.strip('()')}")
        return Text(legal)

    def variable(self, name: str, suffix: str) -> Text:
        self._quantities += 1
        if self._quantities > MOST_QUANTITIES:
            raise TooLarge
        return Text(self._claim(name, suffix))

    def define(self, name: str, suffix: str, formula: Text) -> Text:
        quantity = self.variable(name, suffix)
        self.fixed.append(f"{quantity.text}={formula.text}")
        return quantity

    def part(self, formula: Text) -> Text:
        """A name for a formula that the model does not name."""
        self._parts += 1
        return self.define("part", str(self._parts), formula)

    def apply(self, operation: str, *operands: Text) -> Text:
        parts = list(operands)
        while len((formula := _applied(OPERATORS[operation], parts)).text) > _LONGEST_FORMULA:
            longest = max(range(len(parts)), key=lambda k: len(parts[k].text))
            parts[longest] = self.part(parts[longest])
        return formula

    def total(self, terms: Iterable[Text]) -> Text:
        return reduce(partial(self.apply, "+"), terms)

    def _claim(self, name: str, suffix: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]", "", _in_ascii(name))
        stem = stem if stem[:1].isalpha() else f"x{stem}"
        # A suffix such as _1234_1235 leaves no room for the name.
        ending = suffix if len(suffix) < _LONGEST_NAME - 2 else ""
        legal, attempt = stem[: _LONGEST_NAME - len(ending)] + ending, 1
        while legal.lower() in self._taken or _NUMBERED.fullmatch(legal.lower()):
            attempt += 1
            tail = f"x{attempt}{ending}"
            tail = tail if len(tail) < _LONGEST_NAME else f"x{attempt}"
            legal = stem[: _LONGEST_NAME - len(tail)] + tail
        self._taken.add(legal.lower())
        if legal != name + suffix:
            self.renamed.append(f"{legal} is {name}{suffix}")
        return legal


def _applied(operator: Operator, operands: list[Text]) -> Text:
    binding, first, last = operator.binding, operands[0], operands[-1]
    if binding == Binding.ATOM:
        texts = [operand.text for operand in operands]
        return Text(operator.xppaut.format(*texts) or f"{operator.name}({','.join(texts)})")
    if binding == Binding.SIGN:  # XPPAUT reads a sign only after an opening bracket
        return Text(f"(-{first.bound(Binding.ATOM)})")
    # XPPAUT reads 2^3^2 from the left, and we from the right.
    least = Binding.ATOM if binding == Binding.POWER else binding
    return Text(f"{first.bound(least)}{operator.name}{last.bound(binding + 1)}", binding)


def _in_ascii(text: str) -> str:
    """Greek letters by name, others without their accents, and `?` for the rest."""
    letters = []
    for letter in unicodedata.normalize("NFKD", text):
        words = unicodedata.name(letter, "").split()
        if letter.isascii():
            letters.append(letter)
        elif words[:1] == ["GREEK"] and "LETTER" in words:
            spelt = words[-1].lower().replace("lamda", "lambda")
            letters.append(spelt.title() if "CAPITAL" in words else spelt)
        elif not unicodedata.combining(letter):
            letters.append("?")
    return "".join(letters)
