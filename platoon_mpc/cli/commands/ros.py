"""Run the platoon as ROS 2 nodes on this host. This is what scripts/run calls."""

import argparse
import os

from platoon_mpc.bringup.inputs import settings_from
from platoon_mpc.bringup.preparation import needs_one_process, vehicle_graph, whole_graph
from platoon_mpc.bringup.supervisor import installed_executables, supervise
from platoon_mpc.cli.commands import run
from platoon_mpc.cli.options import add_lan_option
from platoon_mpc.nodes.discovery_range import lan_variables
from platoon_mpc.support.console import print_note

VEHICLE_HELP = "Start one vehicle's nodes only: 0 for the leader and monitor, or a follower's id"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--vehicle", metavar="ID", help=VEHICLE_HELP)
    add_lan_option(parser)
    run.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Start the node graph, and return the run's exit code."""
    settings = settings_from(vars(arguments))
    if arguments.lan:
        os.environ.update(lan_variables(os.environ))
    if arguments.vehicle is not None:
        executables = installed_executables()
        graph = vehicle_graph(settings, arguments.vehicle, arguments.out, arguments.overwrite)
        return supervise(graph, executables, on_this_host=False)
    if reason := needs_one_process(settings):
        print_note(f"{reason}, so no ROS nodes are started")
        if arguments.lan:
            print_note("--lan has no effect, since this run has no ROS nodes")
        return run.execute(arguments)
    executables = installed_executables()
    graph = whole_graph(settings, arguments.out, arguments.overwrite)
    return supervise(graph, executables, on_this_host=not arguments.lan)
