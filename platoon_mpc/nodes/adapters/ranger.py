"""Listen to the range that a vehicle's own perception reports."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Range

from platoon_mpc.control.tracking.ranging import RangeTrack

# A range may overtake the clock's message of the same instant, but not by this many seconds.
_FARTHEST_AHEAD = 1.0


class Ranger:
    """Feeds ``track``. ``now`` gives the seconds on the node's clock."""

    def __init__(self, node: Node, topic: str, track: RangeTrack, now: Callable[[], float]) -> None:
        self.track, self._topic, self._now = track, topic, now
        node.create_subscription(Range, topic, self._on_range, qos_profile_sensor_data)

    def trouble(self) -> str:
        """Why the road ahead is not known now, or nothing if it is."""
        if self.track.is_fresh(self._now()):
            return ""
        return f"no valid range with a present stamp is coming on {self._topic}"

    def _on_range(self, got: Any) -> None:
        now, stamp = self._now(), got.header.stamp
        time = (stamp.sec + 1e-9 * stamp.nanosec) or now
        if math.isnan(got.range) or time > now + _FARTHEST_AHEAD:
            return
        # As in REP 117, +inf means that nothing is in range, and −inf that it is too near to tell.
        is_clear = 0.0 < got.max_range < got.range
        self.track.add(time, math.inf if is_clear else max(got.range, 0.0))
