"""What Windows, macOS and the file systems of clusters do, acted out where they are not at hand."""

import errno
import io
import os
import sys
from pathlib import Path

import pytest
from made_up import batch, bits, lineage, study, write

from evodisp import InputError, open_run
from evodisp._base import locks
from evodisp._store import disk, windows
from evodisp._store import output as output_module
from evodisp._store.output import Output
from evodisp._store.results import Results

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows has no fcntl")


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "run.h5", [{0: lineage(0)}])


def names(path):
    return sorted(entry.name for entry in path.parent.iterdir())


def first_lineage(path):
    return bits(Results.open(path).history(0))


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture
def other_program(monkeypatch):
    """Has files obey Windows' rules, and gives the way in which another program opens one."""
    monkeypatch.setattr(windows, "_PATIENCE_SECONDS", 0.2)
    if os.name == "nt":
        return lambda path: path.open("rb")
    ours, theirs = [], []

    def opening(holders):
        def open_file(path):
            holders.append(path.open("rb", buffering=0))
            return holders[-1]

        return open_file

    def is_open(path, holders):
        held = [os.fstat(file.fileno()) for file in holders if not file.closed]
        return path.exists() and any(os.path.samestat(path.stat(), one) for one in held)

    def move(source, target):
        error = PermissionError(errno.EACCES, "Access is denied")
        error.winerror = 32 if is_open(source, theirs) else 5
        if is_open(source, theirs) or is_open(target, ours + theirs):
            raise error
        os.replace(source, target)  # noqa: PTH105

    monkeypatch.setattr(disk, "_WINDOWS", True)
    monkeypatch.setattr(locks, "_WINDOWS", True)
    monkeypatch.setattr(windows, "_open_renamable", opening(ours))
    monkeypatch.setattr(Path, "replace", move)
    monkeypatch.setattr(Path, "rename", move)
    return opening(theirs)


def test_windows_replaces_a_file_under_an_open_run(other_program, path):
    write(path, [{1: lineage(1)}], finish=False, resume=True)
    reader = Results.open(path)
    write(path, [{0: lineage(50)}], overwrite=True)
    assert [bits(reader.history(r)) for r in (0, 1)] == [bits(lineage(r)) for r in (0, 1)]
    reader.close()
    assert first_lineage(path) == bits(lineage(50))
    assert names(path) == ["run.h5"]


def test_windows_keeps_a_second_writer_out(other_program, path):
    with Output(path, resume=True, overwrite=False):
        for _ in range(2 if os.name == "nt" else 1):  # only there does the lock's file stay
            with pytest.raises(InputError, match="another process is writing"):
                write(path, [], resume=True)
    assert names(path) == ["run.h5"]


def test_a_run_goes_on_while_another_program_has_its_file_open(other_program, path, monkeypatch):
    monkeypatch.setattr(output_module, "_FOLD_SECONDS", -1)
    monkeypatch.setattr(output_module, "_FOLD_PATIENCE", -1)
    with Output(path, resume=True, overwrite=False) as output:
        output.begin(output.stored.study)
        with other_program(path):
            for replicate in (1, 2):
                output.add(batch({replicate: lineage(replicate)}))
                output.tend()
        results = output.finish()
    assert all(bits(results.history(r)) == bits(lineage(r)) for r in range(3))
    assert names(path) == ["run.h5"]


@pytest.mark.parametrize("how", ["resume", "overwrite"])
def test_a_file_that_another_program_keeps_open_costs_no_work(other_program, path, how):
    with Output(path, resume=how == "resume", overwrite=how == "overwrite") as output:
        output.begin(study())
        output.add(batch({1: lineage(1)}))
        with other_program(path), pytest.raises(OSError, match=r"h5: another program.*--resume"):
            output.finish()
        output.results.close()
    assert first_lineage(path) == bits(lineage(0))
    write(path, [], resume=True)
    assert bits(Results.open(path).history(1)) == bits(lineage(1))
    assert names(path) == ["run.h5"]


def test_an_overwrite_that_is_blocked_leaves_the_old_run_its_journal(other_program, path):
    write(path, [{1: lineage(1)}], finish=False, resume=True)
    with other_program(path), pytest.raises(OSError, match="another program"):
        write(path, [], overwrite=True)
    assert bits(Results.open(path).history(1)) == bits(lineage(1))


def test_a_kill_while_the_file_is_aside_loses_nothing(other_program, path):
    write(path, [{1: lineage(1)}], finish=False, resume=True)
    path.rename(path.with_name("run.h5.aside"))
    path.with_name(".evodisp-0.deleted").touch()
    assert bits(Results.open(path).history(1)) == bits(lineage(1))
    write(path, [], resume=True)
    assert [bits(Results.open(path).history(r)) for r in (0, 1)] == [
        bits(lineage(r)) for r in (0, 1)
    ]
    assert names(path) == ["run.h5"]


@posix_only
def test_this_release_and_0_1_0_keep_each_other_out(path):
    import fcntl

    def lock_as_0_1_0():
        file = path.with_name("run.h5.lock").open("ab")
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return file

    with lock_as_0_1_0(), pytest.raises(InputError, match="another process is writing"):
        write(path, [], resume=True)
    with Output(path, resume=True, overwrite=False), pytest.raises(BlockingIOError):
        lock_as_0_1_0()


@posix_only
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524])
def test_a_file_system_without_locks_still_stores_a_run(tmp_path, monkeypatch, number):
    monkeypatch.setattr("fcntl.flock", failing(number))
    path = write(tmp_path / "run.h5", [{0: lineage(0)}])
    assert first_lineage(path) == bits(lineage(0))
    assert names(path) == ["run.h5"]


@posix_only
@pytest.mark.parametrize("offered", [True, False])
def test_macos_flushes_the_drive_too_where_it_can(tmp_path, monkeypatch, offered):
    calls = []
    full = (lambda _, command: calls.append(command)) if offered else failing(errno.ENOTSUP)
    study()
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("fcntl.F_FULLFSYNC", "full", raising=False)
    monkeypatch.setattr("fcntl.fcntl", full)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("plain"))
    write(tmp_path / "run.h5", [])
    assert calls == ["full" if offered else "plain"] * 2  # the file, then its folder


@pytest.mark.parametrize("finished", [True, False], ids=["the file", "the journal"])
@pytest.mark.parametrize(
    ("number", "said"),
    [(errno.ESTALE, "another machine.*Open it again"), (errno.EIO, "cannot read")],
)
def test_a_failure_of_the_network_is_not_called_damage(
    tmp_path, monkeypatch, finished, number, said
):
    class Remote(io.FileIO):
        pass

    path = write(tmp_path / "run.h5", [{0: lineage(0)}], finish=finished)
    monkeypatch.setattr(disk, "open_to_read", Remote)
    run = open_run(path)
    Remote.read = Remote.readinto = failing(number)
    for read in (run.lineage, lambda: open_run(path)):
        with pytest.raises(InputError, match=said):
            read()
