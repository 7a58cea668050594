"""Warn, once for the whole platoon, when its commands come late."""

from typing import Any

from rclpy.time import Time

from platoon_mpc import msg
from platoon_mpc.control.messages import Status
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.views.lateness import Lateness


def watch_lateness(node: PlatoonNode) -> None:
    """Listen to the last follower, whose command waits for all the others' work."""
    settings = node.settings
    # Lockstep waits for any host, and a faulty radio delays commands on purpose.
    if settings.run.lockstep or settings.faults.disturb_messages:
        return
    lateness = Lateness(settings, node.get_parameter("use_sim_time").value)

    def on_status(status: Any) -> None:
        # A controller with no measurement has waited for one, which says nothing about the host.
        if not node.is_current(status) or status.status == Status.NO_MEASUREMENT:
            return
        # A controller that gave up on a silent neighbour took long for another reason.
        sent = Time.from_msg(status.header.stamp).nanoseconds
        in_transit = 1e-9 * (node.get_clock().now().nanoseconds - sent)
        gave_up = status.alone and not node.broadcasts
        if warning := lateness.warning(in_transit if gave_up else status.latency):
            node.get_logger().warning(warning)

    topic = topics.of_vehicle(settings.platoon.followers[-1].id, "status")
    node.create_subscription(msg.ControllerStatus, topic, on_status, topics.RECENT)
