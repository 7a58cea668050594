"""The rules by which scripts/run and the launch files start, restart and judge a run."""

import contextlib
import signal
import tempfile
from collections import Counter
from enum import Enum, auto
from pathlib import Path

from platoon_mpc.bringup.graph import OnExit, Process
from platoon_mpc.nodes import reports
from platoon_mpc.support.console import print_warning

BAD_INPUT = 2
_MOST_RESTARTS = 5


class ExitAction(Enum):
    """What the launcher does about a process that has ended."""

    GO_ON = auto()
    RESTART = auto()
    STOP_ALL = auto()


class RestartPolicy:
    """It starts no process itself. ``code`` stays 0 only for a whole run with no collision.

    The process that leads starts alone: until it has locked its part in the namespace, any other
    could join or disturb another platoon's run.
    """

    def __init__(self, graph: list[Process]) -> None:
        self.code = 0
        self._failures: list[str] = []
        self._waiting = list(graph)
        self._leader = next((process for process in graph if process.leads), None)
        self._locked = self._leader is None
        self._only = graph[0] if len(graph) == 1 else None
        self._restarts: Counter[str] = Counter()
        self._scratch = tempfile.TemporaryDirectory(prefix="platoon_mpc_")

    @property
    def is_starting(self) -> bool:
        """Whether some processes have yet to start."""
        return bool(self._waiting)

    def due(self) -> list[Process]:
        """The processes to start now. Ask until none is left."""
        if self._leader and not self._locked:
            told = reports.take_report(self._stem(self._leader), reports.LOCKED)
            self._locked = told is not None
        due = [process for process in self._waiting if self._locked or process.leads]
        self._waiting = [process for process in self._waiting if process not in due]
        return due

    def variables(self, process: Process) -> dict[str, str]:
        """What to add to the environment of a process."""
        return {reports.VARIABLE: str(self._stem(process))}

    def after_exit(self, process: Process, code: int, was_told: bool = False) -> ExitAction:
        """Take note of an exit. ``was_told`` means that the launcher had asked for it."""
        stuck = reports.take_report(self._stem(process), reports.STUCK)
        reason = reports.take_report(self._stem(process), reports.FAILURE) or stuck
        is_ours = process.package == "platoon_mpc"
        ends_run = process.on_exit is OnExit.END or process is self._only
        # Once the run is being stopped, only the process that sees it to its end has news.
        if process.on_exit is OnExit.IGNORE or (was_told and not (is_ours and ends_run)):
            return ExitAction.GO_ON
        if code == 0 and reason is None:
            return ExitAction.STOP_ALL if ends_run else ExitAction.GO_ON
        is_bad_input = is_ours and code == BAD_INPUT
        may_restart = process.on_exit is OnExit.RESTART and not (is_bad_input or stuck or was_told)
        if may_restart and self._restarts[process.name] < _MOST_RESTARTS:
            self._restarts[process.name] += 1
            print_warning(f"{process.name} died; restarting it")
            return ExitAction.RESTART
        self.code = self.code or (BAD_INPUT if is_bad_input else 1)
        self._failures.append(reason or f"{process.name} {_fate(code)}, so the run has failed")
        return ExitAction.STOP_ALL

    def conclude(self) -> str:
        """Call once all processes have ended. Returns why the run is no success, or nothing."""
        self._scratch.cleanup()
        if self._leader and not self._locked:
            _remove_prepared(self._leader.prepared)
        if self._waiting and not self._failures:
            self.code = 1
            return "the run was stopped before it began"
        return "; ".join(self._failures)

    def _stem(self, process: Process) -> Path:
        return Path(self._scratch.name, process.name)


def _fate(code: int) -> str:
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"ended with code {code}"


def _remove_prepared(files: tuple[Path, ...]) -> None:
    """Remove what was prepared for a run that never began, so that its --out can serve again."""
    with contextlib.suppress(OSError):
        for file in files:
            file.unlink()
        # Any other folder is the user's.
        if files and files[0].parent.parent == Path("runs").absolute():
            files[0].parent.rmdir()
