"""The vehicles file: how each vehicle of the platoon is reached in another simulator or stack."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field
from pathlib import Path
from typing import Any

from platoon_mpc.control.timing import LONGEST_ODOMETRY_SILENCE
from platoon_mpc.external.road import distinct_points
from platoon_mpc.external.road_file import read_waypoints
from platoon_mpc.model.vehicle import LEADER_ID, MAX_ID
from platoon_mpc.settings.file import read_settings_file
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, has_traffic, vehicle_ids
from platoon_mpc.support.declaration import SettingError, build, setting
from platoon_mpc.support.errors import InputError

FORMAT = 1
KINDS = ("driven", "external", "model")

_TOPIC = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)+")
_FARTHEST = 1e8
_MOST_WAYPOINTS = 200_000


@dataclass(frozen=True)
class Hookup:
    """One vehicle. In a topic, {id} stands for its id."""

    id: int = setting(MISSING, "The vehicle's id; the leader's is 0", least=0, most=MAX_ID)
    kind: str = setting("driven", "Who moves it", choices=KINDS)
    odometry: str = setting("/vehicle_{id}/odometry", "Its nav_msgs/Odometry topic")
    command: str = setting("/vehicle_{id}/cmd_vel", "The topic that drives it")
    output: str = setting(
        "twist", "That topic's type", choices=("twist", "twist_stamped", "ackermann")
    )
    steering: str = setting("", "A topic of the same type, whose steering is passed on")
    range: str = setting("", "A sensor_msgs/Range topic: from its front to whatever is ahead")
    origin: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "Its odometry frame in the road's: x and y in metres, yaw in degrees",
        least=-_FARTHEST,
        most=_FARTHEST,
    )
    front: float = setting(
        0.0, "From the point that its odometry reports to its front", "m", least=-200, most=200
    )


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
class Hookups:
    """A validated vehicles file. Make it with :func:`load_hookups`."""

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
    defaults: Hookup | None = None
    vehicles: tuple[Hookup, ...] = ()

    @property
    def has_ranges(self) -> bool:
        """Whether any follower's own perception can report a stranger."""
        return any(entry.range and entry.kind == "driven" for entry in self.vehicles[1:])

    def of(self, vehicle: int) -> Hookup:
        """The entry of the vehicle with this id."""
        return next(entry for entry in self.vehicles if entry.id == vehicle)


def load_hookups(path: Path | None, settings: Settings, lead: str | None = None) -> Hookups:
    """An entry for each vehicle, the leader's first, with topics and waypoints spelled out.

    ``lead`` replaces the leader's kind. Raises ``InputError``.
    """
    if lead is not None and lead not in KINDS:
        raise InputError(f"lead is {lead!r}; it must be one of {', '.join(KINDS)}")
    values = read_settings_file(path) if path else {}
    try:
        hookups = _resolve(values, path.parent if path else Path(), vehicle_ids(settings), lead)
        control = settings.control
        if hookups.has_ranges and not (METHODS[control.method].broadcasts and control.comfort):
            raise SettingError(
                "range", "can show strangers, which need --method beacon and --comfort"
            )
    except SettingError as error:
        raise InputError(f"{error} ({path})" if path else str(error)) from None
    return hookups


def _resolve(values: dict[str, Any], folder: Path, ids: list[int], lead: str | None) -> Hookups:
    values = {key: value for key, value in values.items() if value is not None}
    shared = values.get("defaults", {})
    if isinstance(shared, Mapping):
        values["defaults"] = shared = {**shared, "id": LEADER_ID}
    given = build(Hookups, values)
    _check_entry(build(Hookup, shared), "defaults")
    listed: dict[int, Hookup] = {}
    for index, own in enumerate(values.get("vehicles", ())):
        path, entry = f"vehicles[{index}]", build(Hookup, {**shared, **own})
        if entry.id in listed:
            raise SettingError(f"{path}.id", f"is {entry.id}, as is an earlier vehicle's")
        _check_entry(entry, path)
        listed[entry.id] = entry
    entries = [_spelled_out(listed.get(own) or build(Hookup, {**shared, "id": own})) for own in ids]
    entries[0] = dataclasses.replace(entries[0], kind=lead or entries[0].kind)
    _check_together(entries)
    road = _with_waypoints(given.road, folder)
    return dataclasses.replace(given, road=road, defaults=None, vehicles=tuple(entries))


def _check_entry(entry: Hookup, path: str) -> None:
    if entry.kind == "external" and (entry.id != LEADER_ID or path == "defaults"):
        raise SettingError(f"{path}.kind", "is external, which only the leader, id 0, can be")
    if len(entry.origin) not in (2, 3):
        raise SettingError(f"{path}.origin", "must be [x, y] or [x, y, yaw in degrees]")
    for name, topic in _topics(entry).items():
        if not _TOPIC.fullmatch(topic):
            raise SettingError(
                f"{path}.{name}",
                f"is {getattr(entry, name)!r}; it must be a full topic name, "
                "such as /car_{id}/" + name,
            )


def _topics(entry: Hookup) -> dict[str, str]:
    names = [
        "odometry",
        "command",
        *(name for name in ("steering", "range") if getattr(entry, name)),
    ]
    return {name: getattr(entry, name).replace("{id}", str(entry.id)) for name in names}


def _spelled_out(entry: Hookup) -> Hookup:
    changes: dict[str, Any] = {"origin": (*entry.origin, 0.0)[:3], **_topics(entry)}
    return dataclasses.replace(entry, **changes)


def _check_together(entries: list[Hookup]) -> None:
    if all(entry.kind == "model" for entry in entries):
        raise SettingError("kind", "is model for every vehicle; such a run needs no vehicles file")
    users: dict[str, str] = {}
    for entry in entries:
        for name, topic in _topics(entry).items():
            if entry.kind == "driven" or (entry.kind, name) == ("external", "odometry"):
                user = f"vehicle {entry.id}'s {name}"
                if users.setdefault(topic, user) != user:
                    raise SettingError(
                        user, f"is {topic}, as is {users[topic]}; each needs a topic of its own"
                    )


def _with_waypoints(road: RoadSettings, folder: Path) -> RoadSettings:
    if road.file and road.waypoints:
        raise SettingError("road", "has both `file` and `waypoints`; keep one")
    waypoints = (
        read_waypoints(folder / Path(road.file).expanduser()) if road.file else road.waypoints
    )
    for index, point in enumerate(waypoints):
        if len(point) != 2:
            raise SettingError(f"road.waypoints[{index}]", f"is {list(point)}; it must be [x, y]")
    path = f"road.file {road.file}" if road.file else "road.waypoints"
    if len(waypoints) > _MOST_WAYPOINTS:
        raise SettingError(path, f"has {len(waypoints):,} points; the limit is {_MOST_WAYPOINTS:,}")
    if (road.file or waypoints) and len(distinct_points(waypoints)) < 2:
        raise SettingError(path, "must hold at least two different points")
    return build(RoadSettings, {"waypoints": waypoints, "max_offset": road.max_offset}, "road")


def check_timing(settings: Settings) -> None:
    """Raise ``InputError`` for settings that assume a world that waits, or that is ours to move."""
    if settings.run.lockstep:
        raise InputError("lockstep is not possible with adapters: their vehicles do not wait")
    if has_traffic(settings):
        raise InputError(
            "events and human drivers are not possible with adapters, whose vehicles we do not "
            "steer; a `range` in the vehicles file reports the strangers of your own world"
        )
