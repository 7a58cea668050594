"""Gazebo and its bridge, with the shipped world and settings fitted to the platoon."""

import copy
import shutil
from pathlib import Path
from xml.etree import ElementTree

import yaml

from platoon_mpc.cli.adapting import (
    ADAPTER_ARGUMENTS,
    Given,
    Simulator,
    package_program,
    simulated_platoon,
)
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.schema import check_flag
from platoon_mpc.model.settings import Settings, vehicle_ids
from platoon_mpc.nodes.graph import OnExit, Process
from platoon_mpc.nodes.outputs import install_hint
from platoon_mpc.sim.plant import starting_line

GAZEBO_ARGUMENTS = {
    **ADAPTER_ARGUMENTS,
    "simulator": "Start Gazebo and its bridge too (default true)",
    "gui": "Open Gazebo's window (default true)",
}

_PATTERN = "vehicle_0"
_WORLD, _BRIDGE = "world.sdf", "bridge.yaml"


def gazebo_platoon(given: Given, shipped: Path) -> list[Process]:
    """The processes of gazebo.launch.py. ``shipped`` is the folder config/gazebo."""
    server_only = () if check_flag(given["gui"] or True, "gui") else ("-s",)

    def simulator_for(settings: Settings) -> Simulator:
        remedy = f"install it and Gazebo with {install_hint('ros_gz')}"
        bridge = package_program("ros_gz_bridge", "parameter_bridge", remedy)
        if not shutil.which("gz"):
            raise InputError("the program gz is missing; install Gazebo Harmonic or later")

        def processes(folder: Path) -> list[Process]:
            start = ("sim", "-r", *server_only, str(folder / _WORLD))
            connect = ("--ros-args", "-p", f"config_file:={folder / _BRIDGE}")
            return [
                Process("gazebo", "gz", arguments=start, on_exit=OnExit.END, package="gz"),
                Process("bridge", bridge, arguments=connect, package="ros_gz_bridge"),
            ]

        files = {_WORLD: fitted_world(shipped, settings), _BRIDGE: fitted_bridge(shipped, settings)}
        return Simulator(files, processes)

    return simulated_platoon(given, shipped, simulator_for)


def fitted_world(shipped: Path, settings: Settings) -> str:
    """The shipped world with a copy of its leader for each vehicle, to scale and lined up."""
    root = ElementTree.parse(shipped / _WORLD).getroot()
    world = root[0]
    cars = [model for model in world.iter("model") if model.attrib["name"].startswith("vehicle_")]
    for car in cars[1:]:
        world.remove(car)
    line = starting_line(settings, 0.0)
    # A follower's length L is the least spacing, front to front, so it is the body ahead of it.
    lengths = [vehicle.length for vehicle in settings.platoon.followers]
    _fit(cars[0], 0.0, lengths[0])
    for vehicle, (position, _), length in zip(
        settings.platoon.followers, line, [*lengths[1:], lengths[-1]], strict=True
    ):
        car = copy.deepcopy(cars[0])
        car.set("name", f"vehicle_{vehicle.id}")
        _fit(car, position, length)
        world.append(car)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def fitted_bridge(shipped: Path, settings: Settings) -> str:
    """The shipped bridge settings, with the leader's topics repeated for each vehicle."""
    entries = yaml.safe_load((shipped / _BRIDGE).read_text(encoding="utf-8"))
    fitted = [entry for entry in entries if "vehicle_" not in entry["topic_name"]]
    for vehicle in vehicle_ids(settings):
        fitted += [
            {**entry, "topic_name": entry["topic_name"].replace(_PATTERN, f"vehicle_{vehicle}")}
            for entry in entries
            if _PATTERN in entry["topic_name"]
        ]
    return yaml.safe_dump(fitted, sort_keys=False)


def _fit(car: ElementTree.Element, position: float, length: float) -> None:
    for path, first in (("pose", position), ("link/pose", -length / 2), (".//box/size", length)):
        for element in car.findall(path):
            element.text = " ".join([f"{first:g}", *str(element.text).split()[1:]])
