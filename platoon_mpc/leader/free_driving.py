"""Drive a vehicle that follows nobody: along the leader's motion, at a set speed, or to a stop."""

import math

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.stopping import HOLDING_BRAKE
from platoon_mpc.control.tracking.odometry import Motion
from platoon_mpc.control.tracking.ranging import RangeTrack
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.leader.speed_control import SpeedControl, following_limit, limit_behind, road_limit
from platoon_mpc.model.road import Road
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.settings.presets import PRESET_VALUES
from platoon_mpc.settings.schema import Settings, lag_of

# A stop takes this share of the comfortable braking, which leaves the followers some to spare.
_STOPPING = 0.7
# A set speed is reached in this many response times.
_CRUISE_TIME = 2.0


class FreeDriving:
    """Each method gives a net acceleration in m/s², which goes on smoothly from the ``last`` one.

    The ``motion`` waits while the vehicle is not driven. ``held_speed`` replaces the set speed.
    """

    def __init__(self, settings: Settings, car: Vehicle, motion: LeaderMotion | None) -> None:
        self._settings, self._car, self._motion = settings, car, motion
        ride, self._period = settings.ride, settings.control.period
        self._lag, self._change = lag_of(settings.platoon, car), ride.jerk * self._period
        self._braking = _STOPPING * min(ride.braking, car.max_brake)
        self._response = ride.acceleration / ride.jerk + max(self._lag, self._period)
        self.gentle = min(ride.acceleration, ride.braking, car.max_accel) / 2
        # A preset's set speed is its leader's, and must not send a lone follower off.
        preset = PRESET_VALUES[settings.preset].get("leader", {}).get("set_speed")
        self._given_speed = (
            None if settings.leader.set_speed == preset else settings.leader.set_speed
        )
        self.held_speed: float | None = None
        self._control: SpeedControl | None = None
        self._index, self._last_step = 0, 0

    @property
    def set_speed(self) -> float | None:
        """The speed that it has been given, if any."""
        return self._given_speed if self.held_speed is None else self.held_speed

    @property
    def is_over(self) -> bool:
        """Whether the motion has been driven to its end."""
        return self._control is not None and self._index >= self._control.last_step

    def drive(self, step: int, own: Motion, last: float) -> float:
        """Along the motion if there is one, and else at the set speed."""
        if self._motion is None:
            return self.cruise(own, last)
        missed, self._last_step = step - self._last_step, step
        if self._control is None:
            self._control = SpeedControl(self._settings, self._motion, own.speed)
        else:
            # A busy host skips a few steps, and a longer break is a stop or a takeover.
            passed = missed if missed * self._period <= self._response else 1
            self._index = min(self._index + passed, self._control.last_step)
        return self._control.command(self._index, self._lead_speed(own))[0]

    def cruise(self, own: Motion, last: float) -> float:
        """Towards the set speed."""
        if not self.set_speed:
            return self.stop(own, last)
        wanted = (self.set_speed - self._lead_speed(own)) / (_CRUISE_TIME * self._response)
        return self._eased(min(max(wanted, -self.gentle), self.gentle), last, own)

    def stop(self, own: Motion, last: float) -> float:
        """To rest, where the brakes hold it."""
        ending = min(HOLDING_BRAKE, self.gentle) / 2 + own.speed / self._response
        return self._eased(-min(self._braking, ending), last, own)

    def limit(
        self, own: Motion, seen: tuple[Measurement, float] | None, ranges: RangeTrack
    ) -> float:
        """The most that keeps `max_speed`, and room to stop for what is or may come into sight."""
        settings, speed = self._settings, self._lead_speed(own)
        most = max(settings.platoon.max_speed - speed, 0.0) / self._period
        if seen:
            return min(
                most, limit_behind(settings, self._car, speed, own.speed, seen, ranges.length)
            )
        if math.isinf(ranges.reach) or self._motion is not None:
            return most
        unseen = following_limit(settings, self._car, speed, ranges.reach, 0.0)
        return min(most, max(unseen, -self._braking))

    def limit_on(self, road: Road, places: list[float], own: Motion, last: float) -> float:
        """The most that keeps vehicles at these places under the road's speed limits."""
        limit = road_limit(self._settings, road, self._lead_speed(own), places)
        return max(limit, last - self._change)

    def _lead_speed(self, own: Motion) -> float:
        return max(own.speed + self._lag * own.acceleration, 0.0)

    def _eased(self, wanted: float, last: float, own: Motion) -> float:
        # Brakes that hold a vehicle at rest are felt by nobody.
        last = last if own.speed > 0.0 else max(last, min(wanted, 0.0))
        return min(max(wanted, last - self._change), last + self._change)
