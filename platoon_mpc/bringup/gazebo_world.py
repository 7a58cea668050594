"""Fit the shipped Gazebo world and bridge settings to a platoon."""

import copy
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import yaml

from platoon_mpc.model.vehicle import GRAVITY, resistance
from platoon_mpc.settings.schema import Settings, assumed_brake, vehicle_ids, vehicle_lengths
from platoon_mpc.sim.placement import starting_line

WORLD, BRIDGE = "world.sdf", "bridge.yaml"

_PATTERN = "vehicle_0"
# A shorter vehicle shrinks as a whole, since its wheels would not fit under it.
_SHORTEST_CAR = 3.5
# The target speed comes in steps, and a drive needs some acceleration to spare to keep up.
_SPARE_ACCELERATION = 0.5
_SPARE_GRIP = 1.15


def fitted_world(shipped: Path, settings: Settings, real_time_factor: float = 1.0) -> str:
    """The shipped world with a copy of its leader for each vehicle, to scale and lined up."""
    root = ElementTree.parse(shipped / WORLD).getroot()
    world = root[0]
    _write(world, "physics/real_time_factor", real_time_factor)
    cars = [model for model in world.iter("model") if model.attrib["name"].startswith("vehicle_")]
    for car in cars:
        world.remove(car)
    positions = [0.0, *(position for position, _ in starting_line(settings, 0.0))]
    for vehicle, position, length, limits in zip(
        vehicle_ids(settings),
        positions,
        vehicle_lengths(settings.platoon),
        _drive_limits(settings),
        strict=True,
    ):
        car, name = copy.deepcopy(cars[0]), f"vehicle_{vehicle}"
        car.set("name", name)
        for topic in car.findall("plugin/odom_topic"):
            topic.text = str(topic.text).replace(_PATTERN, name)
        _resize(car, length)
        _limit(car, *limits)
        _write(car, "pose", position, 0, 0, 0, 0, 0)
        world.append(car)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def fitted_bridge(shipped: Path, settings: Settings) -> str:
    """The shipped bridge settings, with the leader's topics repeated for each vehicle."""
    entries = yaml.safe_load((shipped / BRIDGE).read_text(encoding="utf-8"))
    fitted = [entry for entry in entries if "vehicle_" not in entry["topic_name"]]
    for vehicle in vehicle_ids(settings):
        fitted += [
            {**entry, "topic_name": entry["topic_name"].replace(_PATTERN, f"vehicle_{vehicle}")}
            for entry in entries
            if _PATTERN in entry["topic_name"]
        ]
    return yaml.safe_dump(fitted, sort_keys=False)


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
