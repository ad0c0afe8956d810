import json
import shlex
import shutil
from typing import NamedTuple

import pytest

from evodisp import evolve
from evodisp._cli.main import execute


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Carries out a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVODISP_DEBUG", raising=False)

    def cli(line):
        capsys.readouterr()
        status = execute(shlex.split(line))
        return Outcome(status, *capsys.readouterr())

    return cli


@pytest.fixture
def answer(cli):
    """The one strict JSON value that a command prints."""

    def answer(line):
        status, out, err = cli(f"{line} --json")
        assert status == 0, err
        return json.loads(out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))

    return answer


@pytest.fixture
def refusal(cli, tmp_path):
    """The one message of a command that is refused, and that leaves the folder as it was."""

    def contents():
        return {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    def refusal(line):
        before = contents()
        status, out, err = cli(line)
        assert (status, out) == (2, ""), err
        assert contents() == before
        assert err.count("\n") == 1 or err.startswith("Usage:")
        return err

    return refusal


@pytest.fixture(scope="session")
def _stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "travel-loss.h5"
    evolve("travel-loss", output=path, replicates=3, workers=1).close()
    return path


@pytest.fixture
def stored(_stored, tmp_path):
    """Puts travel-loss.h5, with three replicates, in the folder."""
    return shutil.copy(_stored, tmp_path)
