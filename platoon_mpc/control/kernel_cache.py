"""Where each file's compiled kernels are kept, and for how long.

numba watches only a kernel's own file, and would miss a change to a kernel that it calls. So the
folder is named after everything that the file imports, and an edit recompiles only the callers.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

from platoon_mpc.control.shared_cache import locked
from platoon_mpc.support.packages import note_once

_PACKAGE = Path(__file__).parents[1]
# It sets the options of every kernel, but what it imports ends up in none.
_COMPILER = Path(__file__).with_name("jit.py")
_IMPORT = re.compile(r"^from platoon_mpc\.?(\S*) import (\([^)]*|.*)", re.MULTILINE)
# A file that resolves names imports those that the registry beside it lists as "module:function".
_REGISTERED = re.compile(r'"([\w.]+):\w+"')
_OUR_ENTRY = re.compile(r"(\w+-)?[0-9a-f]{16}(\.lock)?")
_SPARE_CACHE = "PLATOON_MPC_SPARE_CACHE"
_LONGEST_UNUSED = 30 * 24 * 3600.0


def sources_of(file: Path) -> set[Path]:
    """The file, and those of this package that it imports, however indirectly."""
    found, waiting = {_COMPILER}, [file]
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            waiting += _imported_by(source)
    return found


@functools.cache
def folder_of(file: Path, numba_version: str) -> Path:
    """The folder for this file's kernels. Making a new one clears out those that are stale."""
    # Other installations and other Pythons keep their own code.
    versions = cache_root() / f"{file.stem}-{_digest(str(file), numba_version, sys.version)}"
    folder = versions / _digest(*map(_text, sorted(sources_of(file))))
    with contextlib.suppress(OSError):
        if not folder.is_dir():
            with locked(cache_root()):
                folder.mkdir(parents=True, exist_ok=True)
                for stale in (*(old for old in versions.iterdir() if old != folder), *_unused()):
                    remove(stale)
        os.utime(versions)
    return folder


@functools.cache
def cache_root() -> Path:
    """The user's cache, or a temporary one if that cannot be written."""
    root = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "platoon_mpc")
    with contextlib.suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
    if os.access(root, os.W_OK):
        return root
    # The nodes that this process starts share the folder, so that only one of them compiles.
    if not os.path.isdir(os.environ.get(_SPARE_CACHE, "")):
        os.environ[_SPARE_CACHE] = tempfile.mkdtemp(prefix="platoon_mpc_")
        atexit.register(shutil.rmtree, os.environ[_SPARE_CACHE], ignore_errors=True)
    note_once("numba", f"cannot write to {root}", "each run compiles again (see XDG_CACHE_HOME)")
    return Path(os.environ[_SPARE_CACHE])


def remove(entry: Path) -> None:
    """Delete a folder or a file of the cache, as far as that is allowed."""
    shutil.rmtree(entry, ignore_errors=True)
    with contextlib.suppress(OSError):
        entry.unlink()


def _unused() -> list[Path]:
    ours = (entry for entry in cache_root().iterdir() if _OUR_ENTRY.fullmatch(entry.name))
    return [entry for entry in ours if time.time() - entry.stat().st_mtime > _LONGEST_UNUSED]


@functools.cache
def _imported_by(file: Path) -> list[Path]:
    text = _text(file)
    registry = _text(file.with_name("registry.py")) if "resolve_name(" in text else ""
    modules = [file.parent.joinpath(*name.split(".")) for name in _REGISTERED.findall(registry)]
    for module, names in _IMPORT.findall(text):
        path = _PACKAGE.joinpath(*module.split("."))
        modules += [path / name for name in re.findall(r"\w+", names)] if path.is_dir() else [path]
    return [source for module in modules if (source := Path(f"{module}.py")).is_file()]


@functools.cache
def _text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()[:16]
