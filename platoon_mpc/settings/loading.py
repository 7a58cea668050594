"""Merge a preset, a file and options into validated settings."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from platoon_mpc.model.vehicle import MAX_ID, Vehicle
from platoon_mpc.settings.consistency import check_consistency
from platoon_mpc.settings.events import given_values
from platoon_mpc.settings.file import read_settings_file
from platoon_mpc.settings.horizon import USUAL_STAGES
from platoon_mpc.settings.leader import BUILT_IN, I80, LeaderSettings
from platoon_mpc.settings.presets import PRESET_VALUES, over_preset
from platoon_mpc.settings.registry import CUSTOM
from platoon_mpc.settings.road import FLAT
from platoon_mpc.settings.schema import MAX_FOLLOWERS, PRESETS, PlatoonSettings, Settings, format_of
from platoon_mpc.settings.user_code import chosen_controller
from platoon_mpc.support.console import print_note
from platoon_mpc.support.declaration import (
    Declared,
    SettingError,
    UnknownSettingError,
    build,
    declared,
    suggestion,
)
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable

OPTIONS: dict[str, Declared] = {
    item.rule.option.replace("-", "_"): item for item in declared(Settings) if item.rule.option
}
# In m/s². The paper raises its followers' engine limit to this behind the I-80 leader.
I80_MAX_ACCEL = 1.8
_NOT_IN_EVERY_RELEASE = ("signal", "vehicle", "set_speed")


def load_settings(config: str | Path | Mapping[str, Any] | None = None, **options: Any) -> Settings:
    """Validated settings: ``options`` override ``config``, which overrides the preset.

    ``config`` is a YAML file, a run's summary.json, or a mapping of the same shape. ``options``
    are those of ``platoon-mpc run``, spelled as in ``max_accel=1.8``; ``controller`` may also
    be a class. Raises ``InputError``.
    """
    from_options = _option_values({**options, "controller": None})
    if isinstance(config, str | Path):
        from_config = _read(Path(os.path.expanduser(config)))
    elif isinstance(config, Mapping | None):
        from_config = _with_located_files(config or {}, Path())
    else:
        raise InputError(f"config is a {type(config).__name__}; it must be a path or a mapping")
    from_config, controller = chosen_controller(
        from_config, options.get("controller"), options.get("method")
    )
    if controller:
        from_options = _merge(from_options, {"control": {"method": CUSTOM}})
    try:
        return _resolve(overriding(from_config, from_options), controller)
    except SettingError as error:
        for name, value in options.items():
            if value is not None and OPTIONS[name].path == error.path:
                flag = f"--{OPTIONS[name].rule.option}"
                raise InputError(str(error).replace(error.path, flag, 1)) from None
        origin = f" ({config})" if isinstance(config, str | Path) else ""
        raise InputError(f"{_with_advice(error)}{origin}") from None


def settings_values(settings: Settings) -> dict[str, Any]:
    """Plain values from which :func:`load_settings` makes the same settings again.

    A user's controller is only named in them, and must be given to it anew.
    """
    values = dataclasses.asdict(settings)
    values["control"]["controller"] = settings.control.controller and str(
        settings.control.controller
    )
    values["events"] = [given_values(event) for event in settings.events]
    return values


def _with_advice(error: SettingError) -> str:
    """Name the setting meant, where a file uses an option's name or the wrong section."""
    if isinstance(error, UnknownSettingError):
        key = error.key.replace("-", "_")
        meant = [OPTIONS[key].path] if key in OPTIONS else []
        meant += [item.path for item in declared(Settings) if item.path.endswith(f".{key}")]
        # A vehicle's `speed` is more likely its own start_speed than a setting elsewhere.
        if meant and not any(key in name for name in error.known if "[" in error.path):
            return f"{error.path} is not a setting; did you mean {meant[0]}?"
        return str(error)
    option = OPTIONS.get(error.path.rpartition(".")[2])
    if (
        option
        and error.path in ("platoon", "leader", "platoon.followers")
        and "must be a" in str(error)
    ):
        return f"{error}; --{option.rule.option} is {option.path} in a file"
    return str(error)


def _read(path: Path) -> dict[str, Any]:
    values = read_settings_file(path)
    if all(value is None for value in values.values()):
        print_note(f"{path} holds no settings, so the preset's and the options' values apply")
    return _with_located_files(values, path.parent)


def _with_located_files(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    if isinstance(road := values.get("road"), Mapping) and "source" in road:
        values = {**values, "road": {**road, "source": _located_road(road["source"], folder)}}
    return _with_located_leader(values, folder)


def _with_located_leader(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    leader = values.get("leader")
    if not (isinstance(leader, Mapping) and "source" in leader):
        return dict(values)
    # Saved settings list every key and give a file's path in full, so their i80 is never a file.
    keys = {field.name for field in dataclasses.fields(LeaderSettings)}
    is_saved = keys <= {*leader, *_NOT_IN_EVERY_RELEASE}
    if is_saved and _names_i80(leader["source"]):
        return {**values, "leader": {**leader, "source": I80}}
    return {**values, "leader": {**leader, "source": _located(leader["source"], folder)}}


def _located(source: Any, folder: Path) -> Any:
    """A built-in leader's name, or a trace's absolute path."""
    if source in BUILT_IN:
        return source
    if _names_i80(source) and not os.path.isfile(folder / source):
        return I80
    return _absolute(source, folder)


def _located_road(source: Any, folder: Path) -> Any:
    return source if source == FLAT else _absolute(source, folder)


def _absolute(source: Any, folder: Path) -> Any:
    """A file's absolute path, so that saved settings work from any folder."""
    if source == "" or not (isinstance(source, str | Path) or type(source) in (int, float)):
        return source
    return str((folder / os.path.expanduser(str(source))).absolute())


def _names_i80(source: Any) -> bool:
    return isinstance(source, str) and source.lower() in (I80, "i-80")


def _option_values(options: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in options.items():
        if name not in OPTIONS:
            raise InputError(f"{name} is not an option{suggestion(name, OPTIONS)}")
        if value is not None:
            section, _, key = OPTIONS[name].path.rpartition(".")
            target = values.setdefault(section, {}) if section else values
            locate = {"leader": _located, "road": _located_road}.get(name)
            target[key] = locate(value, Path()) if locate else value
    return values


def _merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        below = merged.get(key)
        if isinstance(value, Mapping) and isinstance(below, Mapping):
            merged[key] = _merge(below, value)
        elif not isinstance(value, Mapping) or below is None:
            merged[key] = value
        # Otherwise a malformed section stays, and is reported rather than hidden by an option.
    return merged


def overriding(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Merge two levels. Either way to state the distance at rest replaces the other one below."""
    merged, below, above = _merge(base, over), _distances_given(base), _distances_given(over)
    if len(above) > 1 or len(below) > 1:
        raise SettingError(
            "platoon.standstill_gap",
            "is given together with the spacing, and both set the distance at rest; keep one",
        )
    if above and below - above:
        merged["platoon"] = {**merged["platoon"], **dict.fromkeys(below - above)}
    return merged


def _distances_given(values: Mapping[str, Any]) -> set[str]:
    if not isinstance(platoon := values.get("platoon"), Mapping):
        return set()
    return {key for key in ("spacing", "standstill_gap") if platoon.get(key) is not None}


def _resolve(given: dict[str, Any], controller: str | None) -> Settings:
    name = str(given.get("preset", "medium")).strip().lower()
    preset = PRESET_VALUES[name if name in PRESETS else "medium"]
    # A section with all its lines commented out is empty.
    sections = {field.name for field in dataclasses.fields(Settings) if not field.metadata} | {
        "events"
    }
    filled = {key: own for key, own in given.items() if own is not None or key not in sections}
    if isinstance(leader := filled.get("leader"), Mapping) and _names_i80(leader.get("source")):
        preset = _with_i80_engines(preset)
    if filled.get("events"):
        preset = _merge(preset, {"control": {"comfort": True}})
    values = overriding(preset, filled)
    if isinstance(values["platoon"], dict):
        listed = _with_defaults(values["platoon"]["followers"], preset["platoon"]["followers"])
        values["platoon"] = {**values["platoon"], "followers": listed}
    settings = build(Settings, values)
    if settings.control.comfort and "horizon" not in values["control"]:
        control = dataclasses.replace(settings.control, horizon=USUAL_STAGES)
        settings = dataclasses.replace(settings, control=control)
    platoon = _lined_up(settings.platoon, preset["platoon"]["followers"])
    settings = dataclasses.replace(settings, platoon=platoon, leader=_chosen(settings.leader))
    settings = _with_controller(settings, controller)
    check_consistency(settings)
    return dataclasses.replace(settings, format=format_of(settings))


def _with_controller(settings: Settings, controller: str | None) -> Settings:
    if settings.control.method == CUSTOM and controller is None:
        raise SettingError("control.method", f"is {CUSTOM}, which needs --controller file.py:Class")
    control = dataclasses.replace(settings.control, controller=controller)
    return dataclasses.replace(settings, control=control)


def _with_i80_engines(preset: dict[str, Any]) -> dict[str, Any]:
    """Raising the limit in the preset lets any that the user gives override it."""
    followers = [
        {**row, "max_accel": max(row["max_accel"], I80_MAX_ACCEL)}
        for row in preset["platoon"]["followers"]
    ]
    return _merge(preset, {"platoon": {"followers": followers}})


def _chosen(leader: LeaderSettings) -> LeaderSettings:
    """Spell out which vehicle of I-80 leads, so that saved settings name it."""
    if leader.source != I80:
        return leader
    vehicle = "1" if leader.vehicle_id is None else leader.vehicle_id.strip()
    if not (vehicle.isdecimal() and len(vehicle) < 10 and int(vehicle) > 0):
        raise SettingError(
            "leader.vehicle_id",
            f"is {printable(vehicle) or 'empty'}; an NGSIM id is a whole number from 1",
        )
    return dataclasses.replace(leader, vehicle_id=str(int(vehicle)), track=leader.track or 1)


def _with_defaults(listed: Any, preset: list[dict[str, float]]) -> Any:
    if not isinstance(listed, list | tuple):
        return listed
    if not 1 <= len(listed) <= MAX_FOLLOWERS:
        raise SettingError(
            "platoon.followers", f"lists {len(listed)} vehicles; it must list 1 to {MAX_FOLLOWERS}"
        )
    return [
        over_preset({"id": index + 1, **preset[index % len(preset)]}, own)
        if isinstance(own, Mapping)
        else own
        for index, own in enumerate(listed)
    ]


def _lined_up(platoon: PlatoonSettings, preset: list[dict[str, float]]) -> PlatoonSettings:
    """List every follower with its final values."""
    listed = _overridden(platoon.followers, platoon)
    usual = _overridden((build(Vehicle, {"id": 1, **row}) for row in preset), platoon)
    # Saved settings list the preset's vehicles, and more followers go on as the preset does.
    is_preset = all(
        dataclasses.replace(usual[place % len(usual)], id=car.id) == car
        for place, car in enumerate(listed)
    )
    pattern = usual if is_preset else listed
    followers = listed[: platoon.size]
    taken = {car.id for car in listed}
    new_ids = itertools.chain(range(max(taken) + 1, MAX_ID + 1), range(1, MAX_ID))
    free_ids = (new for new in new_ids if new not in taken)
    for place in range(len(listed), platoon.size or 0):
        followers.append(dataclasses.replace(pattern[place % len(pattern)], id=next(free_ids)))
    return dataclasses.replace(platoon, followers=tuple(followers), size=len(followers))


def _overridden(followers: Iterable[Vehicle], platoon: PlatoonSettings) -> list[Vehicle]:
    if platoon.max_accel is None:
        return list(followers)
    return [dataclasses.replace(car, max_accel=platoon.max_accel) for car in followers]
