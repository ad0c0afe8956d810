import os
import subprocess
import sys
from pathlib import Path

import pytest

import evodisp


@pytest.fixture
def python(tmp_path):
    """Starts Python on a script, as a user would, and ends whatever is left running."""
    started = []

    def start(script, *, cwd=tmp_path, env=None, **options):
        paths = [str(Path(evodisp.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
        process = subprocess.Popen(
            [sys.executable, "-c", script],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))} | (env or {}),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def contents():
    """Every stored value of a run, bit for bit."""

    def read(run):
        data = run.to_xarray()
        return {
            name: values.tolist() if values.dtype.kind in "OUT" else values.tobytes()
            for name, values in ((name, data[name].values) for name in data.variables)
        }

    return read
