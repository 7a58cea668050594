"""Kill this process if a user's code holds Python's interpreter lock and never gives it up.

No thread or signal handler can run then. So a thread counts heartbeats in shared memory, and a
small second process, which runs this file, acts when they stop.
"""

import atexit
import contextlib
import itertools
import mmap
import os
import select
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

# Names the files through which a launcher learns why one of its processes ended.
REPORTS, STUCK = "PLATOON_MPC_REPORTS", "stuck"

# In seconds. The grace is for a host that is too busy to run the heartbeat.
_BEAT, _GRACE = 0.25, 3.0
# The shared memory: a byte that counts beats, the time limit or 0, and the error's text.
_WATCH = struct.Struct("d1000s")
_SIZE = 1 + _WATCH.size


class _Watchdog:
    """It starts with the first watch, and ends with this process."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._memory: mmap.mmap | None = None
        self._watches: dict[object, tuple[float, bytes]] = {}
        self._lock = threading.Lock()

    def watch(self, key: object, seconds: float, error: str) -> None:
        """Until :meth:`release`, a hold of the lock for much over ``seconds`` ends in ``error``."""
        with self._lock:
            self._watches[key] = seconds, error.encode(errors="replace")
            self._share()

    def release(self, key: object) -> None:
        with self._lock:
            self._watches.pop(key, None)
            self._share()

    def _share(self) -> None:
        if self._memory is None:
            self._memory = _start()
        _WATCH.pack_into(self._memory, 1, *max(self._watches.values(), default=(0.0, b"")))


def _start() -> mmap.mmap:
    """The shared memory. Where no second process can start, nothing reads it."""
    if os.name == "posix":
        with contextlib.suppress(OSError), tempfile.TemporaryFile() as file:
            file.truncate(_SIZE)
            memory = mmap.mmap(file.fileno(), _SIZE)
            command = [sys.executable, "-I", "-S", __file__, str(file.fileno()), str(os.getpid())]
            # In a session of its own, it misses the terminal's Ctrl-C.
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[file.fileno()],
                start_new_session=True,
            )
            atexit.register(_stop, process, os.getpid())
            threading.Thread(target=_beat, args=(memory,), name="heartbeat", daemon=True).start()
            return memory
    return mmap.mmap(-1, _SIZE)


def _stop(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        process.communicate()


def _beat(memory: mmap.mmap) -> None:
    for count in itertools.cycle(range(256)):
        memory[0] = count
        time.sleep(_BEAT)


def _keep_watch(memory: mmap.mmap, parent: int) -> None:
    last_beat, silence = memory[0], 0.0
    while not select.select([sys.stdin], [], [], _BEAT)[0] and os.getppid() == parent:
        limit, text = _WATCH.unpack_from(memory, 1)
        is_silent = limit and memory[0] == last_beat and not _is_suspended(parent)
        last_beat, silence = memory[0], silence + _BEAT if is_silent else 0.0
        if silence > limit + _GRACE:
            error = text.rstrip(b"\0").decode(errors="replace")
            with contextlib.suppress(OSError):
                if stem := os.environ.get(REPORTS):
                    Path(f"{stem}.{STUCK}").write_text(error, encoding="utf-8")
                else:
                    print(f"error: {error}", file=sys.stderr, flush=True)
            os.kill(parent, signal.SIGKILL)
            return


def _is_suspended(process: int) -> bool:
    """As by Ctrl-Z or a debugger."""
    try:
        state = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2]
    except OSError:
        state = subprocess.run(["ps", "-ostat=", str(process)], capture_output=True).stdout
    return state.strip().lower().startswith(b"t")


watchdog = _Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=watchdog.reset)

if __name__ == "__main__":
    _keep_watch(mmap.mmap(int(sys.argv[1]), _SIZE), int(sys.argv[2]))
