"""Follow whatever is ahead of a vehicle, from a sensor that gives only the range to it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.control.tracking.odometry import Track, sight
from platoon_mpc.settings.schema import Settings, assumed_brake

# The speed is the slope over this many seconds, and so half as old.
_WINDOW = 0.25
# No range is taken to be better than this share of a vehicle's length.
_LEAST_NOISE = 0.02
# The share by which two vehicles' odometry may disagree on one speed.
_SCALE_ERROR = 0.05
# A gap under this many metres is a collision, since no sensor reports one below zero.
_TOUCHING = 0.01


class Reading(NamedTuple):
    """A range and its sensor's limits, in metres. A ``max_range`` of zero is unset."""

    range: float
    min_range: float = 0.0
    max_range: float = 0.0


class Target(NamedTuple):
    """The tail in sight at the middle of the window. One range leaves ``speed_error`` infinite."""

    time: float
    tail: float
    speed: float
    speed_error: float


class RangeTrack:
    """Ranges are from the front of the vehicle on ``own``, to a vehicle of this ``length``.

    ``least_gap`` is the least so far, and zero after a collision.
    """

    def __init__(self, own: Track, settings: Settings, length: float, timeout: float) -> None:
        self.own, self.length, self.timeout = own, length, timeout
        self.hardest_brake = assumed_brake(settings)
        self._fastest = 2 * settings.platoon.max_speed
        self._noise = max(settings.faults.range_noise, _LEAST_NOISE * length)
        self.tails: deque[tuple[float, float]] = deque()
        self.clear()

    def clear(self) -> None:
        """Forget everything, as after a simulator's reset."""
        self.tails.clear()
        self._time, self.least_gap, self.too_near = -math.inf, math.inf, False

    def is_fresh(self, time: float) -> bool:
        """Whether the ranges are recent enough to drive by."""
        return time - self._time <= self.timeout

    def add(self, time: float, reading: Reading, known_gap: float = math.inf) -> None:
        """Take a reading by the rules of REP 117. ``known_gap`` is the gap by odometry."""
        if time <= self._time or not self.own.is_fresh(time):
            return
        if not self.is_fresh(time):
            self.tails.clear()
        front = self.own.at(time).distance
        expected = self._forecast(time) - front
        gap, nearest, farthest = reading.range, reading.min_range, reading.max_range or math.inf
        if nearest < gap < farthest:
            self._time = time
            self._follow(time, front, gap, expected)
            return
        # The sensor is blind at the moment of contact, so only the forecast can show it.
        if expected < _TOUCHING:
            self._note(expected)
        in_blind_zone = gap <= nearest and expected < nearest + self._jump(time)
        # Some drivers send `max_range` or 0 for no echo, but a broken one sends 0 too.
        if gap >= farthest or (gap == 0.0 and min(expected, known_gap) >= farthest):
            self.tails.clear()
            self._time, self.too_near = time, False
        elif gap == -math.inf or 0.0 < gap == nearest or in_blind_zone:
            self._time, self.too_near = time, True
            self._note(min(expected, nearest))

    def target(self) -> Target:
        """There must be something in sight."""
        times, tails = np.array(self.tails).T
        if len(times) == 1:
            return Target(times.item(), tails.item(), self.own.at(times.item()).speed, math.inf)
        offsets = times - times.mean()
        spread = float(offsets @ offsets)
        slope = float(offsets @ (tails - tails.mean())) / spread
        error = self._noise / math.sqrt(spread)
        return Target(float(times.mean()), float(tails.mean()), max(slope, 0.0), error)

    def sight(self, time: float) -> tuple[Measurement, float] | None:
        """What is in sight, and the measurement's age. What is too near to measure stands."""
        if self.too_near:
            own = self.own.sample_by(time)
            return Measurement(own.speed, self.length, 0.0), max(time - own.time, 0.0)
        if not self.tails:
            return None
        taken, tail, speed, _ = self.target()
        own = self.own.sample_by(taken)
        # Moving it back to the time of the own sample can only understate where it will stop.
        spacing = tail - speed * max(taken - own.time, 0.0) + self.length - own.distance
        return Measurement(own.speed, spacing, speed), max(time - own.time, 0.0)

    def _follow(self, time: float, front: float, gap: float, expected: float) -> None:
        tails = self.tails
        if len(tails) == 1:
            then, last = tails[0]
            moved, jump = front + gap - last, self._jump(time)
            continues = -jump < moved < jump + self._fastest * (time - then)
        else:
            continues = abs(gap - expected) < self._jump(time)
        if not continues and expected < _TOUCHING:
            self._note(expected)
        if self.too_near or not continues:
            tails.clear()
        self.too_near = False
        self._note(gap)
        tails.append((time, front + gap))
        while len(tails) > 2 and tails[0][0] < time - _WINDOW - 1e-6:
            tails.popleft()

    def _forecast(self, time: float) -> float:
        """Where the tail in sight is by now; infinitely far if its speed is unknown."""
        if len(self.tails) < 2:
            return math.inf
        then, tail = self.tails[-1]
        return tail + self.target().speed * (time - then)

    def _jump(self, time: float) -> float:
        """Metres by which a range can miss its forecast and still be of the same vehicle."""
        interval = min(time - self.tails[-1][0], self.timeout) if self.tails else 0.0
        braking = self.hardest_brake * interval * (_WINDOW + interval) / 2
        return SIGMAS * math.sqrt(2) * self._noise + braking

    def _note(self, gap: float) -> None:
        self.least_gap = min(self.least_gap, gap if gap >= _TOUCHING else 0.0)


class RangeFusion:
    """The nearer of what the range shows and the predecessor by its odometry.

    While the range shows the predecessor itself, that one's own speed is fresher and steadier than
    a slope, so the range only corrects the drift of odometry. The correction outlasts the sight of
    it, as on a bend.
    """

    def __init__(self, ranges: RangeTrack, ahead: Track) -> None:
        self._ranges, self._ahead = ranges, ahead
        self._drift = 0.0

    def sight(self, time: float) -> tuple[Measurement, float]:
        """The measurement, and its age at ``time``."""
        ranges = self._ranges
        ranged = None if self._follow_drift() else ranges.sight(time)
        known, age = sight(ranges.own, self._ahead, time)
        known = known._replace(spacing=known.spacing + self._drift)
        if ranged is None:
            return known, age
        other, other_age = ranged
        beyond = known.spacing - other.spacing
        beyond += (age - other_age) * (known.ahead_speed - known.speed)
        if beyond <= 0.0:
            return known, age
        # Whatever is in between cannot stop beyond where the predecessor could.
        fastest = math.sqrt(known.ahead_speed**2 + 2 * ranges.hardest_brake * beyond)
        return other._replace(ahead_speed=min(other.ahead_speed, fastest)), other_age

    def _follow_drift(self) -> bool:
        """Whether the range shows the predecessor: it is as fast, and no vehicle fits between."""
        ranges = self._ranges
        if ranges.too_near or len(ranges.tails) < 2:
            return False
        target, (newest, tail) = ranges.target(), ranges.tails[-1]
        excess = tail + ranges.length - self._ahead.at(newest).distance
        speed = self._ahead.at(target.time).speed
        as_fast = abs(target.speed - speed) <= SIGMAS * target.speed_error + _SCALE_ERROR * speed
        if as_fast and excess > self._drift - ranges.length / 2:
            self._drift = min(excess, 0.0)
            return True
        return False
