"""Listen to the range or the laser scan of a vehicle's own perception."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan, Range

from platoon_mpc.control.steering.scan import Scan
from platoon_mpc.control.tracking.ranging import RangeTrack, Reading
from platoon_mpc.control.tracking.scanning import read_scan
from platoon_mpc.nodes.adapters.stamps import Stamps

if TYPE_CHECKING:
    from platoon_mpc.nodes.adapters.vehicle_node import VehicleNode


class Ranger:
    """Feeds ``track``. ``known_gap`` gives the gap by odometry at a time."""

    def __init__(
        self, node: "VehicleNode", track: RangeTrack, known_gap: Callable[[float], float]
    ) -> None:
        self._node, self.track, self._known_gap = node, track, known_gap
        self.topic = node.interface.sensor
        self._stamps = Stamps(node.clock, self.topic, track.timeout)
        self.newest: Reading | None = None
        self._heard_at, self._had_odometry = -math.inf, False
        kind = LaserScan if node.interface.scan else Range
        node.create_subscription(kind, self.topic, self._on_message, qos_profile_sensor_data)

    def trouble(self) -> str:
        """Why the road ahead is not known now, or nothing if it is."""
        now, got = self._node.now(), self.newest
        if self.track.is_fresh(now):
            return ""
        if got is None or now - self._heard_at > self.track.timeout:
            return f"no range is coming on {self.topic}"
        if not self._had_odometry:
            return f"the last range on {self.topic} came before the odometry"
        return self._stamps.trouble() or (
            f"no valid range is coming on {self.topic}: the last was {got.range:.3g} m, with "
            f"limits of {got.min_range:.3g} and {got.max_range:.3g} m"
        )

    def _on_message(self, got: Any) -> None:
        node = self._node
        self._heard_at = node.now()
        time = self._stamps.time_of(got.header.stamp, self._heard_at)
        self._had_odometry = self.track.own.is_fresh(time)
        if isinstance(got, LaserScan):
            scan = Scan(
                got.ranges, got.angle_min, got.angle_increment, got.range_min, got.range_max
            )
            self.newest = read_scan(scan, node.steering, self.track, node.interface.front)
        else:
            self.newest = Reading(got.range, got.min_range, got.max_range)
        if not self._stamps.are_ahead:
            self.track.add(time, self.newest, self._known_gap(time))
