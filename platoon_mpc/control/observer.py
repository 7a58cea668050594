"""Estimate what a vehicle cannot measure: its actuator's output and the force it does not model."""

import math

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.model.vehicle import resistance

_SETTLING_TIME = 2.0
_SECONDS_PER_NOISE = 5.0
_LARGEST_DISTURBANCE = 2.0


class Observer:
    """``disturbance`` is the deceleration in m/s² beyond the model's, as from a grade or wind."""

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        self._gain = 1.0 - math.exp(-config.control.period / _SETTLING_TIME)
        # Noisy speeds must be watched for longer before they are believed.
        self._watched = _SECONDS_PER_NOISE * config.speed_noise
        self._expected: tuple[int, float] | None = None
        self._output: float | None = None
        self.disturbance = 0.0

    def measure(self, step: int, speed: float) -> float:
        """Learn from a new speed. Returns v + lag × a, which answers a command without lag."""
        config = self._config
        if self._expected is not None and self._expected[0] == step and speed > 0.0:
            surprise = (self._expected[1] - speed) / config.control.period
            # A plain mean at first, as the guard must learn of a downhill at once.
            self._watched += config.control.period
            gain = max(self._gain, config.control.period / self._watched)
            estimate = self.disturbance + gain * surprise
            self.disturbance = min(max(estimate, -_LARGEST_DISTURBANCE), _LARGEST_DISTURBANCE)
        if config.lag == 0.0 or self._output is None:
            return speed
        acceleration = self._output - resistance(config.vehicle, speed) - self.disturbance
        return max(speed + config.lag * acceleration, 0.0)

    def apply(self, step: int, speed: float, command: float) -> None:
        """Note the command that acts from ``step`` to the next."""
        config = self._config
        loss = resistance(config.vehicle, speed) + self.disturbance
        output = loss if self._output is None else self._output
        mean, self._output = actuate(output, command, config.lag, config.control.period)
        expected = speed + config.control.period * (mean - loss)
        # Brakes that hold a stopped vehicle say nothing about the road.
        self._expected = (step + 1, expected) if expected > -1e-9 or speed > 0.0 else None
