"""Straight-line code for an expression and its exact derivatives, by reverse accumulation."""

from dataclasses import dataclass

# A form is an expression with its data taken out: ("constant", k) and ("input", k) for the k-th
# constant and input, ("whole", n) for a whole exponent, or an operation and its operands.
Form = tuple  # of a name, then ints or Forms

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
    "abs": "abs({0})",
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


@dataclass(frozen=True)
class Code:
    """Lines that use `c0, c1, ...` for the constants and `x0, x1, ...` for the inputs."""

    forward: list[str]
    value: str
    backward: list[str]  # after `forward`, these leave the derivatives in `dx0, dx1, ...`


def differentiate(form: Form) -> Code:
    names: dict[Form, str] = {}
    steps: list[tuple[str, str, list[str]]] = []

    def visit(part: Form) -> str:
        operation, *operands = part
        if operation in ("constant", "input"):
            return f"{'c' if operation == 'constant' else 'x'}{operands[0]}"
        if operation == "whole":
            return f"{operands[0]}.0"
        if part not in names:
            arguments = [visit(operand) for operand in operands]
            names[part] = f"v{len(steps)}"
            steps.append((names[part], operation, arguments))
        return names[part]

    value = visit(form)
    forward = [f"{name} = {_VALUES[operation].format(*used)}" for name, operation, used in steps]
    backward, started = [f"d{value} = 1.0"], set()
    for name, operation, used in reversed(steps):
        side = _SIDE.format(*used) if operation in ("min", "max") else ""
        for operand, partial in zip(used, _PARTIALS[operation], strict=True):
            if operand[0] in "xv":
                term = f"d{name} * ({partial.format(*used, value=name, side=side)})"
                backward.append(f"d{operand} {'+=' if operand in started else '='} {term}")
                started.add(operand)
    return Code(forward, value, backward)
