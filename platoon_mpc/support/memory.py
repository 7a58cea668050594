"""Notice that memory is running out before the system ends the process for it."""

import contextlib
import math
import re
from pathlib import Path

import numpy as np

# The bytes that matplotlib and the libraries under it take to load, and to draw a picture.
TO_DRAW = 100_000_000


def has_memory(size: int) -> bool:
    """Whether this many more bytes can be had."""
    try:
        # Memory that is never written costs nothing, but counts against a limit such as ulimit's.
        np.empty(size, np.uint8)
    except MemoryError:
        return False
    return size <= _available()


def _available() -> float:
    """What Linux has to give, within any container's limit. Other systems swap instead."""
    available = math.inf
    with contextlib.suppress(OSError, ValueError):
        available = _bytes_in("/proc/meminfo", "MemAvailable", "SwapFree")
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
        available = min(available, limit - _bytes_in("/proc/self/status", "RssAnon"))
    return available


def _bytes_in(path: str, *names: str) -> int:
    kilobytes = re.findall(rf"^(?:{'|'.join(names)}):\s+(\d+) kB", Path(path).read_text(), re.M)
    if len(kilobytes) < len(names):
        raise ValueError(f"{path} lacks {names}")
    return 1024 * sum(map(int, kilobytes))
