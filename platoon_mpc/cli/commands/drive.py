"""Drive the vehicles of another simulator or stack over ROS 2. This is what scripts/drive calls."""

import argparse
import os

from platoon_mpc.bringup.adapting import ADAPTER_ARGUMENTS, adapted_platoon
from platoon_mpc.bringup.supervisor import installed_executables, supervise
from platoon_mpc.cli.commands import run
from platoon_mpc.cli.options import add_lan_option
from platoon_mpc.nodes.discovery_range import lan_variables
from platoon_mpc.settings.vehicles_file import KINDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--vehicles", metavar="FILE", help=ADAPTER_ARGUMENTS["vehicles"])
    parser.add_argument("--lead", choices=KINDS, help=ADAPTER_ARGUMENTS["lead"])
    add_lan_option(parser)
    run.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Start the node graph, and return the run's exit code."""
    executables = installed_executables()
    # The vehicles are in the user's domain, so the run cannot have one of its own.
    os.environ.setdefault("ROS_DOMAIN_ID", "0")
    if arguments.lan:
        os.environ.update(lan_variables(os.environ))
    return supervise(adapted_platoon(vars(arguments)), executables, not arguments.lan)
