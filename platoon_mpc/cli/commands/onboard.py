"""Run one vehicle by itself, until it is stopped. This is what scripts/onboard calls."""

import argparse
import os

from platoon_mpc.bringup.onboard import ONBOARD_ARGUMENTS, onboard_graph
from platoon_mpc.bringup.supervisor import installed_executables, supervise
from platoon_mpc.cli.commands import run
from platoon_mpc.cli.options import add_lan_option
from platoon_mpc.nodes.discovery_range import lan_variables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    for name, metavar in (("id", "ID"), ("vehicles", "FILE"), ("lead", "KIND")):
        parser.add_argument(f"--{name}", metavar=metavar, help=ONBOARD_ARGUMENTS[name])
    add_lan_option(parser)
    run.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Start the node, and start it again should it die."""
    executables = installed_executables()
    if arguments.lan:
        os.environ.update(lan_variables(os.environ))
    # The other vehicles are on other computers, so discovery reaches as far as ROS 2 is set to.
    return supervise(onboard_graph(vars(arguments)), executables, on_this_host=False)
