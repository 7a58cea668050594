"""A platoon in CARLA, through its ROS bridge. See docs/carla.md."""

from pathlib import Path

from launch import LaunchDescription

from platoon_mpc.bringup.carla import CARLA_ARGUMENTS, carla_platoon
from platoon_mpc.bringup.launching import launch_description

SHIPPED = Path(__file__).absolute().parent.parent / "config" / "carla"


def generate_launch_description() -> LaunchDescription:
    """Takes the options of `platoon-mpc run` too, spelled as in followers:=5."""
    return launch_description(lambda given: carla_platoon(given, SHIPPED), CARLA_ARGUMENTS)
