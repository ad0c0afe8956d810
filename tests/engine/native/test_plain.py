"""Under NUMBA_DISABLE_JIT the engine's source runs as plain Python, and gives the same answers."""

import inspect
import itertools
import json
import math
import runpy
from pathlib import Path

import coverage
import numpy as np
import pytest

from evodisp._engine.evolution.contest import resolve_contest
from evodisp._engine.native import Vector, machine, plain
from evodisp._engine.native.calling import CallableRoutine

SCRIPT = Path(__file__).with_name("plain_cases.py")
CASES = runpy.run_path(str(SCRIPT))["CASES"]
INVADE = "import evodisp\nprint(evodisp.invade('travel-loss', {'m21': 0.004}).outcome)\n"


def nearly(text):
    """Not to the last bit, since a compiler may work out a power in another way."""
    return pytest.approx(float(text), rel=1e-7, abs=1e-12, nan_ok=True)


def test_plain_python_gives_the_answers_of_the_compiled_engine(python):
    done = python(SCRIPT, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0, done.stderr
    answers = json.loads(done.stdout)
    assert answers["cycle"]["kind"] == "cycle"
    for name, case in CASES.items():
        compiled = json.loads(json.dumps(case()), parse_float=nearly, parse_constant=nearly)
        assert answers[name] == compiled, name


def arithmetic(x: float, y: float, whole: int, out: Vector) -> None:
    quotient = x
    quotient /= y
    out[0], out[1], out[2], out[3] = quotient, x / y, x**y, x**2
    out[4], out[5], out[6] = math.exp(x), math.expm1(x), math.sqrt(x)
    out[7], out[8], out[9] = math.log(x), math.log1p(x), math.sin(x)
    out[10], out[11], out[12] = 7 / whole, 7 // whole, 7 % whole
    out[13], out[14] = min(x, y), max(x, y)
    out[15] = (out[13] < 1.0) + (out[14] < 1.0)


def test_plain_arithmetic_gives_infinity_and_nan_where_machine_code_does():
    from evodisp._engine.native import compiler

    routine = CallableRoutine(arithmetic, exported=True)
    (unit,) = compiler.units({routine: compiler.assembly(routine)})
    loaded = machine.Program([unit.object_code()])
    routine.address = loaded.address(routine.symbol)
    edges = [0.0, -0.0, 0.5, -1.0, -2.5, 1e300, math.inf, -math.inf, math.nan]
    for arguments in itertools.product(edges, edges, [0, -2]):
        compiled, interpreted = np.empty((2, 16))
        routine(*arguments, compiled)
        plain.run(routine, *arguments, interpreted)
        np.testing.assert_allclose(interpreted, compiled, rtol=1e-15, err_msg=str(arguments))


def test_a_single_routine_can_be_called_without_numba_or_llvmlite(python):
    script = (
        "import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None\n"
        "import numpy as np; from evodisp._engine.linalg.vectors import largest\n"
        "print(repr(largest(np.array([1.0, -3.0]))))\n"
    )
    done = python("-c", script + INVADE, NUMBA_DISABLE_JIT="1")
    assert done.stdout.split() == ["3.0", "replaces"], done.stderr


def test_a_breakpoint_in_the_contest_is_reached_from_invade(python, tmp_path):
    script = tmp_path / "invade.py"
    script.write_text(INVADE)
    commands = [
        f"from {resolve_contest.function.__module__} import resolve_contest",
        "break resolve_contest",
        "continue",
        "where",
        "p f'fitness is {fitness:.4f}'",
        "continue",
        "quit",
    ]
    done = python("-m", "pdb", script, input="\n".join(commands), NUMBA_DISABLE_JIT="1")
    frames = [line for line in done.stdout.splitlines() if line.endswith("()")]
    assert any(frame.endswith(")invade()") for frame in frames), done.stdout + done.stderr
    stop = f"> {inspect.getfile(resolve_contest.function)}("
    assert any(frame.startswith(stop) and frame.endswith(")resolve_contest()") for frame in frames)
    assert "fitness is 0.0128" in done.stdout
    assert "replaces" in done.stdout


def test_coverage_reports_the_lines_of_the_engine_that_ran(python, tmp_path):
    (tmp_path / "invade.py").write_text(INVADE)
    command = ["-m", "coverage", "run", "--source=evodisp._engine", "invade.py"]
    done = python(*command, cwd=tmp_path, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0, done.stderr
    data = coverage.CoverageData(tmp_path / ".coverage")
    data.read()
    lines, first = inspect.getsourcelines(resolve_contest.function)
    last_line = first + len(lines) - 1
    assert last_line in data.lines(inspect.getfile(resolve_contest.function))
