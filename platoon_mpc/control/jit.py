"""Compile numeric kernels with numba where it works; otherwise run them as they are."""

import contextlib
import enum
import functools
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

from platoon_mpc.control.kernel_cache import cache_root, folder_of, remove
from platoon_mpc.control.shared_cache import SharedCache, locked
from platoon_mpc.support.errors import RunError
from platoon_mpc.support.packages import cause, library_fault, note_once

Function = TypeVar("Function", bound=Callable[..., Any])

_SLOWER = "the controllers run as plain Python, many times more slowly"


class Mode(enum.IntEnum):
    """How the kernels run. Each failure of numba's leads on to the next."""

    UNTRIED = enum.auto()
    CACHED = enum.auto()
    CACHED_AFRESH = enum.auto()
    UNCACHED = enum.auto()
    PLAIN = enum.auto()


class _Kernel:
    """A function, what stands for it at present, and the ``entry`` that its callers hold.

    The entry leads to :meth:`_attempt` until a call has worked, and then straight to the compiled
    code, since a Python call in between would cost as much as a small kernel.
    """

    def __init__(self, function: Callable[..., Any], cached: bool, borrows: bool) -> None:
        self.function, self.cached, self.borrows = function, cached, borrows
        self.run: Any = None
        self.entry: Any = functools.update_wrapper(functools.partial(self._attempt), function)

    def use(self, run: Any) -> None:
        """From now on, this stands for the function."""
        self.run = run
        self._lead_to(self._attempt)
        # By this a kernel that calls the entry is linked straight to the compiled code.
        self.entry._numba_type_ = getattr(run, "_numba_type_", None)

    def _lead_to(self, target: Callable[..., Any]) -> None:
        self.entry.__setstate__((target, (), {}, self.entry.__dict__))

    def _attempt(self, *arguments: Any, **keywords: Any) -> Any:
        if self.run is None:
            compiler.start()
        try:
            result = self.run(*arguments, **keywords)
        except Exception as error:
            # With NUMBA_DISABLE_JIT set, numba too hands back the function itself.
            if self.run is self.function or _is_the_kernels_own(error):
                raise
            compiler.fall_back(error)
        else:
            self._lead_to(self.run)
            return result
        result = self._attempt(*arguments, **keywords)
        compiler.tell()
        return result


class _Compiler:
    """Holds every kernel in one mode, since a compiled kernel cannot call a plain one."""

    def __init__(self) -> None:
        self.mode = Mode.UNTRIED
        self._kernels: list[_Kernel] = []
        self.failure = ""
        self._must_compile = False

    def forbid_plain_python(self) -> None:
        """Make code that numba refuses a ``RunError``, where a slow step would miss its period."""
        self._must_compile = True

    def add(self, each: _Kernel) -> Any:
        self._kernels.append(each)
        if self.mode is not Mode.UNTRIED:
            self._prepare([each])
        return each.entry

    def start(self) -> None:
        """Import numba. Only the processes that call a kernel pay for that."""
        with _coverage_hidden():
            fault = library_fault("numba")
        if fault:
            note_once("numba", fault, _SLOWER)
        self.mode = Mode.PLAIN if fault else Mode.CACHED
        self._prepare(self._kernels)

    def fall_back(self, error: Exception) -> None:
        if _lacks_memory(error):
            raise MemoryError from error
        self.failure = cause(error)
        # numba's own errors are about the code only if no stored code can have caused them.
        about_code = type(error).__module__.startswith("numba") and self.mode is not Mode.CACHED
        mode = Mode.PLAIN if about_code else Mode(self.mode + 1)
        if mode is Mode.PLAIN and self._must_compile:
            raise RunError(f"numba fails to compile the controller ({self.failure})") from error
        self.mode = mode
        if mode is Mode.CACHED_AFRESH:
            # A damaged file would otherwise spoil every later run too.
            folders = {_folder(each.function) for each in self._kernels}
            with locked(cache_root()):
                for folder in folders:
                    remove(folder)
        self._prepare(self._kernels)

    def tell(self) -> None:
        """Say what was lost, once a kernel has run and it is known where the fault lay."""
        if self.mode is Mode.UNCACHED:
            fault = f"cannot cache its work ({self.failure})"
            note_once("numba", fault, "every controller compiles again at each start")
        elif self.mode is Mode.PLAIN:
            note_once("numba", f"fails to compile ({self.failure})", _SLOWER)

    def _prepare(self, kernels: list[_Kernel]) -> None:
        if self.mode is Mode.PLAIN:
            for each in kernels:
                each.use(each.function)
            return
        try:
            for each in kernels:
                cache = each.cached and self.mode is not Mode.UNCACHED
                each.use(_compiled(each.function, cache, each.borrows))
        except Exception as error:
            self.fall_back(error)
            self.tell()


compiler = _Compiler()


def kernel(function: Function) -> Function:
    """Mark a function of numbers and arrays for compilation at its first call."""
    return cast(Function, compiler.add(_Kernel(function, cached=True, borrows=False)))


def borrowing_kernel(function: Function, cached: bool = True) -> Function:
    """A faster :func:`kernel`, if it makes and returns no array, and is given none by a call.

    It counts no references to the arrays that it is given, which on matrices this small takes
    longer than the arithmetic. A closure over other kernels cannot be ``cached`` itself, but is
    kept as part of its callers.
    """
    return cast(Function, compiler.add(_Kernel(function, cached, borrows=True)))


def pinned(entry: Function) -> Function:
    """A kernel for calls from Python in every step, whose arrays never change their type.

    numba would look up each argument's type at each call, which for records takes longer than a
    small kernel. Nothing checks the arrays after the first call, and they must be contiguous.
    """
    found: Any = entry
    hints = found.__annotations__.values()

    def first(*given: Any) -> Any:
        arguments = [
            hint(value) if hint in (bool, int, float) else value
            for hint, value in zip(hints, given, strict=False)
        ]
        result, run = found(*arguments), found.func
        if hasattr(run, "get_overload"):
            run = run.get_overload(tuple(map(run.typeof_pyval, arguments)))
        call.__setstate__((run, (), {}, None))
        return result

    call: Any = functools.partial(first)
    return cast(Function, call)


def _compiled(function: Callable[..., Any], cache: bool, borrows: bool) -> Any:
    numba: Any = sys.modules["numba"]
    options = {"error_model": "numpy", "_nrt": not borrows, "forceinline": borrows}
    # No kernel is called from C, and an entry for that takes time to compile.
    options["no_cfunc_wrapper"] = True
    users_folder = numba.config.CACHE_DIR
    try:
        if cache:
            numba.config.CACHE_DIR = str(_folder(function))
        compiled = numba.njit(cache=cache, **options)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if cache and hasattr(compiled, "_cache"):
        compiled._cache = SharedCache(compiled._cache, cache_root())
    if template := getattr(compiled, "get_call_template", None):
        # numba would compile a callee again for each constant that it is called with.
        compiled.get_call_template = lambda types, named: template(
            tuple(map(numba.types.unliteral, types)), named
        )
    return compiled


def _folder(function: Callable[..., Any]) -> Path:
    version = str(getattr(sys.modules["numba"], "__version__", ""))
    return folder_of(Path(function.__code__.co_filename), version)


def _lacks_memory(error: BaseException | None) -> bool:
    """numba wraps what goes wrong while it compiles in errors of its own."""
    return error is not None and (
        isinstance(error, MemoryError) or _lacks_memory(error.__context__)
    )


def _is_the_kernels_own(error: Exception) -> bool:
    """Whether compiled code raised this, which passes through none of numba's own Python."""
    frames = traceback.walk_tb(error.__traceback__)
    return not any(frame.f_globals.get("__name__", "").startswith("numba") for frame, _ in frames)


@contextlib.contextmanager
def _coverage_hidden() -> Iterator[None]:
    """numba needs no `coverage`, yet fails to load beside an old one, such as Ubuntu 24.04's."""
    modules: dict[str, Any] = sys.modules
    if os.environ.get("NUMBA_JIT_COVERAGE"):
        yield
        return
    loaded, modules["coverage"] = modules.get("coverage"), None
    try:
        yield
    finally:
        del modules["coverage"]
        if loaded:
            modules["coverage"] = loaded
