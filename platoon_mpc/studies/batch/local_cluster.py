"""A Dask scheduler and workers on this computer's loopback, which last as long as one batch.

Dask's own worker processes would run the user's script again as they start, and would each answer
a Ctrl-C with a traceback. These are plain `dask worker` commands, apart from the terminal.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence

from platoon_mpc.support.errors import RunError
from platoon_mpc.support.threads import use_one_thread

_LOOPBACK = "127.0.0.1"
# Dask serves HTTP even with no dashboard, and would do so on every interface.
_HTTP = f"{_LOOPBACK}:0"
_SCHEDULER_CONFIG = {
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.profile.enabled": False,
}
_WORKER_CONFIG = {
    "DASK_LOGGING__DISTRIBUTED": "critical",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}
# Files in the user's folder must not hide a library, as they would with `python -m`.
_WORKER = (
    "import sys; sys.path[:] = filter(None, sys.path); "
    "from distributed.cli.dask_worker import main; main()"
)
_MOST_DEATHS_IN_A_ROW = 8


class LocalCluster:
    """``count`` workers, each of which first runs the files in ``preload``."""

    def __init__(self, count: int, cleanup: contextlib.ExitStack, preload: Sequence[str]) -> None:
        import dask
        import distributed

        use_one_thread()
        scratch = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="platoon_mpc_"))
        cleanup.enter_context(dask.config.set(_SCHEDULER_CONFIG))
        cluster = distributed.LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            dashboard_address=_HTTP,
            scheduler_kwargs={"dashboard": False},
            silence_logs=False,
        )
        self.address: str = cleanup.enter_context(cluster).scheduler_address
        self._command = [
            *(sys.executable, "-c", _WORKER, self.address),
            *("--host", _LOOPBACK, "--no-dashboard", "--dashboard-address", _HTTP),
            *("--no-nanny", "--nthreads", "1", "--memory-limit", "0", "--death-timeout", "60"),
            *("--local-directory", scratch),
            *(word for file in preload for word in ("--preload", file)),
        ]
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        self._environment = {**os.environ, **_WORKER_CONFIG, "PYTHONPATH": path, "TMPDIR": scratch}
        self._deaths = 0
        self._processes: list[subprocess.Popen[bytes]] = []
        cleanup.callback(self._end)
        self._processes.extend(self._start() for _ in range(count))

    def restart_dead_workers(self, answered: bool) -> None:
        """Replace workers that have died. ``answered`` says that a job has ended since."""
        if answered:
            self._deaths = 0
        for index, process in enumerate(self._processes):
            if process.poll() is not None:
                self._deaths += 1
                if self._deaths > _MOST_DEATHS_IN_A_ROW * len(self._processes):
                    raise RunError(f"the workers keep ending, with code {process.returncode}")
                self._processes[index] = self._start()

    def _start(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            self._command, env=self._environment, stdin=subprocess.DEVNULL, start_new_session=True
        )

    def _end(self) -> None:
        # They hold nothing of value, and a polite end would wait for the jobs under way.
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.wait()
