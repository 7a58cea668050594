"""Read and check a vehicles file."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from platoon_mpc.model.centreline import distinct_points
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.readers.waypoints import MOST_WAYPOINTS, read_waypoints
from platoon_mpc.settings.file import read_settings_file
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.settings.vehicles_file import KINDS, RoadSettings, VehicleInterface, VehiclesFile
from platoon_mpc.support.console import print_note
from platoon_mpc.support.declaration import SettingError, build
from platoon_mpc.support.errors import InputError

_TOPIC = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)+")


def load_vehicles_file(
    path: Path | None, settings: Settings, lead: str | None = None
) -> VehiclesFile:
    """An entry for each vehicle, the leader's first, with topics and waypoints spelled out.

    ``lead`` replaces the leader's kind. Raises ``InputError``.
    """
    with _naming(path):
        interfaces = _resolve(path, vehicle_ids(settings), lead)
        control = settings.control
        if interfaces.has_ranges and not (METHODS[control.method].broadcasts and control.comfort):
            raise SettingError(
                "range", "can show strangers, which need --method beacon and --comfort"
            )
        if all(entry.kind == "model" for entry in interfaces.vehicles):
            raise SettingError(
                "kind", "is model for every vehicle; such a run needs no vehicles file"
            )
        for entry in interfaces.vehicles:
            if not entry.engaged or entry.follows is not None:
                raise SettingError(
                    "follows" if entry.engaged else "engaged",
                    "is only for a vehicle that runs on board, as with onboard.launch.py",
                )
    return interfaces


def load_own_vehicle(
    path: Path | None, settings: Settings, own_id: int, lead: str | None = None
) -> VehiclesFile:
    """The same with this vehicle's entry alone, which need not be listed."""
    with _naming(path):
        interfaces = _resolve(path, [own_id], lead)
        [own] = interfaces.vehicles
        if own.kind == "model":
            raise SettingError("kind", "is model, but on board a vehicle is driven or external")
        if own.follows is not None and (own.follows == own_id or not own.sensor):
            raise SettingError("follows", "needs another vehicle's id, and a `range` or a `scan`")
    return interfaces


@contextlib.contextmanager
def _naming(path: Path | None) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise InputError(f"{error} ({path})" if path else str(error)) from None


def _resolve(source: Path | None, ids: list[int], lead: str | None) -> VehiclesFile:
    if lead is not None and lead not in KINDS:
        raise InputError(f"lead is {lead!r}; it must be one of {', '.join(KINDS)}")
    values = read_settings_file(source) if source else {}
    if source and all(value is None for value in values.values()):
        print_note(f"{source} holds no settings, so every vehicle has the default topics")
    values = {key: value for key, value in values.items() if value is not None}
    shared = values.get("defaults", {})
    if isinstance(shared, Mapping):
        values["defaults"] = shared = {**shared, "id": LEADER_ID}
    given = build(VehiclesFile, values)
    _check_entry(build(VehicleInterface, shared), "defaults")
    listed: dict[int, VehicleInterface] = {}
    for index, own in enumerate(values.get("vehicles", ())):
        path, entry = f"vehicles[{index}]", build(VehicleInterface, {**shared, **own})
        if entry.id in listed:
            raise SettingError(f"{path}.id", f"is {entry.id}, as is an earlier vehicle's")
        _check_entry(entry, path)
        listed[entry.id] = entry
    entries = [
        _spelled_out(listed.get(own) or build(VehicleInterface, {**shared, "id": own}))
        for own in ids
    ]
    if lead and ids[0] == LEADER_ID:
        entries[0] = dataclasses.replace(entries[0], kind=lead)
    _check_together(entries)
    road = _with_waypoints(given.road, source.parent if source else Path())
    return dataclasses.replace(given, road=road, defaults=None, vehicles=tuple(entries))


def _check_entry(entry: VehicleInterface, path: str) -> None:
    if entry.kind == "external" and (entry.id != LEADER_ID or path == "defaults"):
        raise SettingError(f"{path}.kind", "is external, which only the leader, id 0, can be")
    if entry.steer != "none" and entry.steering:
        raise SettingError(f"{path}.steer", "has us steer, and `steering` your own node; keep one")
    if entry.range and entry.scan:
        raise SettingError(f"{path}.scan", "takes the place of `range`; keep one")
    if len(entry.origin) not in (2, 3):
        raise SettingError(f"{path}.origin", "must be [x, y] or [x, y, yaw in degrees]")
    for name, topic in _topics(entry).items():
        if not _TOPIC.fullmatch(topic):
            raise SettingError(
                f"{path}.{name}",
                f"is {getattr(entry, name)!r}; it must be a full topic name, "
                "such as /car_{id}/" + name,
            )


def _topics(entry: VehicleInterface) -> dict[str, str]:
    names = [
        "odometry",
        "command",
        *(name for name in ("steering", "range", "scan") if getattr(entry, name)),
    ]
    return {name: getattr(entry, name).replace("{id}", str(entry.id)) for name in names}


def _spelled_out(entry: VehicleInterface) -> VehicleInterface:
    changes: dict[str, Any] = {"origin": (*entry.origin, 0.0)[:3], **_topics(entry)}
    return dataclasses.replace(entry, **changes)


def _check_together(entries: list[VehicleInterface]) -> None:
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
    if len(waypoints) > MOST_WAYPOINTS:
        raise SettingError(path, f"has too many points; the limit is {MOST_WAYPOINTS:,}")
    if (road.file or waypoints) and len(distinct_points(waypoints)) < 2:
        raise SettingError(path, "must hold at least two different points")
    return build(RoadSettings, {"waypoints": waypoints, "max_offset": road.max_offset}, "road")
