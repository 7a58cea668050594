"""Follow whatever is ahead of a vehicle, from a sensor that gives only the range to it."""

import math
import statistics
from collections import deque
from typing import NamedTuple

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.control.tracking.odometry import History
from platoon_mpc.settings.schema import Settings, assumed_brake

# A range is taken for another vehicle's only if it is off by noise of this share of a length.
_LEAST_GATE = 0.02
# No noise puts it off by this share.
_MOST_NOISE = 0.25
# A gap under this many metres is a collision, since no sensor reports one below zero.
TOUCHING = 0.01
# So many ranges in a row that are all too short are a vehicle, even if they fit no motion.
_MOST_GHOSTS = 3
# Rounding to centimetres is noise of this many metres.
_ROUNDING = 0.003
_FEWEST_ERRORS, _MOST_ERRORS = 5, 100
_MEDIAN_OF_NORMAL = 0.6745
# In seconds a second.
_AGE_DECAY = 0.005

Echo = tuple[float, float]


class Reading(NamedTuple):
    """A range and its sensor's limits, in metres. A ``max_range`` of zero is unset."""

    range: float
    min_range: float = 0.0
    max_range: float = 0.0


class Target(NamedTuple):
    """The line through some echoes: the tail at their mean time, its speed, and Σ (t − time)²."""

    time: float
    tail: float
    speed: float
    spread: float


class NoiseMeter:
    """A sensor's standard deviation: as rated, or as its third differences show if that is more.

    Those are zero at any steady acceleration, and their median passes over jumps and ghosts.
    One over ``most`` metres is no noise at all.
    """

    def __init__(self, rated: float, most: float) -> None:
        self._most = most
        self.noise = self._least = max(rated, _ROUNDING)
        self._echoes: deque[Echo] = deque(maxlen=4)
        self._errors: deque[float] = deque(maxlen=_MOST_ERRORS)

    def add(self, time: float, tail: float) -> None:
        """Take the next echo's time and place."""
        echoes = self._echoes
        if echoes and time <= echoes[-1][0]:
            echoes.clear()
        echoes.append((time, tail))
        if len(echoes) < 4:
            return
        weights = [1 / math.prod(t - u for u, _ in echoes if u != t) for t, _ in echoes]
        difference = sum(w * (x - tail) for w, (_, x) in zip(weights, echoes, strict=True))
        if (error := abs(difference) / math.hypot(*weights)) < self._most:
            self._errors.append(error)
        if len(self._errors) >= _FEWEST_ERRORS:
            self.noise = max(statistics.median(self._errors) / _MEDIAN_OF_NORMAL, self._least)


class RangeTrack:
    """Ranges are from the front of the vehicle on ``own``, to a vehicle of this ``length``.

    Something nearer becomes the target with its second echo. Something farther, or no echo at all,
    does so only after ``timeout``, and until then the old target is taken to drive on.
    ``least_gap`` is the least so far, and zero after a collision.
    """

    def __init__(self, own: History, settings: Settings, length: float, timeout: float) -> None:
        self.own, self.length, self.timeout = own, length, timeout
        self.hardest_brake = assumed_brake(settings)
        self._fastest = 2 * settings.platoon.max_speed
        self._meter = NoiseMeter(settings.faults.range_noise, _MOST_NOISE * length)
        self.reach = math.inf
        self.clear()

    def clear(self) -> None:
        """Forget everything, as after a simulator's reset."""
        self._echoes: list[Echo] = []
        self._rivals: list[Echo] = []
        self.target: Target | None = None
        # The reports of the vehicle that the target has been found to be.
        self.identity: History | None = None
        self._time, self._ghosts, self._usual_age = -math.inf, 0, (0.0, 0.0)
        self.least_gap, self.too_near = math.inf, False

    @property
    def noise(self) -> float:
        """The standard deviation of a range, in metres."""
        return self._meter.noise

    @property
    def speed_error(self) -> float:
        """That of the target's speed, in m/s."""
        return self.noise / math.sqrt(self.target.spread) if self.target else 0.0

    @property
    def seen_at(self) -> float:
        """When the target last gave an echo."""
        return self._echoes[-1][0] if self._echoes else -math.inf

    @property
    def is_coasting(self) -> bool:
        """Whether the newest reading was not of the target."""
        return self.seen_at < self._time

    def is_fresh(self, time: float) -> bool:
        """Whether the ranges are recent enough to drive by."""
        return time - self._time <= self.timeout

    def add(self, time: float, reading: Reading, known_gap: float = math.inf) -> None:
        """Take a reading by the rules of REP 117. ``known_gap`` is the gap by odometry."""
        if time <= self._time or not self.own.is_fresh(time):
            return
        if not self.is_fresh(time):
            self._adopt([])
        front = self.own.at(time).distance
        forecast, gate = self._forecast(self._echoes, time)
        expected = forecast - front
        gap, nearest, self.reach = reading.range, reading.min_range, reading.max_range or math.inf
        is_valid = nearest < gap < self.reach
        # The sensor is blind at the moment of contact, so only the forecast can show it.
        if expected < TOUCHING and not (is_valid and abs(gap - expected) < gate):
            self._note(expected)
        if is_valid:
            self._meter.add(time, front + gap)
            self._take(
                (time, front + gap), min(time - self._time, self.timeout), gap - expected, gate
            )
            self._time, self.too_near = time, False
        # Some drivers send `max_range` or 0 for no echo, but a broken one sends 0 too.
        elif gap >= self.reach or (gap == 0.0 and min(expected, known_gap) >= self.reach):
            self._time, self.too_near, self._rivals, self._ghosts = time, False, [], 0
            if time - self.seen_at > self.timeout:
                self._adopt([])
        elif gap == -math.inf or 0.0 < gap == nearest or gap <= nearest > expected - gate:
            self._time, self.too_near = time, True
            self._note(min(expected, nearest))

    def usual_age(self, time: float) -> float:
        """The most that a target has lately been out of date, dropouts apart. There must be one.

        The guard needs room in proportion to a measurement's age, and would jerk if that varied.
        """
        assert self.target is not None
        echoes = self._echoes
        interval = (self.seen_at - echoes[0][0]) / (len(echoes) - 1)
        age = self.seen_at - self.target.time + min(time - self.seen_at, interval)
        lately, asked_at = self._usual_age
        self._usual_age = max(age, lately - _AGE_DECAY * abs(time - asked_at)), time
        return self._usual_age[0]

    def sight(self, time: float) -> tuple[Measurement, float] | None:
        """What is in sight, and the measurement's age. What is too near to measure stands."""
        if self.too_near:
            own = self.own.sample_by(time)
            return Measurement(own.speed, self.length, 0.0), max(time - own.time, 0.0)
        if self.target is None:
            return None
        speed = max(self.target.speed, 0.0)
        coasted = self._time - self.seen_at
        own = self.own.sample_by(min(self.target.time + coasted, time - self.usual_age(time)))
        # Moving it back to the time of the own sample can only understate where it will stop.
        tail = self.target.tail + speed * min(own.time - self.target.time, coasted)
        spacing = tail + self.length - own.distance
        return Measurement(own.speed, spacing, speed), max(time - own.time, 0.0)

    def _take(self, echo: Echo, interval: float, beyond: float, gate: float) -> None:
        if abs(beyond) < gate:
            self._adopt([*self._echoes, echo], self.identity)
            return
        rivals = self._recent([*self._rivals, echo]) if self._continues(echo) else [echo]
        self._rivals, self._ghosts = rivals, (self._ghosts + 1) * (beyond < 0.0)
        if beyond > 0.0 and echo[0] - self.seen_at <= self.timeout:
            return
        if len(rivals) > 1:
            self._adopt(rivals)
        elif self._ghosts >= _MOST_GHOSTS or beyond > 0.0:
            # With no speed to go by, it is taken to stand.
            self._adopt([(echo[0] - interval, echo[1]), echo])
            self._rivals = rivals

    def _continues(self, echo: Echo) -> bool:
        """Whether it is of the same vehicle as the last echoes that were not the target's."""
        if len(self._rivals) != 1:
            forecast, gate = self._forecast(self._rivals, echo[0])
            return abs(echo[1] - forecast) < gate
        (then, last), gate = self._rivals[0], SIGMAS * math.sqrt(2) * self._gate_noise
        return -gate < echo[1] - last < gate + self._fastest * (echo[0] - then)

    def _adopt(self, echoes: list[Echo], identity: History | None = None) -> None:
        self.identity = identity
        self._echoes, self._rivals, self._ghosts = self._recent(echoes), [], 0
        self.target = _line_through(self._echoes) if echoes else None
        if echoes:
            self._note(echoes[-1][1] - self.own.at(echoes[-1][0]).distance)

    def _recent(self, echoes: list[Echo]) -> list[Echo]:
        """Those in the window for which the slope's age and its noise cost least room to stop."""
        if len(echoes) <= 2:
            return echoes
        interval = (echoes[-1][0] - echoes[0][0]) / (len(echoes) - 1)
        window = (3 * SIGMAS * self.noise * math.sqrt(12 * interval) / self.hardest_brake) ** 0.4
        return [each for each in echoes[:-2] if each[0] >= echoes[-1][0] - window] + echoes[-2:]

    def _forecast(self, echoes: list[Echo], time: float) -> Echo:
        """Where their tail is by now, and by how much an echo of it can miss that place."""
        if not echoes:
            return math.inf, 0.0
        line = self.target if echoes is self._echoes and self.target else _line_through(echoes)
        since = time - line.time
        noise = self._gate_noise * math.sqrt(1 + 1 / len(echoes) + since**2 / line.spread)
        gate = min(SIGMAS * noise, SIGMAS * self._gate_noise + self.length / 2)
        return line.tail + line.speed * since, gate + self.hardest_brake * since**2 / 2

    @property
    def _gate_noise(self) -> float:
        return max(self.noise, _LEAST_GATE * self.length)

    def _note(self, gap: float) -> None:
        self.least_gap = min(self.least_gap, gap if gap >= TOUCHING else 0.0)


def _line_through(echoes: list[Echo]) -> Target:
    time, tail = (sum(column) / len(echoes) for column in zip(*echoes, strict=True))
    spread = max(sum((t - time) ** 2 for t, _ in echoes), 1e-12)
    return Target(time, tail, sum((t - time) * (x - tail) for t, x in echoes) / spread, spread)
