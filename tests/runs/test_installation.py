"""What a cluster does to an installation: it is read-only, and many jobs start at once."""

import shutil
from pathlib import Path

import pytest

import evodisp
from evodisp._engine.native import library
from evodisp._engine.native.cache import engine_name


@pytest.fixture
def cache(tmp_path):
    """A cache that knows no model. It has the engine, which would take a minute to compile."""
    library.engine()
    folder = tmp_path / "cache"
    folder.mkdir(0o700)
    shutil.copy(library.cache_folder() / engine_name(), folder)
    return folder


def test_processes_fill_a_cold_cache_at_once_from_a_read_only_installation(
    python, tmp_path, cache, contents
):
    site = tmp_path / "site"
    shutil.copytree(
        Path(evodisp.__file__).parent,
        site / "evodisp",
        ignore=shutil.ignore_patterns("*.pyc"),
        copy_function=shutil.copy,  # Wine lacks what the default calls
    )
    installed = {path: path.stat().st_mtime_ns for path in site.rglob("*")}
    for path in installed:
        path.chmod(0o555)
    env = {"EVODISP_CACHE_DIR": str(cache)}
    script = (
        "import sys; sys.path.insert(0, 'site'); sys.dont_write_bytecode = True\n"
        "import evodisp, os\n"
        "evodisp.evolve('travel-loss', vary={{'eps': [0.1, 0.2]}}, replicates=1, output='{}.h5')\n"
        "print(os.path.abspath(evodisp.__file__))"
    )
    try:
        for process in [python(script.format(number), env=env) for number in range(2)]:
            out, err = process.communicate(timeout=300)
            assert out.startswith(str(site)), err
    finally:
        for path in installed:
            path.chmod(0o755)
    # Root may write anywhere, so the test also looks for itself.
    assert {path: path.stat().st_mtime_ns for path in site.rglob("*")} == installed
    # One model's kernels, whatever its parameter values, and nothing half-written.
    assert sorted(path.name.split("-")[0] for path in cache.iterdir()) == ["engine", "model"]
    expected = contents(evodisp.evolve("travel-loss", vary={"eps": [0.1, 0.2]}, replicates=1))
    assert all(contents(evodisp.open_run(tmp_path / f"{k}.h5")) == expected for k in range(2))
