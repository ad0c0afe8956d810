"""The libraries and settings that make machine code, found without importing anything."""

import os
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from evodisp._base.errors import CompileError

# From the oldest release that works up to, but not including, the first that is untested.
# pyproject.toml has the same bounds.
SUPPORTED = {"numba": ">=0.62,<0.69", "llvmlite": ">=0.45,<0.51"}

CHECK_BOUNDS = bool(os.environ.get("EVODISP_CHECK_BOUNDS"))
PERF_MAP = os.environ.get("EVODISP_PERF_MAP", "0") not in ("", "0")
PLAIN_PYTHON = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")

# The variables that change the code. The others only print, cache, or concern threads and GPUs.
_CODE_SETTINGS = (
    "EVODISP_CHECK_BOUNDS",
    "LLVMLITE_ENABLE_IR_LAYER_TYPED_POINTERS",
    "NUMBA_BOUNDSCHECK",
    "NUMBA_CPU_FEATURES",
    "NUMBA_CPU_NAME",
    "NUMBA_DEBUGINFO",
    "NUMBA_DEBUG_JIT",
    "NUMBA_DISABLE_INTEL_SVML",
    "NUMBA_ENABLE_AVX",
    "NUMBA_ENABLE_PROFILING",
    "NUMBA_EXTEND_VARIABLE_LIFETIMES",
    "NUMBA_LOOP_VECTORIZE",
    "NUMBA_OPT",
    "NUMBA_SLP_VECTORIZE",
)
_SETTINGS_FILE = Path(".numba_config.yaml")  # numba looks for it in the working directory


def description() -> list[str]:
    """All that the code depends on, but for its source and the processor."""
    # Python's bytecode is what numba reads, and NumPy works out some of the engine's constants.
    versions = [f"{name} {_installed(name)}" for name in (*SUPPORTED, "numpy")]
    parts = [sys.implementation.cache_tag, *versions, *_settings()]
    with suppress(OSError):
        parts.append(_SETTINGS_FILE.read_text("utf-8", errors="replace"))
    return parts


def compile_error(subject: str, cause: Exception) -> CompileError:
    reason = " ".join(str(cause).strip().splitlines()[:2]).rstrip(".")
    installed = " and ".join(f"{name} {_installed(name)}" for name in SUPPORTED)
    working = [f"{name}{bounds}" for name, bounds in SUPPORTED.items()]
    lines = [
        f"{subject} could not be compiled ({type(cause).__name__}: {reason}).",
        f"evodisp works with {' and '.join(working)}, and found {installed}.",
        f"To install versions that work, run: pip install '{working[0]}' '{working[1]}'",
    ]
    if settings := _settings():
        lines.append(f"These settings change the code, so try without them: {' '.join(settings)}")
    lines.append("With NUMBA_DISABLE_JIT=1, evodisp runs without either library, but very slowly.")
    return CompileError("\n".join(lines))


def _installed(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _settings() -> list[str]:
    return [f"{name}={os.environ[name]}" for name in _CODE_SETTINGS if name in os.environ]
