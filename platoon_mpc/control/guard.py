"""The check of every command against the vehicle's own sensors. It trusts no message.

A command is safe if, after holding it for a period and then braking fully, the vehicle stops
short of where its predecessor would stop if that began its hardest braking right now.
"""

import math

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.messages import Measurement
from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.vehicle import GRAVITY, resistance

HOLDING_BRAKE = 1.0
_NOISE_ALLOWANCE = 2.0


def safe_command(
    config: ControllerConfig,
    sensed: Measurement,
    lead_speed: float,
    held_command: float,
    disturbance: float,
) -> float:
    """The largest safe command in m/s², or the hardest braking if none is safe.

    ``lead_speed`` is v + lag × a. The point x + lag × v moves at that speed, answers commands
    without lag, and is never behind the vehicle, so it is enough to stop that point in time.
    """
    car, period, latency = config.vehicle, config.control.period, config.latency
    doubt = _NOISE_ALLOWANCE * config.speed_noise
    ahead_speed = max(sensed.ahead_speed - doubt, 0.0)
    speed = lead_speed + doubt if lead_speed > 0.0 else 0.0
    room = (
        sensed.spacing
        - _NOISE_ALLOWANCE * config.range_noise
        - car.length
        - config.safety.margin
        - config.lag * sensed.speed
        + ahead_speed * ahead_speed / (2 * config.assumed_brake)
    )
    # Only a push is counted on: an uphill may end, but a downhill must be braked against.
    push = max(-disturbance, 0.0)
    loss = resistance(car, speed) - push
    brake = max(car.max_brake + car.rolling * GRAVITY - push, 0.1)
    if speed == 0.0 and room <= 0.0:
        return max(loss - HOLDING_BRAKE, -car.max_brake)
    acceleration = _largest_acceleration(room, speed, period + latency, brake)
    if latency > 0.0:
        # The command may act at once, as above, or only after the last one has had its time.
        distance, later_speed = travel(speed, held_command - loss, latency)
        acceleration = min(
            acceleration, _largest_acceleration(room - distance, later_speed, period, brake)
        )
    return min(max(acceleration + loss, -car.max_brake), car.max_accel)


def _largest_acceleration(room: float, speed: float, duration: float, brake: float) -> float:
    """The a for which ``duration`` at a, then braking to a stop, covers exactly ``room``."""
    if room <= 0.0:
        return -math.inf
    spare = room - duration * speed / 2
    if spare < 0.0:
        return -speed * speed / (2 * room)
    half = brake * duration / 2
    return (math.sqrt(half * half + 2 * brake * spare) - half - speed) / duration


def worst_case_after(
    config: ControllerConfig, sensed: Measurement, acceleration: float, age: float
) -> Measurement:
    """What an old measurement has become if the predecessor has braked its hardest ever since."""
    if age == 0.0:
        return sensed
    own_distance, speed = travel(max(sensed.speed, 0.0), acceleration, age)
    ahead_distance, ahead_speed = travel(max(sensed.ahead_speed, 0.0), -config.assumed_brake, age)
    return Measurement(speed, sensed.spacing + ahead_distance - own_distance, ahead_speed)
