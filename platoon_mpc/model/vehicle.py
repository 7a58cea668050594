"""A follower's physical parameters, and the forces that follow from them.

:func:`resistance` and :func:`limits` are the only place that states those forces. They read plain
attributes, so they serve a :class:`Vehicle`, a :class:`RoadLoad` and a kernel's records alike.
"""

import functools
import math
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, NamedTuple, Protocol, TypeVar

from platoon_mpc.support.declaration import setting
from platoon_mpc.support.types import Array

GRAVITY = 9.8
AIR_DENSITY = 1.188
LEADER_ID = 0
MAX_ID = 2**31 - 1
MAX_DRAG = 0.005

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
    drag: float = setting(MISSING, "c₂: air drag per squared speed", "1/m", least=0, most=MAX_DRAG)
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
    mass: float | None = setting(
        None, "With its load. A vehicle that has one burns fuel", "kg", least=0.1, most=500_000
    )
    power: float | None = setting(
        None, "The most at the wheels; needs `mass`", "W", least=0.1, most=10_000_000
    )
    drag_area: float | None = setting(
        None,
        "Drag coefficient × frontal area. With `mass` it sets `drag`, and the vehicle drafts",
        "m²",
        positive=True,
        most=50,
    )

    def __post_init__(self) -> None:
        if self.mass and self.drag_area:
            object.__setattr__(self, "drag", AIR_DENSITY * self.drag_area / (2.0 * self.mass))

    @functools.cached_property
    def specific_power(self) -> float:
        """In W/kg. It is infinite if only ``max_accel`` limits the engine."""
        return self.power / self.mass if self.power and self.mass else math.inf

    @property
    def has_radio(self) -> bool:
        """Whether a controller drives it, and not a person."""
        return self.driver == "mpc"

    @property
    def base_resistance(self) -> float:
        """c₃g, in m/s²."""
        return self.rolling * GRAVITY


def as_for_a_follower(name: str) -> Any:
    """An optional setting with the range of the :class:`Vehicle` field of this name."""
    rule = next(each.metadata["rule"] for each in fields(Vehicle) if each.name == name)
    return field(default=None, metadata={"rule": replace(rule, description="As for a follower")})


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

    @property
    def specific_power(self) -> float:
        """In W/kg."""


def grade_resistance(grade: Any) -> Any:
    """g sin θ in m/s², for a rise over run or an array of them."""
    return GRAVITY * grade / (1.0 + grade * grade) ** 0.5


def road_load(
    vehicle: HasCoefficients,
    grade: Any = 0.0,
    drag_factor: Any = 1.0,
    rolling_factor: Any = 1.0,
) -> RoadLoad:
    """That of a vehicle on this grade, whose true drag and rolling differ by these factors.

    The grade and the factors may be arrays.
    """
    rolling = GRAVITY * rolling_factor * vehicle.rolling
    return RoadLoad(drag_factor * vehicle.drag, rolling + grade_resistance(grade))


def resistance(load: HasRoadLoad, speed: Speed) -> Speed:
    """Deceleration in m/s²: c₂v² + c₃g, and the grade if the load has one."""
    return load.drag * speed * speed + load.base_resistance


def resistance_slope(load: HasRoadLoad, speed: Speed) -> Speed:
    """The derivative of :func:`resistance` in the speed, in 1/s."""
    return 2.0 * load.drag * speed


def limits(vehicle: HasLimits, speed: float) -> tuple[float, float]:
    """The lowest and the highest command in m/s². At speed, the highest is what the power gives."""
    if vehicle.max_accel * speed > vehicle.specific_power:
        return -vehicle.max_brake, vehicle.specific_power / speed
    return -vehicle.max_brake, vehicle.max_accel


def is_at_full_power(vehicle: HasLimits, speed: float, command: float) -> bool:
    """Whether a command is within 3% of the highest."""
    return command >= 0.97 * limits(vehicle, speed)[1]


def safe_spacing(vehicle: Vehicle, length_ahead: float, speed: float, min_speed: float) -> float:
    """Metres needed to react, then brake to ``min_speed``: L + r v + (v − v_min)² / 2|a_min|.

    The spacing is front to front, so L is the length of the vehicle ahead.
    """
    excess = max(speed - min_speed, 0.0)
    return length_ahead + vehicle.reaction * speed + excess * excess / (2 * vehicle.max_brake)
