"""Release 0.1.0, taken from git's history, as a side to race against."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASE = "release 0.1.0"
_COMMIT = "08c8af6"


@contextmanager
def released() -> Iterator[dict[str, str]]:
    """The environment in which a process imports that release: `python(effort, ..., **this)`.

    Its first use compiles its engine, so leave one turn untimed.
    """
    command = ["git", "-C", str(Path(__file__).parents[1]), "archive", _COMMIT, "evodisp"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        raise RuntimeError(f"Timing {RELEASE} needs a full clone, which has commit {_COMMIT}.")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        # The working directory may hold today's evodisp, and would otherwise come first.
        yield {"PYTHONPATH": folder, "PYTHONSAFEPATH": "1"}
