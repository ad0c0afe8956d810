import os

import pytest

# Test processes already share the cores. BLAS reads this once, when numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile the engine before the workers start, so that no test's time limit pays for it."""
    from evodisp._engine.native.building import entries
    from evodisp._engine.native.library import engine

    for entry in entries():
        engine(entry.library)
