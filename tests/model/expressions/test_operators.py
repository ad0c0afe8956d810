"""Every back end is held to every entry in the table of operators.

Two functions that evodisp lacks are added here, each by one entry, and must pass the same tests.
"""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from islands import best_dispersal, islands, only_strategy
from reference.expressions import OPERATIONS

from evodisp import InputError, build_model, export_xppaut, find_equilibrium
from evodisp._engine.equations.description import Block
from evodisp._engine.equations.kernels import kernel_addresses
from evodisp._engine.equations.kernels.derivatives import Sized
from evodisp._engine.equations.kernels.source import define, plain_kernels
from evodisp._engine.individuals import intervals
from evodisp._engine.native import cache, compiler, machine, plain
from evodisp._engine.native.calling import CallableRoutine
from evodisp._model.expressions import tree
from evodisp._model.expressions.printing import expression_text
from evodisp._model.forcing.signals import signal_of
from evodisp._model.forcing.timetable import timetable
from evodisp._model.operators import bounds, table
from evodisp._model.operators.signs import Signs
from evodisp._model.operators.table import OPERATORS, Binding, Operator, Undefined
from evodisp._model.probe import Probe
from evodisp._theory.kin.patch import IMAGINARY, complex_step
from evodisp._theory.selection.space import TraitSpace
from evodisp._theory.selection.surfaces import Surfaces
from evodisp._views.report import mathml

NORM = Operator(
    "norm",
    np.hypot,
    slopes=(
        lambda x, y, value: np.where(value > 0, x / value, 0.0),
        lambda x, y, value: np.where(value > 0, y / value, 0.0),
    ),
    bounds=bounds.rising_with_size(np.hypot),
    xppaut="sqrt(({0})^2+({1})^2)",
)
EXCESS = Operator(
    "excess",  # the logarithm of x, where that is positive
    lambda x: np.maximum(0.0, np.log(x)),
    slopes=(lambda x, value: np.where(x > 1, 1 / x, np.where(x < 1, 0.0, 0.5)),),
    bounds=bounds.rising_from_zero(lambda x: np.maximum(0.0, np.log(x))),
    corner=lambda x: x - 1,
    undefined=(Undefined(lambda x: x < 0, "takes the excess of {}"),),
    xppaut="max(ln({0}),0)",
)
RELEASED = list(OPERATORS.values())
ENTRIES = [*RELEASED, NORM, EXCESS]
WRITTEN = [entry for entry in ENTRIES if not entry.is_internal]
GRID = [-2.5, -2.0, -1.0, 0.0, 0.5, 1.0, 2.0, 3.0]  # with every corner and pole
STEP = 1e-6


def each(entries):
    return pytest.mark.parametrize("entry", entries, ids=lambda entry: entry.name)


@pytest.fixture(scope="module", autouse=True)
def new_functions():
    with pytest.MonkeyPatch.context() as patch:
        for entry in NORM, EXCESS:
            patch.setitem(OPERATORS, entry.name, entry)
        yield


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    with np.errstate(all="ignore"):
        yield


def written(entry, *operands):
    operands = [f"({operand})" for operand in operands[: entry.arity]]
    if entry.binding == Binding.ATOM:
        return f"{entry.name}({', '.join(operands)})"
    return f"-{operands[0]}" if entry.binding == Binding.SIGN else entry.name.join(operands)


def model_of(growth="1 - N", patches=1, **keys):
    species = {"N": {"growth": growth, "initial": 1}}
    return build_model(landscape={"patches": patches}, species=species, **keys)


def growth_of(model):
    return model.species[0].stages[0].growth


def grid_of(entry):
    """Operand by point."""
    return np.array(list(itertools.product(GRID, repeat=entry.arity))).T


def slopes_of(entry, points):
    value = entry.value(*points)
    return np.array([slope(*points, value) + 0 * value for slope in entry.slopes])


def differences(entry, points, step):
    """Operand by point: the slopes from one side."""
    nudges = step * np.eye(entry.arity)[:, :, None]
    return np.array([entry.value(*points + one) - entry.value(*points) for one in nudges]) / step


def form_of(entry):
    return (entry.name, *(("input", k) for k in range(entry.arity)))


# What an entry says must be true of its value.


@each([entry for entry in RELEASED if not entry.is_internal])
def test_the_value_is_that_of_the_reference(entry):
    points = grid_of(entry)
    np.testing.assert_array_equal(entry.value(*points), OPERATIONS[entry.name](*points))


@each(ENTRIES)
def test_slopes_are_the_mean_of_the_differences_to_either_side(entry):
    points = grid_of(entry)
    mean = (differences(entry, points, STEP) + differences(entry, points, -STEP)) / 2
    compared = abs(mean) < 100  # and so neither undefined nor on a pole
    assert compared.sum() > 3
    np.testing.assert_allclose(slopes_of(entry, points)[compared], mean[compared], atol=1e-6)


@each([entry for entry in WRITTEN if entry is not NORM])  # the tip of a cone is no surface
def test_the_slope_jumps_where_the_corner_is_said_to_be_and_nowhere_else(entry):
    points = grid_of(entry)
    jump = abs(differences(entry, points, STEP) - differences(entry, points, -STEP))
    jumps = ((jump > 0.01) & (jump < 100)).any(axis=0)
    assert (jumps == (entry.corner(*points) == 0 if entry.corner else False)).all()


@each(WRITTEN)
def test_a_slope_that_is_infinite_at_zero_is_known_and_is_given_as_zero(entry):
    for rest in itertools.product(GRID[4:], repeat=entry.arity - 1):
        point = np.array([0.0, *rest])[:, None]
        is_steep = 100 < abs(differences(entry, point, STEP)[0, 0]) < np.inf
        node = tree.Apply(entry.name, (tree.TraitValue("m"), *map(tree.Number, rest)))
        assert tree.traits_under_roots(node) == ({"m"} if is_steep else set())
        assert not is_steep or slopes_of(entry, point)[0, 0] == 0


@each(ENTRIES)
def test_the_rules_of_signs_claim_nothing_false(entry):
    points = grid_of(entry)
    value, slopes = entry.value(*points), slopes_of(entry, points)
    for trends in itertools.product([-1.0, 0.0, 1.0], repeat=entry.arity):
        claimed = entry.signs(*map(Signs, np.sign(points), np.array(trends)))
        for claim, truth in zip(claimed, (value, trends @ slopes), strict=True):
            assert ((claim == np.sign(truth)) | np.isnan(claim) | ~np.isfinite(value)).all()


# Each back end must agree with the entry.


@each(WRITTEN)
def test_a_model_gets_the_value_or_is_refused_with_the_cause(entry):
    for point in grid_of(entry).T:
        parameters = {"x": written(entry, *point.tolist())}
        deeds = [one.deed for one in entry.undefined if one.where(*point)]
        if deeds:
            with pytest.raises(InputError, match=deeds[0].format(".*")):
                model_of(parameters=parameters)
        else:
            assert model_of(parameters=parameters).parameters["x"] == entry.value(*point)


@each(ENTRIES)
def test_the_kernels_give_the_value_and_slopes_compiled_and_as_plain_python(entry):
    shapes = tuple((form_of(one), 0, one.arity, 0) for one in ENTRIES)
    points = grid_of(entry)
    points = points[:, np.isfinite(entry.value(*points))]
    block = Block(form=ENTRIES.index(entry), count=points.shape[1], inputs=np.arange(points.size))
    routines = plain_kernels([Sized(*shape) for shape in shapes])
    expected = entry.value(*points), slopes_of(entry, points).T.ravel()
    for routine, address, wanted in zip(routines, kernel_addresses(shapes), expected, strict=True):
        compiled, interpreted = np.empty((2, len(wanted)))
        routine.address = address
        routine(block, points.T.ravel(), np.empty(0), compiled)
        plain.run(routine, block, points.T.ravel(), np.empty(0), interpreted)
        np.testing.assert_allclose([compiled, interpreted], [wanted, wanted], rtol=1e-13)


@each(ENTRIES)
def test_kin_theory_has_the_engines_slopes_also_on_corners(entry):
    simulated, points = table.as_simulated(entry), grid_of(entry)
    points = points[:, np.isfinite(simulated.value(*points))]
    for k, wanted in enumerate(slopes_of(simulated, points)):
        operands = list(points)
        operands[k] = operands[k] + 1j * IMAGINARY
        result = complex_step(entry, operands)
        np.testing.assert_array_equal(result.real, simulated.value(*points))
        np.testing.assert_allclose(result.imag / IMAGINARY, wanted, rtol=1e-13)


@pytest.fixture(scope="module")
def compiled_bounds(new_functions):
    """The routine that individuals use, written and compiled again with the new entries."""
    apply = CallableRoutine(intervals._write_routines()[1], exported=False)
    heading = "def bound(code: int, lows: Vector, highs: Vector) -> None:"
    (bound,) = define(
        intervals.__name__, [heading, " lows[0], highs[0] = apply(code, lows, highs, 0)"]
    )
    bound.__globals__["apply"] = apply
    routine = CallableRoutine(bound, exported=True)
    (unit,) = compiler.units({one: compiler.assembly(one) for one in (routine, apply)})
    program = machine.Program([unit.object_code()])
    routine.address = program.address(routine.symbol)
    yield routine


@each(ENTRIES)
def test_bounds_hold_every_value_in_numpy_and_compiled(entry, compiled_bounds):
    spans = list(itertools.combinations_with_replacement([*GRID, 7.0], 2))
    boxes = np.array(list(itertools.product(spans, repeat=entry.arity)))  # box, operand, end
    shares = np.array(list(itertools.product(np.linspace(0, 1, 13), repeat=entry.arity))).T
    low, high = entry.bounds(*boxes.transpose(1, 2, 0))
    code = intervals.program_of(form_of(entry))[-2]
    for box, wanted in zip(boxes, np.column_stack([low, high]), strict=True):
        lows, highs = box.T.copy()
        values = entry.value(*lows[:, None] + (highs - lows)[:, None] * shares)
        values = values[np.isfinite(values)]
        slack = 1e-12 * abs(values)
        assert ((wanted[0] - slack <= values) & (values <= wanted[1] + slack)).all(), box
        compiled_bounds(code, lows, highs)
        if len(values):
            assert [lows[0], highs[0]] == pytest.approx(wanted.tolist(), rel=1e-13), box


@each(WRITTEN)
def test_forcing_has_the_values_and_bounds_them_between_two_times(entry):
    model = model_of(written(entry, "1.5 + sin(t)", "2 + cos(t)"), period="2*pi")
    signal = signal_of(growth_of(model), Probe(model._definition, model.parameters), None)
    times = np.linspace(0, 6, 600)
    values = entry.value(*[1.5 + np.sin(times), 2 + np.cos(times)][: entry.arity])
    np.testing.assert_array_equal(signal.at(times)[:, 0], values)
    stretches, values = times.reshape(-1, 30), values.reshape(-1, 30)
    low, high = signal.between(stretches[:, 0], stretches[:, -1])
    assert (low <= values + 1e-12).all() and (values <= high + 1e-12).all()
    assert (high - low).max() < np.ptp(values) / 2


@each([entry for entry in WRITTEN if entry.corner])
def test_a_corner_stops_the_integrator_and_is_a_kink_of_selection(entry):
    # Each corner is met where the first operand is 0 or 1.
    level = next(x for x in (0.0, 1.0) if entry.corner(*[x] * entry.arity) == 0)
    seasonal = model_of(written(entry, f"{level} + (cos(t) - 0.5)/2", level), period="2*pi")
    assert abs(timetable(seasonal).stops - np.pi / 3).min() < 1e-12
    traits = {"m": {"species": "N", "initial": 0.1, "max": 1, "scale": "linear"}}
    model = model_of(f"1 - N + {written(entry, f'{level} + m - 0.3', level)}", traits=traits)
    space = TraitSpace(model)
    levels = Surfaces(model, space, model.species[0]).levels(space.position(np.array([0.3])))
    assert levels.tolist() == [[pytest.approx(0, abs=1e-12)]]


@each(WRITTEN)
def test_the_text_reads_back_and_the_mathml_shows_the_operator(entry):
    model = model_of(written(entry, "1 + N", "3 - N"))
    node = growth_of(model)
    assert node.operator is entry
    assert growth_of(model_of(expression_text(node, model.landscape.patches))) == node
    left = mathml.mi("g")
    markups = [
        mathml.equation(left, tree.Apply(one.name, node.arguments), model)
        for one in WRITTEN
        if one.arity == entry.arity
    ]
    markup = mathml.equation(left, node, model)
    assert markups.count(markup) == 1
    assert re.findall("<mn>(.)</mn>", markup) == ["1", "3"][: entry.arity]


@pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")
@each(WRITTEN)
def test_xppaut_gets_the_value(entry, tmp_path):
    # The density comes to rest at the operator's value, plus 3.
    model = model_of(f"3 + {written(entry, 'a + 0.5', 'a - 0.25')} - N", parameters={"a": 1.0})
    export_xppaut(model, tmp_path / "model.ode")
    command = ["xppaut", "model.ode", "-silent"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, timeout=60)
    wanted = 3 + entry.value(*[1.5, 0.75][: entry.arity])
    assert np.loadtxt(tmp_path / "output.dat")[-1, 1] == pytest.approx(wanted, rel=1e-5)


@each([entry for entry in RELEASED if not entry.is_internal and entry.binding != Binding.SIGN])
def test_the_manual_lists_it(entry):
    page = (Path(__file__).parents[3] / "docs" / "model-file.md").read_text("utf-8")
    section = page.partition("\n## Expressions\n")[2].partition("\n#")[0]
    spellings = " ".join(row.split("|")[1] for row in section.splitlines() if row[:1] == "|")
    assert entry.name in re.split(r"[`\s(]", spellings)


# A new function, as a user meets it.


def test_a_new_function_gives_the_right_equilibrium_and_the_right_ess_among_kin():
    model = model_of("5 - norm(N, 3) + excess(N/8)")
    assert find_equilibrium(model).densities["N"] == pytest.approx([4])
    species = {"growth": 1, "sites": 4, "moves": [{"rate": "norm(0.6*d, 0.8*d)", "loss": 0.2}]}
    strategy = only_strategy(islands(species, {"d": {"initial": 0.1, "max": 0.9}}))
    assert strategy.traits["d"] == pytest.approx(best_dispersal(4, 0.2), abs=1e-8)


def test_a_new_function_takes_no_name_from_a_model():
    model = build_model(
        landscape={"patches": 1},
        parameters={"norm": 3, "share": 1, "square": 1, "x": "norm(norm, 4)*share*square"},
        species={"excess": {"growth": "x - excess", "initial": 1}},
    )
    assert find_equilibrium(model).densities["excess"] == pytest.approx([5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("norm(1)", "norm takes 2 arguments, not 1"),
        ("norm", r"norm is a function. Write norm\("),
        ("share(1, 2)", "share is not a function"),
        ("neg(1)", "neg is not a function"),
    ],
)
def test_a_misused_function_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        model_of(text)


def test_an_edit_to_the_table_renames_all_machine_code(tmp_path, monkeypatch):
    assert Path(table.__file__).parent == cache._OPERATORS
    names = set()
    for edit in ("first", "second"):
        folder = shutil.copytree(Path(table.__file__).parent, tmp_path / edit)
        with (folder / "table.py").open("a") as file:
            file.write(f"# {edit}")
        monkeypatch.setattr(cache, "_OPERATORS", folder)
        names |= {cache.engine_name("individuals"), cache.model_name("a form")}
    assert len(names) == 4
