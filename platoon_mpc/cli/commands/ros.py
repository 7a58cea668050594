"""Run the platoon as ROS 2 nodes on this host. This is what scripts/run calls."""

import argparse
import sys

from platoon_mpc.cli.commands import run
from platoon_mpc.cli.options import settings_from

add_arguments = run.add_arguments


def execute(arguments: argparse.Namespace) -> int:
    """Start the node graph, and return the monitor's exit code."""
    settings = settings_from(vars(arguments))
    from platoon_mpc.cli.preparation import needs_one_process, prepare_run
    from platoon_mpc.cli.supervisor import installed_executables, supervise
    from platoon_mpc.nodes.graph import platoon_graph

    if reason := needs_one_process(settings):
        print(f"note: {reason}, so no ROS nodes are started", file=sys.stderr)
        return run.execute(arguments)
    executables = installed_executables()
    settings_file = prepare_run(settings, arguments.out, arguments.overwrite)
    return supervise(platoon_graph(settings, settings_file), executables)
