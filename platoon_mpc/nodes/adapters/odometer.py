"""Listen to one vehicle's odometry."""

import math
from typing import TYPE_CHECKING, Any

from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from platoon_mpc.control.tracking.odometry import STANDING, Track
from platoon_mpc.control.tracking.screening import Report, Screen
from platoon_mpc.model.centreline import Pose
from platoon_mpc.nodes.adapters.stamps import Stamps
from platoon_mpc.settings.schema import platoon_scale

if TYPE_CHECKING:
    from platoon_mpc.nodes.adapters.vehicle_node import VehicleNode


class Odometer:
    """Feeds ``track``."""

    def __init__(self, node: "VehicleNode", topic: str, track: Track) -> None:
        self.track, self._topic, self._now = track, topic, node.now
        self.stamps = Stamps(node.clock, topic, track.timeout)
        self._screen = Screen(platoon_scale(node.settings.platoon))
        self._speed, self._heard_at = 0.0, -math.inf
        # A best-effort subscriber hears publishers of either kind.
        node.create_subscription(Odometry, topic, self._on_odometry, qos_profile_sensor_data)

    @property
    def speed(self) -> float | None:
        """The speed that has just come, whatever its stamp and pose: good enough to stop by."""
        is_recent = abs(self._now() - self._heard_at) <= self.track.timeout
        return self._speed if is_recent else None

    def clear(self) -> None:
        """Forget the vehicle, as after a simulator's reset."""
        self.track.clear()
        self._screen.clear()

    def trouble(self) -> str:
        """Why the vehicle's position is not known now, or nothing if it is."""
        now = self._now()
        if self.stamps.are_ahead:
            return self.stamps.trouble()
        if self._screen.two_sources:
            return f"{self._topic} {self._screen.two_sources}"
        if self.track.is_fresh(now):
            return ""
        if complaint := self.track.complaint or self._screen.doubt:
            return f"{self._topic} {complaint}"
        if complaint := self.stamps.trouble():
            return complaint
        if math.isinf(self.track.age(now)):
            return f"nothing has come on {self._topic}"
        return f"the odometry on {self._topic} is stale"

    def _on_odometry(self, odometry: Any) -> None:
        now = self._now()
        time = self.stamps.time_of(odometry.header.stamp, now)
        point, q = odometry.pose.pose.position, odometry.pose.pose.orientation
        speed = odometry.twist.twist.linear.x
        if math.isfinite(speed):
            self._speed, self._heard_at = speed if speed > STANDING else 0.0, now
        report = Report(
            time, point.x, point.y, speed, (odometry.header.frame_id, odometry.child_frame_id)
        )
        if not self.stamps.are_ahead and self._screen.passes(report):
            yaw = math.atan2(
                2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
            )
            self.track.add(time, Pose(point.x, point.y, yaw), speed)
