"""Make numba's cache safe for processes that compile at the same time.

numba numbers a function's data files by an index that it updates without a lock. Two processes can
thus give one file to two signatures, and later runs then load the code for the wrong types.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from platoon_mpc.support.files import lock

_COMPILING = "note: compiling the controller, which takes a minute or so; later runs reuse it"
# The processes that this one starts inherit the variable, and so do not say it again.
_HAS_SAID = "PLATOON_MPC_SAID_COMPILING"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only process that writes to this cache, where the file system has locks."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):
            lock(held.enter_context(open(folder / "kernels.lock", "a")), wait=True)
        yield


class SharedCache:
    """Stands for one function's cache. What is damaged in it is compiled and saved again."""

    _is_first_lookup = True

    def __init__(self, cache: Any, folder: Path) -> None:
        self._cache, self._folder = cache, folder

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The code for these argument types, or None. Says so if the cache proves to be cold."""
        code = self._load(signature, context)
        if code is None and SharedCache._is_first_lookup and not os.environ.get(_HAS_SAID):
            os.environ[_HAS_SAID] = "1"
            print(_COMPILING, file=sys.stderr, flush=True)
        SharedCache._is_first_lookup = False
        return code

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            code = self._cache.load_overload(signature, context)
        except MemoryError:
            raise
        except Exception:
            return None
        wanted = tuple(getattr(signature, "args", signature))
        return code if code is not None and tuple(code.signature.args) == wanted else None

    def save_overload(self, signature: Any, code: Any) -> None:
        """Add the code for these argument types, to a new index if the old one cannot be read."""
        with locked(self._folder):
            try:
                self._cache.save_overload(signature, code)
            except MemoryError:
                raise
            except Exception:
                self._cache.flush()
                self._cache.save_overload(signature, code)
