"""Turn Ctrl-C into a flag, so that work can end at a point where nothing is lost."""

import signal
from types import FrameType

INTERRUPTED = 130


class StopRequest:
    """True once SIGINT, SIGTERM or SIGHUP has come. It replaces the process's handlers."""

    # How many have come, for work that begins after the first and should end at the next.
    signals = 0

    def __init__(self) -> None:
        self._requested = self.by_ctrl_c = False
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # Under nohup a hang-up is meant to be ignored.
            if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                signal.signal(number, self._handle)

    def ignore_from_now(self) -> None:
        """Python restores the default handlers as it exits, so a late signal would kill it."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self._requested = True
        StopRequest.signals += 1
        self.by_ctrl_c = self.by_ctrl_c or number == signal.SIGINT

    def __bool__(self) -> bool:
        return self._requested
