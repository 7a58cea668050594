"""Merge a preset, a file and options into validated settings."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from platoon_mpc.model.consistency import check_consistency
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.presets import PRESET_VALUES
from platoon_mpc.model.schema import Declared, SettingError, build, declared, suggestion
from platoon_mpc.model.settings import MAX_FOLLOWERS, PRESETS, PlatoonSettings, Settings
from platoon_mpc.model.settings_file import read_settings_file

SCENARIOS = ("brake", "oscillate")

OPTIONS: dict[str, Declared] = {
    item.rule.option.replace("-", "_"): item for item in declared(Settings) if item.rule.option
}


def load_settings(config: str | Path | Mapping[str, Any] | None = None, **options: Any) -> Settings:
    """Validated settings: ``options`` override ``config``, which overrides the preset.

    ``config`` is a YAML file, a run's summary.json, or a mapping of the same shape. ``options``
    are those of ``platoon-mpc run``, spelled as in ``max_accel=1.8``. Raises ``InputError``.
    """
    from_options = _option_values(options)
    from_config = dict(config or {}) if not isinstance(config, str | Path) else _read(Path(config))
    try:
        return _resolve(_merge(from_config, from_options))
    except SettingError as error:
        for name, value in options.items():
            if value is not None and OPTIONS[name].path == error.path:
                flag = f"--{OPTIONS[name].rule.option}"
                raise InputError(str(error).replace(error.path, flag, 1)) from None
        origin = f" ({config})" if isinstance(config, str | Path) else ""
        raise InputError(f"{error}{origin}") from None


def settings_values(settings: Settings) -> dict[str, Any]:
    """Plain values from which :func:`load_settings` makes the same settings again."""
    return dataclasses.asdict(settings)


def _read(path: Path) -> dict[str, Any]:
    values = read_settings_file(path)
    leader = values.get("leader")
    if isinstance(leader, dict) and "source" in leader:
        leader["source"] = _located(leader["source"], path.parent)
    return values


def _located(source: Any, folder: Path) -> Any:
    """A trace's absolute path, so that saved settings work from any folder."""
    if source in SCENARIOS or not isinstance(source, str | Path) or not str(source):
        return source
    return str((folder / Path(source).expanduser()).absolute())


def _option_values(options: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in options.items():
        if name not in OPTIONS:
            raise InputError(f"{name} is not an option{suggestion(name, OPTIONS)}")
        if value is not None:
            section, _, key = OPTIONS[name].path.rpartition(".")
            target = values.setdefault(section, {}) if section else values
            target[key] = _located(value, Path()) if name == "leader" else value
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


def _resolve(given: dict[str, Any]) -> Settings:
    name = given.get("preset", "medium")
    preset = PRESET_VALUES[name if name in PRESETS else "medium"]
    values = _merge(preset, {key: value for key, value in given.items() if value is not None})
    if isinstance(values["platoon"], dict):
        listed = _with_defaults(values["platoon"]["followers"], preset["platoon"]["followers"])
        values["platoon"] = {**values["platoon"], "followers": listed}
    settings = build(Settings, values)
    settings = dataclasses.replace(settings, platoon=_lined_up(settings.platoon))
    check_consistency(settings)
    return settings


def _with_defaults(listed: Any, preset: list[dict[str, float]]) -> Any:
    if not isinstance(listed, list | tuple):
        return listed
    if not 1 <= len(listed) <= MAX_FOLLOWERS:
        raise SettingError(
            "platoon.followers", f"lists {len(listed)} vehicles; it must list 1 to {MAX_FOLLOWERS}"
        )
    return [
        {"id": index + 1, **preset[index % len(preset)], **own} if isinstance(own, Mapping) else own
        for index, own in enumerate(listed)
    ]


def _lined_up(platoon: PlatoonSettings) -> PlatoonSettings:
    """List every follower with its final values."""
    listed = platoon.followers
    followers = list(listed[: platoon.size])
    first_free_id = max(vehicle.id for vehicle in listed) + 1
    for extra in range((platoon.size or 0) - len(listed)):
        followers.append(dataclasses.replace(listed[extra % len(listed)], id=first_free_id + extra))
    if platoon.max_accel is not None:
        followers = [dataclasses.replace(car, max_accel=platoon.max_accel) for car in followers]
    return dataclasses.replace(platoon, followers=tuple(followers), size=len(followers))
