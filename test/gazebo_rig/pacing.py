"""Step a paused Gazebo only as fast as the vehicles on board keep up, however busy the host is."""

import time

from platoon_mpc import msg
from platoon_mpc.nodes import topics

# Gazebo's steps and nanoseconds from one tick of a vehicle to the next.
_STEP, _TICK = 10_000_000, 50_000_000
# Each sensor reports, and each vehicle tells its state, at least this often.
_PERIOD = 100_000_000
# A source that has ended must not hold the rest up for ever.
_SECONDS_OF_PATIENCE = 20.0


def nanoseconds(stamp):
    return stamp.sec * 10**9 + stamp.nanosec


class Pacer:
    """``tell`` sends a line to Gazebo's half of the relay. Call :meth:`tend` often."""

    def __init__(self, node, tell, vehicles, publishers):
        self.tell, self.publishers = tell, publishers
        self.newest, self.now, self.goal = {}, None, None
        self.stepped_at = time.monotonic()
        self.states = [f"/platoon/{topics.of_vehicle(own, 'onboard')}" for own in vehicles]
        self.node = node
        for topic in self.states:
            node.create_subscription(
                msg.OnboardState,
                topic,
                lambda state, topic=topic: self.heard(topic, state.header.stamp),
                topics.LATEST,
            )

    def heard(self, topic, stamp):
        self.newest[topic] = nanoseconds(stamp)

    def on_clock(self, stamp):
        """Whether to pass this reading on. Gazebo repeats it while it is paused."""
        before, self.now = self.now, nanoseconds(stamp)
        if before is None:
            self.tell("pause")
        elif self.goal is None and self.now == before:
            self.goal = self.now
        return self.now != before and self.now == self.goal

    def tend(self):
        if self.goal is None or self.now < self.goal:
            return
        if not self.has_everybody() and not self.newest.keys() & set(self.states):
            self.stepped_at = time.monotonic()
            return
        is_due = any(stamp + _PERIOD <= self.now for stamp in list(self.newest.values()))
        if not is_due or time.monotonic() > self.stepped_at + _SECONDS_OF_PATIENCE:
            now, self.stepped_at = self.now, time.monotonic()
            self.goal = (now // _TICK + 1) * _TICK
            self.tell(f"step {(self.goal - now) // _STEP}")

    def has_everybody(self):
        return all(map(self.node.count_publishers, self.states)) and all(
            each.get_subscription_count() for each in self.publishers
        )
