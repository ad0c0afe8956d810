"""Straight-line code for an expression and its exact derivatives, by reverse accumulation."""

from dataclasses import dataclass
from typing import NamedTuple

# A form is an expression with its data taken out: ("constant", k) and ("input", k) for the k-th
# constant and input, ("whole", n) for a whole exponent, ("piece", k) for a part that was cut out,
# or an operation and its operands.
Form = tuple  # of a name, then ints or Forms

_LETTERS = {"constant": "c", "input": "x", "piece": "p"}

_VALUES = {
    "+": "{0} + {1}",
    "-": "{0} - {1}",
    "*": "{0} * {1}",
    "/": "{0} / {1}",
    # Attraction such as there.N/sum(N) has nobody to act on once N is gone.
    "share": "0.0 if {0} == 0.0 else {0} / {1}",
    "^": "{0} ** {1}",
    "min": "{0} if {0} < {1} else {1}",
    "max": "{0} if {0} > {1} else {1}",
    "neg": "-{0}",
    "abs": "math.fabs({0})",
    **{name: f"math.{name}({{0}})" for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
}

# Per operand; `value` is the result, and `side` is 1 where the first operand is the larger, 0 where
# it is the smaller and 1/2 on the kink. At an ideal free distribution max(x, 0) and max(-x, 0) both
# sit there, and only halves add up to the derivative of their smooth difference.
_PARTIALS = {
    "+": ("1.0", "1.0"),
    "-": ("1.0", "-1.0"),
    "*": ("{1}", "{0}"),
    "/": ("1.0 / {1}", "-{value} / {1}"),
    "share": ("0.0 if {1} == 0.0 else 1.0 / {1}", "0.0 if {1} == 0.0 else -{value} / {1}"),
    "^": (
        "0.0 if {0} == 0.0 and {1} < 1.0 else {1} * {0} ** ({1} - 1.0)",
        "{value} * math.log({0}) if {0} > 0.0 else 0.0",
    ),
    "min": ("1.0 - {side}", "{side}"),
    "max": ("{side}", "1.0 - {side}"),
    "neg": ("-1.0",),
    "abs": ("1.0 if {0} > 0.0 else -1.0 if {0} < 0.0 else 0.0",),
    "exp": ("{value}",),
    "log": ("1.0 / {0}",),
    "sqrt": ("0.5 / {value} if {value} > 0.0 else 0.0",),
    "sin": ("math.cos({0})",),
    "cos": ("-math.sin({0})",),
    "tanh": ("1.0 - {value} * {value}",),
}
_SIDE = "(1.0 if {0} > {1} else 0.0 if {0} < {1} else 0.5)"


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
    """Python's assignments, on constants `c0, c1, ...`, inputs `x0, ...` and pieces `p0, ...`."""

    leaves: list[str]  # those of them that it uses
    forward: list[str]
    value: str
    # After `forward`, and given `weight`, these leave weight times the derivatives in `dx0, ...`.
    backward: list[str]


def differentiate(form: Form) -> Code:
    leaves: dict[str, None] = {}
    steps: dict[tuple[str, ...], str] = {}  # an operation and its operands' names, to its name

    def visit(part: Form) -> str:
        operation, *operands = part
        if operation == "whole":
            return f"{operands[0]}.0"
        if operation in _LETTERS:
            name = f"{_LETTERS[operation]}{operands[0]}"
            leaves[name] = None
            return name
        step = (operation, *map(visit, operands))
        return steps.setdefault(step, f"v{len(steps)}")

    value = visit(form)
    forward = [f"{name} = {_VALUES[step[0]].format(*step[1:])}" for step, name in steps.items()]
    backward, started = [f"d{value} = weight"], set()
    for (operation, *used), name in reversed(steps.items()):
        side = _SIDE.format(*used) if operation in ("min", "max") else ""
        for operand, partial in zip(used, _PARTIALS[operation], strict=True):
            if operand[0] in "xvp":
                term = f"d{name} * ({partial.format(*used, value=name, side=side)})"
                before = f"d{operand} + " if operand in started else ""
                backward.append(f"d{operand} = {before}{term}")
                started.add(operand)
    return Code(list(leaves), forward, value, backward)


def cut(form: Form, size: int) -> list[Form]:
    """A form as pieces of about this many nodes. Each follows its parts, so the whole is last."""
    pieces: list[Form] = []

    def trim(part: Form) -> tuple[Form, int]:
        if part[0] not in _VALUES:
            return part, 1
        operands, sizes = zip(*map(trim, part[1:]), strict=True)
        trimmed, nodes = (part[0], *operands), 1 + sum(sizes)
        if nodes < size or part is form:
            return trimmed, nodes
        pieces.append(trimmed)
        return ("piece", len(pieces) - 1), 1

    whole, _ = trim(form)
    return [*pieces, whole]
