"""Drive one vehicle of another stack."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from platoon_mpc.control.setpoints import Setpoint
from platoon_mpc.nodes.adapters import outputs
from platoon_mpc.settings.vehicles_file import VehicleInterface

_QUEUE = 10
_LAST_WORDS, _BETWEEN_LAST_WORDS = 3, 0.03
_SECONDS_FOR_RECEIPT = 2.0


class Actuator:
    """Publishes setpoints together with the user's latest steering."""

    def __init__(
        self, node: Node, interface: VehicleInterface, timeout: float, now: Callable[[], float]
    ) -> None:
        self._node, self._interface, self._timeout, self._now = node, interface, timeout, now
        self._type = outputs.message_type(interface.output)
        self._steering, self._steered_at = (0.0, 0.0), -math.inf
        # A reliable publisher reaches subscribers of either kind.
        self._publisher = node.create_publisher(self._type, interface.command, _QUEUE)
        if interface.steering:
            node.create_subscription(
                self._type, interface.steering, self._on_steering, qos_profile_sensor_data
            )

    def trouble(self) -> str:
        """Why the vehicle cannot be driven now, or nothing if it can."""
        interface = self._interface
        if not self._publisher.get_subscription_count():
            return f"nothing subscribes to {interface.command} as {self._type.__name__}"
        if interface.steering and abs(self._now() - self._steered_at) > self._timeout:
            return f"no steering is coming on {interface.steering} as {self._type.__name__}"
        return ""

    def send(self, setpoint: Setpoint) -> None:
        """Publish one command."""
        message = self._type()
        outputs.fill(self._interface.output, message, setpoint, self._steering)
        if hasattr(message, "header"):
            message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def send_last(self, setpoint: Setpoint) -> None:
        """Publish a command that must arrive, although the process is about to end."""
        # A best-effort subscriber sends no receipt, so it gets several chances instead.
        for _ in range(_LAST_WORDS):
            self.send(setpoint)
            time.sleep(_BETWEEN_LAST_WORDS)
        self._publisher.wait_for_all_acked(Duration(seconds=_SECONDS_FOR_RECEIPT))

    def _on_steering(self, message: Any) -> None:
        steering = outputs.steering_of(self._interface.output, message)
        if all(map(math.isfinite, steering)):
            self._steering, self._steered_at = steering, self._now()
