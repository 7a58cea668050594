"""A follower's physical parameters."""

from dataclasses import MISSING, dataclass

from platoon_mpc.support.declaration import setting

GRAVITY = 9.8
LEADER_ID = 0
MAX_ID = 2**31 - 1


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


def resistance(vehicle: Vehicle, speed: float) -> float:
    """Deceleration in m/s² from drag and rolling: c₂ v² + c₃ g."""
    return vehicle.drag * speed * speed + vehicle.rolling * GRAVITY


def safe_spacing(vehicle: Vehicle, length_ahead: float, speed: float, min_speed: float) -> float:
    """Metres needed to react, then brake to ``min_speed``: L + r v + (v − v_min)² / 2|a_min|.

    The spacing is front to front, so L is the length of the vehicle ahead.
    """
    excess = max(speed - min_speed, 0.0)
    return length_ahead + vehicle.reaction * speed + excess * excess / (2 * vehicle.max_brake)
