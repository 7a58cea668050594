"""The options that describe a run, which the subcommands share."""

import argparse
from pathlib import Path
from typing import Any

from platoon_mpc.bringup.inputs import CONFIG_HELP, OUT_HELP, OVERWRITE_HELP, option_help
from platoon_mpc.settings.loading import OPTIONS
from platoon_mpc.support.declaration import Declared

# They choose a vehicle of a trace file and say how to read it.
TRACE_OPTIONS = {
    name: it for name, it in OPTIONS.items() if it.path.startswith("leader.") and name != "leader"
}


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


def add_option(group: Any, option: Declared, text: str = "") -> None:
    """Add one setting's option to a parser or to a group. ``text`` replaces its help."""
    metavar = option.rule.metavar or {int: "N", float: "X"}.get(option.kind, "NAME")
    how = (
        {"action": argparse.BooleanOptionalAction} if option.kind is bool else {"metavar": metavar}
    )
    text = text or option_help(option).replace("%", "%%")
    group.add_argument(f"--{option.rule.option}", **how, help=text)


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add --out and --overwrite."""
    parser.add_argument("--out", metavar="DIR", type=Path, help=OUT_HELP)
    parser.add_argument("--overwrite", action="store_true", help=OVERWRITE_HELP)


def add_lan_option(parser: argparse.ArgumentParser) -> None:
    """Add --lan."""
    parser.add_argument(
        "--lan", action="store_true", help="Let the nodes reach other computers, and be reached"
    )
