"""On a circuit, the platoon's last vehicle is ahead of its leader."""

import math
from typing import Any

from platoon_mpc import msg
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode

# Seconds into a run by which its first state has surely come.
_FIRST_STATE = 0.5


class Tail:
    """Positions count from the leader's starting point, and times from the run's start."""

    def __init__(self, node: PlatoonNode, lap: float) -> None:
        last = node.settings.platoon.followers[-1]
        self._node, self.vehicle, self._offset = node, last.id, lap - last.length
        self._state: Any = None
        topic = topics.of_vehicle(last.id, "state")
        node.create_subscription(msg.VehicleState, topic, self._on_state, topics.RECENT)

    def sight(self, position: float, elapsed: float) -> tuple[float, float]:
        """The gap to where it was last heard, and its speed then. It can only have moved on."""
        state = self._state
        if state is None or not self._node.is_current(state):
            return math.inf if elapsed < _FIRST_STATE else 0.0, 0.0
        return state.position + self._offset - position, state.speed

    def present_gap(self, position: float, elapsed: float) -> float:
        """The gap for the summary, which is infinite unless the last news is recent."""
        node, state = self._node, self._state
        if state is None or not node.is_current(state):
            return math.inf
        age = elapsed - state.tick * node.period / node.ticks_per_step
        if age > 2 * node.period:
            return math.inf
        return float(self.sight(position, elapsed)[0] + age * state.speed)

    def _on_state(self, state: Any) -> None:
        self._state = state
