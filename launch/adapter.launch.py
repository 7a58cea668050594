"""A platoon of vehicles that another simulator or stack provides. See docs/adapter.md."""

from launch import LaunchDescription

from platoon_mpc.bringup.adapting import ADAPTER_ARGUMENTS, adapted_platoon
from platoon_mpc.bringup.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    """Takes the options of `platoon-mpc run` too, spelled as in followers:=5."""
    return launch_description(adapted_platoon, ADAPTER_ARGUMENTS)
