"""Turn a net acceleration into the target speed that another stack's vehicle wants."""

import math
from typing import NamedTuple

from platoon_mpc.model.scale import scale_of
from platoon_mpc.model.vehicle import Vehicle

# How far the target may stray from the measured speed, besides what the lag explains, in a car's
# seconds of full acceleration or braking. A target that runs ahead delays braking, so less above.
_SLACK_ABOVE, _SLACK_BELOW = 0.25, 1.0
# A speed loop with no integrator settles a little under its target.
_DROOP = 0.03
_ALMOST_STANDING = 0.1
_CRAWL = 0.01


class Setpoint(NamedTuple):
    """A target speed in m/s and a signed net acceleration in m/s²."""

    speed: float
    acceleration: float


class SpeedRamp:
    """For a vehicle that takes only a speed: the target is the integral of the acceleration.

    If the vehicle's speed loop has the time constant ``lag``, its acceleration then follows the
    command with that lag, just as the controller's model has it. ``interval`` is the time for
    which one setpoint holds. No target exceeds ``max_speed``.
    """

    def __init__(
        self, vehicle: Vehicle, lag: float, interval: float, max_speed: float = math.inf
    ) -> None:
        self._vehicle, self._lag, self._interval = vehicle, lag, interval
        self._max_speed, self._scale = max_speed, scale_of(vehicle.length)
        self._time: float | None = None
        self._speed = self._acceleration = 0.0

    def setpoint(self, time: float, acceleration: float, measured: float | None) -> Setpoint:
        """What to ask for from ``time`` on. ``measured`` is None while the speed is unknown."""
        if self._time is None:
            self._speed = measured or 0.0
        else:
            self._speed = max(self._speed + self._acceleration * max(time - self._time, 0.0), 0.0)
        if measured is not None:
            self._speed = self._corrected(measured)
        self._speed = min(self._speed, self._max_speed)
        self._time = time
        self._acceleration = min(acceleration, (self._max_speed - self._speed) / self._reach())
        return Setpoint(min(self._target(), self._max_speed), self._acceleration)

    def unwind(self, measured: float) -> None:
        """Drop what the target has gained on a vehicle that does not follow it."""
        self._speed = min(self._speed, measured)

    def _reach(self) -> float:
        """Seconds for which an acceleration goes on raising the speed."""
        return self._interval

    def _corrected(self, measured: float) -> float:
        time = self._scale.time
        above = (self._lag + _SLACK_ABOVE * time) * self._vehicle.max_accel + _DROOP * measured
        below = (self._lag + _SLACK_BELOW * time) * self._vehicle.max_brake
        return min(max(self._speed, measured - below), measured + above)

    def _target(self) -> float:
        # The ramp's mean over the interval makes the steps cover the same distance as the ramp.
        return max(self._speed + self._acceleration * self._interval / 2, 0.0)


class SpeedPreview(SpeedRamp):
    """For a vehicle that takes an acceleration too: the target is where that leads shortly.

    It is always on the side of the measured speed to which the acceleration points. CARLA's
    controller takes zero for an order to brake as hard as it can, so the target is zero only at a
    standstill and for full braking. Asked for just ``max_brake``, that controller falls short of it
    while the engine's own braking fades.
    """

    def _corrected(self, measured: float) -> float:
        return measured

    def _reach(self) -> float:
        return 2 * (self._lag + self._interval)

    def _target(self) -> float:
        if self._acceleration <= -self._vehicle.max_brake:
            return 0.0
        target = self._speed + self._acceleration * (self._lag + 2 * self._interval)
        if self._speed > _ALMOST_STANDING * self._scale.speed:
            return max(target, _CRAWL)
        return max(target, 0.0)
