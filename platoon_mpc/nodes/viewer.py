"""The viewer node: opens rviz2 and rqt_plot, says so if one fails, and closes them at the end."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_directory
from rclpy.clock import Clock, ClockType

from platoon_mpc.model.errors import InputError
from platoon_mpc.nodes import windows
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.outlet import MARKERS, OVERVIEW

_SECONDS_TO_CLOSE = 2.0


class Window:
    """One program. Its output goes to a file, since rviz2 and Qt talk a lot."""

    def __init__(self, name: str, arguments: list[str], folder: Path) -> None:
        self.name, self.arguments = name, arguments
        # Drawing must never take a core from a controller.
        nice = ["nice", "-n", "19"] if shutil.which("nice") else []
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as log:
            self._log = Path(log.name)
            self.process = subprocess.Popen(
                [*nice, windows.find_program(name) or name, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )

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
        self._scratch = tempfile.TemporaryDirectory(prefix="platoon_mpc-")
        self._folder = Path(self._scratch.name)
        self._overview = self.resolve_topic_name(OVERVIEW)
        self._plots_due = "rqt_plot" in chosen
        self._windows: list[Window] = []
        if "rviz2" in chosen:
            self._windows.append(Window("rviz2", ["-d", str(self._layout())], self._folder))
        self.create_timer(0.5, self._tend, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def finish(self) -> int:
        """Close the windows."""
        for window in self._windows:
            window.process.terminate()
        for window in self._windows:
            window.close()
        self._scratch.cleanup()
        return 0

    def _layout(self) -> Path:
        shipped = Path(get_package_share_directory("platoon_mpc"), "config", "platoon.rviz")
        layout = yaml.safe_load(shipped.read_text(encoding="utf-8"))
        windows.fit_layout(layout, self.settings, self.resolve_topic_name(MARKERS))
        fitted = self._folder / shipped.name
        fitted.write_text(yaml.safe_dump(layout), encoding="utf-8")
        return fitted

    def _tend(self) -> None:
        # rqt_plot drops, without a word, each curve whose topic does not exist when it starts.
        if self._plots_due and self.count_publishers(self._overview):
            self._plots_due = False
            for curves in windows.plot_curves(self._overview, len(self.settings.platoon.followers)):
                self._windows.append(Window("rqt_plot", curves, self._folder))
        for window in [each for each in self._windows if each.process.poll() is not None]:
            self._windows.remove(window)
            if code := window.process.returncode:
                print(
                    f"warning: {window.name} ended with code {code}; the run goes on without it"
                    f"{window.last_words()}",
                    file=sys.stderr,
                    flush=True,
                )
        self.done = self.done or not (self._windows or self._plots_due)


NODE = ViewerNode
