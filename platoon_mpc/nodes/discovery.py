"""Notice when DDS discovery is over. While it lasts, the first steps would starve."""

import time

_WINDOW = 0.4
_QUIET_SHARE = 0.015
_LONGEST_WAIT = 10.0


class DiscoveryEnd:
    """DDS has no such event, so this watches the processor time of its threads."""

    def __init__(self) -> None:
        self._first_asked: float | None = None
        self._window_start, self._work_at_start = 0.0, 0.0

    def has_come(self) -> bool:
        """Ask repeatedly, from the thread that spins the node."""
        now, work = time.monotonic(), time.process_time() - time.thread_time()
        if self._first_asked is None:
            self._first_asked = now
        elif now < self._window_start + _WINDOW:
            return False
        elif work - self._work_at_start < _QUIET_SHARE * (now - self._window_start):
            return True
        self._window_start, self._work_at_start = now, work
        return now > self._first_asked + _LONGEST_WAIT
