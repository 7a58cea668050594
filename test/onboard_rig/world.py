"""Kinematic bicycles on an oval, their sensors, and a judge. It shares no code with ours."""

import cmath
import math
import random
from dataclasses import dataclass, field

import numpy as np
from stand_in_road import Oval

FULL_LOCK, BEAMS, FIELD_OF_VIEW = 0.5, 181, math.pi


@dataclass(frozen=True)
class Build:
    """The vehicles, their road and their sensors, in SI units. The defaults are for `robots`."""

    length: float = 0.5
    brake: float = 4.0
    lag: float = 0.15
    steer_lag: float = 0.08
    standstill_gap: float = 0.3
    headway: float = 0.5
    radius: float = 3.0
    straight: float = 6.0
    reach: float = 8.0
    range_noise: float = 0.01
    dropouts: float = 0.02
    ghosts: float = 0.0
    # A range sensor sees so many radians to either side, or else round any bend.
    beam: float | None = None
    # Like F1TENTH's, the drive stops when it has had no command for this long.
    command_timeout: float = 0.3


CARS = Build(5.0, 8.0, 0.5, 0.2, 2.5, 0.8, 150.0, 400.0, 150.0, 0.05)


@dataclass
class Body:
    """Its ``point`` is the middle of its rear axle, a fifth of its length ahead of its tail."""

    distance: float
    speed: float = 0.0
    offset: float = 0.0
    point: complex = 0j
    yaw: float = 0.0
    target: float = 0.0
    wanted_curvature: float = 0.0
    curvature: float = 0.0
    acceleration: float = 0.0
    commanded_at: float = math.inf
    commands: int = 0
    # While a person drives: the speed that they keep.
    manual_speed: float | None = None
    # While a person or the user's stack steers: the offset that they keep.
    lane: float | None = None


@dataclass
class Truth:
    """One row for each tick of each vehicle."""

    rows: list = field(default_factory=list)
    NAMES = ("time", "id", "speed", "acceleration", "offset", "gap", "error")

    def of(self, name, since=0.0, until=math.inf, ids=None):
        table = np.array(self.rows)
        chosen = (table[:, 0] >= since) & (table[:, 0] <= until)
        if ids is not None:
            chosen &= np.isin(table[:, 1], ids)
        return table[chosen, self.NAMES.index(name)]

    def largest(self, name, *arguments, **keywords):
        return float(np.abs(self.of(name, *arguments, **keywords)).max())


class World:
    """The vehicles start in the order of ``ids``, at their desired gaps."""

    def __init__(self, build, ids, speed=0.0, seed=0):
        self.build, self.road = build, Oval(build.radius, build.straight)
        self.time, self.random, self.truth = 0.0, random.Random(seed), Truth()
        self.front, self.wheelbase = 0.8 * build.length, 0.6 * build.length
        spacing = build.length + build.standstill_gap + build.headway * speed
        self.bodies, self.obstacles = {}, []
        for place, own in enumerate(ids):
            self.bodies[own] = self.body_at((len(ids) - place) * spacing, speed)

    def body_at(self, distance, speed=0.0, offset=0.0):
        point, yaw = self.road.pose_at(distance)
        point += cmath.rect(offset, yaw + math.pi / 2)
        return Body(distance, speed, offset, point, yaw, speed)

    def command(self, own, speed, yaw_rate):
        body = self.bodies[own]
        body.target, body.commanded_at, body.commands = speed, self.time, body.commands + 1
        if speed > 0.0:
            body.wanted_curvature = yaw_rate / speed

    def move(self, tick):
        self.time += tick
        for body in (*self.bodies.values(), *self.obstacles):
            self._move(body, tick)
        for own, body in self.bodies.items():
            gap = self.gap_ahead(body)[0]
            error = gap - self.build.standstill_gap - self.build.headway * body.speed
            row = self.time, own, body.speed, body.acceleration, body.offset, gap, error
            self.truth.rows.append(row)

    def gap_ahead(self, body):
        """Along the road, to the nearest body in the same lane, and that body."""
        length, nearest = self.build.length, (math.inf, None)
        for other in self._others(body):
            lead = other.distance - body.distance
            lead = lead % self.road.lap if self.road.radius else lead
            if lead > 0.0 and abs(other.offset - body.offset) < 0.4 * length:
                nearest = min(nearest, (lead - length, other), key=lambda each: each[0])
        return nearest

    def range_of(self, own):
        """As REP 117 has it, with noise, lost echoes and ghosts."""
        build, body, chance = self.build, self.bodies[own], self.random.random()
        gap, other = self.gap_ahead(body)
        if other and build.beam:
            seen = (self._tail(other) - self._nose(body)) * cmath.rect(1.0, -body.yaw)
            beside = abs(seen.imag) - 0.2 * build.length
            gap = gap if math.atan2(beside, seen.real) < build.beam else math.inf
        if chance < build.dropouts:
            return math.inf if chance < build.dropouts / 2 else math.nan
        if chance > 1.0 - build.ghosts:
            return self.random.uniform(0.05, 0.5) * build.reach
        gap += self.random.gauss(0.0, build.range_noise)
        return gap if gap < build.reach else math.inf

    def scan_of(self, own):
        """The ranges of ``BEAMS`` beams from the nose, which meet the others' tails and sides."""
        build, body = self.build, self.bodies[own]
        angles = body.yaw + np.linspace(-FIELD_OF_VIEW / 2, FIELD_OF_VIEW / 2, BEAMS)
        ranges, half_width = np.full(BEAMS, math.inf), 0.2 * build.length
        for other in self._others(body):
            start = (self._nose(body) - self._tail(other)) * cmath.rect(1.0, -other.yaw)
            ways = np.exp(1j * (angles - other.yaw + 1e-9))
            along = (np.array([[0.0], [build.length]]) - start.real) / ways.real
            across = (np.array([[-half_width], [half_width]]) - start.imag) / ways.imag
            enters = np.maximum(along.min(axis=0), across.min(axis=0))
            hits = (enters > 0.0) & (enters < np.minimum(along.max(axis=0), across.max(axis=0)))
            ranges = np.where(hits, np.minimum(ranges, enters), ranges)
        noise = np.random.default_rng(self.random.getrandbits(32)).normal(size=BEAMS)
        return np.where(ranges < build.reach, ranges + build.range_noise * noise, math.inf)

    def _others(self, body):
        return (other for other in (*self.bodies.values(), *self.obstacles) if other is not body)

    def _nose(self, body):
        return body.point + cmath.rect(self.front, body.yaw)

    def _tail(self, body):
        return body.point + cmath.rect(self.front - self.build.length, body.yaw)

    def _move(self, body, tick):
        build, before = self.build, body.speed
        target = body.target if self.time - body.commanded_at < build.command_timeout else 0.0
        target = target if body.manual_speed is None else body.manual_speed
        change = max(-math.expm1(-tick / build.lag) * (target - before), -tick * build.brake)
        body.speed = before + change if before + change > 0.002 or target > 0.0 else 0.0
        body.acceleration = (body.speed - before) / tick
        wanted = body.wanted_curvature if body.lane is None else self._towards_lane(body)
        tightest = math.tan(FULL_LOCK) / self.wheelbase
        wanted = min(max(wanted, -tightest), tightest)
        body.curvature -= math.expm1(-tick / build.steer_lag) * (wanted - body.curvature)
        step = tick * (before + body.speed) / 2
        body.point += cmath.rect(step, body.yaw + step * body.curvature / 2)
        body.yaw += step * body.curvature
        body.distance, body.offset = self.road.locate(body.point, body.distance + step)

    def _towards_lane(self, body):
        ahead = 1.5 * self.build.length + 4 * self.build.steer_lag * body.speed
        aim = self.body_at(body.distance + ahead, offset=body.lane).point - body.point
        return 2 * math.sin(cmath.phase(aim) - body.yaw) / abs(aim)
