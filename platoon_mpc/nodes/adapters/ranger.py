"""Listen to the range that a vehicle's own perception reports."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Range

from platoon_mpc.control.tracking.ranging import RangeTrack, Reading
from platoon_mpc.nodes.adapters.stamps import Stamps


class Ranger:
    """Feeds ``track``. ``now`` reads the node's clock, and ``known_gap`` the gap by odometry."""

    def __init__(
        self,
        node: Node,
        topic: str,
        track: RangeTrack,
        now: Callable[[], float],
        known_gap: Callable[[float], float],
    ) -> None:
        self.track, self.topic, self._now, self._known_gap = track, topic, now, known_gap
        self._stamps = Stamps(node, topic, track.timeout)
        self.newest: Reading | None = None
        self._heard_at = -math.inf
        node.create_subscription(Range, topic, self._on_range, qos_profile_sensor_data)

    def trouble(self) -> str:
        """Why the road ahead is not known now, or nothing if it is."""
        now, got = self._now(), self.newest
        if self.track.is_fresh(now):
            return ""
        if got is None or now - self._heard_at > self.track.timeout:
            return f"no range is coming on {self.topic}"
        return self._stamps.trouble() or (
            f"no valid range is coming on {self.topic}: the last was {got.range:.3g} m, with "
            f"limits of {got.min_range:.3g} and {got.max_range:.3g} m"
        )

    def _on_range(self, got: Any) -> None:
        self._heard_at, self.newest = self._now(), Reading(got.range, got.min_range, got.max_range)
        time = self._stamps.time_of(got.header.stamp, self._heard_at)
        if not self._stamps.are_ahead:
            self.track.add(time, self.newest, self._known_gap(time))
