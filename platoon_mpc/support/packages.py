"""Import the libraries that may be missing, broken or too old, and say so in one line."""

import contextlib
import importlib
import io
import os
import re
import sys
import traceback
from typing import NamedTuple

from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable


class Library(NamedTuple):
    """A library's name for pip, and its oldest version that works."""

    package: str
    oldest: str


# By the name that is imported. requirements/ asks for the same versions.
LIBRARIES = {
    "PIL": Library("pillow", "9.0"),
    "cvxpy": Library("cvxpy", "1.4"),
    "distributed": Library("distributed", "2024.1"),
    "ecos": Library("ecos", "2.0.12"),
    "libsumo": Library("libsumo", "1.28"),
    "matplotlib": Library("matplotlib", "3.5"),
    "mcap": Library("mcap", "1.1"),
    "numba": Library("numba", "0.57"),
    "pandas": Library("pandas", "1.3"),
    "pyarrow": Library("pyarrow", "16"),
    "python_calamine": Library("python-calamine", "0.2.3"),
    "tabulate": Library("tabulate", "0.8.9"),
    "tqdm": Library("tqdm", "4.57"),
}

_LONGEST_CAUSE = 300
_MISSING = "is not installed"
# A second import of a library that failed halfway can fail in another way, or seem to work.
_faults: dict[str, str] = {}
# The nodes inherit this variable, and so do not repeat what was said before they started.
NOTED = "PLATOON_MPC_NOTED"
_noted = set(os.environ.get(NOTED, "").split())


def require_packages(feature: str, *modules: str) -> None:
    """Import these, or raise an ``InputError`` that says why ``feature`` cannot have them."""
    faults = {module: fault for module in modules if (fault := library_fault(module))}
    for module, fault in faults.items():
        if fault != _MISSING:
            raise InputError(f"{feature} needs {_library(module).package}, which {fault}")
    if missing := " ".join(dict.fromkeys(_library(module).package for module in faults)):
        raise InputError(f"{feature} lacks a Python package; run `pip install {missing}`")


def note_once(module: str, fault: str, cost: str) -> None:
    """Say what is wrong with a library and what that costs, unless that has been said."""
    package = _library(module).package
    if package not in _noted:
        _noted.add(package)
        os.environ[NOTED] = " ".join(_noted)
        print_note(f"{package} {fault}; {cost}")


def available(module: str, cost: str) -> bool:
    """Whether the module can be used. If not, says once why, and what that costs."""
    if fault := library_fault(module):
        note_once(module, fault, cost)
    return not fault


def cause(error: BaseException) -> str:
    """A library's error on one short line."""
    return printable(" ".join(f"{type(error).__name__}: {error}".split()), _LONGEST_CAUSE)


def library_fault(module: str) -> str:
    """Import the module. Returns what is wrong with its library, or nothing."""
    top = module.partition(".")[0]
    if fault := _faults.get(top) or _faults.get(module):
        return fault
    # numpy prints a traceback of its own when a library was built for another numpy.
    with contextlib.redirect_stderr(_HeldBack()) as held_back:
        for name in dict.fromkeys((top, module)):
            if fault := _import_fault(name):
                if fault != _MISSING:
                    _faults[name] = fault
                return fault
    held_back.release()
    return ""


def blame(error: BaseException) -> str:
    """The library that this error came from and what is wrong with it, or nothing if none did."""
    loaded = [name for name in LIBRARIES if sys.modules.get(name)]
    suspects = _libraries_in(error) or [name for name in loaded if _age_fault(name)]
    if not suspects:
        return ""
    fault = _age_fault(suspects[-1]) or f"fails ({cause(error)})"
    return f"{_library(suspects[-1]).package} {fault}"


def _library(module: str) -> Library:
    top = module.partition(".")[0]
    return LIBRARIES.get(top, Library(top, "0"))


def _libraries_in(error: BaseException) -> list[str]:
    """The libraries that an error passed through, with the one that it began in last."""
    frames = traceback.walk_tb(error.__traceback__)
    modules = [frame.f_globals.get("__name__") for frame, _ in frames]
    if isinstance(error, ImportError):
        modules.append(error.name)
    return [top for name in modules if (top := str(name).partition(".")[0]) in LIBRARIES]


def _import_fault(name: str) -> str:
    try:
        importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == name:
            return _MISSING
        source = _library((_libraries_in(error) or [name])[-1])
        where = "" if source == _library(name) else f"in {source.package}, "
        return f"fails to load ({where}{cause(error)})"
    return _age_fault(name) if name in LIBRARIES else ""


def _age_fault(name: str) -> str:
    package, oldest = LIBRARIES[name]
    version = str(getattr(sys.modules.get(name), "__version__", ""))
    if not version:
        # Slow to import, and seldom needed.
        from importlib import metadata

        with contextlib.suppress(metadata.PackageNotFoundError):
            version = metadata.version(package) or ""
    if () < _numbers(version) < _numbers(oldest):
        return f"is too old (version {printable(version)}, where {oldest} or later is needed)"
    return ""


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", version)[:3])


class _HeldBack(io.StringIO):
    """Stands in for stderr during an import. A logger that keeps it writes through afterwards."""

    released = False

    def write(self, text: str) -> int:
        return sys.stderr.write(text) if self.released else super().write(text)

    def release(self) -> None:
        self.released = True
        self.write(self.getvalue())
