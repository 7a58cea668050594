"""The message types in which other stacks take commands. Importing this needs no ROS."""

import importlib
import importlib.util
import os
from typing import Any

from platoon_mpc.control.setpoints import Setpoint
from platoon_mpc.support.errors import InputError

_TYPES = {
    "twist": ("geometry_msgs", "Twist"),
    "twist_stamped": ("geometry_msgs", "TwistStamped"),
    "ackermann": ("ackermann_msgs", "AckermannDrive"),
}


def install_hint(package: str) -> str:
    """How to get a ROS 2 package that is released as a Debian package."""
    distribution = os.environ.get("ROS_DISTRO") or "$ROS_DISTRO"
    return f"`sudo apt install ros-{distribution}-{package.replace('_', '-')}`"


def require_output(output: str) -> None:
    """Raise ``InputError`` if the output's message package is missing."""
    package = _TYPES[output][0]
    if importlib.util.find_spec(package) is None:
        raise InputError(
            f"the output {output} needs the ROS 2 package {package}; install it with "
            f"{install_hint(package)}, or build its source with colcon and source that workspace"
        )


def message_type(output: str) -> Any:
    """The class of the output's messages."""
    require_output(output)
    package, name = _TYPES[output]
    return getattr(importlib.import_module(f"{package}.msg"), name)


def steering_of(output: str, message: Any) -> tuple[float, float]:
    """A yaw rate and nothing, or a steering angle and its rate."""
    if output == "ackermann":
        return message.steering_angle, message.steering_angle_velocity
    return (message.twist if output == "twist_stamped" else message).angular.z, 0.0


def fill(
    output: str,
    message: Any,
    setpoint: Setpoint,
    steering: tuple[float, float],
    share_of_yaw_rate: float,
) -> None:
    """Write a setpoint and the user's steering into a new message. An angle suits any speed."""
    if output == "ackermann":
        message.speed, message.acceleration = map(float, setpoint)
        message.steering_angle, message.steering_angle_velocity = steering
        return
    twist = message.twist if output == "twist_stamped" else message
    twist.linear.x = float(setpoint.speed)
    twist.angular.z = share_of_yaw_rate * steering[0]
