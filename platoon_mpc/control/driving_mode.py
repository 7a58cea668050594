"""What a vehicle remembers: slow traffic, a standstill, a silent predecessor."""

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.fallback import Fallback
from platoon_mpc.control.messages import Measurement

_FLOOR_TOLERANCE = 1e-3
_RESUME_ABOVE_FLOOR = 5.0
_NOISE_BAND = 4.0
_SECONDS_UNSETTLED = 30.0


class DrivingMode:
    """The slowly changing terms of one vehicle's problem."""

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        self._slow_traffic = False
        self._fallback = Fallback(config)
        self._unsettled_for = 0.0
        self._holding = False
        self._creep = _NOISE_BAND * config.speed_noise

    def min_speed(self, sensed: Measurement) -> float:
        """v_min, or 0 from when traffic falls below it until traffic is well above it again."""
        slowest, floor = min(sensed.speed, sensed.ahead_speed), self._config.min_speed
        if slowest < floor - _FLOOR_TOLERANCE:
            self._slow_traffic = True
        elif slowest > floor + _RESUME_ABOVE_FLOOR:
            self._slow_traffic = False
        return 0.0 if self._slow_traffic else floor

    def spacing_policy(self, speed: float) -> tuple[float, float]:
        """This step's Δ in metres and headway in seconds."""
        config, fallback = self._config, self._fallback
        fallback.update(speed)
        return config.spacing + fallback.offset, config.headway + fallback.headway

    def note_step(self, alone: bool, disturbed: bool) -> None:
        """Record whether this step lacked the predecessor's messages, or any at all."""
        period = self._config.control.period
        self._unsettled_for = _SECONDS_UNSETTLED if disturbed else self._unsettled_for - period
        self._fallback.note_step(alone)

    def should_hold(self, sensed: Measurement, acceleration: float) -> bool:
        """Whether to stay on the brakes, because what asks for ``acceleration`` may be noise.

        Links that come and go are noise too: each new grouping would shuffle the queue forward.
        """
        config = self._config
        noise = config.speed_noise + config.range_noise
        if (noise == 0.0 and self._unsettled_for <= 0.0) or sensed.ahead_speed > self._creep + 0.05:
            self._holding = False
        elif self._holding:
            self._holding = (
                acceleration < min(0.5 + 10.0 * noise, 0.6 * config.vehicle.max_accel)
                or sensed.spacing < config.spacing + 1.0 + _NOISE_BAND * config.range_noise
            )
        else:
            self._holding = (
                sensed.speed < self._creep + 0.05 and sensed.spacing < config.spacing + 0.5
            )
        return self._holding
