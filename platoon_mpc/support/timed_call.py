"""Run a user's code on another thread, so that its caller need not wait for it for ever.

A signal could interrupt it only on the main thread, where neither Dask nor every executor runs.
"""

import contextlib
import ctypes
import math
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

from platoon_mpc.support.watchdog import watchdog

# Time is counted in slices, so that a process that was suspended loses only one.
_SLICE = 0.1
_SECONDS_TO_UNWIND = 1.0

_idle: list["_Worker"] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


class TimeLimit(NamedTuple):
    """How long a call may take, and what is said to be stuck if its process has to be killed."""

    seconds: float
    subject: str

    @property
    def kill_message(self) -> str:
        """The watchdog's error."""
        return (
            f"{self.subject} overran {self.seconds:g} s (see --controller-timeout). It is stuck in "
            "code that holds Python's interpreter lock, so its process is killed"
        )


class Call:
    """Starts at once. When :meth:`wait` has returned True, it has an ``answer`` or an ``error``."""

    def __init__(self, limit: TimeLimit, function: Callable[..., Any], *arguments: Any) -> None:
        self.answer: Any = None
        self.error: BaseException | None = None
        self._function, self._arguments = function, arguments
        self._frame: FrameType | None = None
        self._done = threading.Event()
        try:
            self._worker = _idle.pop()
        except IndexError:
            self._worker = _Worker()
        watchdog.watch(self, limit.seconds, limit.kill_message)
        self._worker.calls.put(self)

    def run(self) -> None:
        """The worker's part."""
        try:
            if sys.getprofile() is None:
                sys.setprofile(self._note_frame)
            self.answer = self._function(*self._arguments)
        except BaseException as error:
            self.error = error
        watchdog.release(self)
        self._done.set()

    def _note_frame(self, frame: FrameType, event: str, argument: Any) -> None:
        """A frame that is kept tells afterwards from which line it returned."""
        self._frame = frame
        sys.setprofile(None)

    def wait(self, seconds: float) -> bool:
        """Whether it ends within this time. Do not ask again after that."""
        slices = max(math.ceil(seconds / _SLICE), 1)
        if not any(self._done.wait(seconds / slices) for _ in range(slices)):
            return False
        _idle.append(self._worker)
        return True

    def frames(self) -> list[traceback.FrameSummary]:
        """Where it is now, or where it returned."""
        running = (
            None if self._done.is_set() else sys._current_frames().get(self._worker.ident or 0)
        )
        frame = running or self._frame
        return traceback.extract_stack(frame) if frame else []

    def abandon(self) -> None:
        """Stop it at its next line of Python."""
        self._worker.calls.put(None)
        self._worker.interrupt(SystemExit)
        second_try = threading.Timer(_SECONDS_TO_UNWIND, self._park)
        second_try.daemon = True
        second_try.start()

    def _park(self) -> None:
        watchdog.release(self)
        self._worker.interrupt(_Parked)


class _Parked(BaseException):
    """For code that catches everything and goes on: its thread sleeps for good as this is made."""

    def __init__(self) -> None:
        threading.Event().wait()


class _Worker(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="user's controller", daemon=True)
        self.calls: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
        self.start()

    def run(self) -> None:
        for call in iter(self.calls.get, None):
            call.run()

    def interrupt(self, error: type[BaseException]) -> None:
        if not self.is_alive():
            return
        _raise_in(self.ident or 0, error)
        # While a sleeping thread has an exception pending, Python 3.11 spins in every thread that
        # has a profiler. Taking one here ends that, and the sleeper still gets its own.
        with contextlib.suppress(InterruptedError):
            _raise_in(threading.get_ident(), InterruptedError)
            while True:
                pass


def _raise_in(thread: int, error: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))
