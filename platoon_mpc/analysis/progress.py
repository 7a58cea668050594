"""A progress line on standard error."""

import sys
import time

_TERMINAL_INTERVAL = 0.1
_LOG_INTERVAL = 5.0


class Progress:
    """Redraws one line on a terminal; elsewhere it prints a line every few seconds."""

    def __init__(self, total: float, unit: str) -> None:
        self._total, self._unit = total, unit
        self._terminal = sys.stderr.isatty()
        self._interval = _TERMINAL_INTERVAL if self._terminal else _LOG_INTERVAL
        self._due = time.monotonic() + min(self._interval, 1.0)

    def update(self, done: float, note: str = "") -> None:
        """Show that ``done`` of the total is done, if it is time to."""
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + self._interval
        bar = "#" * round(20 * min(done / self._total, 1.0))
        line = f"[{bar:<20}] {done:.0f} of {self._total:.0f} {self._unit}  {note}".rstrip()
        print(
            f"\r{line}\033[K" if self._terminal else f"{line}\n",
            end="",
            file=sys.stderr,
            flush=True,
        )

    def close(self) -> None:
        """Clear the line."""
        if self._terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
