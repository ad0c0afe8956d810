"""The parser of expressions: text in, a tree of unresolved names out. Nothing is ever executed."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from evodisp._base.errors import InputError
from evodisp._base.wording import LONGEST_TEXT, shortened, shown, suggestion
from evodisp._model.landscape.lookup import QUOTED
from evodisp._model.operators.table import OPERATORS, function_names

MAX_LENGTH = 100_000  # characters
MAX_DEPTH = 100  # later code recurses over trees
MAX_SIZE = 50_000  # nodes, once `fitness` is written out
# A longer chain of sums or products is regrouped in halves, which keeps its tree shallow.
LONGEST_CHAIN = 16

NAME = re.compile(r"[^\W\d][\w\u0300-\u036f]*")

_SUM, _PRODUCT = ("+", "-"), ("*", "/")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})"
    rf"""|(?P<patch>\[\s*(?:{QUOTED})\s*\]|\[[^\[\]]*\])"""
    r"|(?P<sign>\*\*|[-+*/^(),.])"
    r"|(?P<space>\s+)"
    r"|(?P<other>.)",
    re.DOTALL,
)
# Formulas pasted from a paper or a word processor.
_TYPOGRAPHY = str.maketrans("−–×·⋅∗÷", "--****/")
_HINTS = {
    "[": "Write one patch between the brackets, as in K[2].",
    "%": "For 15%, write 0.15.",
    "=": "Write the right-hand side alone. There are no comparisons; use min or max.",
    **dict.fromkeys("<>", "There are no comparisons; use min or max."),
    **dict.fromkeys("{}", "Group with round brackets."),
}
_OTHER_SPELLINGS = {"ln": "log(x)", "log10": "log(x)/log(10)", "log2": "log(x)/log(2)"}
_OTHER_SPELLINGS |= {"pow": "x^y", "pmin": "min(x, y)", "pmax": "max(x, y)"}


@dataclass(frozen=True)
class Name:
    name: str
    column: int
    side: str | None = None  # "here" or "there"
    patch: str | None = None  # what stands between the square brackets
    owner: str | None = None  # "other" before a trait, or a species before its stage


@dataclass(frozen=True)
class Call:
    operation: str
    arguments: tuple[Syntax, ...]


Syntax = float | Name | Call


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


class MisuseError(Exception):
    """A name cannot be used as it stands. The message lacks the place, which `misread` adds."""


def misread(text: str, place: str, column: int, problem: str) -> InputError:
    """An error at a column of an expression."""
    start = 0 if len(text) <= LONGEST_TEXT else max(0, column - LONGEST_TEXT // 2)
    words = text[start : start + LONGEST_TEXT + 1].split()
    excerpt = ("..." if start else "") + shortened(" ".join(words))
    return InputError(f'{place}, column {column} of "{excerpt}": {problem}')


def stray_dot(name: str) -> str:
    return (
        f"only here, there, other and a species with stages take a dot, not {shortened(name)}. "
        "In a column's name, write _ for a dot."
    )


@lru_cache(maxsize=512)
def parse(text: str, place: str) -> Syntax:
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"{place}: the expression has {len(text):,} characters, and the limit is "
            f"{MAX_LENGTH:,}. Use sum(), or move parts of it to [parameters]."
        )
    if not text.strip():
        raise InputError(f"{place}: the expression is empty. Write a number or a formula.")
    return _Parser(text, place).whole()


class _Parser:
    def __init__(self, text: str, place: str) -> None:
        self.text, self.place = text, place
        self.tokens = [
            _Token(str(found.lastgroup), found.group(), found.start() + 1)
            for found in _TOKEN.finditer(text.translate(_TYPOGRAPHY))
            if found.lastgroup != "space"
        ]
        self.tokens.append(_Token("end", "", len(text) + 1))
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def error(self, token: _Token, problem: str) -> InputError:
        return misread(self.text, self.place, token.column, problem)

    def unexpected(self, wanted: str) -> InputError:
        token = self.next
        if token.kind == "end":
            return self.error(token, f"the expression ends where {wanted} should follow.")
        if token.kind == "other":
            hint = _HINTS.get(token.text, "Expressions hold numbers, names, + - * / ^ and ( ).")
            return self.error(token, f"{shown(token.text)} is not allowed. {hint}")
        hint = ""
        if token.kind == "patch":
            hint = " Square brackets pick a patch, as in K[2]; group with round ones."
        elif token.text == ",":
            hint = " Decimals take a point, as in 0.5."
        elif token.text == "(" or token.kind in ("name", "number"):
            hint = " To multiply, write *."
        return self.error(token, f"found {shown(token.text)} where {wanted} should be.{hint}")

    def whole(self) -> Syntax:
        node = self.chain(_SUM)
        if self.next.text == ")":
            raise self.error(self.next, "this bracket was never opened.")
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return node

    def chain(self, operators: tuple[str, str]) -> Syntax:
        terms = []
        operator = operators[0]
        while True:
            term = self.chain(_PRODUCT) if operators == _SUM else self.signed()
            terms.append((operator, term))
            if self.next.text not in operators:
                return _joined(terms)
            operator = self.take().text

    def signed(self) -> Syntax:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(self.next, f"nested more than {MAX_DEPTH} deep. Simplify it.")
        node: Syntax
        if self.next.text in ("+", "-"):
            sign = self.take().text
            node = self.signed()
            if sign == "-":
                node = -node if isinstance(node, float) else Call("neg", (node,))
        else:
            node = self.atom()
            if self.next.text in ("^", "**"):
                self.take()
                node = Call("^", (node, self.signed()))
        self.depth -= 1
        return node

    def atom(self) -> Syntax:
        token = self.next
        if token.kind == "number":
            value = float(self.take().text)
            if math.isinf(value):
                raise self.error(token, f"{shortened(token.text)} is above the limit of 1.8e308.")
            return value
        if token.text == "(":
            self.take()
            node = self.chain(_SUM)
            self.close(token)
            return node
        if token.kind != "name":
            raise self.unexpected("a number or a name")
        self.take()
        return self.call(token) if self.next.text == "(" else self.name(token)

    def close(self, opening: _Token) -> None:
        if self.next.kind == "end":
            raise self.error(opening, "this bracket is never closed.")
        if self.next.text != ")":
            raise self.unexpected("an operator or a closing bracket")
        self.take()

    def name(self, first: _Token) -> Name:
        side, owner, name = None, None, first.text
        if self.next.text == "." and name in ("here", "there"):
            side, name = name, self.after_dot()
        if self.next.text == "." and self.tokens[self.position + 1].kind == "name":
            owner, name = name, self.after_dot()
        if self.next.text == ".":
            raise self.error(first, stray_dot(name))
        patch = None
        if self.next.kind == "patch":
            token = self.take()
            # From the original text, since a patch's name may hold a dash that is no minus.
            patch = self.text[token.column : token.column + len(token.text) - 2].strip()
            if side:
                raise self.error(first, f"both {side}. and [ ] pick a patch. Keep one of them.")
        return Name(name, first.column, side, patch, owner)

    def after_dot(self) -> str:
        self.take()
        if self.next.kind != "name":
            raise self.unexpected("a name")
        return self.take().text

    def call(self, function: _Token) -> Syntax:
        """A name is a function only before a bracket, so a new one takes no name from a model."""
        name, known = function.text, [*function_names(), "sum", "total"]
        if name not in known:
            other = _OTHER_SPELLINGS.get(name)
            hint = f" Write {other}." if other else suggestion(name, known)
            raise self.error(
                function,
                f"{shortened(name)} is not a function; those are {', '.join(known)}."
                + (hint or " To multiply, write *."),
            )
        opening = self.take()
        arguments = [self.chain(_SUM)]
        while self.next.text == ",":
            self.take()
            arguments.append(self.chain(_SUM))
        self.close(opening)
        operator = OPERATORS.get(name)
        if operator and operator.takes_more:
            if len(arguments) < 2:
                raise self.error(function, f"{name} takes two or more arguments, not one.")
            return _joined([(name, argument) for argument in arguments])
        if name == "total":
            if len(arguments) != 2 or not isinstance(arguments[0], Name):
                raise self.error(
                    function,
                    "total takes a species or stage, and an expression, as in total(N, other.x).",
                )
        elif len(arguments) != (arity := operator.arity if operator else 1):
            wanted = "one argument" if arity == 1 else f"{arity} arguments"
            raise self.error(function, f"{name} takes {wanted}, not {len(arguments)}.")
        return Call(name, tuple(arguments))


def _joined(terms: list[tuple[str, Syntax]]) -> Syntax:
    """The tree of a chain of terms, each with the operator before it (the first's is unused)."""
    if len(terms) <= LONGEST_CHAIN:
        node = terms[0][1]
        for operator, term in terms[1:]:
            node = Call(operator, (node, term))
        return node
    left, right = terms[: len(terms) // 2], terms[len(terms) // 2 :]
    operator = right[0][0]
    if operator == "-":
        right = [("+" if sign == "-" else "-", term) for sign, term in right]
    elif operator == "/":
        # Turning the factors over, as the signs are above, would divide by one that is 0.
        operator, right = "*", [("*", 1.0), *right]
    return Call(operator, (_joined(left), _joined(right)))
