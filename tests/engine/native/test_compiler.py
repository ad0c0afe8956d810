"""What is compiled, what an edit compiles again, and stopping halfway."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import evodisp
from evodisp._engine.native import Struct, building, compiler, machine
from evodisp._engine.native.calling import CallableRoutine
from evodisp._engine.native.declarations import CORE

SOURCE = """
class Inner(Struct):
    used: float
    unused: float
class Outer(Struct):
    inner: Inner
STEP = 1.0
def helper(x: float) -> float:
    return 2 * x
def caller(outer: Outer) -> float:
    return helper(outer.inner.used) + STEP
"""


def define(source):
    scope = {"Struct": Struct, "__name__": "example"}
    exec(source, scope)
    scope["helper"] = CallableRoutine(scope["helper"], exported=False)
    return CallableRoutine(scope["caller"], exported=True), scope


@pytest.mark.parametrize(
    ("old", "new", "again"),
    [
        ("+ STEP", "- STEP", True),
        ("STEP = 1.0", "STEP = 2.0", True),
        ("x: float", "x: int", True),
        ("    used: float", "    used: int", True),
        ("    used: float", "    first: int\n    used: float", True),
        ("unused: float", "unused: int", False),
        ("2 * x", "3 * x", False),
        ("+ STEP", "+ STEP  # a comment", False),
    ],
)
def test_a_routine_is_translated_again_only_after_an_edit_that_changes_it(old, new, again):
    before, after = (define(source)[0] for source in (SOURCE, SOURCE.replace(old, new)))
    assert (compiler.assembly_name(before) != compiler.assembly_name(after)) == again


def test_an_edit_to_an_inlined_routine_reaches_its_caller_in_another_module():
    def compiled(source):
        caller, scope = define(source)
        scope["helper"].function.__module__ = "elsewhere"
        (unit,) = compiler.units({one: compiler.assembly(one) for one in (caller, scope["helper"])})
        program = machine.Program([unit.object_code()])
        caller.address = program.address(caller.symbol)
        return unit.name, caller(scope["Outer"](inner=scope["Inner"](used=5.0)))

    names, answers = zip(compiled(SOURCE), compiled(SOURCE.replace("2 * x", "3 * x")), strict=True)
    assert answers == (11.0, 16.0) and names[0] != names[1]


def test_a_routine_that_can_raise_is_refused_by_name():
    def counts(step: int) -> int:
        return len(range(0, 9, step))

    routine = CallableRoutine(counts, exported=True)
    (unit,) = compiler.units({routine: compiler.assembly(routine)})
    with pytest.raises(RuntimeError, match=r"counts.*can raise"):
        unit.object_code()


def test_a_plain_run_loads_one_library_of_several_and_no_numba(python):
    evodisp.find_equilibrium("travel-loss")
    script = (
        "import sys, evodisp; from evodisp._engine.native import library\n"
        "evodisp.evolve('travel-loss', replicates=1, mutations=50).compare(workers=1)\n"
        "print(*sorted(name.split('-')[0] for name in library._loaded), 'numba' in sys.modules)"
    )
    assert python("-c", script).stdout.split() == [CORE, "model", "False"]
    assert {entry.library for entry in building.entries()} > {CORE}


@pytest.mark.skipif(os.name == "nt", reason="there a Ctrl-C would reach pytest too")
def test_ctrl_c_stops_the_first_compile_and_all_its_processes(tmp_path):
    settings = {"EVODISP_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"}
    with subprocess.Popen(
        [sys.executable, "-m", "evodisp", "run", "travel-loss"],
        env=os.environ | settings | {"PYTHONPATH": str(Path(evodisp.__file__).parents[1])},
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline().startswith("Compiling the engine.")
        assert "translating routines" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert list(tmp_path.glob("routine-*")) and not list(tmp_path.glob("engine-*"))
