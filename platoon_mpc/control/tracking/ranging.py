"""Follow whatever is ahead of a vehicle, from a sensor that gives only the range to it."""

import math
from collections import deque

import numpy as np

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.tracking.odometry import Track

# The speed is the slope over this many seconds, and so half as old.
_WINDOW = 0.25
# Metres by which a range can miss its forecast and still be of the same vehicle.
_SAME_VEHICLE = 2.0
_FASTEST = 60.0


class RangeTrack:
    """Ranges are from the front of the vehicle on ``own``, and infinite if nothing is in sight."""

    def __init__(self, own: Track, timeout: float) -> None:
        self._own, self._timeout = own, timeout
        self._tails: deque[tuple[float, float]] = deque()
        self._time = -math.inf

    def clear(self) -> None:
        """Forget everything, as after a simulator's reset."""
        self._tails.clear()
        self._time = -math.inf

    def is_fresh(self, time: float) -> bool:
        """Whether the ranges are recent enough to drive by."""
        return time - self._time <= self._timeout

    def add(self, time: float, gap: float) -> None:
        """Take a range. It is of no use while the vehicle's own position is unknown."""
        if time <= self._time or not self._own.is_fresh(time):
            return
        tails, tail = self._tails, self._own.at(time).distance + gap
        if math.isinf(gap) or not (self.is_fresh(time) and self._continues(time, tail)):
            tails.clear()
        self._time = time
        if math.isfinite(gap):
            tails.append((time, tail))
        while len(tails) > 2 and tails[0][0] < time - _WINDOW - 1e-6:
            tails.popleft()

    def sight(self, time: float, length: float) -> tuple[Measurement, float] | None:
        """What is in sight, as if it were of this ``length``, and the measurement's age."""
        if not self._tails:
            return None
        taken, tail, speed = self._fit()
        own = self._own.sample_by(taken)
        # Moving it back to the time of the own sample can only understate where it will stop.
        tail -= speed * max(taken - own.time, 0.0)
        return Measurement(own.speed, tail + length - own.distance, speed), max(time - own.time, 0)

    def _continues(self, time: float, tail: float) -> bool:
        if len(self._tails) < 2:
            return all(
                -_SAME_VEHICLE < tail - last < _SAME_VEHICLE + _FASTEST * (time - then)
                for then, last in self._tails
            )
        taken, last, speed = self._fit()
        return abs(tail - last - speed * (time - taken)) < _SAME_VEHICLE

    def _fit(self) -> tuple[float, float, float]:
        """The time, place and speed at the middle of the window. One range tells no speed."""
        times, tails = np.array(self._tails).T
        if len(times) == 1:
            return times.item(), tails.item(), self._own.at(times.item()).speed
        offsets = times - times.mean()
        slope = float(offsets @ (tails - tails.mean()) / (offsets @ offsets))
        return float(times.mean()), float(tails.mean()), max(slope, 0.0)


def nearer(
    known: tuple[Measurement, float], ranged: tuple[Measurement, float] | None
) -> tuple[Measurement, float]:
    """The predecessor as its odometry shows it, unless the range shows another before it."""
    if ranged is None:
        return known
    (sensed, age), (other, other_age) = known, ranged
    spacing_then = sensed.spacing + (age - other_age) * (sensed.ahead_speed - sensed.speed)
    return ranged if other.spacing < spacing_then - _SAME_VEHICLE else known
