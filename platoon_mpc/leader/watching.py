"""Lets a front end show how a long read is going. Until one asks, reading is silent."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

_make_bar: Callable[[float, str], Any] | None = None
_tell: Callable[[str], None] | None = None


def watch(make_bar: Callable[[float, str], Any], tell: Callable[[str], None]) -> None:
    """``make_bar(total, unit)`` gives an object with ``update(done)`` and ``close()``."""
    global _make_bar, _tell
    _make_bar, _tell = make_bar, tell


def tell(note: str) -> None:
    """Say something that should not wait for the end of the read."""
    if _tell:
        _tell(note)


@contextlib.contextmanager
def progress(total: float, unit: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the amount done. A ``total`` of 0 shows nothing."""
    if not (_make_bar and total):
        yield lambda done: None
        return
    with contextlib.closing(_make_bar(total, unit)) as bar:
        yield bar.update
