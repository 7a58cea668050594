"""What a process tells the launcher that started it, through small files. This needs no ROS.

An exit code cannot do it: `ros2 launch` shows any but 0 as a crash, even after Ctrl-C.
"""

import contextlib
import os
from pathlib import Path

from platoon_mpc.support import watchdog

# Names the files of one process, without their endings. Without a launcher it is not set.
VARIABLE = watchdog.REPORTS

# No other node plays the part of this one.
LOCKED = "locked"
# The same holds on other computers. The launcher leaves this report where it is.
SEARCHED = "searched"
# Whether its vehicle is engaged, and which stop holds. The launcher leaves this one too.
IN_CHARGE = "in_charge"
# Why the process's part in the run is no success.
FAILURE = "failure"
# Why its watchdog killed it.
STUCK = watchdog.STUCK


def report(kind: str, text: str = "") -> None:
    """Tell the launcher, if there is one."""
    if stem := os.environ.get(VARIABLE):
        with contextlib.suppress(OSError):
            Path(f"{stem}.{kind}").write_text(text, encoding="utf-8", errors="replace")


def has_reported(kind: str) -> bool:
    """Whether this process, or one that it was restarted for, has made a report that is kept."""
    return VARIABLE in os.environ and Path(f"{os.environ[VARIABLE]}.{kind}").exists()


def kept(kind: str) -> str:
    """The text of such a report, or nothing."""
    return Path(f"{os.environ[VARIABLE]}.{kind}").read_text("utf-8") if has_reported(kind) else ""


def take_report(stem: Path, kind: str) -> str | None:
    """The text of a report that has come, once."""
    path = Path(f"{stem}.{kind}")
    if not path.exists():
        return None
    text = path.read_text(encoding="utf-8")
    path.unlink()
    return text
