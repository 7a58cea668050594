"""The options that describe a run, shared by the subcommands and the launch files."""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any

from platoon_mpc.model.consistency import warnings_for
from platoon_mpc.model.loading import OPTIONS, load_settings
from platoon_mpc.model.schema import Declared
from platoon_mpc.model.settings import Settings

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
        flag = {"action": argparse.BooleanOptionalAction} if option.kind is bool else {}
        shown = {} if flag else {"metavar": {int: "N", float: "X"}.get(option.kind, "NAME")}
        groups[section].add_argument(
            f"--{option.rule.option}", **flag, **shown, help=option_help(option).replace("%", "%%")
        )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add --out and --overwrite."""
    parser.add_argument("--out", metavar="DIR", type=Path, help=OUT_HELP)
    parser.add_argument("--overwrite", action="store_true", help=OVERWRITE_HELP)


def settings_from(given: Mapping[str, Any]) -> Settings:
    """The settings for parsed options, in which None stands for an option left out."""
    return load_settings(given.get("config"), **{name: given.get(name) for name in OPTIONS})


def print_notes(settings: Settings, leader_notes: tuple[str, ...] = ()) -> None:
    """Tell the user what is unusual about a run that will go ahead."""
    for note in leader_notes:
        print(f"note: {note}", file=sys.stderr)
    for warning in warnings_for(settings):
        print(f"warning: {warning}", file=sys.stderr)
