"""Whether rviz2 and rqt_plot can open on this host, and what they are started with."""

import os
import shutil
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from platoon_mpc.settings.schema import PlatoonSettings, platoon_scale
from platoon_mpc.settings.view import ViewSettings

# The setting that asks for each program. A program's package has the same name.
PROGRAMS = {"rviz": "rviz2", "plot": "rqt_plot"}
# The road's frame, in which waypoints and poses are given.
MAP_FRAME = "map"

# rqt_plot subscribes once per curve, and redraws them all for each sample.
_MOST_PLOTTED = 5
_PLOTTED_SECONDS = 30
# Metres of road that config/platoon.rviz shows as it stands, which suits the default platoon.
_LAYOUT_LENGTH = 655.0


class Plot(NamedTuple):
    """An rqt_plot window. Its y axis starts from ``low`` to ``high``, and grows to fit."""

    curves: list[str]
    low: float
    high: float

    def settings(self) -> str:
        """The text of rqt's ros.org/rqt_gui.ini. Without it the plot is one second wide."""
        key = r"%40rqt_plot__Plot\pluginmanager\plugin__rqt_plot__Plot__0\plugin"
        return (
            f"[perspective]\n{key}\\x_limits=0, {_PLOTTED_SECONDS}\n"
            f"{key}\\y_limits={self.low:g}, {self.high:g}\n"
        )


def find_program(name: str) -> str | None:
    """Its path. rqt_plot is on no PATH: like most ROS 2 programs it is in lib/ of its package."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = [os.path.join(prefix, "lib", name) for prefix in prefixes]
    return shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), *folders]))


def obstacle(name: str) -> str:
    """Why this program cannot open and what to do about it, or nothing if it can."""
    if find_program(name) is None:
        if distribution := os.environ.get("ROS_DISTRO"):
            package = f"ros-{distribution}-{name.replace('_', '-')}"
            return f"{name} is not installed (try `sudo apt install {package}`)"
        return f"{name} is not installed (source a ROS 2 install that has it; PyPI has none)"
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        return f"{name} has no display to open on (set DISPLAY, or connect with `ssh -X`)"
    return ""


def wanted_programs(view: ViewSettings) -> dict[str, str]:
    """The entries of :data:`PROGRAMS` that the settings ask for."""
    return {option: name for option, name in PROGRAMS.items() if getattr(view, option)}


def plots(topic: str, platoon: PlatoonSettings) -> list[Plot]:
    """A window for each quantity: on a shared axis, speed would flatten the other two."""
    followers = len(platoon.followers)
    error = 0.2 * platoon_scale(platoon).distance
    count = min(followers, _MOST_PLOTTED)
    places = [1 + index * (followers - 1) // max(count - 1, 1) for index in range(count)]
    return [
        Plot([f"{topic}/{name}[{place}]" for place in shown], low, high)
        for name, shown, low, high in (
            ("spacing_error", places, -error, error),
            ("speed", [0, *places], 0.8 * platoon.max_speed, platoon.max_speed),
            ("command", [0, *places], -1.0, 1.0),
        )
    ]


def fit_layout(layout: dict[str, Any], length: float, topic: str) -> None:
    """Point the contents of config/platoon.rviz at ``topic``, and show ``length`` of road."""
    manager, zoom = layout["Visualization Manager"], length / _LAYOUT_LENGTH
    manager["Displays"][0]["Topic"]["Value"] = topic
    for view in (manager["Views"]["Current"], *manager["Views"]["Saved"]):
        if "Distance" in view:
            view["Distance"] *= zoom
            view["Focal Point"]["X"] *= zoom
        else:
            view["Scale"] /= zoom
            view["X"] *= zoom


def vehicle_frame(namespace: str, vehicle: int) -> str:
    """The tf frame of the point that a vehicle's odometry reports."""
    return f"{namespace}/vehicle_{vehicle}".lstrip("/")


def fit_layout_to_road(
    layout: dict[str, Any], waypoints: Sequence[Sequence[float]], leader_frame: str
) -> None:
    """Turn a fitted layout to the road's frame. One view goes on following the leader, by tf."""
    manager, (xs, ys) = layout["Visualization Manager"], zip(*waypoints, strict=True)
    x, y = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    extent = 1.3 * max(max(xs) - min(xs), max(ys) - min(ys))
    manager["Global Options"]["Fixed Frame"] = MAP_FRAME
    # Every vehicle publishes on this topic, so a short queue would lose some of them.
    manager["Displays"][0]["Topic"]["Depth"] = 100
    whole, along, above = manager["Views"]["Saved"]
    for view in (manager["Views"]["Current"], whole):
        view.update({"Name": "Whole road", "Distance": extent, "Pitch": 0.9, "Yaw": 4.71})
        view.update({"Focal Point": {"X": x, "Y": y, "Z": 0}, "Near Clip Distance": extent / 200})
    along["Target Frame"] = leader_frame
    above.update(X=x, Y=y, Scale=layout["Window Geometry"]["Height"] / extent)
