"""A model of the pedal loop of CARLA's Ackermann controller, on a point mass.

The loop's figures are those of carla_ackermann_control for CARLA 0.9.13, with `min_accel` at 0.
The car's are unknown without the server, so tests vary them.
"""

import math
from typing import NamedTuple

from platoon_mpc.control.setpoints import Setpoint
from platoon_mpc.model.dynamics import actuate, travel

CYCLE = 0.05
DEFAULT_GAINS = {"accel_Kp": 0.05, "accel_Kd": 0.05}
HARDEST_TARGET = 8.0

# The loop's one state runs from −3 to 3, and a whole pedal is 3 of it.
_EFFORT_LIMIT = 3.0
_MASS = 1845.0
_STANDING = 0.1


def _resistance(speed):
    """Rolling and air, in m/s², as the loop reckons them."""
    return 0.0981 + 0.5 * 0.3 * 2.37 * 1.184 * speed * speed / _MASS


def _within(value, low, high):
    return min(max(value, low), high)


class PedalLoop:
    """Each cycle adds a PD term to an effort, so it acts as a PI loop on the acceleration."""

    def __init__(self, parameters, speed=0.0):
        self._proportional, self._derivative = parameters["accel_Kp"], parameters["accel_Kd"]
        self._time = self._stepped_at = -CYCLE
        self._speed, self._filtered, self._filtered_then = speed, 0.0, 0.0
        self._effort = self._step = 0.0

    def pedals(self, time, speed, setpoint):
        """Throttle and brake from 0 to 1, or None if the loop sends nothing."""
        self._filtered += ((speed - self._speed) / (time - self._time) - self._filtered) / 5
        self._time, self._speed = time, speed
        stop = setpoint.speed < 1e-5
        target = -HARDEST_TARGET if stop else _within(setpoint.acceleration, -HARDEST_TARGET, 3.0)
        parked = stop and speed < _STANDING
        if parked:
            self._speed = self._filtered = self._effort = 0.0
        # A cycle that comes early adds the last step once more.
        if (elapsed := time - self._stepped_at) >= CYCLE:
            slope = (self._filtered - self._filtered_then) / elapsed
            step = self._proportional * (target - self._filtered) - self._derivative * slope
            self._step = _within(step, -1.0, 1.0)
            self._stepped_at, self._filtered_then = time, self._filtered
        self._effort = _within(self._effort + self._step, -_EFFORT_LIMIT, _EFFORT_LIMIT)
        if parked:
            return None
        # The brake begins below a band for coasting, which is why it never reaches 1.
        drive = self._effort + _resistance(speed)
        braking = -drive - 500.0 / _MASS
        return _within(drive / _EFFORT_LIMIT, 0.0, 1.0), _within(braking / _EFFORT_LIMIT, 0.0, 1.0)


class Physics(NamedTuple):
    """What each pedal gives when fully pressed, in m/s², and the server's frames a second.

    The engine slows the car by ``engine_drag`` × speed, up to 4 m/s².
    """

    throttle: float
    brake: float
    engine_drag: float
    frame_rate: float


class Car:
    """The loop and its car. Speeds and pedals each take a frame to arrive."""

    _FORCE_LAG = 0.05

    def __init__(self, parameters, physics, position=0.0):
        self._loop, self.physics = PedalLoop(parameters), physics
        self.position, self.speed, self.acceleration = position, 0.0, 0.0
        self.setpoint = Setpoint(0.0, 0.0)
        self._frames = self._cycles = 0
        self._reported, self._force, self._pedals = 0.0, 0.0, (0.0, 0.0)

    def frame(self):
        """Move on by one of the server's frames."""
        physics, (throttle, brake) = self.physics, self._pedals
        duration = 1.0 / physics.frame_rate
        time = self._frames * duration
        if time >= self._cycles * CYCLE:
            self._cycles = math.floor(time / CYCLE + 1e-9) + 1
            self._pedals = self._loop.pedals(time, self._reported, self.setpoint) or self._pedals
        wanted = physics.throttle * throttle - physics.brake * brake
        force, self._force = actuate(self._force, wanted, self._FORCE_LAG, duration)
        self._reported = self.speed
        loss = _resistance(self.speed) + min(physics.engine_drag * self.speed, 4.0)
        distance, self.speed = travel(self.speed, force - loss, duration)
        self.acceleration = (self.speed - self._reported) / duration
        self.position += distance
        self._frames += 1
