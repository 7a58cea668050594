"""One vehicle that needs no other node. See docs/onboard.md."""

from launch import LaunchDescription

from platoon_mpc.bringup.launching import launch_description
from platoon_mpc.bringup.onboard import ONBOARD_ARGUMENTS, onboard_graph


def generate_launch_description() -> LaunchDescription:
    """Takes the options of `platoon-mpc run` too, spelled as in platoon:=robots."""
    return launch_description(onboard_graph, ONBOARD_ARGUMENTS)
