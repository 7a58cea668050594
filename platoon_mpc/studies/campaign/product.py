"""All that the campaign uses of the code under test, joined up as the nodes join it.

benchmark/first_release.py stands in for this module to test that release.
"""

import math
from collections.abc import Sequence
from typing import Any

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller, Output
from platoon_mpc.control.messages import Measurement, silent_decision
from platoon_mpc.control.timing import LONGEST_TRANSIT
from platoon_mpc.external.road import Place, Pose, Road
from platoon_mpc.external.track import Track, sight
from platoon_mpc.external.vehicles_file import Hookup, Hookups
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import deadline
from platoon_mpc.sim.network import Network

# Own speed, spacing, and the speed ahead.
Sensed = tuple[float, float, float]
# A measurement, the seconds since the step that it was sent in, and its age when it was sent.
Delivery = tuple[Sensed, float, float]


class Station(Controller):
    """A controller that takes its measurement from ``delivery``, and can be ``down``."""

    delivery: Delivery | None = None
    down = False

    def begin(self, step: int, sensed: Measurement | None, age: float = 0.0) -> Output:
        """Open the period as the controller node does. The network's measurement is not used."""
        if self.down:
            super().__init__(self.config)
            return [], silent_decision(-self.config.vehicle.max_brake)
        if self.delivery is None or self.delivery[1] > LONGEST_TRANSIT + 1e-9:
            return super().begin(step, None)
        delivered, transit, age_when_sent = self.delivery
        return super().begin(step, Measurement(*delivered), transit + age_when_sent)


class Platoon:
    """The controllers and their radio. They wait ``patience`` seconds for a measurement."""

    def __init__(self, values: dict[str, Any], by_the_clock: bool) -> None:
        settings = load_settings(values)
        configs = controller_configs(settings, by_the_clock)
        self.assumed_brake, self.latency = configs[0].assumed_brake, configs[0].latency
        self.patience = deadline(settings.control) / 2
        self._stations = [Station(config) for config in configs]
        self._network = Network(settings)
        self._network.controllers = {each.config.vehicle.id: each for each in self._stations}
        self._unused = [Measurement(math.nan, math.nan, math.nan)] * len(configs)

    def decide(
        self, step: int, deliveries: Sequence[Delivery | None], down: Sequence[bool], said: float
    ) -> list[tuple[float, str]]:
        """Each follower's command and status, where the leader ``said`` this acceleration."""
        for station, delivery, is_down in zip(self._stations, deliveries, down, strict=True):
            station.delivery, station.down = delivery, is_down
        decisions = self._network.decide(step, self._unused, said)
        return [(each.command, each.status.name.lower()) for each in decisions]

    def overridden(self, index: int, step: int) -> None:
        """Report that this follower's vehicle braked by itself during this step."""
        self._stations[index].overridden(step)


class Straight(Road):
    """The x axis, without the cost of searching waypoints."""

    def locate(self, pose: Pose, near: float | None = None, reach: float = 0.0) -> Place:
        """Where this pose is."""
        return Place(pose.x, 0.0, 0.0)


class Adapter:
    """The adapter's tracks of its own vehicle and of the one ahead."""

    def __init__(self, timeout: float, assumed_brake: float) -> None:
        self._road = Straight()
        hookups = Hookups(timeout=timeout)
        self._tracks = {name: Track(hookups, Hookup(0), self._road) for name in ("own", "ahead")}

    def add(self, whose: str, time: float, position: float, speed: float) -> None:
        """Take one odometry message."""
        self._tracks[whose].add(time, Pose(position, 0.0, 0.0), speed)

    def measure(self, time: float) -> tuple[Sensed, float] | None:
        """The measurement and its age, or None if the odometry has timed out."""
        own, ahead = self._tracks.values()
        if own.is_fresh(time) and ahead.is_fresh(time):
            return sight(own, ahead, self._road, time)
        return None
