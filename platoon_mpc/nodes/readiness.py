"""Before a run: which followers' nodes have yet to say that they are ready."""

from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile

from platoon_mpc import msg
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.settings.schema import all_vehicles


class ReadinessBarrier:
    """``missing`` holds roles and vehicle ids. ``on_answer`` gets each `Ready` before the run."""

    def __init__(self, node: PlatoonNode, on_answer: Callable[[Any], None]) -> None:
        self._node, self._on_answer = node, on_answer
        self.missing = {
            (role, car.id)
            for car in node.settings.platoon.followers
            for role in ("plant", "controller")
            if car.has_radio
        }
        everyone = QoSProfile(
            depth=2 * len(all_vehicles(node.settings)), durability=topics.LATEST.durability
        )
        node.create_subscription(msg.Ready, topics.READY, self._on_ready, everyone)

    def _on_ready(self, ready: Any) -> None:
        # A stray node must not end a run that is under way.
        if self._node.run is None:
            self.missing.discard((ready.role, ready.vehicle))
            if ready.role == "road":
                self.missing = {each for each in self.missing if each[0] != "plant"}
            self._on_answer(ready)
