"""A platoon in Gazebo, through ros_gz_bridge. See docs/gazebo.md."""

from pathlib import Path

from launch import LaunchDescription

from platoon_mpc.bringup.gazebo import GAZEBO_ARGUMENTS, gazebo_platoon
from platoon_mpc.bringup.launching import launch_description

SHIPPED = Path(__file__).absolute().parent.parent / "config" / "gazebo"


def generate_launch_description() -> LaunchDescription:
    """Takes the options of `platoon-mpc run` too, spelled as in followers:=5."""
    return launch_description(lambda given: gazebo_platoon(given, SHIPPED), GAZEBO_ARGUMENTS)
