"""What a follower knows at the start of a step: by radar, or by odometry through the adapter."""

import math
import random

from platoon_mpc.studies.campaign import product
from platoon_mpc.studies.campaign.case import Case
from platoon_mpc.studies.campaign.world import TICK, TrueWorld, ticks

# Own speed, spacing, the speed ahead and, on a map, the own place; then their age in seconds.
Reading = tuple[tuple[float, ...], float]

_BLIND: Reading = (math.nan, math.nan, math.nan), 0.0


class Radar:
    """Measures both vehicles at one instant."""

    def __init__(self, case: Case, world: TrueWorld, place: int) -> None:
        self._choices, self._world, self._place = case.choices, world, place
        self._noise = random.Random(f"{case.choices['seed']} sensors {place}")
        self._assumed_length_ahead = case.assumed_length_ahead(place)
        self._bodies, self._has_map = case.bodies, case.road.map is not None
        self._dropout = range(*map(ticks, case.fault_window("dropout", place)))
        self.stale = False

    def read(self) -> Reading:
        """The present measurement."""
        now, place, ahead = self._world.now, self._place, self._world.ahead_of(self._place)
        if now in self._dropout:
            return self._with_place((self._speed(place, now), math.nan, math.nan), 0.0)
        # A radar sees a tail. It cannot know that another vehicle has another length.
        spacing = self._nose(ahead, now) - self._nose(place, now)
        spacing += self._assumed_length_ahead - self._bodies[ahead].length
        return self._with_place((self._speed(place, now), spacing, self._speed(ahead, now)), 0.0)

    def _with_place(self, sensed: tuple[float, ...], age: float) -> Reading:
        """The place is the true one, since it is the map that is shifted."""
        if self._has_map:
            sensed += (self._nose(self._place, max(self._world.now - ticks(age), 0)),)
        return sensed, age

    def look_back(self) -> tuple[float, float]:
        """From beside the lane: the gap to the vehicle that it would lead, and that one's speed."""
        world, place = self._world, self._place
        behind = world.lane[world.lane.index(world.ahead_of(place)) + 1 :]
        if not behind:
            return math.inf, 0.0
        gap = self._noise.gauss(world.gap(place, behind[0]), self._choices["range_noise"])
        return gap, self._speed(behind[0], world.now)

    def _nose(self, place: int, tick: int) -> float:
        # The rated noise is that of the spacing, so only one of its two ends gets it.
        noise = self._choices["range_noise"] if place != self._place else 0.0
        position: float = self._world.position.item(place, tick)
        return self._noise.gauss(position, noise) if noise else position

    def _speed(self, place: int, tick: int) -> float:
        noise, speed = self._choices["speed_noise"], self._world.speed.item(place, tick)
        if not noise:
            return float(speed)
        if place != self._place or self._choices["noisy_at_rest"]:
            return self._noise.gauss(speed, noise)
        # Wheels tell whether they turn at all.
        return max(self._noise.gauss(speed, noise), 1e-6) if speed else 0.0


class Odometry(Radar):
    """Two streams of odometry, which may be sparse, late or silent, and the adapter's tracks.

    ``stale`` says that the adapter has timed out, and brakes by itself.
    """

    def __init__(self, case: Case, world: TrueWorld, place: int) -> None:
        super().__init__(case, world, place)
        choices = case.choices
        self._adapter = product.Adapter(choices["odometry_timeout"], case.assumed_brake)
        self._interval = ticks(choices["odometry_interval"])
        self._delay = ticks(choices["odometry_delay"])
        self._silence = range(*map(ticks, case.fault_window("silence", place)))
        self._next = {"own": 0, "ahead": round(choices["odometry_phase"] * (self._interval - 1))}
        # A run does not begin before both vehicles have been heard.
        self._report("own", 0)
        self._report("ahead", 0)

    def read(self) -> Reading:
        """The measurement that the adapter makes of the odometry that has come so far."""
        now = self._world.now
        for whose, first in self._next.items():
            silenced = self._choices["silent_odometry"] in (whose, "both")
            for tick in range(first, now - self._delay + 1, self._interval):
                if not (silenced and tick in self._silence):
                    self._report(whose, tick)
                self._next[whose] = tick + self._interval
        reading = self._adapter.measure(now * TICK)
        self.stale = reading is None
        return self._with_place(*reading or _BLIND)

    def _report(self, whose: str, tick: int) -> None:
        place = self._place - (whose == "ahead")
        self._adapter.add(whose, tick * TICK, self._nose(place, tick), self._speed(place, tick))


class MeasurementLink:
    """Carries a sensor's readings to the controller, which waits ``patience`` seconds for one."""

    def __init__(self, case: Case, sensor: Radar, place: int, patience: float) -> None:
        self.sensor, self._choices, self._patience = sensor, case.choices, patience
        self._blackout = range(*map(ticks, case.fault_window("blackout", place)))
        self._random = random.Random(f"{case.choices['seed']} measurements {place}")
        self._under_way: list[tuple[float, int, Reading]] = []
        self._newest: tuple[int, Reading] | None = None

    def newest(self, now: int) -> "product.Delivery | None":
        """The newest measurement that has come, if any has."""
        choices, reading = self._choices, self.sensor.read()
        if choices["timing"] == "process":
            return reading[0], 0.0, 0.0
        if now not in self._blackout and self._random.random() >= choices["measurement_loss"]:
            delay = (
                choices["measurement_delay"] + choices["measurement_jitter"] * self._random.random()
            )
            self._under_way.append((now + (delay - self._patience) / TICK, now, reading))
        for arrival, sent, carried in self._under_way:
            if arrival <= now and (self._newest is None or sent > self._newest[0]):
                self._newest = sent, carried
        self._under_way = [each for each in self._under_way if each[0] > now]
        if self._newest is None:
            return None
        sent, (sensed, age) = self._newest
        return sensed, (now - sent) * TICK, age
