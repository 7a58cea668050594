"""A follower's physical parameters, and the forces that follow from them.

:func:`resistance` and :func:`limits` are the only place that states those forces. They read plain
attributes, so they serve a :class:`Vehicle`, a :class:`RoadLoad` and a kernel's records alike.
"""

import math
from dataclasses import MISSING, dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from platoon_mpc.support.declaration import setting
from platoon_mpc.support.types import Array

GRAVITY = 9.8
LEADER_ID = 0
MAX_ID = 2**31 - 1

Speed = TypeVar("Speed", float, Array)


@dataclass(frozen=True)
class Vehicle:
    """One follower. Its id names it in topics and messages, whatever its place in line."""

    id: int = setting(
        MISSING, "Unique id; the leader's is 0. Its place in line if left out", least=1, most=MAX_ID
    )
    length: float = setting(MISSING, "From nose to tail", "m", positive=True, most=200)
    reaction: float = setting(
        MISSING, "r: reaction time in the safety distance", "s", least=0, most=10
    )
    max_brake: float = setting(
        MISSING, "−a_min: the strongest braking command", "m/s²", positive=True, least=0.5, most=20
    )
    max_accel: float = setting(
        MISSING, "a_max: the strongest driving command", "m/s²", positive=True, most=20
    )
    drag: float = setting(MISSING, "c₂: air drag per squared speed", "1/m", least=0, most=0.005)
    rolling: float = setting(MISSING, "c₃: rolling resistance coefficient", least=0, most=0.1)
    name: str = setting("", "A label for plots and tables")
    start_speed: float | None = setting(None, "Overrides `start.speed`", "m/s", least=0, most=100)
    start_spacing: float | None = setting(
        None, "Overrides `start.spacing`", "m", positive=True, most=10_000
    )
    lag: float | None = setting(None, "Overrides `platoon.lag`", "s", least=0, most=3)
    dead_time: float = setting(
        0.0, "Delay before a command reaches the actuator", "s", least=0, most=2
    )
    driver: str = setting(
        "mpc", "`human` is a car-following model with no radio", choices=("mpc", "human")
    )

    @property
    def has_radio(self) -> bool:
        """Whether a controller drives it, and not a person."""
        return self.driver == "mpc"

    @property
    def base_resistance(self) -> float:
        """c₃g, in m/s²."""
        return self.rolling * GRAVITY


class RoadLoad(NamedTuple):
    """c₂ in 1/m, and the deceleration in m/s² that does not depend on speed. Or arrays of them."""

    drag: Any = 0.0
    base_resistance: Any = 0.0


class HasRoadLoad(Protocol):
    """Whatever has the fields of a :class:`RoadLoad`."""

    @property
    def drag(self) -> Any:
        """c₂ in 1/m, or an array of them for as many speeds."""

    @property
    def base_resistance(self) -> Any:
        """In m/s², likewise."""


class HasCoefficients(Protocol):
    """Whatever has the ``drag`` and ``rolling`` of a :class:`Vehicle`, or arrays of them."""

    @property
    def drag(self) -> Any:
        """c₂, in 1/m."""

    @property
    def rolling(self) -> Any:
        """c₃."""


class HasLimits(Protocol):
    """Whatever has the brakes and the engine of a :class:`Vehicle`."""

    @property
    def max_brake(self) -> float:
        """−a_min, in m/s²."""

    @property
    def max_accel(self) -> float:
        """a_max, in m/s²."""


def road_load(
    vehicle: HasCoefficients,
    grade: float = 0.0,
    drag_factor: float = 1.0,
    rolling_factor: float = 1.0,
) -> RoadLoad:
    """That of a vehicle on this grade, whose true drag and rolling differ by these factors."""
    slope = math.sin(math.atan(grade))
    return RoadLoad(
        drag_factor * vehicle.drag, GRAVITY * (rolling_factor * vehicle.rolling + slope)
    )


def resistance(load: HasRoadLoad, speed: Speed, gap: float = math.inf, place: float = 0.0) -> Speed:
    """Deceleration in m/s²: c₂v² + c₃g, and the grade if the load has one.

    It is the same at every ``gap`` to the vehicle ahead and every ``place`` along the road.
    """
    return load.drag * speed * speed + load.base_resistance


def resistance_slope(load: HasRoadLoad, speed: Speed) -> Speed:
    """The derivative of :func:`resistance` in the speed, in 1/s."""
    return 2.0 * load.drag * speed


def limits(vehicle: HasLimits, speed: float, place: float = 0.0) -> tuple[float, float]:
    """The lowest and the highest command in m/s², which are the same at every speed and place."""
    return -vehicle.max_brake, vehicle.max_accel


def safe_spacing(vehicle: Vehicle, length_ahead: float, speed: float, min_speed: float) -> float:
    """Metres needed to react, then brake to ``min_speed``: L + r v + (v − v_min)² / 2|a_min|.

    The spacing is front to front, so L is the length of the vehicle ahead.
    """
    excess = max(speed - min_speed, 0.0)
    return length_ahead + vehicle.reaction * speed + excess * excess / (2 * vehicle.max_brake)
