"""A leader, ten followers with a controller and a plant each, and a monitor."""

from launch import LaunchDescription

from platoon_mpc.bringup.launching import launch_description, whole_platoon


def generate_launch_description() -> LaunchDescription:
    """Takes the options of `platoon-mpc run`, spelled as in vehicle_id:=1."""
    return launch_description(whole_platoon)
