"""Help, and the program as a process."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import evodisp
from evodisp._cli.app import program

ROOT = Path(__file__).parents[2]
COMMANDS = program().commands


def python(*arguments, **options):
    options.setdefault("stdout", subprocess.PIPE)
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, stderr=subprocess.PIPE, text=True, **options
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example_that_works(cli, stored, command):
    status, out, _ = cli(f"{command} --help")
    examples = re.findall(rf"^ +evodisp ({command}\b.*)", out.partition("Example:")[2], re.M)
    assert status == 0 and examples
    for example in examples:
        status, out, err = cli(example)
        assert status == 0 and out, err


def test_the_manual_lists_every_command_with_its_options():
    manual = (ROOT / "docs/commands.md").read_text("utf-8")
    for name, command in COMMANDS.items():
        assert f"`{name}" in manual
        for option in command.params:
            flags = [flag for flag in option.opts if flag.startswith("-")]
            assert not flags or any(f"`{flag}" in manual for flag in flags), flags


def test_the_help_names_every_kind_of_figure(cli):
    from evodisp._views.figures.runs.kinds import KINDS

    assert set(KINDS) <= set(re.findall(r"\w+", cli("plot --help").out))


def test_no_arguments_give_the_list_of_commands(cli):
    assert set(COMMANDS) <= set(cli("").out.split())
    assert cli("--version").out == f"evodisp {evodisp.__version__}\n"


def test_a_fault_of_our_own_gives_status_1_and_a_traceback_only_on_request(cli, monkeypatch):
    monkeypatch.setattr(evodisp, "list_catalog", lambda: 1 / 0, raising=False)
    status, out, err = cli("catalog --json")
    assert (status, out, err.count("\n")) == (1, "", 1)
    monkeypatch.setenv("EVODISP_DEBUG", "1")
    assert "Traceback" in cli("catalog").err


def test_a_process_prints_nothing_but_json_on_standard_output(tmp_path):
    done = python("-m", "evodisp", "run", "travel-loss", "-o", tmp_path / "r.h5", "--json")
    assert done.returncode == 0
    assert {one["verdict"] for one in json.loads(done.stdout)["replicates"]} == {"at_ess"}


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_console_that_lacks_a_letter_gets_its_code(tmp_path, encoding):
    model = tmp_path / "λ.toml"
    environment = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    written = python("-m", "evodisp", "init", "travel-loss", "-o", model, **environment)
    assert written.returncode == 0 and r"\u03bb.toml" in written.stdout
    refused = python("-m", "evodisp", "init", "travel-loss", "-o", model, **environment)
    assert refused.returncode == 2 and r"\u03bb.toml" in refused.stderr


def test_a_process_ends_with_status_2_on_bad_input():
    done = python("-m", "evodisp", "init", "nothing")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_output_that_cannot_be_written_is_a_failure_with_one_message():
    with Path("/dev/full").open("w") as full:
        done = python("-m", "evodisp", "catalog", stdout=full)
    assert (done.returncode, done.stderr) == (1, "No space left on device.\n")


def test_help_loads_no_numerical_library():
    code = "import sys, evodisp._cli.main as cli; cli.execute(['--help']); print(*sys.modules)"
    loaded = set(python("-c", code).stdout.split())
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "h5py", "pandas", "matplotlib"}
