"""The vehicles file: how each vehicle of the platoon is reached in another simulator or stack."""

from dataclasses import MISSING, dataclass, field

from platoon_mpc.model.vehicle import MAX_ID
from platoon_mpc.settings.schema import Settings, has_traffic
from platoon_mpc.support.declaration import setting
from platoon_mpc.support.errors import InputError

FORMAT = 1
KINDS = ("driven", "external", "model")
OUTPUTS = ("twist", "twist_stamped", "ackermann", "ackermann_stamped", "autoware")
# The largest `timeout`: how old an adapter's odometry may be, in seconds.
LONGEST_ODOMETRY_SILENCE = 2.0

_FARTHEST = 1e8


@dataclass(frozen=True)
class VehicleInterface:
    """One vehicle. In a topic, {id} stands for its id."""

    id: int = setting(MISSING, "The vehicle's id; the leader's is 0", least=0, most=MAX_ID)
    kind: str = setting("driven", "Who moves it", choices=KINDS)
    odometry: str = setting("/vehicle_{id}/odometry", "Its nav_msgs/Odometry topic")
    command: str = setting("/vehicle_{id}/cmd_vel", "The topic that drives it")
    output: str = setting("twist", "That topic's type", choices=OUTPUTS)
    steering: str = setting("", "A topic of the same type, whose steering is passed on")
    steer: str = setting(
        "none", "What we steer it along, if we do", choices=("none", "road", "trail")
    )
    wheelbase: float | None = setting(
        None, "60% of its length if left out", "m", least=0.01, most=50
    )
    max_steer: float = setting(0.5, "Its largest steering angle", "rad", least=0.01, most=1.5)
    steer_lag: float | None = setting(
        None, "Its steering's delay plus time constant; 0.25 s for a car", "s", least=0, most=3
    )
    range: str = setting("", "A sensor_msgs/Range topic: from its front to whatever is ahead")
    scan: str = setting("", "A sensor_msgs/LaserScan topic, in place of `range`")
    follows: int | None = setting(
        None, "On board: the id ahead, if they share no map frame", least=0, most=MAX_ID
    )
    engaged: bool = setting(True, "On board: whether it drives from the start")
    origin: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "Its odometry frame in the road's: x and y in metres, yaw in degrees",
        least=-_FARTHEST,
        most=_FARTHEST,
    )
    front: float = setting(
        0.0, "From the point that its odometry reports to its front", "m", least=-200, most=200
    )

    @property
    def sensor(self) -> str:
        """The topic that gives its gap, or nothing."""
        return self.range or self.scan


@dataclass(frozen=True)
class RoadSettings:
    """The line along which distance is measured; the x axis if left out."""

    waypoints: tuple[tuple[float, ...], ...] = setting(
        (), "[x, y] pairs in driving order", "m", least=-_FARTHEST, most=_FARTHEST
    )
    file: str = setting("", "A CSV file of them instead, relative to the vehicles file")
    max_offset: float = setting(
        10.0, "A vehicle farther than this from the waypoints' line stops", "m", positive=True
    )


@dataclass(frozen=True)
class VehiclesFile:
    """A validated vehicles file. Make it with :func:`load_vehicles_file`."""

    format: int = setting(FORMAT, "Version of the file's format", least=1, most=FORMAT)
    use_sim_time: bool = setting(False, "All nodes take their time from /clock")
    timeout: float = setting(
        0.3,
        "Odometry or steering older than this is stale",
        "s",
        positive=True,
        most=LONGEST_ODOMETRY_SILENCE,
    )
    road: RoadSettings = field(default_factory=RoadSettings)
    defaults: VehicleInterface | None = None
    vehicles: tuple[VehicleInterface, ...] = ()

    @property
    def has_ranges(self) -> bool:
        """Whether any follower's own perception can report a stranger."""
        return any(entry.sensor and entry.kind == "driven" for entry in self.vehicles[1:])

    @property
    def steers(self) -> bool:
        """Whether we steer any vehicle, and so answer for its speed in bends."""
        return any(entry.steer != "none" for entry in self.vehicles)

    def of(self, vehicle: int) -> VehicleInterface:
        """The entry of the vehicle with this id."""
        return next(entry for entry in self.vehicles if entry.id == vehicle)


def check_timing(settings: Settings) -> None:
    """Raise ``InputError`` for settings that assume a world that waits, or that is ours to move."""
    if settings.run.lockstep:
        raise InputError("lockstep is not possible with adapters: their vehicles do not wait")
    if settings.safety.agreed_braking:
        raise InputError(
            "--agreed-braking is not possible with adapters or on board: if our commands stop, "
            "your vehicle brakes by itself, and would break its promise"
        )
    if has_traffic(settings):
        raise InputError(
            "events and human drivers are not possible with adapters, whose vehicles we do not "
            "steer; a `range` in the vehicles file reports the strangers of your own world"
        )
