import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import evodisp

# On Windows a real Ctrl-C goes to every process of the console, pytest included. So there the
# process raises the signal itself, when a folder named ctrl-c appears.
INTERRUPTIBLE = """
import os, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def await_ctrl_c():
    while not os.path.exists("ctrl-c"):
        time.sleep(0.02)
    os.rmdir("ctrl-c")
    signal.raise_signal(signal.SIGINT)
if os.name == "nt":
    threading.Thread(target=await_ctrl_c, daemon=True).start()
"""


@pytest.fixture
def python(tmp_path):
    """Starts Python on a script, as a user would, and ends whatever is left running."""
    started = []

    def start(script, *, cwd=tmp_path, env=None, interruptible=False, **options):
        if interruptible:
            script = INTERRUPTIBLE + script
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


@pytest.fixture
def press_ctrl_c(tmp_path):
    """For a process that was started as `interruptible`."""

    def press(process):
        if os.name == "nt":
            (tmp_path / "ctrl-c").mkdir()
        else:
            process.send_signal(signal.SIGINT)

    return press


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
