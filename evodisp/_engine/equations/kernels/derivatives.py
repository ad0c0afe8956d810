"""Straight-line code for an expression and its exact derivatives, by reverse accumulation."""

from dataclasses import dataclass
from typing import NamedTuple

from evodisp._engine.equations.kernels.symbols import Step, Symbol, Tape
from evodisp._model.operators.table import OPERATORS, Operator

# A form is an expression with its data taken out: ("constant", k) and ("input", k) for the k-th
# constant and input, ("whole", 2) for the exponent of a square, ("piece", k) for a part that was
# cut out, or the name of an operator and its operands.
Form = tuple  # of a name, then ints or Forms

_LETTERS = {"constant": "c", "input": "x", "piece": "p"}


class Sized(NamedTuple):
    """A form, and how many numbers it takes at each site."""

    form: Form
    constants: int
    from_environment: int
    from_traits: int

    @property
    def width(self) -> int:
        return self.from_environment + self.from_traits


@dataclass(frozen=True)
class Code:
    """Steps on constants `c0, c1, ...`, inputs `x0, ...` and pieces `p0, ...`."""

    leaves: list[str]  # those of them that it uses
    forward: list[Step]
    value: str  # the name of the result
    backward: list[Step]  # these follow `forward`, and are given a number named `weight`
    slopes: dict[str, str]  # by input or piece: the name of weight times the derivative


def operator_of(form: Form) -> tuple[Operator, Form]:
    """The operator at the top of a form, and its operands."""
    if form[-1] == ("whole", 2):
        return OPERATORS["square"], form[1:2]
    return OPERATORS[form[0]], form[1:]


def differentiate(form: Form) -> Code:
    tape = Tape()
    values: dict[str, Symbol] = {}  # by the name of a leaf or of a node
    nodes: dict[tuple[str, ...], str] = {}  # an operator and its operands' names, to a node's name

    def visit(part: Form) -> str:
        if part[0] in _LETTERS:
            leaf = f"{_LETTERS[part[0]]}{part[1]}"
            values[leaf] = Symbol(leaf, tape)
            return leaf
        operator, parts = operator_of(part)
        operands = list(map(visit, parts))
        node = nodes.setdefault((operator.name, *operands), f"n{len(nodes)}")
        value = operator.value(*(values[operand] for operand in operands))
        assert isinstance(value, Symbol)
        values[node] = value
        return node

    whole = visit(form)
    forward = len(tape.steps)
    weights = {whole: Symbol("weight", tape)}  # the derivatives of the whole, as found so far
    for (name, *operands), node in reversed(nodes.items()):
        known = [values[one] for one in (*operands, node)]
        for operand, slope in zip(operands, OPERATORS[name].slopes, strict=True):
            if not operand.startswith(_LETTERS["constant"]):
                term = weights[node] * slope(*known)
                weights[operand] = weights[operand] + term if operand in weights else term
    leaves = [name for name in values if name[0] in _LETTERS.values()]
    slopes = {leaf: weights[leaf].name for leaf in leaves if leaf in weights}
    return Code(leaves, tape.steps[:forward], values[whole].name, tape.steps[forward:], slopes)


def cut(form: Form, size: int) -> list[Form]:
    """A form as pieces of about this many nodes. Each follows its parts, so the whole is last."""
    pieces: list[Form] = []

    def trim(part: Form) -> tuple[Form, int]:
        if part[0] not in OPERATORS:
            return part, 1
        operands, sizes = zip(*map(trim, part[1:]), strict=True)
        trimmed, nodes = (part[0], *operands), 1 + sum(sizes)
        if nodes < size or part is form:
            return trimmed, nodes
        pieces.append(trimmed)
        return ("piece", len(pieces) - 1), 1

    whole, _ = trim(form)
    return [*pieces, whole]
