"""The cache's key, the message when compiling fails, and names for a profiler."""

import json
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from evodisp._engine.native import cache, toolchain

ROOT = Path(__file__).parents[3]


def key_of(folder):
    return cache._key.__wrapped__(folder)


def test_the_key_changes_when_a_file_in_a_subfolder_is_edited_or_moved(tmp_path):
    file = tmp_path / "linalg" / "matrix.py"
    file.parent.mkdir()
    file.write_text("LIMIT = 1")
    first = key_of(tmp_path)
    file.write_text("LIMIT = 2")
    edited = key_of(tmp_path)
    file.rename(tmp_path / "matrix.py")
    assert len({first, edited, key_of(tmp_path)}) == 3


@pytest.mark.parametrize("library", ["numba", "llvmlite"])
def test_the_key_changes_with_the_version_of_each_library(library, tmp_path, monkeypatch):
    before, version = key_of(tmp_path), metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: "9" if name == library else version(name))
    assert key_of(tmp_path) != before


def test_the_key_changes_with_the_settings_that_change_the_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = key_of(tmp_path)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "7")
    assert key_of(tmp_path) == before
    monkeypatch.setenv("NUMBA_OPT", "1")
    by_variable = key_of(tmp_path)
    Path(".numba_config.yaml").write_text("loop_vectorize: 0")
    assert len({before, by_variable, key_of(tmp_path)}) == 3


def test_the_versions_that_a_message_names_are_those_that_pip_installs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    named = {name + bounds for name, bounds in toolchain.SUPPORTED.items()}
    assert named <= set(project["dependencies"])


@pytest.mark.parametrize(
    ("broken", "command"), [("numba", "run"), ("numba", "ess"), ("llvmlite", "run")]
)
def test_a_failure_to_compile_names_the_versions_that_work(python, tmp_path, broken, command):
    (tmp_path / f"{broken}.py").write_text("raise ImportError('it is broken')")
    arguments = ["-m", "evodisp", command, "travel-loss"]
    done = python(*arguments, cwd=tmp_path, EVODISP_CACHE_DIR=str(tmp_path), EVODISP_DEBUG="0")
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert "could not be compiled (ImportError: it is broken)" in done.stderr
    for name, bounds in toolchain.SUPPORTED.items():
        assert name + bounds in done.stderr
        assert f"{name} {metadata.version(name)}" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="perf is Linux's")
def test_the_perf_map_gives_routines_and_kernels_their_addresses(python):
    script = (
        "import json, os, evodisp; from evodisp._engine.evolution.contest import resolve_contest\n"
        "evodisp.find_equilibrium('travel-loss')\n"
        "print(json.dumps([os.getpid(), resolve_contest.symbol, resolve_contest.address]))"
    )
    process, symbol, address = json.loads(python("-c", script, EVODISP_PERF_MAP="1").stdout)
    path = Path(f"/tmp/perf-{process}.map")
    rows = [line.split() for line in path.read_text().splitlines()]
    path.unlink()
    starts = {name: int(start, 16) for start, _, name in rows}
    assert starts[symbol] == address
    assert "kernels.compute_values" in starts
