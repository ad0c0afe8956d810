"""What a long command shows on a terminal, and that Ctrl-C ends it."""

import json
import os
import select
import signal
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty")

# The search waits for a line of input, so that it lasts as long as a test needs.
SLOW_ESS = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
from evodisp._cli import main, status
from evodisp._theory.singular import ess
status._SILENCE = 0.1
scan = ess.scan_trait
ess.scan_trait = lambda *arguments: (sys.stdin.readline(), scan(*arguments))[1]
sys.argv[1:] = ["ess", "travel-loss", "--json"]
main.main()
"""
SEARCHING = b"Searching for singular strategies: "


@pytest.fixture
def searching():
    """The command, once it has said what it is doing, and its terminal."""
    ours, theirs = pty.openpty()
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": theirs}
    with subprocess.Popen([sys.executable, "-c", SLOW_ESS], **streams) as command:
        try:
            shown = b""
            while SEARCHING not in shown:
                assert select.select([ours], [], [], 60)[0], shown
                shown += os.read(ours, 4096)
            yield command, ours
        finally:
            command.kill()
            os.close(ours)
            os.close(theirs)


def test_a_long_command_says_what_it_does_and_leaves_only_its_result(searching):
    command, terminal = searching
    printed, _ = command.communicate(b"\n", timeout=60)
    assert json.loads(printed)["strategies"][0]["kind"] == "ess"
    shown = b""
    while select.select([terminal], [], [], 0)[0]:
        shown += os.read(terminal, 4096)
    assert shown.endswith(b"  \r")


def test_ctrl_c_ends_a_long_command_at_once(searching):
    command, _ = searching
    command.send_signal(signal.SIGINT)
    assert command.wait(timeout=10) == -signal.SIGINT
