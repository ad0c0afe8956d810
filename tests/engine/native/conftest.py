import os
import subprocess
import sys
from pathlib import Path

import pytest

import evodisp


@pytest.fixture(scope="session")
def python():
    """Run Python in a process of its own, since the engine reads its settings once."""

    def run(*arguments, input=None, cwd=None, **settings):
        environment = os.environ | {"PYTHONPATH": str(Path(evodisp.__file__).parents[1])}
        return subprocess.run(
            [sys.executable, "-W", "error::RuntimeWarning", *map(str, arguments)],
            env=environment | {"NUMBA_DISABLE_JIT": "0"} | settings,
            input=input,
            cwd=cwd,
            capture_output=True,
            text=True,
            timeout=240,
        )

    return run
