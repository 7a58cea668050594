"""End a process whose work is done, even if DDS hangs as it shuts down.

Fast DDS can deadlock when other nodes leave at the same moment. rclpy may hold the interpreter's
lock meanwhile, so neither a Python thread nor a Python signal handler can step in.
"""

import contextlib
import ctypes
import sys

_CLOCK_MONOTONIC, _SIGEV_THREAD = 1, 2


class _Notification(ctypes.Structure):
    """Linux's `struct sigevent`."""

    _fields_ = (
        ("argument", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("how", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_char * 64),
    )


def exit_within(seconds: int, code: int) -> None:
    """On Linux, have the C library end this process with ``code`` if it is still here by then."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    if sys.platform != "linux":
        return
    library, timer = ctypes.CDLL("librt.so.1"), ctypes.c_void_p()
    notification = _Notification(
        code, 0, _SIGEV_THREAD, ctypes.cast(library._exit, ctypes.c_void_p)
    )
    if library.timer_create(_CLOCK_MONOTONIC, ctypes.byref(notification), ctypes.byref(timer)) == 0:
        once_after_seconds = (ctypes.c_long * 4)(0, 0, seconds, 0)
        library.timer_settime(timer, 0, once_after_seconds, None)
