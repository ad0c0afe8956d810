"""The cache holds machine code, so only its owner may be able to write it."""

import os
import stat
import threading
import time
from pathlib import Path

import pytest

from evodisp._base.locks import lock
from evodisp._engine.native import cache

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
# Another `exp` is in the process, as on Windows. LLVM would take it, were it not told otherwise.
WITH_ANOTHER_EXP = """
import ctypes, evodisp, llvmlite.binding as llvm
wrong = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda _: 1.0)
llvm.add_symbol("exp", ctypes.cast(wrong, ctypes.c_void_p).value)
print(evodisp.evolve("travel-loss", seed=1, replicates=1).lineage(0)["m21"].tolist())
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Of a user who has no cache yet, and a umask that forbids nothing."""
    for name in ("EVODISP_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    monkeypatch.setattr(cache, "cache_folder", cache.cache_folder.__wrapped__)
    umask = os.umask(0)
    yield tmp_path / "home"
    os.umask(umask)


def load(built):
    return cache.cached("model-1", lambda: built)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@posix_only
def test_a_new_cache_is_private_and_is_used_again(home):
    assert (load(b"first"), load(b"second")) == (b"first", b"first")
    folder = home / ".cache" / "evodisp"
    assert (mode(folder), [mode(path) for path in folder.iterdir()]) == (0o700, [0o644])


@posix_only
@pytest.mark.parametrize("shared", [0o775, 0o757, 0o1777])
def test_a_named_folder_that_others_can_write_is_passed_over(home, tmp_path, monkeypatch, shared):
    monkeypatch.setenv("EVODISP_CACHE_DIR", str(tmp_path / "shared"))
    load(b"theirs")
    (tmp_path / "shared").chmod(shared)
    with pytest.warns(UserWarning, match="shared: other users.*EVODISP_CACHE_DIR"):
        assert load(b"ours") == b"ours"
    assert mode(tmp_path / "shared") == shared


@posix_only
def test_an_old_cache_is_made_private_and_its_open_files_are_made_again(home):
    load(b"theirs")
    folder = cache.cache_folder()
    (folder / "model-1").chmod(0o664)
    folder.chmod(0o775)
    assert (load(b"ours"), load(b"again"), mode(folder)) == (b"ours", b"ours", 0o755)


@pytest.mark.skipif(os.name == "nt" or os.geteuid(), reason="only root can give a file away")
def test_nothing_that_another_user_owns_is_loaded(home):
    load(b"theirs")
    folder = cache.cache_folder()
    os.chown(folder / "model-1", 65534, -1)
    assert load(b"ours") == b"ours"
    os.chown(folder, 65534, -1)
    with pytest.warns(UserWarning, match="other users"):
        assert cache.cache_folder() != folder


def test_windows_keeps_its_cache_inside_the_users_own_folder(home, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_WINDOWS", True)
    monkeypatch.setenv("EVODISP_CACHE_DIR", str(home / "mine"))
    assert cache.cache_folder() == home / "mine"
    monkeypatch.setenv("EVODISP_CACHE_DIR", str(tmp_path / "public"))
    with pytest.warns(UserWarning, match="a folder inside"):
        assert cache.cache_folder() == home / ".cache" / "evodisp"


def test_a_process_that_waits_for_anothers_compile_says_so_and_uses_its_result(home, capsys):
    path, loaded, said = cache.cache_folder() / "model-1", [], ""
    waiting = threading.Thread(target=lambda: loaded.append(load(b"twice")))
    with lock(path.with_suffix(".lock")):
        waiting.start()
        deadline = time.monotonic() + 60
        while not (said := capsys.readouterr().err) and time.monotonic() < deadline:
            time.sleep(0.05)
        cache._write(path, b"once")
    waiting.join()
    assert said.startswith("Waiting for another process") and loaded == [b"once"]
    assert list(path.parent.iterdir()) == [path]


def test_a_lineage_does_not_depend_on_other_c_libraries_in_the_process(python):
    from evodisp import evolve

    expected = evolve("travel-loss", seed=1, replicates=1).lineage(0)["m21"].tolist()
    assert python("-c", WITH_ANOTHER_EXP).stdout.strip() == str(expected)
