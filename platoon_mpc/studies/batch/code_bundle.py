"""Carry a user's controller to workers that may not have the user's files."""

import ast
import atexit
import functools
import hashlib
import importlib
import itertools
import os
import pickle
import re
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.user_code import (
    GivenClass,
    controller_class,
    fingerprint,
    imported,
    loaded_in_time,
    look_in,
)
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.packages import cause

_LIBRARY_FOLDERS = ("site-packages", "dist-packages", "lib-dynload")


@dataclass(frozen=True)
class CodeBundle:
    """A controller with the ``files`` of its own ``folder`` that it imports.

    A class that was given as an object is ``pickled``. ``digest`` changes when any of this does.
    """

    name: str
    folder: str
    files: tuple[tuple[str, bytes], ...]
    pickled: bytes
    digest: str

    def load(self, timeout: float = 0.0) -> Any:
        """The value for the option ``controller``, on whichever computer this is.

        Its modules are loaded afresh, so that no run inherits another's state.
        """
        folder, name = _unpacked(self), GivenClass(self.name)
        _import_afresh_from(folder, [file for file, _ in self.files])
        if self.pickled:
            name.kind = loaded_in_time(name, timeout, pickle.loads, self.pickled)
        else:
            is_file = name.rpartition(":")[0].endswith(".py")
            name.kind = imported(str(folder / Path(name).name) if is_file else name, timeout, True)
        return name


def bundle_of(controller: str | Path | type, timeout: float = 0.0) -> CodeBundle:
    """Import the controller and wrap it up. Raises ``InputError`` if it cannot be loaded."""
    import cloudpickle

    name = load_settings(platoon="cars", controller=controller).control.controller or ""
    kind, pickled = controller_class(name, timeout), b""
    if isinstance(name, GivenClass):
        try:
            pickled = cloudpickle.dumps(kind)
        except Exception as error:
            raise InputError(
                f"cannot send {name} to the workers ({cause(error)}); name it as file.py:Class"
            ) from None
    folder, files = _own_files(kind)
    # cloudpickle gives each class a random number, which says nothing of what it does.
    content = re.sub(rb"[0-9a-f]{32}", b"", pickled)
    digest = hashlib.sha256(repr((fingerprint(name), files, content)).encode()).hexdigest()
    return CodeBundle(f"{name}", str(folder), files, pickled, digest)


def _own_files(kind: type) -> tuple[Path, tuple[tuple[str, bytes], ...]]:
    folder = _place(sys.modules.get(kind.__module__))[0]
    if not folder.is_absolute() or folder.name in _LIBRARY_FOLDERS:
        return folder, ()
    places = [_place(each) for name, each in list(sys.modules.items()) if _may_be_own(name)]
    waiting = [file for root, file in places if root == folder]
    files: dict[str, bytes] = {}
    # An import inside a method has not run yet, and another controller's module may have its name.
    while waiting:
        if (file := waiting.pop()) not in files and os.path.isfile(folder / file):
            files[file] = (folder / file).read_bytes()
            waiting += _files_named(file, files[file])
    return folder, tuple(sorted(files.items()))


def _files_named(file: str, text: bytes) -> Iterator[str]:
    """Every file that an import statement in this one could mean, unless a library hides it."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError, RecursionError):
        return
    for node in nodes:
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        start: list[str] = []
        if isinstance(node, ast.ImportFrom):
            start = file.split("/")[: -node.level] + (node.module.split(".") if node.module else [])
        for alias in node.names:
            parts = start + alias.name.split(".")
            if _may_be_own(parts[0]) and not PathFinder.find_spec(parts[0], _libraries()):
                for stem in itertools.accumulate(parts, "{}/{}".format):
                    yield from (f"{stem}.py", f"{stem}/__init__.py")


def _libraries() -> list[str]:
    """The entries of ``sys.path`` that hold Python's own modules and installed packages."""
    standard = sysconfig.get_path("stdlib")
    return [it for it in sys.path if it == standard or Path(it).name in _LIBRARY_FOLDERS]


def _may_be_own(module: str) -> bool:
    return module.partition(".")[0] not in ("platoon_mpc", "__main__", "__mp_main__")


def _place(module: Any) -> tuple[Path, str]:
    """The folder from which a module was imported, and its file's path from there."""
    known = getattr(module, "__dict__", {})
    path = Path(str(known.get("__file__")))
    if path.suffix != ".py":
        return Path(), ""
    depth = str(known.get("__name__")).count(".") + (path.name == "__init__.py")
    root = path.absolute().parents[min(depth, len(path.absolute().parents) - 1)]
    return root, path.absolute().relative_to(root).as_posix()


@functools.lru_cache(maxsize=16)
def _unpacked(bundle: CodeBundle) -> Path:
    folder = Path(bundle.folder)
    # The user's own folder is the better one, since it may hold the controller's data too.
    if not all(_holds(folder / file, text) for file, text in bundle.files):
        folder = Path(tempfile.mkdtemp(prefix="platoon_mpc_"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        for file, text in bundle.files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(text)
    return folder


def _holds(path: Path, text: bytes) -> bool:
    try:
        return path.read_bytes() == text
    except OSError:
        return False


def _import_afresh_from(folder: Path, files: list[str]) -> None:
    """A worker may still have these modules as an earlier run or another controller left them."""
    names = {file.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for file in files}
    for name in filter(_may_be_own, names & sys.modules.keys()):
        if _place(sys.modules[name])[0] == folder:
            del sys.modules[name]
    others = [entry for entry in sys.path if entry not in (str(folder), *_libraries())]
    look_in(
        str(folder), [at for at in others if any(os.path.isfile(Path(at, file)) for file in files)]
    )
    importlib.invalidate_caches()
