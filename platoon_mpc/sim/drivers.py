"""Who drives a vehicle that has no controller and no radio.

A human follows by IDM+ and relaxes its headway after a lane change, both as in Schakel, Knoop and
van Arem's LMRS (2012):

    a = A min(1 − (v / v₀)⁴, 1 − (s* / s)²)        s* = s₀ + v T + v Δv / 2√(A B)

It sees the vehicle ahead as that was a reaction time ago, and takes it to have held its speed or
gone on braking. Beyond the model, it never brakes less than an emergency needs, and it notices one
at once while it knows that it follows too closely for its reaction time.
"""

import math
from collections import deque
from typing import NamedTuple, Protocol

from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.settings.schema import Settings, platoon_scale

# A and B in m/s².
_ACCELERATION, _BRAKING = 1.25, 2.0
# A steady driver holds on until it needs this share of its brakes.
_LAST_MOMENT = 0.7


class Habits(NamedTuple):
    """A car driver's s₀ in metres, and T and the other times in seconds."""

    standstill_gap: float = 2.0
    headway: float = 1.5
    reaction_time: float = 0.7
    time_to_relax: float = 25.0
    time_to_speed: float = 1.0

    def gap(self, speed: float) -> float:
        """The gap in metres that a human keeps at this speed."""
        return self.standstill_gap + self.headway * speed


def habits_of(settings: Settings) -> Habits:
    """A car driver's, in the scale of this platoon."""
    scale, (gap, *times) = platoon_scale(settings.platoon), Habits()
    return Habits(gap * scale.distance, *(time * scale.time for time in times))


class Ahead(NamedTuple):
    """The vehicle ahead: its id, the position of its tail, and its motion."""

    id: int
    tail: float
    speed: float
    acceleration: float


class Driver(Protocol):
    """Whoever drives a vehicle that has no controller."""

    def acceleration(self, position: float, speed: float, ahead: Ahead) -> float:
        """The net acceleration for the coming period, in m/s²."""


def driver_of(settings: Settings, vehicle: Vehicle, speed: float) -> Driver | None:
    """Who drives a vehicle that starts at this speed. None for a controller."""
    if vehicle.has_radio:
        return None
    period, habits = settings.control.period, habits_of(settings)
    if vehicle.driver == "steady":
        return Steady(vehicle, period, speed, habits)
    return Human(vehicle, period, max(settings.platoon.max_speed, speed), habits)


class Human:
    """Drives at up to ``top_speed``."""

    def __init__(self, vehicle: Vehicle, period: float, top_speed: float, habits: Habits) -> None:
        self._period, self._top_speed, self._habits = period, top_speed, habits
        self._strength = min(_ACCELERATION, vehicle.max_accel)
        # Holding a command for a period is a delay of half a period by itself.
        delay = math.floor(habits.reaction_time / period + 1e-9)
        self._seen: deque[Ahead] = deque(maxlen=delay + 1)
        self._followed, self._headway, self._least_gap = -1, habits.headway, habits.standstill_gap

    def acceleration(self, position: float, speed: float, ahead: Ahead) -> float:
        """The net acceleration for the coming period, in m/s²."""
        self._seen.append(ahead)
        habits = self._habits
        seen, age = self._seen[0], (len(self._seen) - 1) * self._period
        distance, ahead_speed = travel(seen.speed, min(seen.acceleration, 0.0), age)
        gap = max(seen.tail + distance - position, 0.01)
        if seen.id != self._followed and speed > 0.0:
            self._least_gap = min(gap, self._least_gap)
            self._headway = min((gap - self._least_gap) / speed, self._headway)
        self._followed = seen.id
        relaxing = self._period / habits.time_to_relax
        self._headway += relaxing * (habits.headway - self._headway)
        self._least_gap += relaxing * (habits.standstill_gap - self._least_gap)
        closing = (speed - ahead_speed) / (2.0 * math.sqrt(self._strength * _BRAKING))
        wanted = self._least_gap + max(speed * (self._headway + closing), 0.0)
        usual = self._strength * (1.0 - max((speed / self._top_speed) ** 4, (wanted / gap) ** 2))
        if seen.id == ahead.id and gap < habits.standstill_gap + habits.reaction_time * speed:
            seen, gap, ahead_speed = ahead, ahead.tail - position, ahead.speed
        return _heeding(usual, _needed(habits, gap, speed, ahead_speed, seen.acceleration))


class Steady:
    """Holds its speed until only hard braking avoids the vehicle ahead, and is human after that."""

    def __init__(self, vehicle: Vehicle, period: float, speed: float, habits: Habits) -> None:
        self._speed, self._period, self._habits = speed, period, habits
        self._last_moment = _LAST_MOMENT * vehicle.max_brake
        self._delay = period + (vehicle.lag or 0.0) + vehicle.dead_time
        self._human, self._alarmed = Human(vehicle, period, max(speed, 0.1), habits), False

    def acceleration(self, position: float, speed: float, ahead: Ahead) -> float:
        """The net acceleration for the coming period, in m/s²."""
        habits = self._habits
        gap = ahead.tail - position - self._delay * max(speed - ahead.speed, 0.0)
        needed = _needed(habits, gap, speed, ahead.speed, ahead.acceleration)
        # Creeping up needs no hard braking until the bumpers touch.
        is_upon_it = speed > ahead.speed and gap < habits.standstill_gap / 2
        self._alarmed = self._alarmed or needed > self._last_moment or is_upon_it
        if not self._alarmed:
            return (self._speed - speed) / max(habits.time_to_speed, self._period)
        return _heeding(self._human.acceleration(position, speed, ahead), needed)


def _needed(
    habits: Habits, gap: float, speed: float, ahead_speed: float, ahead_acceleration: float
) -> float:
    """The steady deceleration that just keeps clear, if the vehicle ahead goes on as it does."""
    room = max(gap - min(habits.standstill_gap, gap / 2), habits.standstill_gap / 200)
    closing, ahead_braking = speed - ahead_speed, max(-ahead_acceleration, 1e-6)
    if closing > 0.0 and 2.0 * room * ahead_braking < closing * ahead_speed:
        return ahead_braking + closing * closing / (2.0 * room)
    return speed * speed / (2.0 * room + ahead_speed * ahead_speed / ahead_braking)


def _heeding(acceleration: float, needed: float) -> float:
    return min(acceleration, -needed) if needed > _BRAKING else acceleration
