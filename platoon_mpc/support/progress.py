"""Progress on standard error: a line, and on a terminal a table below it.

tqdm makes the line. The redrawing is ours, because over ROS other processes write warnings to the
same terminal, and the live displays of tqdm and rich make room only for those of their own process.
"""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from typing import TextIO

from platoon_mpc.support.packages import available

# Gives its lines for a width and a height.
TableLines = Callable[[int, int], list[str]]

_TERMINAL_INTERVAL = 0.1
_LOG_INTERVAL = 5.0
_LINE = "[{bar:10}] {desc}, {remaining} left"
_ERASE_BELOW = "\r\033[J"


def is_terminal(stream: TextIO) -> bool:
    """Whether text on this stream can be redrawn."""
    return stream.isatty() and os.environ.get("TERM") != "dumb"


class ProgressBar:
    """Redraws in place on a terminal; elsewhere it prints a line every few seconds."""

    def __init__(self, total: float, unit: str, stream: TextIO | None = None) -> None:
        self._total, self._unit, self._stream = total, unit, stream or sys.stderr
        self._terminal = is_terminal(self._stream)
        self._interval = _TERMINAL_INTERVAL if self._terminal else _LOG_INTERVAL
        self._began = time.monotonic()
        self._due, self._has_drawn = self._began + min(self._interval, 1.0), False

    def update(self, done: float, note: str = "", table: TableLines | None = None) -> None:
        """Show that ``done`` of the total is done, if it is time to."""
        if (now := time.monotonic()) < self._due:
            return
        line = f"{self._line(done, now - self._began)}  {note}".rstrip()
        self._write(self._frame(line, table) if self._terminal else f"{line}\n")
        self._due, self._has_drawn = time.monotonic() + self._interval, True

    def close(self) -> None:
        """Clear what was drawn."""
        if self._terminal and self._has_drawn:
            self._write(_ERASE_BELOW)

    def _line(self, done: float, elapsed: float) -> str:
        count = f"{done:.0f} of {self._total:.0f} {self._unit}"
        if not available("tqdm", "progress is shown without a bar"):
            return count
        from tqdm import tqdm

        share = min(done / self._total, 1.0) if self._total > 0 else 1.0
        return tqdm.format_meter(share, 1.0, elapsed, prefix=count, ascii=" #", bar_format=_LINE)

    def _frame(self, line: str, table: TableLines | None) -> str:
        """The cursor rests on an empty line above, where a warning can land and stay."""
        columns = rows = 0
        with contextlib.suppress(OSError, ValueError):
            columns, rows = os.get_terminal_size(self._stream.fileno())
        # A line that reached the last column would wrap on some terminals.
        width, height = (columns or 80) - 1, (rows or 24) - 2
        lines = [line[:width], *(table(width, height) if table else [])]
        drawn = "".join(f"\n{each}\033[K" for each in lines)
        return f"\r\033[K{drawn}\033[J\033[{len(lines)}A\r"

    def _write(self, text: str) -> None:
        # A terminal that has been closed must not cost the run its results.
        with contextlib.suppress(OSError):
            self._stream.write(text)
            self._stream.flush()
