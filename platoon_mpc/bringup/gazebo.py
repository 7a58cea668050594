"""Start Gazebo and its bridge for a platoon, whichever release of them is installed."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from platoon_mpc.bringup.adapting import (
    ADAPTER_ARGUMENTS,
    Given,
    Simulator,
    package_program,
    simulated_platoon,
)
from platoon_mpc.bringup.gazebo_world import BRIDGE, WORLD, fitted_bridge, fitted_world
from platoon_mpc.bringup.graph import OnExit, Process
from platoon_mpc.bringup.onboard_platoon import onboard_platoon
from platoon_mpc.nodes.adapters.outputs import install_hint
from platoon_mpc.settings.schema import Settings
from platoon_mpc.settings.vehicles_file import VehiclesFile
from platoon_mpc.support.declaration import check_flag
from platoon_mpc.support.errors import InputError

GAZEBO_ARGUMENTS = {
    **ADAPTER_ARGUMENTS,
    "world": "`straight` (default), or `circuit`, where each car runs on board and steers",
    "simulator": "Start Gazebo and its bridge too (default true)",
    "gui": "Open Gazebo's window (default true)",
    "real_time_factor": "Simulated seconds per second; lower it on a busy host (default 1)",
}

_SLOWEST, _FASTEST = 0.01, 100.0
_SECONDS_TO_ANSWER = 60.0


@dataclass(frozen=True)
class Release:
    """A line of Gazebo's releases. ``library`` is what a bridge that speaks to it links to."""

    title: str
    program: str
    verb: str
    library: bytes
    renames: tuple[tuple[str, str], ...] = ()

    def is_installed(self) -> bool:
        """The program alone is no proof: Gazebo Classic has a `gz` too."""
        if not shutil.which(self.program):
            return False
        command = [self.program, self.verb, "--versions"]
        try:
            done = subprocess.run(
                command, capture_output=True, timeout=_SECONDS_TO_ANSWER, check=False
            )
        except (OSError, subprocess.TimeoutExpired):
            return False
        return any(line[:1].isdigit() for line in done.stdout.splitlines())

    def spelled(self, text: str) -> str:
        """A world or bridge settings, with this release's names for plugins and messages."""
        for name, own in self.renames:
            text = text.replace(name, own)
        return text


HARMONIC = Release("Harmonic or later", "gz", "sim", b"libgz-transport")
FORTRESS = Release(
    "Fortress",
    "ign",
    "gazebo",
    b"libignition-transport",
    (
        ("gz-sim-", "ignition-gazebo-"),
        ("gz::sim::", "ignition::gazebo::"),
        ("gz.msgs.", "ignition.msgs."),
    ),
)
RELEASES = (HARMONIC, FORTRESS)


def gazebo_platoon(given: Given, shipped: Path) -> list[Process]:
    """The processes of gazebo.launch.py. ``shipped`` is the folder config/gazebo."""
    server_only = () if check_flag(given["gui"] or True, "gui") else ("-s",)
    factor = _real_time_factor(given.get("real_time_factor") or "1")
    world = given.get("world") or "straight"
    if world not in ("straight", "circuit"):
        raise InputError(f"world is {world!r}; it must be straight or circuit")

    def simulator_for(settings: Settings, interfaces: VehiclesFile) -> Simulator:
        bridge = package_program("ros_gz_bridge", "parameter_bridge", _how_to_install())
        release = _release_for(Path(bridge))

        renders = server_only and any(entry.scan for entry in interfaces.vehicles)
        flags = ("-r", *server_only, *(("--headless-rendering",) if renders else ()))

        def processes(folder: Path) -> list[Process]:
            start = (release.verb, *flags, str(folder / WORLD))
            connect = ("--ros-args", "-p", f"config_file:={folder / BRIDGE}")
            return [
                Process(
                    "gazebo", release.program, arguments=start, on_exit=OnExit.END, package="gz"
                ),
                Process("bridge", bridge, arguments=connect, package="ros_gz_bridge"),
            ]

        files = {
            WORLD: release.spelled(fitted_world(shipped, settings, factor, interfaces)),
            BRIDGE: release.spelled(fitted_bridge(shipped, settings, interfaces)),
        }
        return Simulator(files, processes)

    if world == "circuit":
        return simulated_platoon(given, shipped / world, simulator_for, onboard_platoon)
    return simulated_platoon(given, shipped, simulator_for)


def _real_time_factor(word: str) -> float:
    try:
        if _SLOWEST <= float(word) <= _FASTEST:
            return float(word)
    except ValueError:
        pass
    raise InputError(
        f"real_time_factor is {word!r}; it must be a number from {_SLOWEST:g} to {_FASTEST:g}"
    )


def _release_for(bridge: Path) -> Release:
    """A bridge hears nothing from any other Gazebo than the one that it was built for."""
    files = [bridge, *bridge.parent.parent.glob("libros_gz_bridge*.so")]
    contents = [file.read_bytes() for file in files if file.is_file()]
    linked = [each for each in RELEASES if any(each.library in content for content in contents)]
    found = [each for each in linked or RELEASES if shutil.which(each.program)]
    if found:
        return next((each for each in found[:-1] if each.is_installed()), found[-1])
    if linked:
        raise InputError(
            f"ros_gz_bridge is built for Gazebo {linked[0].title}, whose program "
            f"{linked[0].program} is missing; {_how_to_install()}"
        )
    raise InputError(f"the program gz, or Fortress's ign, is missing; {_how_to_install()}")


def _how_to_install() -> str:
    advice = f"install Gazebo and its bridge with {install_hint('ros_gz')}"
    if os.environ.get("ROS_DISTRO") == "humble":
        return f"{advice} for Fortress, or {install_hint('ros_gzharmonic')} instead for Harmonic"
    return advice
