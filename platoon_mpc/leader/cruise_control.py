"""A vehicle on cruise control: it holds a speed, coasts downhill, and keeps to speed limits."""

import bisect
import copy
import math
from typing import NamedTuple

import numpy as np

from platoon_mpc.control.radio.convoy import NOBODY, Convoy
from platoon_mpc.leader.scenarios import CRUISE_SPEED, shrinking
from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.fuel import ENGINE_DRAG
from platoon_mpc.model.road import Road
from platoon_mpc.model.vehicle import Vehicle, limits, resistance, road_load
from platoon_mpc.settings.faults import FaultSettings
from platoon_mpc.settings.schema import Settings, platoon_scale
from platoon_mpc.support.types import Array

# For a full-size vehicle: the m/s over the set speed at which it brakes, the seconds in which an
# error of speed decays, and the metres from a stop that count as there.
OVERSPEED, _RESPONSE, _AT_THE_STOP = 5 / 3.6, 1.0, 0.25
# Shares of the comfortable limits, which leave the followers the rest.
_BRAKING_SHARE, _ACCELERATION_SHARE, _JERK_SHARE = 0.2, 0.8, 0.4
# The leader never waits for a follower at less than this share of the set speed.
LEAST_SPEED_SHARE = 0.1
# In m/s² for each metre by which a follower at full power is behind.
_WAITING_GAIN = 0.03


class Drive(NamedTuple):
    """Seconds, metres and m/s at each step."""

    time: Array
    place: Array
    speed: Array


def set_speed(settings: Settings) -> float:
    """`--set-speed`, or else the speed at which the scenarios start."""
    usual = CRUISE_SPEED * shrinking(settings.platoon)[0]
    return settings.leader.set_speed or min(usual, settings.platoon.max_speed)


class CruiseControl:
    """The vehicle's state, and how it is driven. A shallow copy drives on by itself.

    Drag, rolling and grade differ from the vehicle's and the road's own by ``faults``.
    """

    def __init__(
        self, settings: Settings, vehicle: Vehicle, road: Road, faults: FaultSettings
    ) -> None:
        self.vehicle, self.road, self._faults = vehicle, road, faults
        scale, ride = platoon_scale(settings.platoon), settings.ride
        self.set_speed, self.overspeed = set_speed(settings), OVERSPEED * scale.speed
        fastest = min(self.set_speed + self.overspeed, settings.platoon.max_speed)
        self.top_speed = max(fastest, self.set_speed)
        self._response = max(_RESPONSE * scale.time, 2 * settings.control.period)
        self._near = _AT_THE_STOP * scale.distance
        self._braking = _BRAKING_SHARE * min(ride.braking, vehicle.max_brake)
        self.most_acceleration = _ACCELERATION_SHARE * ride.acceleration
        self._jerk = _JERK_SHARE * ride.jerk
        self._stop_places = [*(stop.place for stop in road.stops), math.inf]
        self.start(0.0)

    @property
    def coarse_step(self) -> float:
        """The longest step in seconds with which it still drives well."""
        return self._response / 2

    def start(self, place: float, speed: float | None = None) -> None:
        """Be here at time 0; at the set speed if none is given, unless the road allows less."""
        self._next_stop, self._waited = bisect.bisect_left(self._stop_places, place), 0.0
        self.time, self.place, self.acceleration = 0.0, place, 0.0
        self.speed = min(self.set_speed, self.allowed(place)) if speed is None else speed

    def allowed(self, place: float) -> float:
        """The speed from which gentle braking meets the road's limits and the stops to come."""
        stop = self._stop_places[bisect.bisect_left(self._stop_places, place, self._next_stop)]
        to_stop = math.sqrt(2 * self._braking * (stop - place))
        return min(self.road.allowed_speed(place, self._braking), to_stop)

    def decide(
        self,
        duration: float,
        drag_share: float = 1.0,
        aim: tuple[float, float] | None = None,
        convoy: Convoy = NOBODY,
    ) -> None:
        """Choose the ``acceleration`` for a step. ``aim`` is a plan's speed and acceleration.

        It brakes only for the top speed and for the road, and never outruns the ``convoy``.
        """
        car, faults, speed = self.vehicle, self._faults, self.speed
        grade = self.road.grade_at(self.place + speed * duration / 2) + faults.grade
        load = road_load(car, grade, faults.drag_factor * drag_share, faults.rolling_factor)
        loss = resistance(load, speed)
        lowest, highest = limits(car, speed)
        if (halting := self._halting(duration)) is not None:
            self.acceleration = max(halting, min(lowest - loss, 0.0))
            return
        wanted, planned = aim or (self.set_speed, 0.0)
        engine_drag = ENGINE_DRAG / (car.mass * speed) if car.mass and speed else 0.0
        chosen = min(
            max(planned + (wanted - speed) / self._response, -loss - engine_drag),
            (self.top_speed - speed) / self._response,
            self._for_the_road(convoy.length),
            self._for_the_weakest(convoy) if convoy is not NOBODY else math.inf,
            self.most_acceleration,
        )
        change = self._jerk * duration
        chosen = min(max(chosen, self.acceleration - change), self.acceleration + change)
        self.acceleration = max(min(chosen, highest - loss), lowest - loss, -speed / duration)

    def advance(self, duration: float) -> None:
        """Hold the acceleration for this long."""
        distance, self.speed = travel(self.speed, self.acceleration, duration)
        self.time, self.place = self.time + duration, self.place + distance

    def drive_on(self, until_place: float, until_time: float, convoy: Convoy = NOBODY) -> Drive:
        """How a copy would drive alone, in coarse steps, to just beyond this place or time.

        It ends early if the vehicle stalls.
        """
        own, step = copy.copy(self), self.coarse_step
        rows = [(own.time, own.place, own.speed)]
        while len(rows) < 2 or (own.place < until_place and own.time < until_time):
            own.decide(step, convoy=convoy)
            own.advance(step)
            rows.append((own.time, own.place, own.speed))
            if own.speed == 0.0 and not own.can_move_off(own.place):
                break
        return Drive(*np.array(rows).T)

    def can_move_off(self, place: float) -> bool:
        """Whether the engine overcomes the grade here."""
        faults, grade = self._faults, self.road.grade_at(place) + self._faults.grade
        load = road_load(self.vehicle, grade, faults.drag_factor, faults.rolling_factor)
        return resistance(load, 0.0) < self.vehicle.max_accel

    def _halting(self, duration: float) -> float | None:
        """The acceleration in the last metres before a stop, and while it waits there."""
        left, speed = self._stop_places[self._next_stop] - self.place, self.speed
        if left > max(self._near, speed * duration):
            return None
        if speed > 1e-9:
            return -min(
                speed / duration, max(self._braking, speed**2 / (2 * max(left, self._near)))
            )
        self.speed, self._waited = 0.0, self._waited + duration
        if self._waited >= self.road.stops[self._next_stop].seconds - 1e-9:
            self._next_stop, self._waited = self._next_stop + 1, 0.0
        return 0.0

    def _for_the_road(self, length_behind: float) -> float:
        """The acceleration that joins the allowed speed and follows it down."""
        place, speed, soon = self.place, self.speed, self._response / 2
        allowed = self.allowed(place)
        if length_behind:
            # Those behind are still in the bend that the leader has left.
            allowed = min(allowed, self.road.allowed_speed(place - length_behind, self._braking))
        if allowed == math.inf:
            return allowed
        ahead = min(place + speed * soon, self._stop_places[self._next_stop])
        falling = max(min((self.allowed(ahead) - allowed) / soon, 0.0), -self._braking)
        return falling + (allowed - speed) / self._response

    def _for_the_weakest(self, convoy: Convoy) -> float:
        """What the weakest engine behind can do, wherever in the platoon it is."""
        place, speed, grade_at = self.place, self.speed, self.road.grade_at
        grade = max(grade_at(place - share * convoy.length) for share in (0.0, 0.5, 1.0))
        climbing = road_load(self.vehicle, grade + self._faults.grade, 0.0, 0.0).base_resistance
        spare = limits(convoy, speed)[1] - resistance(convoy, speed) - climbing
        least = (LEAST_SPEED_SHARE * self.set_speed - speed) / self._response
        return max(spare - _WAITING_GAIN * convoy.stretch, -self._braking + min(spare, 0.0), least)
