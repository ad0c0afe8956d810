"""Every sign and function of expressions, with all that evodisp knows of it.

Values, slopes and bounds are written once, in NumPy. The engine compiles the same formulas, by
calling them with symbols in place of arrays. So they choose with `np.where`, never with `if`, and
otherwise use arithmetic, comparisons, `&`, `|`, `np.minimum`, `np.maximum` and those functions of
NumPy that Python's `math` has too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._model.operators import bounds, signs
from evodisp._model.operators.bounds import Bounds
from evodisp._model.operators.signs import Signs


class Binding(IntEnum):
    """How tightly a sign holds its operands, from the loosest. A name or a call is an atom."""

    SUM = 0
    PRODUCT = 1
    SIGN = 2
    POWER = 3
    ATOM = 4


class Undefined(NamedTuple):
    """One way in which an operator can fail to have a value."""

    where: Callable[..., Mask]  # of the operands; false where one that it needs is NaN
    deed: str  # for a message, with {} for the operand that is at fault
    operand: int = 0  # the position of that operand


@dataclass(frozen=True)
class Operator:
    name: str  # as it is written in a model, and in a tree
    value: Callable[..., Floats]
    # For each operand, the derivative with respect to it, from the operands and then the value.
    # On a corner it is the mean of the two sides, and at the foot of a root it is 0.
    slopes: tuple[Callable[..., Floats | float], ...]
    bounds: Callable[..., Bounds]
    # A formula of the operands that changes sign where the slope jumps.
    corner: Callable[..., Floats] | None = None
    undefined: tuple[Undefined, ...] = ()
    # Whether the slope may be infinite where the first operand is 0. It is given each operand that
    # is written as a number, and NaN for any other.
    is_root: Callable[..., bool] = lambda *_: False
    # With these, a large model may be proved to have one attractor, which saves a search.
    signs: Callable[..., Signs] = signs.of_any
    # What it can make of operands that change smoothly with time.
    in_time: Literal["nothing new", "waves", "pulses"] = "pulses"

    binding: Binding = Binding.ATOM  # that of a function, unless it is written as a sign
    takes_more: bool = False  # whether f(a, b, c) may be written for f(f(a, b), c)
    is_internal: bool = False  # whether evodisp alone uses it, and no model can
    xppaut: str = ""  # a call with {0}, {1} for the operands, where XPPAUT lacks the name
    mathml_element: str = ""  # one that encloses the operand, in place of the name
    mathml_brackets: str = ""  # two that enclose the operand, in place of the name

    @property
    def arity(self) -> int:
        """The number of its operands."""
        return len(self.slopes)


def _lead(x: Floats, y: Floats) -> Floats:
    """1 where x is the larger, 0 where it is the smaller, and 1/2 where they are equal.

    At an ideal free distribution max(x, 0) and max(-x, 0) both sit on their corner, and only
    halves add up to the derivative of their smooth difference.
    """
    return np.where(x > y, 1.0, np.where(x < y, 0.0, 0.5))


_ENTRIES = (
    Operator(
        "+",
        np.add,
        slopes=(lambda *_: 1.0, lambda *_: 1.0),
        bounds=bounds.rising(np.add),
        signs=signs.of_sum,
        in_time="nothing new",
        binding=Binding.SUM,
    ),
    Operator(
        "-",
        np.subtract,
        slopes=(lambda *_: 1.0, lambda *_: -1.0),
        bounds=lambda x, y: (x[0] - y[1], x[1] - y[0]),
        signs=lambda x, y: signs.of_sum(x, signs.of_negative(y)),
        in_time="nothing new",
        binding=Binding.SUM,
    ),
    Operator(
        "*",
        np.multiply,
        slopes=(lambda x, y, value: y, lambda x, y, value: x),
        bounds=bounds.product,
        signs=signs.of_product,
        in_time="nothing new",
        binding=Binding.PRODUCT,
    ),
    Operator(
        "/",
        np.divide,
        slopes=(lambda x, y, value: 1 / y, lambda x, y, value: -value / y),
        bounds=bounds.quotient,
        undefined=(Undefined(lambda x, y: y == 0, "divides by {}", operand=1),),
        signs=signs.of_quotient,
        binding=Binding.PRODUCT,
    ),
    Operator(
        "share",  # see `as_simulated`
        lambda x, y: np.where(x == 0, 0.0, x / y),
        slopes=(
            lambda x, y, value: np.where(y == 0, 0.0, 1 / y),
            lambda x, y, value: np.where(y == 0, 0.0, -value / y),
        ),
        bounds=bounds.quotient,
        is_internal=True,
    ),
    Operator(
        "^",
        np.power,
        slopes=(
            lambda x, y, value: np.where((x == 0) & (y < 1), 0.0, y * x ** (y - 1)),
            lambda x, y, value: np.where(x > 0, value * np.log(x), 0.0),
        ),
        bounds=bounds.power,
        undefined=(
            Undefined(lambda x, y: (x == 0) & (y < 0), "raises {} to a negative power"),
            Undefined(lambda x, y: (x < 0) & (y > np.floor(y)), "raises {} to a fractional power"),
        ),
        is_root=lambda x, y: not y >= 1,
        signs=signs.of_power,
        binding=Binding.POWER,
    ),
    Operator(
        "square",  # the engine's x^2, whose bounds are quicker to find than a power's
        lambda x: x * x,
        slopes=(lambda x, value: 2 * x,),
        bounds=bounds.rising_with_size(lambda x: x * x),
        is_internal=True,
    ),
    Operator(
        "neg",
        np.negative,
        slopes=(lambda *_: -1.0,),
        bounds=lambda x: (-x[1], -x[0]),
        signs=signs.of_negative,
        in_time="nothing new",
        binding=Binding.SIGN,
    ),
    Operator(
        "exp",
        np.exp,
        slopes=(lambda x, value: value,),
        bounds=bounds.rising(np.exp),
        signs=lambda x: Signs(signs.POSITIVE, x.slope),
    ),
    Operator(
        "log",
        np.log,
        slopes=(lambda x, value: 1 / x,),
        bounds=bounds.rising_from_zero(np.log),
        undefined=(Undefined(lambda x: x <= 0, "takes the logarithm of {}"),),
        signs=lambda x: Signs(signs.UNKNOWN, signs.of_root(x).slope),
        xppaut="ln({0})",
    ),
    Operator(
        "sqrt",
        np.sqrt,
        slopes=(lambda x, value: np.where(value > 0, 0.5 / value, 0.0),),
        bounds=bounds.rising_from_zero(np.sqrt),
        undefined=(Undefined(lambda x: x < 0, "takes the square root of {}"),),
        is_root=lambda x: True,
        signs=signs.of_root,
        mathml_element="msqrt",
    ),
    Operator(
        "abs",
        np.abs,
        slopes=(lambda x, value: np.where(x > 0, 1.0, np.where(x < 0, -1.0, 0.0)),),
        bounds=bounds.size,
        corner=lambda x: x,
        mathml_brackets="||",
    ),
    Operator(
        "min",
        np.minimum,
        slopes=(lambda x, y, value: 1 - _lead(x, y), lambda x, y, value: _lead(x, y)),
        bounds=bounds.rising(np.minimum),
        corner=np.subtract,
        takes_more=True,
    ),
    Operator(
        "max",
        np.maximum,
        slopes=(lambda x, y, value: _lead(x, y), lambda x, y, value: 1 - _lead(x, y)),
        bounds=bounds.rising(np.maximum),
        corner=np.subtract,
        takes_more=True,
    ),
    Operator(
        "sin",
        np.sin,
        slopes=(lambda x, value: np.cos(x),),
        bounds=bounds.wave(np.sin, crest=np.pi / 2),
        in_time="waves",
    ),
    Operator(
        "cos",
        np.cos,
        slopes=(lambda x, value: -np.sin(x),),
        bounds=bounds.wave(np.cos, crest=0.0),
        in_time="waves",
    ),
    Operator(
        "tanh",
        np.tanh,
        slopes=(lambda x, value: 1 - value * value,),
        bounds=bounds.rising(np.tanh),
    ),
)
OPERATORS = {entry.name: entry for entry in _ENTRIES}


def function_names() -> list[str]:
    """The functions that a model can call."""
    calls = (entry for entry in OPERATORS.values() if entry.binding == Binding.ATOM)
    return [entry.name for entry in calls if not entry.is_internal]


def as_simulated(operator: Operator) -> Operator:
    """In a simulation 0/0 is 0: attraction such as there.N/sum(N) moves nobody once N is gone."""
    return OPERATORS["share"] if operator.name == "/" else operator
