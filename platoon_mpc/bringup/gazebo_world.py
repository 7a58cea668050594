"""Fit the shipped Gazebo world and bridge settings to a platoon."""

import copy
import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import yaml

from platoon_mpc.bringup.line_up import line_up, steered_road
from platoon_mpc.control.steering.steering import usual_lag
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.model.scale import scale_of
from platoon_mpc.model.vehicle import GRAVITY, resistance
from platoon_mpc.settings.schema import Settings, assumed_brake, vehicle_ids, vehicle_lengths
from platoon_mpc.settings.vehicles_file import VehicleInterface, VehiclesFile

WORLD, BRIDGE = "world.sdf", "bridge.yaml"

_LIDAR = "lidar.sdf"
_PATTERN = "vehicle_0"
# A shorter vehicle shrinks as a whole, since its wheels would not fit under it.
_SHORTEST_CAR = 3.5
# The target speed comes in steps, and a drive needs some acceleration to spare to keep up.
_SPARE_ACCELERATION = 0.5
_SPARE_GRIP = 1.15
# A road is drawn in straight pieces, of a car's so many metres unless that makes too many.
_PIECE, _MOST_PIECES = 3.0, 1000
# The world's step, in seconds. No steering can be quicker.
_STEP = 0.01


def fitted_world(
    shipped: Path,
    settings: Settings,
    real_time_factor: float = 1.0,
    interfaces: VehiclesFile | None = None,
) -> str:
    """The shipped world with a copy of its leader for each vehicle, to scale and lined up."""
    root = ElementTree.parse(shipped / WORLD).getroot()
    world = root[0]
    _write(world, "physics/real_time_factor", real_time_factor)
    cars = [model for model in world.iter("model") if model.attrib["name"].startswith("vehicle_")]
    for car in cars:
        world.remove(car)
    road = steered_road(interfaces) if interfaces else None
    if road:
        _draw(world.findall("model/link")[0], road, vehicle_lengths(settings.platoon)[0])
    renderer, lidar = ElementTree.parse(shipped / _LIDAR).getroot()
    if interfaces and any(entry.scan for entry in interfaces.vehicles):
        world.append(renderer)
    for vehicle, pose, length, limits in zip(
        vehicle_ids(settings),
        line_up(settings, road),
        vehicle_lengths(settings.platoon),
        _drive_limits(settings),
        strict=True,
    ):
        car, name = copy.deepcopy(cars[0]), f"vehicle_{vehicle}"
        car.set("name", name)
        for topic in car.findall("plugin/odom_topic"):
            topic.text = str(topic.text).replace(_PATTERN, name)
        if interfaces:
            _equip(car, interfaces.of(vehicle), lidar, length)
        _resize(car, length)
        _limit(car, *limits)
        _write(car, "pose", pose.x, pose.y, 0, 0, 0, pose.yaw)
        world.append(car)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def fitted_bridge(shipped: Path, settings: Settings, interfaces: VehiclesFile | None = None) -> str:
    """The shipped bridge settings, with the leader's topics repeated for each vehicle."""
    entries = yaml.safe_load((shipped / BRIDGE).read_text(encoding="utf-8"))
    fitted = [entry for entry in entries if "vehicle_" not in entry["topic_name"]]
    for vehicle in vehicle_ids(settings):
        fitted += [
            {**entry, "topic_name": entry["topic_name"].replace(_PATTERN, f"vehicle_{vehicle}")}
            for entry in entries
            if _PATTERN in entry["topic_name"]
        ]
        if interfaces and (scan := interfaces.of(vehicle).scan):
            fitted.append(
                {
                    "topic_name": scan,
                    "ros_type_name": "sensor_msgs/msg/LaserScan",
                    "gz_type_name": "gz.msgs.LaserScan",
                    "direction": "GZ_TO_ROS",
                }
            )
    return yaml.safe_dump(fitted, sort_keys=False)


def _draw(surface: Element, road: Centreline, length: float) -> None:
    """Replace the straight road's asphalt and lines by pieces of them along the waypoints."""
    size = scale_of(length).distance
    count = min(math.ceil(road.length / (_PIECE * size)), _MOST_PIECES)
    piece = road.length / count
    middles = [road.pose_at(at, piece) for at in piece * (np.arange(count) + 0.5)]
    turn = max(
        abs(math.remainder(b.yaw - a.yaw, math.tau)) for a, b in pairwise(middles[:1] + middles)
    )
    for straight in surface.findall("visual"):
        surface.remove(straight)
        _, side, height = (size * float(word) for word in straight.findtext("pose", "").split()[:3])
        _, width, depth = (size * float(word) for word in straight.findtext(".//size", "").split())
        for number, middle in enumerate(middles):
            visual, pose = copy.deepcopy(straight), Pose(0.0, side, 0.0).seen_from(middle)
            visual.set("name", f"{straight.get('name')}_{number}")
            _write(visual, "pose", pose.x, pose.y, height, 0, 0, pose.yaw)
            # Pieces overlap, or they would gape on the outside of a bend.
            _write(visual, ".//size", piece + turn * (abs(side) + width / 2), width, depth)
            surface.append(visual)


def _equip(car: Element, interface: VehicleInterface, lidar: Element, length: float) -> None:
    """Give a car the lidar and the steering that its entry in the vehicles file speaks of."""
    if interface.scan:
        own = copy.deepcopy(lidar)
        own.findall("topic")[0].text = interface.scan
        car.findall("link")[0].append(own)
    if interface.steer != "none":
        lag = usual_lag(length) if interface.steer_lag is None else interface.steer_lag
        gain = ElementTree.SubElement(car.findall("plugin[steering_limit]")[0], "steer_p_gain")
        gain.text = _text(1 / max(lag, _STEP))


def _drive_limits(settings: Settings) -> list[tuple[float, float]]:
    """The hardest net braking and acceleration of each vehicle, the leader's first.

    A follower can do what its controller counts on, and the leader what the followers assume.
    """
    followers, top_speed = settings.platoon.followers, settings.platoon.max_speed
    return [
        (assumed_brake(settings), max(car.max_accel for car in followers)),
        *((car.max_brake + resistance(car, top_speed), car.max_accel) for car in followers),
    ]


def _limit(car: Element, brake: float, acceleration: float) -> None:
    acceleration += _SPARE_ACCELERATION
    _write(car, "plugin/min_acceleration", -brake)
    _write(car, "plugin/max_acceleration", acceleration)
    friction = max(_SPARE_GRIP * max(brake, acceleration) / GRAVITY, 1.0)
    for direction in ("mu", "mu2"):
        _write(car, f".//friction/ode/{direction}", friction)


def _resize(car: Element, length: float) -> None:
    along = length / float(car.findtext("link/collision/geometry/box/size", "").split()[0])
    across = min(length / _SHORTEST_CAR, 1.0)
    for path in ("link//pose", ".//box/size", ".//point", "plugin/wheel_base"):
        _scale(car, path, (along, across, across))
    for name in ("radius", "length", "height", "wheel_radius", "wheel_separation", "kingpin_width"):
        _scale(car, f".//{name}", (across,))
    _scale(car, ".//inertia/*", (across**2,))


def _scale(parent: Element, path: str, factors: Sequence[float]) -> None:
    """Multiply the first numbers of every element on the path, which leaves a pose's angles."""
    for element in parent.findall(path):
        words = str(element.text).split()
        scaled = [_text(float(word) * by) for word, by in zip(words, factors, strict=False)]
        element.text = " ".join([*scaled, *words[len(scaled) :]])


def _write(parent: Element, path: str, *numbers: float) -> None:
    for element in parent.findall(path):
        element.text = " ".join(map(_text, numbers))


def _text(number: float) -> str:
    return f"{number:.9g}"
