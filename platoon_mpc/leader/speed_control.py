"""Make a vehicle that starts at any speed follow the leader's scenario or trace."""

import dataclasses
import math
from collections.abc import Iterable

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.stopping import HOLDING_BRAKE
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.road import Road
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle, resistance
from platoon_mpc.settings.schema import (
    Settings,
    assumed_brake,
    most_steps,
    platoon_scale,
    vehicle_lengths,
)

# The run-up leaves the weakest follower some acceleration to spare.
_RUN_UP_SHARE = 0.6
_GENTLEST_RUN_UP = 0.1
# For a car: the m/s that need no run-up, the feedback's gain in 1/s, and the m/s of a creep.
_CLOSE_ENOUGH, _GAIN, _CREEPING = 0.1, 0.5, 0.05
# The leader plans a stop with this share of its brakes, and keeps the rest in reserve.
_PLANNED_BRAKING = 0.5
_EXTERNAL_DURATION = 3600.0
# A car meets a speed limit in these seconds plus its lag. It keeps a little under it, and brakes
# for it at a share of the comfortable braking, so that its followers have some of both to spare.
_LIMIT_TIME, _OF_THE_LIMIT, _BRAKING_FOR_LIMITS = 0.5, 0.97, 0.3


def external_last_step(settings: Settings) -> int:
    """The step at which a run ends whose leader has no end of its own."""
    steps = int((settings.run.duration or _EXTERNAL_DURATION) / settings.control.period + 1e-6)
    return max(min(steps, most_steps(settings)), 1)


def driven_leader(settings: Settings) -> Vehicle:
    """It never brakes harder of its own accord than the weakest follower can."""
    weakest = min(settings.platoon.followers, key=lambda car: car.max_brake)
    length = vehicle_lengths(settings.platoon)[0]
    return dataclasses.replace(weakest, id=LEADER_ID, length=length, lag=None, dead_time=0.0)


def following_limit(
    settings: Settings, leader: Vehicle, speed: float, gap: float, ahead_speed: float
) -> float:
    """The acceleration that still lets the leader stop behind what is ``gap`` metres ahead of it.

    This is Gipps's safe speed. ``speed`` is v + lag × a.
    """
    period, brake = settings.control.period, _PLANNED_BRAKING * leader.max_brake
    kept_free = settings.safety.margin + leader.length / 2
    room = gap + ahead_speed**2 / (2 * assumed_brake(settings)) - kept_free
    lost = brake * (2 * period + settings.platoon.lag)
    safe = math.sqrt(lost**2 + 2 * brake * max(room, 0.0)) - lost
    limit = (safe - speed) / period
    moves = safe > _CREEPING * platoon_scale(settings.platoon).speed
    return max(limit if moves else min(limit, -HOLDING_BRAKE), -leader.max_brake)


def limit_behind(
    settings: Settings,
    leader: Vehicle,
    speed: float,
    present_speed: float,
    seen: tuple[Measurement, float],
    length_ahead: float,
) -> float:
    """:func:`following_limit` for a measurement and its age."""
    sensed, age = seen
    gap = sensed.spacing - length_ahead - age * max(sensed.speed, present_speed)
    return following_limit(settings, leader, speed, gap, sensed.ahead_speed)


def road_limit(settings: Settings, road: Road, speed: float, places: Iterable[float]) -> float:
    """The acceleration that keeps the vehicles at all these ``places`` under the road's limits.

    A leader that sped up with its followers still in a bend would leave them behind.
    """
    time = _LIMIT_TIME * platoon_scale(settings.platoon).time + settings.platoon.lag
    braking = _BRAKING_FOR_LIMITS * settings.ride.braking
    allowed = min(
        road.allowed_speed(place + ahead, braking)
        for place in places
        for ahead in (0, time * speed)
    )
    return max((_OF_THE_LIMIT * allowed - speed) / time, -2 * braking)


class SpeedControl:
    """A steady run-up from ``speed`` to the motion's first speed, and then the motion."""

    def __init__(self, settings: Settings, motion: LeaderMotion, speed: float) -> None:
        self._motion, self._speed, self._period = motion, speed, settings.control.period
        self._hardest_brake, self._scale = assumed_brake(settings), platoon_scale(settings.platoon)
        first = motion.speed.item(0)
        spare = min(car.max_accel - resistance(car, first) for car in settings.platoon.followers)
        self._rate = max(_RUN_UP_SHARE * spare, _GENTLEST_RUN_UP)
        change = first - speed if abs(first - speed) > _CLOSE_ENOUGH * self._scale.speed else 0.0
        self.run_up_steps = math.ceil(abs(change) / self._rate / self._period)
        self._run_up = change / (max(self.run_up_steps, 1) * self._period)
        self.last_step = motion.last_step + (0 if settings.run.duration else self.run_up_steps)

    def command(self, step: int, speed: float) -> tuple[float, float]:
        """The net acceleration for this step, and the one to announce.

        ``speed`` is v + lag × a, so a lagging vehicle follows late instead of overshooting.
        """
        motion, index = self._motion, step - self.run_up_steps
        if index < 0:
            wanted = self._speed + self._run_up * step * self._period
            planned = announced = self._run_up
        else:
            wanted = motion.speed.item(index)
            planned, announced = motion.acceleration.item(index), motion.announced.item(index)
        if wanted == 0.0 and planned <= 0.0:
            return -HOLDING_BRAKE, -HOLDING_BRAKE if speed > 0.0 else 0.0
        gain = _GAIN / max(self._period, self._scale.time)
        correction = min(max(gain * (wanted - speed), -self._rate), self._rate / 2)
        # Feedback must not make the leader brake harder than its followers expect.
        correction = max(correction, min(-self._hardest_brake - planned, 0.0))
        return planned + correction, announced + correction
