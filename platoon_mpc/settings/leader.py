"""Settings that choose the leader's motion."""

from dataclasses import dataclass

from platoon_mpc.model.vehicle import as_for_a_follower
from platoon_mpc.support.declaration import setting

SCENARIOS = ("brake", "oscillate")
# The leaders that are vehicles, and drive the road.
DRIVING = CRUISE, ECO = ("cruise", "eco")
BUILT_IN = (*SCENARIOS, *DRIVING)
# The source that stands for a vehicle of NGSIM's I-80 data, which is downloaded and cached.
I80 = "i80"

# In m/s and in seconds.
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048, "knots": 1852 / 3600}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}


@dataclass(frozen=True)
class LeaderVehicle:
    """How the leader's body differs from that of the preset's first follower."""

    mass: float | None = as_for_a_follower("mass")
    power: float | None = as_for_a_follower("power")
    drag_area: float | None = as_for_a_follower("drag_area")
    rolling: float | None = as_for_a_follower("rolling")
    max_accel: float | None = as_for_a_follower("max_accel")
    max_brake: float | None = as_for_a_follower("max_brake")


@dataclass(frozen=True)
class LeaderSettings:
    """The scenario or trace, and how to read it."""

    source: str = setting(
        "brake",
        "`brake`, `oscillate`, `cruise`, `eco`, `i80` (NGSIM, downloaded once) or a trace file",
        option="leader",
        metavar="FILE",
    )
    set_speed: float | None = setting(
        None,
        "The speed of `cruise` and `eco`; that at which the scenarios start if left out",
        "m/s",
        least=0.1,
        most=100,
        option="set-speed",
    )
    vehicle: LeaderVehicle | None = setting(
        None, "Its body, for fuel and drafting; the preset's first follower's if left out"
    )
    vehicle_id: str | None = setting(
        None, "Which vehicle of the file leads", option="vehicle-id", metavar="ID"
    )
    site: str | None = setting(None, "Its site, if the file holds several", option="site")
    track: int | None = setting(
        None,
        "Which of several drives with that id and site, or of a GPX file; 1 is the first",
        least=1,
        most=1_000_000,
        option="track",
    )
    sheet: str | None = setting(None, "The workbook's sheet, by name or number", option="sheet")
    time_column: str | None = setting(
        None, "The column of times, by name or number", option="time-column"
    )
    speed_column: str | None = setting(
        None, "The column of speeds, by name or number", option="speed-column"
    )
    id_column: str | None = setting(
        None, "The column that tells vehicles apart, by name or number", option="id-column"
    )
    signal: str | None = setting(
        None,
        "The name of the speed, in a log with one row per signal",
        option="signal",
        metavar="NAME",
    )
    time_unit: str | None = setting(
        None,
        "Unit of the times, whatever the header says",
        choices=tuple(TIME_UNITS),
        option="time-unit",
        metavar="UNIT",
    )
    speed_unit: str | None = setting(
        None,
        "Unit of the speeds, whatever the header says",
        choices=tuple(SPEED_UNITS),
        option="speed-unit",
        metavar="UNIT",
    )
    decimal: str | None = setting(
        None,
        "The decimal mark, where 1,234 could be either",
        choices=("point", "comma"),
        option="decimal",
        metavar="MARK",
    )
    start: float = setting(
        0.0, "Replay from this long after its first row", "s", least=0, option="trace-from"
    )
    end: float | None = setting(
        None, "Replay until this long after its first row", "s", positive=True, option="trace-until"
    )
    max_gap: float | None = setting(
        None,
        "Longest gap between rows to bridge; five usual steps, at least 1 s, if left out",
        "s",
        positive=True,
        option="max-gap",
    )
    repair: bool = setting(
        False, "Skip unusable rows, and average rows that share a time", option="repair"
    )
    smooth: float = setting(
        0.0, "Width of a moving average over the speeds", "s", least=0, most=600, option="smooth"
    )
    rate: float | None = setting(
        None,
        "Frames to a second, or rows if the file has no time column",
        "Hz",
        least=1e-3,
        most=1e9,
        option="rate",
        metavar="HZ",
    )
