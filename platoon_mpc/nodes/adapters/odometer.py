"""Listen to one vehicle's odometry."""

import math
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from platoon_mpc.control.tracking.odometry import Track
from platoon_mpc.control.tracking.screening import Report, Screen
from platoon_mpc.model.centreline import Pose

# Odometry may overtake the clock's message of the same instant, but not by this many seconds.
_FARTHEST_AHEAD = 1.0


class Odometer:
    """Feeds ``track``. ``now`` gives the seconds on the node's clock."""

    def __init__(self, node: Node, topic: str, track: Track, now: Callable[[], float]) -> None:
        self.track, self._topic, self._now = track, topic, now
        self._stamp_lead, self._screen = 0.0, Screen()
        # A best-effort subscriber hears publishers of either kind.
        node.create_subscription(Odometry, topic, self._on_odometry, qos_profile_sensor_data)

    @property
    def outruns_clock(self) -> bool:
        """Whether the vehicle moves on while the node's clock does not."""
        return self._stamp_lead > _FARTHEST_AHEAD

    def clear(self) -> None:
        """Forget the vehicle, as after a simulator's reset."""
        self.track.clear()
        self._screen.clear()

    def trouble(self) -> str:
        """Why the vehicle's position is not known now, or nothing if it is."""
        now = self._now()
        if self.outruns_clock:
            return f"the stamps on {self._topic} are ahead of the clock; is /clock published?"
        if self._screen.two_sources:
            return f"{self._topic} {self._screen.two_sources}"
        if self.track.is_fresh(now):
            return ""
        if complaint := self.track.complaint or self._screen.doubt:
            return f"{self._topic} {complaint}"
        if self._stamp_lead < -_FARTHEST_AHEAD:
            return (
                f"the stamps on {self._topic} are {-self._stamp_lead:.3g} s old; "
                "check `use_sim_time`, and that all hosts' clocks agree"
            )
        if math.isinf(self.track.age(now)):
            return f"nothing has come on {self._topic}"
        return f"the odometry on {self._topic} is stale"

    def _on_odometry(self, odometry: Any) -> None:
        now, stamp = self._now(), odometry.header.stamp
        time = (stamp.sec + 1e-9 * stamp.nanosec) or now
        self._stamp_lead = time - now
        point, q = odometry.pose.pose.position, odometry.pose.pose.orientation
        speed = odometry.twist.twist.linear.x
        report = Report(
            time, point.x, point.y, speed, (odometry.header.frame_id, odometry.child_frame_id)
        )
        if not self.outruns_clock and self._screen.passes(report):
            yaw = math.atan2(
                2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
            )
            self.track.add(time, Pose(point.x, point.y, yaw), speed)
