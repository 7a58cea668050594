"""Everything that defines a run. ``loading`` makes these from a preset, a file and options."""

from dataclasses import MISSING, asdict, dataclass, field

from platoon_mpc.model.comfort import RideLimits
from platoon_mpc.model.gap import body_lengths
from platoon_mpc.model.scale import Scale, scale_of
from platoon_mpc.model.vehicle import LEADER_ID, MAX_ID, Vehicle, resistance
from platoon_mpc.settings.events import ENTRIES, Event, described, in_time_order
from platoon_mpc.settings.faults import FaultSettings
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.settings.presets import PRESET_VALUES
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.road import RoadProfileSettings
from platoon_mpc.settings.run import RunSettings, StartSettings
from platoon_mpc.settings.view import ViewSettings
from platoon_mpc.support.declaration import setting

# Settings and results with neither events nor human drivers are saved as format 1.
FORMAT = 2
MAX_FOLLOWERS = 5000
MAX_HORIZON = 60
MAX_PREVIEW = 60
MAX_STEPS = 1_000_000
MAX_ROWS = 20_000_000
PRESETS = ("small", "medium", "large", "highway", "cars", "robots", "trucks")

Table = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class PlatoonSettings:
    """The vehicles, and the rules of the road that they share."""

    followers: tuple[Vehicle, ...] = setting(MISSING, "The vehicles, front to back")
    spacing: float | None = setting(
        None,
        "Δ: desired spacing, front to front, at a standstill",
        "m",
        positive=True,
        most=1000,
        option="spacing",
    )
    standstill_gap: float | None = setting(
        None,
        "In place of `spacing`: the desired gap at a standstill, bumper to bumper",
        "m",
        positive=True,
        most=1000,
        option="standstill-gap",
    )
    size: int | None = setting(
        None,
        "Number of followers; the listed ones repeat",
        least=1,
        most=MAX_FOLLOWERS,
        option="followers",
    )
    headway: float = setting(
        0.0, "Desired spacing is Δ + headway × speed", "s", least=0, most=10, option="headway"
    )
    lag: float = setting(
        0.0, "Time constant of the followers' actuators", "s", least=0, most=3, option="lag"
    )
    min_speed: float = setting(
        10.0,
        "v_min: speed floor, dropped in slower traffic",
        "m/s",
        least=0,
        most=100,
        option="min-speed",
    )
    max_speed: float = setting(
        27.78, "v_max: speed limit", "m/s", positive=True, most=100, option="max-speed"
    )
    max_accel: float | None = setting(
        None,
        "Replaces every follower's `max_accel`",
        "m/s²",
        positive=True,
        most=20,
        option="max-accel",
    )
    links: tuple[tuple[int, ...], ...] = setting(
        (),
        "Pairs of follower ids that talk besides the chain; only `paper` uses them",
        least=1,
        most=MAX_ID,
    )
    leader_length: float | None = setting(
        None,
        "The leader's length; follower 1's if left out",
        "m",
        positive=True,
        most=200,
        option="leader-length",
    )
    drafting: bool = setting(
        True, "The drag of vehicles with a `drag_area` depends on their gaps", option="drafting"
    )


@dataclass(frozen=True)
class ControlSettings:
    """The MPC problem's size, and how it is solved."""

    method: str = setting(
        "scp-dr",
        "How the platoon's problem is solved",
        option="method",
        choices=tuple(METHODS),
    )
    horizon: int = setting(
        3, "p: stages to look ahead; 6 with comfort", least=1, most=MAX_HORIZON, option="horizon"
    )
    preview: float | None = setting(
        None,
        "With comfort: the time that the stages span, in widening steps. "
        "If left out 6 s, or less so that no stage is over twice the one before",
        "s",
        positive=True,
        most=MAX_PREVIEW,
        option="preview",
    )
    period: float = setting(
        1.0, "τ: sampling period", "s", positive=True, least=0.01, most=5, option="period"
    )
    deadline: float | None = setting(
        None,
        "When in the period a command is due; if left out 0.8 τ (`beacon`: 0.6 τ), at most 0.4 s",
        "s",
        positive=True,
        option="deadline",
    )
    offset_free: bool = setting(False, "Remove the steady spacing error", option="offset-free")
    comfort: bool = setting(
        False,
        "Filter the sensors, look ahead, and keep to `ride` unless safety needs more",
        option="comfort",
    )
    breathing: bool = setting(
        True,
        "With comfort: a vehicle with a `mass` lets its gap give way a little, to save fuel",
        option="breathing",
    )
    tolerance: float = setting(
        1e-5,
        "Iterations stop once the plans move less, in sum",
        "m/s²",
        positive=True,
        least=1e-9,
        most=1,
    )
    warm_sweeps: int = setting(
        10, "Most active-set sweeps before the main iteration takes over", least=1, most=100
    )
    max_rounds: int = setting(
        1000,
        "Most Douglas-Rachford rounds in a step of `scp-dr`, or a loop of `paper`",
        least=1,
        most=100_000,
    )
    controller: str | None = setting(
        None,
        "Your own controller, as file.py:Class or module:Class; never taken from a file",
        option="controller",
        metavar="SPEC",
    )
    controller_timeout: float = setting(
        2.0,
        "The longest that your controller may compute a command",
        "s",
        positive=True,
        most=86_400,
        option="controller-timeout",
    )


@dataclass(frozen=True)
class WeightSettings:
    """The cost's weights. A table has a row per stage, and a column per follower or just one."""

    spacing: Table | None = setting(
        None, "α: on spacing error; the preset's if left out", least=0, most=1e9
    )
    speed: Table | None = setting(
        None, "β: on relative speed; the preset's if left out", least=0, most=1e9
    )
    comfort: Table | None = setting(
        None,
        "ζ: on command differences; the preset's if left out",
        positive=True,
        least=1e-12,
        most=1e9,
    )
    spacing_rate: Table | None = setting(
        None, "γ: on the spacing error's rate; the preset's if left out", least=0, most=1e9
    )
    jerk: Table | None = setting(None, "η: on jerk; the preset's if left out", least=0, most=1e9)
    period: float | None = setting(
        None,
        "The period that the tables are meant for; at another they are rescaled. "
        "If left out: the preset's own for its tables, and no rescaling of yours",
        "s",
        positive=True,
        least=0.01,
        most=5,
        option="weights-period",
    )


@dataclass(frozen=True)
class SafetySettings:
    """The safety distance, the check of every command, and life without messages."""

    distance: str = setting(
        "paper",
        "`relative` credits the predecessor's braking distance",
        choices=("paper", "relative"),
        option="safety-distance",
    )
    assumed_brake: float = setting(
        8.0,
        "The hardest that a vehicle ahead may brake; raised to the strongest follower's",
        "m/s²",
        positive=True,
        most=30,
        option="assumed-brake",
    )
    agreed_braking: float | None = setting(
        None,
        "Members promise each other braking limits, and so can follow closely. The leader's limit",
        "m/s²",
        positive=True,
        least=0.5,
        most=30,
        option="agreed-braking",
    )
    extra_resistance: float = setting(
        0.0,
        "With `agreed_braking`: the most that wind or a climb on no map adds to a member's braking",
        "m/s²",
        least=0,
        most=10,
    )
    margin: float = setting(
        0.5, "Gap that remains after the worst stop", "m", positive=True, most=50
    )
    lag_tolerance: float = setting(
        0.0, "The share by which the guard allows the true lag to differ", least=0, most=0.9
    )
    map_grade_error: float = setting(
        0.005, "The rise over run by which the guard allows `--road` to be wrong", least=0, most=0.1
    )
    map_position_error: float = setting(
        10.0, "How far from its place on that map a vehicle may truly be", "m", least=0, most=1000
    )
    fallback_headway: float = setting(
        1.5, "Headway added while the predecessor is silent", "s", least=0, most=10
    )
    fallback_ramp: float = setting(
        30.0,
        "Time taken to close that extra gap, and at least to open it",
        "s",
        positive=True,
        most=3600,
    )
    guard: bool = setting(
        True, "Check your own controller's commands; ours are always checked", option="guard"
    )


@dataclass(frozen=True)
class Settings:
    """A validated description of one run. Make it with ``load_settings``."""

    platoon: PlatoonSettings
    format: int = setting(
        1, "Version of the settings format; 2 with events or human drivers", least=1, most=FORMAT
    )
    preset: str = setting(
        "medium",
        "The platoon that supplies every setting left out",
        choices=PRESETS,
        option="platoon",
    )
    control: ControlSettings = field(default_factory=ControlSettings)
    ride: RideLimits = field(default_factory=RideLimits)
    weights: WeightSettings = field(default_factory=WeightSettings)
    safety: SafetySettings = field(default_factory=SafetySettings)
    leader: LeaderSettings = field(default_factory=LeaderSettings)
    road: RoadProfileSettings = field(default_factory=RoadProfileSettings)
    start: StartSettings = field(default_factory=StartSettings)
    faults: FaultSettings = field(default_factory=FaultSettings)
    run: RunSettings = field(default_factory=RunSettings)
    view: ViewSettings = field(default_factory=ViewSettings)
    events: tuple[Event, ...] = setting((), "Cut-ins, manoeuvres and changes of tuning")


def has_traffic(settings: Settings) -> bool:
    """Whether the run has events or human drivers."""
    return bool(settings.events) or not all(car.has_radio for car in settings.platoon.followers)


def format_of(settings: Settings) -> int:
    """The lowest format that can hold these settings."""
    return FORMAT if has_traffic(settings) else 1


def newcomer(settings: Settings, event: Event) -> Vehicle:
    """The vehicle that enters in a `cut_in` or `join`. One that comes back is as it was."""
    known = (car for car in all_vehicles(settings) if car.id == event.vehicle)
    return next(known, None) or described(event, settings.preset, settings.platoon.max_accel)


def all_vehicles(settings: Settings) -> list[Vehicle]:
    """The followers, then the vehicles that events bring, in the order of their coming."""
    vehicles = {car.id: car for car in settings.platoon.followers}
    for event in in_time_order(settings.events):
        if event.kind in ENTRIES and event.vehicle is not None and event.vehicle not in vehicles:
            vehicles[event.vehicle] = described(event, settings.preset, settings.platoon.max_accel)
    return list(vehicles.values())


def leader_vehicle(settings: Settings) -> Vehicle:
    """The leader's body: `leader.vehicle`, and the preset's first follower for the rest."""
    given = asdict(settings.leader.vehicle) if settings.leader.vehicle else {}
    values = PRESET_VALUES[settings.preset]["platoon"]["followers"][0] | {
        key: value for key, value in given.items() if value is not None
    }
    return Vehicle(LEADER_ID, **values | {"length": vehicle_lengths(settings.platoon)[0]})


def most_steps(settings: Settings) -> int:
    """The longest run that this platoon may have."""
    return min(MAX_STEPS, MAX_ROWS // (len(settings.platoon.followers) + 1))


def vehicle_ids(settings: Settings) -> list[int]:
    """Ids by place in line, the leader's first."""
    return [LEADER_ID, *(vehicle.id for vehicle in settings.platoon.followers)]


def vehicle_lengths(platoon: PlatoonSettings) -> list[float]:
    """Lengths by place in line, the leader's first."""
    return body_lengths([car.length for car in platoon.followers], platoon.leader_length)


def lag_of(platoon: PlatoonSettings, vehicle: Vehicle) -> float:
    """The time constant of this follower's actuator, as its controller is told it."""
    return platoon.lag if vehicle.lag is None else vehicle.lag


def desired_spacing(platoon: PlatoonSettings, length_ahead: float, speed: float = 0.0) -> float:
    """Δ + headway × speed in metres, front to front, behind a vehicle of this length."""
    at_rest = platoon.spacing or length_ahead + (platoon.standstill_gap or 0.0)
    return at_rest + platoon.headway * speed


def desired_spacings(platoon: PlatoonSettings, speed: float = 0.0) -> list[float]:
    """Each listed follower's desired spacing."""
    return [desired_spacing(platoon, ahead, speed) for ahead in vehicle_lengths(platoon)[:-1]]


def platoon_scale(platoon: PlatoonSettings) -> Scale:
    """That of its longest vehicle, so that a motorcycle among cars is on a car's road."""
    return scale_of(max(vehicle_lengths(platoon)))


def deadline(control: ControlSettings) -> float:
    """Seconds from the start of a period to its command, at the latest."""
    # A vehicle that waits for nobody can promise its command sooner, and so follow more closely.
    share = 0.6 if METHODS[control.method].broadcasts else 0.8
    return control.deadline or min(share * control.period, 0.4)


def assumed_brake(settings: Settings) -> float:
    """The deceleration that no vehicle exceeds: a rule of the platoon, like its speed limit."""
    top_speed = settings.platoon.max_speed
    strongest = max(car.max_brake + resistance(car, top_speed) for car in all_vehicles(settings))
    return max(settings.safety.assumed_brake, strongest)
