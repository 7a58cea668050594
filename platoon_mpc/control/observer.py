"""Estimate what a vehicle cannot measure: its actuator's output and the force it does not model."""

import math

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.messages import Measurement
from platoon_mpc.model.dynamics import actuate, travel
from platoon_mpc.model.vehicle import resistance

_SETTLING_TIME = 2.0
_SECONDS_PER_NOISE = 5.0
_LARGEST_DISTURBANCE = 2.0
_LAGS_TO_FORGET = 5.0


class Observer:
    """``disturbance`` is the deceleration in m/s² beyond the model's, as from a grade or wind."""

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        self._gain = 1.0 - math.exp(-config.control.period / _SETTLING_TIME)
        # Noisy speeds must be watched for longer before they are believed.
        self._watched = _SECONDS_PER_NOISE * config.speed_noise
        self._expected_in: int | None = None
        self._expected_speed = 0.0
        self._output: float | None = None
        self._trusted_from = 0.0
        self.disturbance = 0.0

    def distrust(self, step: int) -> None:
        """The brakes were on in this step, so learn nothing until they have worn off."""
        config = self._config
        self._trusted_from = step + 2 + _LAGS_TO_FORGET * config.lag / config.control.period

    def carried_on(self, sensed: Measurement, age: float) -> Measurement:
        """The likeliest present value of a measurement that is ``age`` seconds old."""
        distance, speed = travel(sensed.speed, self._acceleration(sensed.speed), age)
        spacing = sensed.spacing + age * sensed.ahead_speed - distance
        return Measurement(speed, spacing, sensed.ahead_speed)

    def measure(self, step: int, speed: float) -> float:
        """Learn from a new speed. Returns v + lag × a, which answers a command without lag."""
        config = self._config
        if self._output is None and step > 0:
            self.distrust(step - 2)
        if step == self._expected_in and step >= self._trusted_from and speed > 0.0:
            surprise = (self._expected_speed - speed) / config.control.period
            # A plain mean at first, so that a grade is learnt at once.
            self._watched += config.control.period
            gain = max(self._gain, config.control.period / self._watched)
            estimate = self.disturbance + gain * surprise
            self.disturbance = min(max(estimate, -_LARGEST_DISTURBANCE), _LARGEST_DISTURBANCE)
        return max(speed + config.lag * self._acceleration(speed), 0.0) if config.lag else speed

    def apply(self, step: int | None, speed: float, command: float) -> None:
        """Note the command that acts for a period, from ``step`` if its speed is known."""
        config = self._config
        loss = resistance(config.vehicle, speed) + self.disturbance
        output = loss if self._output is None else self._output
        mean, self._output = actuate(output, command, config.lag, config.control.period)
        self._expected_speed = speed + config.control.period * (mean - loss)
        # Brakes that hold a stopped vehicle say nothing about the road.
        moving = self._expected_speed > -1e-9 or speed > 0.0
        self._expected_in = step + 1 if moving and step is not None else None

    def _acceleration(self, speed: float) -> float:
        if self._output is None:
            return 0.0
        return self._output - resistance(self._config.vehicle, speed) - self.disturbance
