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
from types import ModuleType
from typing import Any

from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.user_code import GivenClass, controller_class, fingerprint, loaded_in_time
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
        return loaded_in_time(self.name, timeout, _loaded, self)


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


def _loaded(bundle: CodeBundle) -> str:
    folder = _unpacked(bundle)
    _import_afresh_from(folder, [file for file, _ in bundle.files])
    source, _, class_name = bundle.name.rpartition(":")
    name = GivenClass(bundle.name)
    if bundle.pickled:
        name.kind = pickle.loads(bundle.pickled)
        return name
    if source.endswith(".py"):
        module = _from_file(f"controller_{bundle.digest[:12]}", folder / Path(source).name)
    else:
        module = importlib.import_module(source)
    name.kind = functools.reduce(getattr, class_name.split("."), module)
    return name


def _holds(path: Path, text: bytes) -> bool:
    try:
        return path.read_bytes() == text
    except OSError:
        return False


_folders_in_use: set[str] = set()


def _import_afresh_from(folder: Path, files: list[str]) -> None:
    """A worker may still have these modules as an earlier run or another controller left them."""
    names = {file.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for file in files}
    for name in names & sys.modules.keys():
        root, file = _place(module := sys.modules[name])
        # A controller's own file is never imported by name, so it cannot be stale.
        is_own = file in files and _may_be_own(name) and module.__spec__ is not None
        if is_own and str(root) in (*_folders_in_use, str(folder)):
            del sys.modules[name]
    # After the libraries, which a user's file must not hide, and before others with such a file.
    others, libraries = [entry for entry in sys.path if entry != str(folder)], _libraries()
    rivals = [
        entry
        for entry in others
        if entry not in libraries and any(os.path.isfile(Path(entry, file)) for file in files)
    ]
    sys.path[:] = [*(entry for entry in others if entry not in rivals), str(folder), *rivals]
    _folders_in_use.add(str(folder))
    importlib.invalidate_caches()


def _from_file(name: str, path: Path) -> Any:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
