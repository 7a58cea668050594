"""The viewer node: opens rviz2 and rqt_plot, says so if one fails, and closes them at the end."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from rclpy.parameter import Parameter

from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.viewers import windows
from platoon_mpc.nodes.viewers.lazy_publisher import MAP_MARKERS, MARKERS, OVERVIEW
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.support.errors import InputError
from platoon_mpc.views.scene import view_length

_SECONDS_TO_CLOSE = 1.0
_NICENESS = 10
_CHECK_INTERVAL = 0.5
_SECONDS_TO_LOAD = 4.0
_MOST_ATTEMPTS = 4


class Window:
    """One program. Its output goes to a file, since rviz2 and Qt talk a lot."""

    def __init__(self, name: str, arguments: list[str], folder: Path, **variables: str) -> None:
        self.name = name
        self._command = [windows.find_program(name) or name, *arguments]
        self._environment, self._log = {**os.environ, **variables}, folder / "output.txt"
        self.open()

    def open(self) -> None:
        """Start it."""
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                self._command,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    def check(self, node: PlatoonNode) -> None:
        """See to it while it is open."""

    def last_words(self) -> str:
        """The end of its output."""
        lines = self._log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        return "".join(f"\n  {line}" for line in lines[-5:] if line)

    def close(self) -> None:
        """End it, by force if need be."""
        self.process.terminate()
        try:
            self.process.wait(_SECONDS_TO_CLOSE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


class PlotWindow(Window):
    """rqt_plot drops, without a word, each curve whose topic it has not discovered when it starts.

    Such a window stays empty for ever, so it is opened again.
    """

    def __init__(self, plot: windows.Plot, topic: str, folder: Path) -> None:
        # Settings of its own, which also leaves the user's rqt settings as they are.
        (folder / "ros.org").mkdir()
        (folder / "ros.org" / "rqt_gui.ini").write_text(plot.settings(), encoding="ascii")
        super().__init__("rqt_plot", plot.curves, folder, XDG_CONFIG_HOME=str(folder))
        self._topic, self._attempt, self._empty_checks, self._settled = topic, 1, 0, False

    def check(self, node: PlatoonNode) -> None:
        """Reopen it if its node has been there for a while and has not subscribed."""
        own = f"rqt_gui_py_node_{self.process.pid}"
        if self._settled or own not in node.get_node_names():
            return
        listeners = node.get_subscriptions_info_by_topic(self._topic)
        self._settled = any(listener.node_name == own for listener in listeners)
        self._empty_checks += 1
        if self._settled or self._empty_checks * _CHECK_INTERVAL < self._attempt * _SECONDS_TO_LOAD:
            return
        if self._attempt == _MOST_ATTEMPTS:
            self._settled = True
            _warn(f"rqt_plot does not find {self._topic}", self.last_words())
            return
        self._attempt, self._empty_checks = self._attempt + 1, 0
        self.close()
        self.open()


class ViewerNode(PlatoonNode):
    """Ends with the run, or with its last window. It subscribes to no vehicle."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        chosen = [
            program
            for option, program in windows.PROGRAMS.items()
            if self.parameter(option, getattr(self.settings.view, option), f"Open {program}")
        ]
        if not chosen:
            raise InputError("the viewer has nothing to open; set its parameter rviz or plot")
        if obstacles := "; ".join(filter(None, map(windows.obstacle, chosen))):
            raise InputError(obstacles)
        _give_way()
        # A window needs no simulated time, and listening to a fast /clock is costly.
        self.set_parameters([Parameter("use_sim_time", value=False)])
        self._scratch = tempfile.TemporaryDirectory(prefix="platoon_mpc-")
        self._folder = Path(self._scratch.name)
        self._overview = self.resolve_topic_name(OVERVIEW)
        self._plots_due = "rqt_plot" in chosen
        self._windows: list[Window] = []
        if "rviz2" in chosen:
            self._open(Window, "rviz2", ["-d", str(self._layout())])
        self.create_timer(_CHECK_INTERVAL, self._tend)

    def finish(self) -> int:
        """Close the windows."""
        for window in self._windows:
            window.close()
        self._scratch.cleanup()
        return 0

    def _open(self, kind: Callable[..., Window], *details: Any) -> None:
        try:
            self._windows.append(kind(*details, Path(tempfile.mkdtemp(dir=self._folder))))
        except OSError as error:
            _warn(f"cannot start {error.filename}: {error.strerror}")

    def _layout(self) -> Path:
        shipped = Path(get_package_share_directory("platoon_mpc"), "config", "platoon.rviz")
        layout = yaml.safe_load(shipped.read_text(encoding="utf-8"))
        road = self._real_road()
        topic = self.resolve_topic_name(MAP_MARKERS if road else MARKERS)
        windows.fit_layout(layout, view_length(self.settings.platoon), topic)
        if road:
            leader = windows.vehicle_frame(self.get_namespace(), LEADER_ID)
            windows.fit_layout_to_road(layout, road, leader)
        fitted = self._folder / shipped.name
        fitted.write_text(yaml.safe_dump(layout), encoding="utf-8")
        return fitted

    def _real_road(self) -> tuple[tuple[float, ...], ...]:
        """The waypoints, unless some vehicle is our model, which has no pose to draw."""
        source = self.parameter("vehicles", "", "A vehicles file, whose road rviz2 is to show")
        if not source:
            return ()
        interfaces = load_vehicles_file(Path(source), self.settings)
        has_models = any(entry.kind == "model" for entry in interfaces.vehicles)
        return () if has_models else interfaces.road.waypoints

    def _tend(self) -> None:
        if self._plots_due and self.count_publishers(self._overview):
            self._plots_due = False
            for plot in windows.plots(self._overview, self.settings.platoon):
                self._open(PlotWindow, plot, self._overview)
        for window in list(self._windows):
            if (code := window.process.poll()) is None:
                window.check(self)
                continue
            self._windows.remove(window)
            # Ctrl-C under `ros2 launch` reaches the windows too, and is no failure.
            if code not in (0, -signal.SIGINT):
                _warn(f"{window.name} ended with code {code}", window.last_words())
        self.done = self.done or not (self._windows or self._plots_due)


def _warn(problem: str, details: str = "") -> None:
    print(f"warning: {problem}; the run goes on without it{details}", file=sys.stderr, flush=True)


def _give_way() -> None:
    """Lower this process's priority, and so its windows': drawing must not delay a controller."""
    with contextlib.suppress(AttributeError, OSError):
        os.nice(_NICENESS)
        # Linux may share the cores among sessions first, and then a process's own value is moot.
        if os.getsid(0) == os.getpid():
            Path("/proc/self/autogroup").write_text(str(_NICENESS), encoding="ascii")


NODE = ViewerNode
