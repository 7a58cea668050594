"""Compile numeric kernels with numba where it is installed; otherwise run them as they are."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

try:
    import numba
except ImportError:
    COMPILED = False
else:
    COMPILED = True

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str:
    # numba only watches a kernel's own file, and would miss a change to a kernel that it calls.
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        text = source.read_bytes()
        if b"@kernel" in text:
            digest.update(text)
    root = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(root, "platoon_mpc", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return tempfile.mkdtemp(prefix="platoon_mpc_")
    return str(folder)


_CACHE_FOLDER = _cache_folder() if COMPILED else ""


def kernel(function: Function) -> Function:
    """Mark a function of numbers and arrays for compilation at its first call."""
    if not COMPILED:
        return function
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    finally:
        config.CACHE_DIR = users_folder
