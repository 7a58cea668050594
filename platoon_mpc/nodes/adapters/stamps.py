"""Read a sensor's stamps, which may come from another computer's clock."""

import time
from collections import deque
from typing import Any

from rclpy.node import Node

from platoon_mpc.control.timing import CLOCK_TOLERANCE

# A message may overtake the /clock of its own instant, but not by this many seconds, nor for long.
_FARTHEST_AHEAD, _MESSAGES = 1.0, 10
# The system clock has been set once it is this many seconds off the steady one.
_SMALLEST_STEP = 0.01


def seconds(stamp: Any) -> float:
    """A builtin_interfaces/Time as a number."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def clock_advice(node: Node) -> str:
    """What to do about a clock that differs from this node's."""
    if node.get_parameter("use_sim_time").value:
        return "is /clock published, and does every node have `use_sim_time`?"
    return "synchronise the computers' clocks, or set `use_sim_time` for a simulator"


class OwnClock:
    """A node's clock in seconds. Its readings lack ``shift``, the steps that it has ignored."""

    def __init__(self, node: Node) -> None:
        self._clock, self.advice = node.get_clock(), clock_advice(node)
        self.is_simulated = node.get_parameter("use_sim_time").value
        self.shift = 0.0
        self._over_steady: float | None = None

    def ignore_steps(self) -> None:
        """Run on evenly when the system clock is set, as by chrony. No other node may go by it."""
        if not self.is_simulated:
            self._over_steady = self.now() - time.monotonic()

    def now(self) -> float:
        """The present reading."""
        if self._over_steady is None:
            return float(self._clock.now().nanoseconds) * 1e-9
        before, system, after = time.monotonic(), time.time(), time.monotonic()
        shift = system - after - self._over_steady
        if abs(shift - self.shift) > _SMALLEST_STEP + after - before:
            self.shift = shift
        return after + self._over_steady


class Stamps:
    """Those of one topic. A message older than ``timeout`` is of no use."""

    def __init__(self, clock: OwnClock, topic: str, timeout: float) -> None:
        self._clock, self._topic, self._timeout = clock, topic, timeout
        self._leads = deque([0.0], maxlen=_MESSAGES)
        self._is_first = True

    @property
    def are_ahead(self) -> bool:
        """Whether the sensor's clock runs ahead of the node's, which hides a message's age."""
        return self._leads[-1] > _FARTHEST_AHEAD or min(self._leads) > CLOCK_TOLERANCE

    def time_of(self, stamp: Any, now: float) -> float:
        """When a message that has just come was taken. A zero stamp means now."""
        taken = seconds(stamp) - self._clock.shift if seconds(stamp) else now
        if self._is_first:
            self._leads.clear()
        self._is_first = False
        self._leads.append(taken - now)
        return taken if self._clock.is_simulated else min(taken, now)

    def trouble(self) -> str:
        """What is wrong with the newest stamp, or nothing."""
        lead = self._leads[-1]
        if not self.are_ahead and lead >= -self._timeout:
            return ""
        side = "ahead of" if lead > 0.0 else "behind"
        return (
            f"the stamps on {self._topic} are {abs(lead):.3g} s {side} this node's clock; "
            + self._clock.advice
        )
