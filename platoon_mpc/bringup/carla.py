"""CARLA's ROS bridge, its vehicles and their controllers, fitted to the platoon."""

import json
import math
import re
from pathlib import Path

import yaml

from platoon_mpc.bringup.adapting import (
    ADAPTER_ARGUMENTS,
    Given,
    Simulator,
    package_program,
    simulated_platoon,
)
from platoon_mpc.bringup.graph import OnExit, Process
from platoon_mpc.bringup.line_up import line_up, steered_road
from platoon_mpc.model.centreline import Centreline
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.settings.vehicles_file import VehiclesFile
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable

CARLA_ARGUMENTS = {
    **ADAPTER_ARGUMENTS,
    "simulator": "Start the bridge, spawn the cars and start their controllers too (default true)",
    "car": "The CARLA blueprint of every car (default vehicle.tesla.model3)",
    "town": "The map to load, such as Town04, for a vehicles file with its waypoints and `steer`",
    "host": "The CARLA server's host (default localhost)",
    "port": "The CARLA server's port (default 2000)",
}

_OBJECTS, _BRIDGE, _PEDALS, _ROAD = "objects.json", "bridge.yaml", "pedals.yaml", "straight.xodr"
_REMEDY = "build carla-simulator/ros-bridge and source its workspace"
_ROOM_BEHIND = 20.0


def carla_platoon(given: Given, shipped: Path) -> list[Process]:
    """The processes of carla.launch.py. ``shipped`` is the folder config/carla."""

    def simulator_for(settings: Settings, interfaces: VehiclesFile) -> Simulator:
        bridge, spawner, controller = (
            package_program(package, name, _REMEDY)
            for package, name in (
                ("carla_ros_bridge", "bridge"),
                ("carla_spawn_objects", "carla_spawn_objects"),
                ("carla_ackermann_control", "carla_ackermann_control_node"),
            )
        )

        def processes(folder: Path) -> list[Process]:
            def node(name: str, program: str, *words: str) -> Process:
                common = ("--ros-args", "--params-file", str(folder / _BRIDGE))
                arguments = (*common, "-r", f"__node:={name}", *words)
                # These nodes log an error, such as a missing server, and end with code 0.
                return Process(name, program, {}, arguments, OnExit.END, package="carla")

            objects = f"objects_definition_file:={folder / _OBJECTS}"
            tuned = (controller, "--params-file", str(folder / _PEDALS))
            return [
                node("carla_ros_bridge", bridge),
                node("carla_spawn_objects", spawner, "-p", objects),
                *(
                    node(f"ackermann_control_{role}", *tuned, "-p", f"role_name:={role}")
                    for role in _roles(settings)
                ),
            ]

        road, town = steered_road(interfaces), given.get("town")
        if town and not road:
            raise InputError("town needs a vehicles file with a lane of it as `road`, and `steer`")
        files = {
            _OBJECTS: fitted_objects(shipped, settings, given.get("car"), road),
            _BRIDGE: fitted_bridge(shipped, settings, given["host"], given["port"], town),
            _PEDALS: (shipped / _PEDALS).read_text(encoding="utf-8"),
        }
        return Simulator(files, processes)

    return simulated_platoon(given, shipped, simulator_for)


def fitted_objects(
    shipped: Path, settings: Settings, blueprint: str | None = None, road: Centreline | None = None
) -> str:
    """A copy of the shipped leader for each vehicle, lined up at the start of its road."""
    car = json.loads((shipped / _OBJECTS).read_text(encoding="utf-8"))["objects"][0]
    if blueprint and not re.fullmatch(r"vehicle(\.[\w-]+)+", blueprint, re.ASCII):
        raise InputError(f"car is {printable(blueprint)}; name a blueprint, such as {car['type']}")
    car["type"] = blueprint or car["type"]
    poses = line_up(settings, road)
    shift = 0.0 if road else _ROOM_BEHIND - poses[-1].x
    spawns = [{"x": x + shift, "y": y, "yaw": math.degrees(yaw)} for x, y, yaw in poses]
    objects = [
        {**car, "id": role, "spawn_point": {**car["spawn_point"], **spawn}}
        for role, spawn in zip(_roles(settings), spawns, strict=True)
    ]
    return json.dumps({"objects": objects}, indent=2) + "\n"


def fitted_bridge(
    shipped: Path, settings: Settings, host: str | None, port: str | None, town: str | None = None
) -> str:
    """The shipped parameters, with the server's address and this platoon's role names."""
    if port and not (port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"port is {port!r}; it must be a whole number from 1 to 65535")
    values = yaml.safe_load((shipped / _BRIDGE).read_text(encoding="utf-8"))
    bridge = values["carla_ros_bridge"]["ros__parameters"]
    bridge.update(
        host=host or bridge["host"],
        port=int(port or bridge["port"]),
        town=town or str(shipped / _ROAD),
        ego_vehicle_role_name=_roles(settings),
    )
    return yaml.safe_dump(values, sort_keys=False)


def _roles(settings: Settings) -> list[str]:
    return [f"vehicle_{vehicle}" for vehicle in vehicle_ids(settings)]
