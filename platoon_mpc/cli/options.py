"""The options that describe a run, shared by the subcommands and the launch files."""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any

from platoon_mpc.analysis.progress import Progress
from platoon_mpc.leader import watching
from platoon_mpc.model.consistency import warnings_for
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.loading import OPTIONS, load_settings
from platoon_mpc.model.schema import Declared, check_flag
from platoon_mpc.model.settings import Settings
from platoon_mpc.model.settings_file import read_settings_file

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


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    """Add --config and an option for each setting that has one, grouped by section."""
    parser.usage = "%(prog)s [options]"
    parser.epilog = "Options override --config, which overrides the preset and the defaults shown."
    parser.add_argument("--config", metavar="FILE", help=CONFIG_HELP)
    groups: dict[str, Any] = {"": parser}
    for option in OPTIONS.values():
        section = option.path.rpartition(".")[0]
        if section not in groups:
            groups[section] = parser.add_argument_group(section)
        add_option(groups[section], option)


def add_option(group: Any, option: Declared) -> None:
    """Add one setting's option to a parser or to a group of its options."""
    metavar = option.rule.metavar or {int: "N", float: "X"}.get(option.kind, "NAME")
    how = (
        {"action": argparse.BooleanOptionalAction} if option.kind is bool else {"metavar": metavar}
    )
    group.add_argument(
        f"--{option.rule.option}", **how, help=option_help(option).replace("%", "%%")
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add --out and --overwrite."""
    parser.add_argument("--out", metavar="DIR", type=Path, help=OUT_HELP)
    parser.add_argument("--overwrite", action="store_true", help=OVERWRITE_HELP)


def add_lan_option(parser: argparse.ArgumentParser) -> None:
    """Add --lan."""
    parser.add_argument(
        "--lan", action="store_true", help="Let the nodes reach other computers, and be reached"
    )


def settings_from(given: Mapping[str, Any]) -> Settings:
    """The settings for parsed options, in which None stands for an option left out."""
    # A launch file comes here without passing through main, and reads its leader next.
    show_reading()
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
        print(
            f"warning: {path} holds the vehicles and limits of its own run, and they override "
            f"those of --platoon {preset}",
            file=sys.stderr,
        )


def show_reading() -> None:
    """From now on, show the progress of reading a large trace."""
    watching.watch(Progress, print_note)


def print_note(note: str) -> None:
    """Tell the user something that is no error."""
    print(f"note: {note}", file=sys.stderr, flush=True)


def print_notes(settings: Settings, leader_notes: tuple[str, ...] = ()) -> None:
    """Tell the user what is unusual about a run that will go ahead."""
    for note in leader_notes:
        print_note(note)
    for warning in warnings_for(settings):
        print(f"warning: {warning}", file=sys.stderr)
