"""Whether rviz2 and rqt_plot can open on this host, and what they are started with."""

import os
import shutil
import sys
from typing import Any

from platoon_mpc.model.settings import Settings, desired_spacing
from platoon_mpc.model.view_settings import ViewSettings

# The setting that asks for each program. A program's package has the same name.
PROGRAMS = {"rviz": "rviz2", "plot": "rqt_plot"}

# rqt_plot subscribes once per curve, and redraws them all for each sample.
_MOST_PLOTTED = 5
_MOST_IN_VIEW = 10
# Metres of road that config/platoon.rviz shows as it stands: the default platoon's length.
_LAYOUT_LENGTH = 600.0
_SHORTEST_VIEW = 80.0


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


def plot_curves(topic: str, followers: int) -> list[list[str]]:
    """The curves of each rqt_plot window. On a shared axis, speed would flatten the other two."""
    count = min(followers, _MOST_PLOTTED)
    places = [1 + index * (followers - 1) // max(count - 1, 1) for index in range(count)]
    shown = {"spacing_error": places, "speed": [0, *places], "command": [0, *places]}
    return [[f"{topic}/{name}[{place}]" for place in own] for name, own in shown.items()]


def fit_layout(layout: dict[str, Any], settings: Settings, topic: str) -> None:
    """Point the contents of config/platoon.rviz at ``topic``, and zoom them to this platoon."""
    platoon, manager = settings.platoon, layout["Visualization Manager"]
    length = min(len(platoon.followers), _MOST_IN_VIEW) * desired_spacing(
        platoon, platoon.max_speed
    )
    zoom = max(length, _SHORTEST_VIEW) / _LAYOUT_LENGTH
    manager["Displays"][0]["Topic"]["Value"] = topic
    for view in (manager["Views"]["Current"], *manager["Views"]["Saved"]):
        if "Distance" in view:
            view["Distance"] *= zoom
            view["Focal Point"]["X"] *= zoom
        else:
            view["Scale"] /= zoom
            view["X"] *= zoom
