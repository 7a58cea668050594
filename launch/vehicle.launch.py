"""One vehicle's nodes, for a computer of its own. Give every computer the same settings."""

from launch import LaunchDescription

from platoon_mpc.bringup.launching import launch_description, one_vehicle
from platoon_mpc.cli.commands.ros import VEHICLE_HELP


def generate_launch_description() -> LaunchDescription:
    """Takes vehicle:=ID and the arguments of platoon10.launch.py."""
    return launch_description(one_vehicle, {"vehicle": VEHICLE_HELP})
