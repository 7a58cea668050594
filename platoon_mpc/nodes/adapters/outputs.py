"""The message types in which other stacks take commands. Importing this needs no ROS."""

import importlib
import importlib.util
import os
from typing import Any

from platoon_mpc.control.setpoints import Setpoint
from platoon_mpc.control.steering.steering import Steer
from platoon_mpc.support.errors import InputError

_TYPES = {
    "twist": ("geometry_msgs", "Twist"),
    "twist_stamped": ("geometry_msgs", "TwistStamped"),
    "ackermann": ("ackermann_msgs", "AckermannDrive"),
    "ackermann_stamped": ("ackermann_msgs", "AckermannDriveStamped"),
    "autoware": ("autoware_control_msgs", "Control"),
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


def takes_acceleration(output: str) -> bool:
    """Whether the stack behind this output obeys an acceleration. F1TENTH's reads only a speed."""
    return output in ("ackermann", "autoware")


def steering_of(output: str, message: Any) -> tuple[float, float]:
    """A yaw rate and nothing, or a steering angle and its rate."""
    body = _body(output, message)
    if output == "autoware":
        lateral = body.lateral
        has_rate = lateral.is_defined_steering_tire_rotation_rate
        return lateral.steering_tire_angle, lateral.steering_tire_rotation_rate if has_rate else 0.0
    if output.startswith("ackermann"):
        return body.steering_angle, body.steering_angle_velocity
    return body.angular.z, 0.0


def own_steering(output: str, steer: Steer, setpoint: Setpoint) -> tuple[float, float]:
    """Our steering, as :func:`steering_of` gives a user's."""
    return (steer.curvature * setpoint.speed if output.startswith("twist") else steer.angle), 0.0


def fill(
    output: str,
    message: Any,
    setpoint: Setpoint,
    steering: tuple[float, float],
    share_of_yaw_rate: float,
) -> None:
    """Write a setpoint and the steering into a new message. An angle suits any speed."""
    body, (speed, acceleration) = _body(output, message), map(float, setpoint)
    if output == "autoware":
        along, lateral = body.longitudinal, body.lateral
        along.velocity, along.acceleration = speed, acceleration
        along.is_defined_acceleration = True
        lateral.steering_tire_angle, lateral.steering_tire_rotation_rate = steering
        lateral.is_defined_steering_tire_rotation_rate = steering[1] != 0.0
    elif output.startswith("ackermann"):
        body.speed, body.acceleration = speed, acceleration
        body.steering_angle, body.steering_angle_velocity = steering
    else:
        body.linear.x, body.angular.z = speed, float(share_of_yaw_rate * steering[0])


def stamp(output: str, message: Any, now: Any) -> None:
    """Write a builtin_interfaces/Time wherever the message has a place for one."""
    if output == "autoware":
        message.stamp = message.lateral.stamp = message.longitudinal.stamp = now
    elif output.endswith("_stamped"):
        message.header.stamp = now


def _body(output: str, message: Any) -> Any:
    if output == "twist_stamped":
        return message.twist
    return message.drive if output == "ackermann_stamped" else message
