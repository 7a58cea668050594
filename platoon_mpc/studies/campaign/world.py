"""The campaign's own physics and its judge. Neither shares code with the controllers or ``sim``.

A follower obeys v′ = w − c v² − g (r cos θ + sin θ) and w′ = (u − w) / lag, where the slope θ
and the drag c depend on where it is, and u v is at most its power. The leader's command is its
acceleration. Nothing rolls backwards.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.control.jit import kernel

Array = NDArray[np.float64]

# Seconds. Commands change, and sensors sample, only at whole ticks.
TICK = 0.01
GRAVITY = 9.81
# A terrain has rows of a place, its grade and the share of the drag there, and is linear between.
LEVEL = np.array([[0.0, 0.0, 1.0]])


class TrueBody(NamedTuple):
    """A vehicle as it truly is, in SI units. ``drag`` is per squared speed, ``power`` per kg.

    ``climbing`` is the gravity with which the terrain's climbs add to its braking alone.
    """

    length: float
    lag: float = 0.0
    drag: float = 0.0
    rolling: float = 0.0
    gravity: float = 0.0
    power: float = math.inf
    climbing: float = 0.0


class Hill(NamedTuple):
    """Rise over run: ``first`` up to the position ``start``, then changing evenly to ``last``."""

    first: float = 0.0
    last: float = 0.0
    start: float = 0.0
    length: float = 1.0


def ticks(seconds: float) -> int:
    """The whole ticks in this time."""
    return math.floor(seconds / TICK + 1e-6)


class TrueWorld:
    """Vehicles that start at a steady speed, at first all in one lane and the leader in front.

    ``position`` (of the nose), ``speed`` and ``command`` are indexed [vehicle, tick]. ``lane``
    lists those that are in it, front to back, and ``unjudged`` those that nobody of ours drives.
    """

    def __init__(
        self,
        bodies: list[TrueBody],
        hill: Hill,
        starts: list[tuple[float, float]],
        duration: int,
        terrain: Array = LEVEL,
    ) -> None:
        self.now, self._terrain = 0, terrain
        self._bodies, self._hill = np.array(bodies, float), np.array(hill, float)
        self.position, self.speed, self.command = np.zeros((3, len(bodies), duration + 1))
        self.position[:, 0], self.speed[:, 0] = np.transpose(starts)
        self._output = np.array([self._steady(own, *start) for own, start in enumerate(starts)])
        self.command[:] = self._output[:, None]
        self.lane: list[int] = list(range(len(bodies)))
        self.unjudged: set[int] = set()
        self._lanes = [(0, self.lane)]

    def put(self, vehicle: int, position: float, speed: float, output: float | None = None) -> None:
        """Have a vehicle appear here, with the actuator's ``output`` or else at a steady speed."""
        self.position[vehicle, self.now], self.speed[vehicle, self.now] = position, speed
        if output is None:
            output = self._steady(vehicle, position, speed)
        self._output[vehicle] = self.command[vehicle, self.now :] = output

    def _steady(self, vehicle: int, position: float, speed: float) -> float:
        """The output that holds this speed, as far as the power allows."""
        body = self._bodies[vehicle]
        holding = _resistance(body, self._hill, self._terrain, float(position), float(speed), False)
        return _within_power(body, holding, float(speed))

    def output(self, vehicle: int) -> float:
        """Its actuator's present output, w."""
        return float(self._output.item(vehicle))

    def change_lane(self, vehicle: int) -> None:
        """Take a vehicle out of the lane, or into it where it is."""
        lane = [other for other in self.lane if other != vehicle]
        if vehicle not in self.lane:
            lane.insert(lane.index(self.ahead_of(vehicle)) + 1, vehicle)
        self.lane = lane
        self._lanes = [*(each for each in self._lanes if each[0] < self.now), (self.now, lane)]

    def ahead_of(self, vehicle: int) -> int:
        """Whom it follows. For one beside the lane, that is the last that is clear of its nose."""
        if vehicle in self.lane:
            return self.lane[self.lane.index(vehicle) - 1]
        return next((other for other in self.lane[::-1] if self.gap(other, vehicle) >= 0.0), 0)

    def gap(self, ahead: int, behind: int) -> float:
        """The present distance from a nose to a tail."""
        tail = self.position.item(ahead, self.now) - self._bodies.item(ahead, 0)
        return float(tail - self.position.item(behind, self.now))

    def gap_at(self, vehicle: int, tick: int) -> float:
        """The gap that a vehicle had ahead of it then. NaN if it was not in the lane."""
        lane = next(lane for first, lane in reversed(self._lanes) if first <= tick)
        if vehicle not in lane:
            return math.nan
        return self._least_between(lane[lane.index(vehicle) - 1], vehicle, tick, tick)[0]

    def advance(self, until: int) -> None:
        """Obey ``command`` up to this tick."""
        history = self.position, self.speed, self.command
        _advance(self._bodies, self._hill, self._terrain, self._output, *history, self.now, until)
        self.now = until

    def least_gap(self) -> tuple[float, int, float]:
        """The least distance so far from a nose to the tail ahead, whose nose it is, and when."""
        ends = [first for first, _ in self._lanes[1:]] + [self.now]
        return min(
            (
                self._least_between(ahead, behind, first, last)
                for (first, lane), last in zip(self._lanes, ends, strict=True)
                for ahead, behind in itertools.pairwise(lane)
                if behind not in self.unjudged
            ),
            default=(math.inf, 0, 0.0),
        )

    def _least_between(
        self, ahead: int, behind: int, first: int, last: int
    ) -> tuple[float, int, float]:
        known = slice(first, last + 1)
        gaps = self.position[ahead, known] - self._bodies[ahead, 0] - self.position[behind, known]
        closing = self.speed[behind, known] - self.speed[ahead, known]
        # A gap is least inside a tick if it shrinks at the tick's start and grows at its end.
        before, after = closing[:-1], closing[1:]
        turns = (before > 0.0) & (after < 0.0)
        gaps[:-1][turns] -= TICK * before[turns] ** 2 / (2 * (before[turns] - after[turns]))
        tick = int(np.argmin(gaps))
        return float(gaps[tick]), behind, (first + tick) * TICK


@kernel
def _resistance(
    body: Array, hill: Array, terrain: Array, position: float, speed: float, is_braking: bool
) -> float:
    _, _, drag, rolling, gravity, _, climbing = body
    first, last, start, length = hill
    mapped, drag_share = _terrain_at(terrain, position)
    grade = mapped + first + (last - first) * min(max((position - start) / length, 0.0), 1.0)
    by_gravity = gravity * (rolling + grade) + climbing * is_braking * max(mapped, 0.0)
    return drag_share * drag * speed * speed + by_gravity / math.sqrt(1.0 + grade * grade)


@kernel
def _terrain_at(terrain: Array, position: float) -> tuple[float, float]:
    after = int(np.searchsorted(terrain[:, 0], position, side="right"))
    one, other = max(after - 1, 0), min(after, len(terrain) - 1)
    run = terrain[other, 0] - terrain[one, 0]
    share = (position - terrain[one, 0]) / run if run else 0.0
    return (
        terrain[one, 1] + share * (terrain[other, 1] - terrain[one, 1]),
        terrain[one, 2] + share * (terrain[other, 2] - terrain[one, 2]),
    )


@kernel
def _within_power(body: Array, command: float, speed: float) -> float:
    return float(body[5] / speed) if command * speed > body[5] else command


@kernel
def _advance(
    bodies: Array,
    hill: Array,
    terrain: Array,
    outputs: Array,
    position: Array,
    speed: Array,
    command: Array,
    first: int,
    last: int,
) -> None:
    for place in range(len(bodies)):
        body, w = bodies[place], outputs[place]
        lag = body[1]
        # What remains of w − u after a tick, and its first and second integrals over the tick.
        decay = math.exp(-TICK / lag) if lag > 0.0 else 0.0
        once = lag * (1.0 - decay)
        twice = lag * (TICK - once)
        for tick in range(first, last):
            x, v = position[place, tick], speed[place, tick]
            u = _within_power(body, command[place, tick], v)
            driven = u * TICK + (w - u) * once
            midway = max(
                v + (driven - TICK * _resistance(body, hill, terrain, x, v, u < 0.0)) / 2, 0.0
            )
            loss = _resistance(body, hill, terrain, x + v * TICK / 2, midway, u < 0.0)
            final = v + driven - loss * TICK
            if final < 0.0:
                distance, final = TICK * v * v / (2 * (v - final)), 0.0
            else:
                distance = max(TICK * (v + (u - loss) * TICK / 2) + (w - u) * twice, 0.0)
            position[place, tick + 1], speed[place, tick + 1] = x + distance, final
            w = u + (w - u) * decay
        outputs[place] = w
