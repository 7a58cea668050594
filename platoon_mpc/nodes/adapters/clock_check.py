"""Compare the followers' clocks with the leader's, since every step is timed by them."""

import functools
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.timing import CLOCK_TOLERANCE
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.adapters.stamps import clock_advice, seconds
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.support.text import listing

# A late reading looks like a clock that is behind, so the best of this many counts.
_READINGS = 4
# Nodes of a user's own may say that they are ready, and never tell their time.
_SECONDS_TO_TELL = 3.0


class ClockCheck:
    """``name_of`` gives the name of the node with a role and a vehicle id."""

    def __init__(self, node: PlatoonNode, name_of: Callable[[str, int], str]) -> None:
        self._node, self._name_of = node, name_of
        self._expected = {
            (role, car.id)
            for car in node.settings.platoon.followers
            for role in ("plant", "controller")
        }
        self._leads: dict[tuple[str, int], deque[float]] = defaultdict(
            functools.partial(deque, maxlen=_READINGS)
        )
        quality = topics.fleeting(len(self._expected))
        node.create_subscription(msg.ClockReading, topics.CLOCKS, self._on_reading, quality)

    def allows_start(self, waited: float) -> bool:
        """Whether the clocks agree, ``waited`` seconds after every node was ready."""
        has_heard_all = len(self._leads) == len(self._expected)
        return not self._offsets() and (has_heard_all or waited >= _SECONDS_TO_TELL)

    def trouble(self) -> str:
        """Which clocks stay too far from this node's, or nothing if none does."""
        off = [
            f"{self._name_of(*who)} is {abs(lead):.3g} s {'ahead' if lead > 0.0 else 'behind'}"
            for who, lead in self._offsets().items()
            # A node that has just started may have yet to hear /clock.
            if len(self._leads[who]) == _READINGS
        ]
        if not off:
            return ""
        return f"against the leader's clock, that of {listing(off, 4)}; {clock_advice(self._node)}"

    def _offsets(self) -> dict[tuple[str, int], float]:
        best = {who: min(leads, key=abs) for who, leads in sorted(self._leads.items())}
        return {who: lead for who, lead in best.items() if abs(lead) > CLOCK_TOLERANCE}

    def _on_reading(self, reading: Any) -> None:
        if (who := (reading.role, reading.vehicle)) in self._expected:
            now = 1e-9 * self._node.get_clock().now().nanoseconds
            self._leads[who].append(seconds(reading.time) - now)
