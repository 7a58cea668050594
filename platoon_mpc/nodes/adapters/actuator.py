"""Drive one vehicle of another stack."""

import math
import time
from typing import TYPE_CHECKING, Any

from rclpy.duration import Duration
from rclpy.qos import qos_profile_sensor_data

from platoon_mpc.control.setpoints import Setpoint
from platoon_mpc.nodes.adapters import outputs

if TYPE_CHECKING:
    from platoon_mpc.nodes.adapters.vehicle_node import VehicleNode

_QUEUE = 10
_LAST_WORDS, _BETWEEN_LAST_WORDS = 3, 0.03
_SECONDS_FOR_RECEIPT = 2.0


class Actuator:
    """Publishes setpoints together with our steering, or the user's latest."""

    def __init__(self, node: "VehicleNode") -> None:
        self._node, self._odometer, self._now = node, node.odometer, node.now
        self.interface = interface = node.interface
        self._timeout = node.interfaces.timeout
        self.steers = bool(interface.steering) or interface.steer != "none"
        self._type = outputs.message_type(interface.output)
        self._steering, self._steered_at, self._speed_then = (0.0, 0.0), -math.inf, 0.0
        self._target = 0.0
        # A reliable publisher reaches subscribers of either kind.
        self._publisher = node.create_publisher(self._type, interface.command, _QUEUE)
        if interface.steering:
            node.create_subscription(
                self._type, interface.steering, self._on_steering, qos_profile_sensor_data
            )

    @property
    def is_moving(self) -> bool:
        """Whether the vehicle says that it moves or, while it is unheard, is told to."""
        speed = self._odometer.speed
        return (self._target if speed is None else speed) > 0.0

    def trouble(self) -> str:
        """Why the vehicle cannot be driven now, or nothing if it can."""
        interface = self.interface
        if not self._publisher.get_subscription_count():
            return f"nothing subscribes to {interface.command} as {self._type.__name__}"
        if interface.steering and abs(self._now() - self._steered_at) > self._timeout:
            return f"no steering is coming on {interface.steering} as {self._type.__name__}"
        return ""

    def send(self, setpoint: Setpoint, is_stopping: bool) -> None:
        """Publish one command."""
        speed, share, self._target = self._odometer.speed, 1.0, setpoint.speed
        if self.interface.steer != "none":
            steer = self._node.steering.command()
            self._steering = outputs.own_steering(self.interface.output, steer, setpoint)
        elif setpoint.speed <= 0.0 and not speed:
            # With a yaw rate, a robot that is told to stop would spin on the spot.
            share = 0.0
        elif is_stopping and self._speed_then > 0.0:
            # The steering controller may have ended too. This holds the curve that it last chose.
            share = min((setpoint.speed if speed is None else speed) / self._speed_then, 1.0)
        self._publish(setpoint, share)

    def send_last(self, setpoint: Setpoint) -> None:
        """Publish a command that must arrive, and may then hold for ever."""
        # A best-effort subscriber sends no receipt, so it gets several chances instead.
        for _ in range(_LAST_WORDS):
            self._publish(setpoint, 0.0)
            time.sleep(_BETWEEN_LAST_WORDS)
        self._publisher.wait_for_all_acked(Duration(seconds=_SECONDS_FOR_RECEIPT))

    def _publish(self, setpoint: Setpoint, share_of_yaw_rate: float) -> None:
        message = self._type()
        outputs.fill(self.interface.output, message, setpoint, self._steering, share_of_yaw_rate)
        outputs.stamp(self.interface.output, message, self._node.get_clock().now().to_msg())
        self._publisher.publish(message)

    def _on_steering(self, message: Any) -> None:
        steering = outputs.steering_of(self.interface.output, message)
        if all(map(math.isfinite, steering)):
            self._steering, self._steered_at = steering, self._now()
            self._speed_then = self._odometer.speed or 0.0
