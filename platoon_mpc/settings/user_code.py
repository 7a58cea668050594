"""Name and import a user's controller. Only an option can name one: a file's word never counts."""

import functools
import hashlib
import importlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from platoon_mpc.settings.registry import CUSTOM
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import listing, printable
from platoon_mpc.support.timed_call import Call, TimeLimit

# A module or a constructor may compile a solver.
TIMEOUTS_TO_START = 10
# However short a command's timeout, large libraries take seconds to load.
_SECONDS_TO_IMPORT = 20.0


class GivenClass(str):
    """The name of a class that was given as an object, which it carries along."""

    kind: type


def chosen_controller(
    config: Mapping[str, Any], controller: Any, method: Any
) -> tuple[dict[str, Any], str | None]:
    """``config`` without the controller that it names, and the one that the options name."""
    control, chosen = config.get("control"), None if controller is None else _named(controller)
    is_ours = method is not None and str(method).strip().lower() != CUSTOM
    if chosen and is_ours:
        raise InputError(f"--controller takes the place of --method {method}; give only one")
    if not isinstance(control, Mapping) or control.get("controller") is None:
        return dict(config), chosen
    if not (chosen or is_ours):
        raise InputError(
            f"the settings name the controller {printable(str(control['controller']))}, but code "
            "is never loaded because a file says so; name it with --controller, or give a --method"
        )
    return {**config, "control": {**control, "controller": None}}, chosen


def _named(controller: Any) -> str:
    if isinstance(controller, GivenClass):
        return controller
    if isinstance(controller, type):
        given = GivenClass(f"{controller.__module__}:{controller.__qualname__}")
        given.kind = controller
        return given
    if not isinstance(controller, str | Path):
        raise InputError(
            f"controller is a {type(controller).__name__} object; give its class, or file.py:Class"
        )
    source, _, name = str(controller).rpartition(":")
    if source.endswith(".py") and _is_dotted(name):
        return f"{os.path.abspath(os.path.expanduser(source))}:{name}"
    if _is_dotted(source) and _is_dotted(name):
        return str(controller)
    raise InputError(
        f"--controller is {printable(str(controller)) or 'empty'}; "
        "it must be file.py:Class or module:Class"
    )


def _is_dotted(name: str) -> bool:
    return all(part.isidentifier() for part in name.split("."))


def controller_class(controller: str, timeout: float = 0.0) -> type:
    """Import the class, or raise ``InputError``. ``timeout`` is that of one command."""
    if isinstance(controller, GivenClass):
        kind = controller.kind
    else:
        source = controller.rpartition(":")[0]
        look_in(os.path.dirname(source) if source.endswith(".py") else os.getcwd())
        kind = imported(controller, timeout)
    if not callable(getattr(kind, "command", None)):
        raise InputError(f"the controller {controller} has no method `command(self, seen)`")
    return kind


def source_file(kind: type) -> str:
    """The file that holds a controller's ``command``, as tracebacks name it."""
    code = getattr(inspect.unwrap(kind.command), "__code__", None)  # type: ignore[attr-defined]
    return code.co_filename if code else ""


def fingerprint(controller: str) -> str:
    """A text that changes when the controller's file does."""
    path = Path(source_file(controller_class(controller)))
    return hashlib.sha256(path.read_bytes() if path.is_file() else controller.encode()).hexdigest()


def explained(error: BaseException, own_file: str) -> str:
    """An exception in a sentence, with the line of ``own_file`` that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, SyntaxError) and error.filename:
        frame = traceback.FrameSummary(error.filename, error.lineno, "")
        return f"{type(error).__name__}: {error.msg}{own_line([frame], error.filename)}"
    words = traceback.format_exception_only(type(error), error)[0].strip().splitlines()[0]
    return f"{words[:300]}{own_line(frames, own_file)}"


def own_line(frames: list[traceback.FrameSummary], own_file: str) -> str:
    """The innermost of these frames that is the user's, as the end of a message."""
    for frame in reversed(frames):
        if frame.filename == own_file:
            return f"\n  {frame.filename}, line {frame.lineno}: {frame.line}".rstrip(": ")
    return ""


def loaded_in_time(controller: str, timeout: float, load: Callable[..., Any], *given: Any) -> Any:
    """What ``load`` returns, which runs a user's modules. Raises ``InputError`` if it fails."""
    seconds = max(TIMEOUTS_TO_START * timeout, _SECONDS_TO_IMPORT)
    call = Call(TimeLimit(seconds, f"importing {controller}"), load, *given)
    if not call.wait(seconds):
        frames = call.frames()
        call.abandon()
        raise InputError(
            f"cannot load {controller}: importing it overran {seconds:g} s (see "
            f"--controller-timeout){own_line(frames, _first_module(frames))}"
        )
    try:
        # Some libraries set signal handlers as they load, which only the main thread may do.
        if isinstance(call.error, ValueError) and "main thread" in str(call.error):
            return load(*given)
        if call.error:
            raise call.error
    except (Exception, SystemExit) as error:
        own_file = _first_module(traceback.extract_tb(error.__traceback__))
        raise InputError(f"cannot load {controller}: {explained(error, own_file)}") from None
    return call.answer


def _first_module(frames: list[traceback.FrameSummary]) -> str:
    return next((frame.filename for frame in frames if frame.name == "<module>"), "")


def imported(controller: str, timeout: float, afresh: bool = False) -> type:
    """The class, from the folders looked in so far. With ``afresh``, its file is run again."""
    if afresh:
        _from_file.cache_clear()
    source, _, name = controller.rpartition(":")
    if source.endswith(".py") and not os.path.isfile(source):
        raise InputError(f"cannot read the controller {printable(source)}: there is no such file")
    module = sys.modules.get(source) or loaded_in_time(controller, timeout, _module, source)
    found: Any = module
    for key in name.split("."):
        found = getattr(found, key, None)
    if not isinstance(found, type):
        known = [key for key, each in vars(module).items() if hasattr(each, "command")]
        advice = f"; it has {listing(known, 5)}" if known else ""
        raise InputError(f"{source} has no class {name}{advice}")
    return found


def _module(source: str) -> ModuleType:
    if source.endswith(".py"):
        return _from_file(source, Path(source).read_bytes())
    return importlib.import_module(source)


@functools.lru_cache(maxsize=16)
def _from_file(path: str, text: bytes) -> ModuleType:
    """Keyed by the text, so that a notebook or a worker runs an edited file afresh."""
    module = ModuleType(f"controller_{hashlib.sha256(os.fsencode(path) + text).hexdigest()[:12]}")
    module.__file__, sys.modules[module.__name__] = path, module
    exec(compile(text, path, "exec"), vars(module))
    return module


_added_folders: set[str] = set()


def look_in(folder: str, rivals: Sequence[str] = ()) -> None:
    """Import from here too: after the libraries, which a user's file must not hide, and before
    earlier controllers' folders and any ``rivals``.
    """
    _added_folders.update([folder, *rivals] if rivals else [])
    earlier = [entry for entry in sys.path if entry in _added_folders and entry != folder]
    if earlier:
        _forget_namesakes(earlier, folder)
    if folder in _added_folders or folder not in sys.path:
        _added_folders.add(folder)
        sys.path[:] = [*(it for it in sys.path if it not in _added_folders), folder, *earlier]


def _forget_namesakes(earlier: list[str], folder: str) -> None:
    """Another controller's modules must not stand in for this one's of the same name."""
    for name, module in list(sys.modules.items()):
        top, file = name.partition(".")[0], str(getattr(module, "__dict__", {}).get("__file__"))
        is_theirs = any(file.startswith(os.path.join(each, top)) for each in earlier)
        if is_theirs and top != "platoon_mpc" and PathFinder.find_spec(top, [folder]):
            del sys.modules[name]
