"""One vehicle's nodes, for a computer of its own. Give every computer the same settings."""

from launch import LaunchDescription

from platoon_mpc.cli.commands.ros import VEHICLE_HELP
from platoon_mpc.cli.launching import launch_description, one_vehicle


def generate_launch_description() -> LaunchDescription:
    """Takes vehicle:=ID and the arguments of platoon10.launch.py."""
    return launch_description(one_vehicle, {"vehicle": VEHICLE_HELP})
