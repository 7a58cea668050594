"""Turn the options of a command or a launch file into settings, and say what is unusual."""

from collections.abc import Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any

from platoon_mpc.readers import reporting
from platoon_mpc.settings.file import read_settings_file
from platoon_mpc.settings.loading import OPTIONS, load_settings
from platoon_mpc.settings.schema import Settings
from platoon_mpc.support.console import print_warning
from platoon_mpc.support.declaration import Declared, check_flag
from platoon_mpc.support.errors import InputError

CONFIG_HELP = "A YAML settings file, or an earlier run's summary.json"
OUT_HELP = "Folder for the results; a new one under runs/ if left out"
OVERWRITE_HELP = "Replace earlier results in that folder"


def option_help(option: Declared) -> str:
    """The description with its unit, choices and default."""
    rule, details = option.rule, []
    if rule.unit:
        details.append(f"in {rule.unit}")
    if rule.choices:
        details.append(", ".join(rule.choices))
    if option.default not in (MISSING, None, "") and option.kind is not bool:
        details.append(f"default {option.default}")
    return rule.description + (f" ({'; '.join(details)})" if details else "")


def settings_from(given: Mapping[str, Any]) -> Settings:
    """The settings for parsed options, in which None stands for an option left out."""
    # A launch file comes here without passing through main, and reads its leader next.
    reporting.shown = True
    config = given.get("config")
    if config == "":
        raise InputError("--config is empty; give it a file")
    settings = load_settings(config, **{name: given.get(name) for name in OPTIONS})
    if given.get("platoon") and str(config).lower().endswith(".json"):
        _warn_if_saved_with_other_preset(Path(str(config)).expanduser(), settings.preset)
    return settings


def output_from(given: Mapping[str, Any]) -> tuple[Path | None, bool]:
    """The values of --out and --overwrite, from options or from launch arguments."""
    out = Path(given["out"]).expanduser() if given["out"] else None
    return out, check_flag(given["overwrite"] or False, "overwrite")


def _warn_if_saved_with_other_preset(path: Path, preset: str) -> None:
    saved = read_settings_file(path)
    if saved.get("preset", preset) != preset and "followers" in (saved.get("platoon") or {}):
        print_warning(
            f"{path} holds the vehicles and limits of its own run, and they override "
            f"those of --platoon {preset}"
        )
