"""The kernels' machine code, against their plain Python and against NumPy."""

import itertools
import math

import numpy as np
import pytest

from evodisp import build_model, find_equilibrium
from evodisp._engine.equations.description import Block
from evodisp._engine.equations.kernels import assembly, kernel_addresses
from evodisp._engine.equations.kernels.derivatives import Sized
from evodisp._engine.equations.kernels.source import plain_kernels
from evodisp._engine.native import plain
from evodisp._model.operators.table import OPERATORS

X, Y = ("input", 0), ("input", 1)


def both_ways(shapes, number, constants, inputs, environment, traits):
    """The values and then the slopes, from machine code and from plain Python."""
    block = Block(form=number, count=len(inputs), constants=constants.ravel())
    block.inputs = inputs.ravel()
    routines = plain_kernels([Sized(*shape) for shape in shapes])
    sizes = (len(inputs), inputs.size)
    for routine, address, size in zip(routines, kernel_addresses(shapes), sizes, strict=True):
        compiled, interpreted = np.full((2, size), 7.0)
        routine.address = address
        routine(block, environment, traits, compiled)
        plain.run(routine, block, environment, traits, interpreted)
        yield compiled, interpreted


def test_every_operation_agrees_with_plain_python_also_at_zero_infinity_and_nan():
    edges = np.array([0.0, 0.5, 1.0, 2.0, -1.0, -2.5, 1e300, math.inf, -math.inf, math.nan])
    forms = [(name, *(X, Y)[: entry.arity]) for name, entry in OPERATORS.items()]
    shapes = (*((form, 0, 1, len(form) - 2) for form in forms), (("^", X, ("whole", 2)), 0, 1, 0))
    for number, (form, _, *widths) in enumerate(shapes):
        inputs = np.array(list(itertools.product(range(len(edges)), repeat=sum(widths))))
        for compiled, interpreted in both_ways(shapes, number, np.empty(0), inputs, edges, edges):
            np.testing.assert_allclose(compiled, interpreted, rtol=1e-15, err_msg=str(form))


def sum_of_terms(first, stop):
    """Of c[k] * sin(x[k % 3] * x[3]), in halves."""
    if stop - first == 1:
        return ("*", ("constant", first), ("sin", ("*", ("input", first % 3), ("input", 3))))
    middle = (first + stop) // 2
    return ("+", sum_of_terms(first, middle), sum_of_terms(middle, stop))


def test_an_expression_cut_into_pieces_has_the_values_and_slopes_of_the_whole():
    terms, random = 150, np.random.default_rng(0)
    shapes = ((("tanh", sum_of_terms(0, terms)), terms, 3, 1),)
    constants, environment = random.normal(0, 0.1, (2, terms)), random.normal(size=6)
    inputs, traits = np.array([[0, 1, 2, 1], [5, 4, 3, 0]]), np.array([0.3, 0.8])
    values, slopes = both_ways(shapes, 0, constants, inputs, environment, traits)
    x, trait = environment[inputs[:, :3]], traits[inputs[:, 3:]]
    weights = constants.reshape(2, -1, 3).sum(axis=1)
    value = np.tanh((weights * np.sin(x * trait)).sum(axis=1))
    inner = (1 - value**2)[:, None] * weights * np.cos(x * trait)
    slope = np.column_stack([inner * trait, (inner * x).sum(axis=1)]).ravel()
    for ours, wanted in ((values, value), (slopes, slope)):
        np.testing.assert_allclose(ours, [wanted, wanted], rtol=1e-12)


def test_the_modules_that_are_compiled_do_not_grow_with_an_expression():
    def longest(terms):
        _, *pieces = assembly.modules([Sized(sum_of_terms(0, terms), terms, 3, 1)])
        return max(module.count("\n") for module in pieces)

    assert longest(2048) < 1.2 * longest(512)


def test_a_growth_of_two_hundred_terms_has_its_known_equilibrium():
    terms = " - ".join(f"{k}*N/(1 + N)" for k in range(1, 201))
    model = build_model(
        landscape={"patches": 1}, species={"N": {"growth": f"6700 - {terms}", "initial": 1}}
    )
    assert find_equilibrium(model).densities["N"] == pytest.approx([0.5])
