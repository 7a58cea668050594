"""Decide that a collision ahead leaves no choice but to break a promise.

Everything is taken at its best here, where the guard takes it at its worst. So this never happens
while the guarantee's assumptions hold. Once they have been seen to fail, the actuator's delay
counts too, so that the brakes are not released too late.
"""

from collections import deque

from platoon_mpc.control.agreement.leases import Leases, limit_in
from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.model.dynamics import actuate, travel
from platoon_mpc.model.vehicle import resistance

# Seconds of the predecessor's speeds that show how hard it brakes.
_WATCHED = 1.0


class Emergency:
    """:meth:`watch` each measurement before asking."""

    def __init__(self, config: ControllerConfig) -> None:
        self._config, self._period = config, config.control.period
        self._seen: deque[tuple[float, float]] = deque(maxlen=round(_WATCHED / self._period) + 2)

    def watch(self, step: int, sensed: Measurement, age: float, is_new_target: bool) -> None:
        """Take a step's measurement."""
        if is_new_target:
            self._seen.clear()
        self._seen.append((step * self._period - age, sensed.ahead_speed))

    def braking_ahead(self, step: int) -> float:
        """The m/s² by which the vehicle ahead has surely slowed of late."""
        now, noise = step * self._period, 2.0 * SIGMAS * self._config.speed_noise
        *earlier, (_, speed) = self._seen
        return max([0.0, *((was - speed - noise) / (now - at) for at, was in earlier)])

    def would_collide(
        self,
        step: int,
        sensed: Measurement,
        own: Leases,
        braking_ahead: float,
        climb: float,
        output: float | None,
    ) -> bool:
        """Whether it hits a vehicle that goes on braking so, if it keeps within its ``own`` leases.

        A ``climb`` may add so many m/s² to its brakes. They act at once, unless the actuator's
        present ``output`` is given.
        """
        config, noise = self._config, SIGMAS * self._config.speed_noise
        gap = sensed.spacing - config.length_ahead + SIGMAS * config.range_noise
        speed, ahead_speed = sensed.speed - noise, max(sensed.ahead_speed, 0.0) + noise
        help_ = resistance(config.vehicle, sensed.speed) + config.safety.extra_resistance + climb
        lag, output = (0.0, 0.0) if output is None else (config.lag, output)
        gap -= config.safety.margin * bool(lag)
        while speed > 0.0:
            step += 1
            command = -limit_in(own, step, config.vehicle.max_brake)
            mean, output = actuate(output, command, lag, self._period)
            braking = help_ - mean
            if speed <= ahead_speed and braking >= braking_ahead:
                return False
            distance, speed = travel(speed, -braking, self._period)
            ahead_distance, ahead_speed = travel(ahead_speed, -braking_ahead, self._period)
            gap += ahead_distance - distance
            if gap < 0.0:
                return True
        return False
