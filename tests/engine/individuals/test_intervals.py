import numpy as np
import pytest

from evodisp._engine.individuals.intervals import Intervals, program_of, run_program
from evodisp._engine.native import plain
from evodisp._model.operators.table import OPERATORS

X, Y = ("input", 0), ("input", 1)
CONSTANTS = np.array([3.0, 4.0, -1.0, -2.0, 0.5])
FORMS = [
    *((name, *(X, Y)[: entry.arity]) for name, entry in OPERATORS.items()),
    *(("^", X, ("constant", k)) for k in range(len(CONSTANTS))),
    ("^", ("-", X, Y), ("whole", 2)),
]


def values_of(form, inputs):
    kind, *operands = form
    if kind in ("input", "constant", "whole"):
        return {"input": inputs, "constant": CONSTANTS, "whole": range(3)}[kind][operands[0]]
    return OPERATORS[kind].value(*(values_of(operand, inputs) for operand in operands))


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_bounds_hold_every_value_and_finite_ones_are_close(form):
    random, program = np.random.default_rng(1), np.array(program_of(form))
    stack = Intervals(low=np.zeros(4), high=np.zeros(4))
    shares = np.array(np.meshgrid(*[np.linspace(0, 1, 41)] * 2)).reshape(2, -1)
    for _ in range(60):
        lows, highs = np.sort(random.uniform(-5, 5, (2, 2)) * (random.random((2, 2)) > 0.1), axis=0)
        known = Intervals(low=lows, high=highs)
        low, high = plain.run(run_program, program, CONSTANTS, np.arange(2), known, stack)
        with np.errstate(all="ignore"):
            values = values_of(form, lows[:, None] + shares * (highs - lows)[:, None])
        if len(values := values[np.isfinite(values)]):
            slack = 1e-9 * abs(values).max()
            assert low - slack <= values.min() and values.max() <= high + slack
            if np.isfinite(high - low) and form[0] not in ("log", "sqrt"):
                assert high - low <= 1.3 * np.ptp(values) + 0.5
