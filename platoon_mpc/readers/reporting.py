"""Lets a front end show how a long read is going. Until one asks, reading is silent."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

_make_bar: Callable[[float, str], Any] | None = None
_print_note: Callable[[str], None] | None = None


def report_to(make_bar: Callable[[float, str], Any], print_note: Callable[[str], None]) -> None:
    """``make_bar(total, unit)`` gives an object with ``update(done)`` and ``close()``."""
    global _make_bar, _print_note
    _make_bar, _print_note = make_bar, print_note


def note(text: str) -> None:
    """Say something that should not wait for the end of the read."""
    if _print_note:
        _print_note(text)


@contextlib.contextmanager
def progress(total: float, unit: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the amount done. A ``total`` of 0 shows nothing."""
    if not (_make_bar and total):
        yield lambda done: None
        return
    with contextlib.closing(_make_bar(total, unit)) as bar:
        yield bar.update
