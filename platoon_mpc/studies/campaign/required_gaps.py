"""The room that the guarantee assumes, found by trial stops in the campaign's world."""

import math
from typing import TYPE_CHECKING

import numpy as np

from platoon_mpc.studies.campaign.roads import LEAST_DRAG_SHARE
from platoon_mpc.studies.campaign.space import (
    FASTEST_GRADE_CHANGE,
    MOST_DRAG_FACTOR,
    STEEPEST_GRADE,
)
from platoon_mpc.studies.campaign.world import (
    GRAVITY,
    LEVEL,
    TICK,
    Array,
    Hill,
    TrueBody,
    TrueWorld,
    ticks,
)

if TYPE_CHECKING:
    from platoon_mpc.studies.campaign.case import Case

_DEVIATIONS_TO_SPARE = 8.0
# Seconds for which a controller that runs by the clock goes on using an old measurement.
_OLDEST_IN_USE = 0.3
# The guard allows for no steeper downhill.
_STEEPEST_FEARED = 0.21


class RequiredGaps:
    """Each is the gap in metres that a follower uses up if it first speeds up, then brakes."""

    def __init__(self, case: "Case", ahead_brake: float, latency: float) -> None:
        self._case, self._ahead_brake, choices = case, ahead_brake, case.choices
        self._throttle = choices["period"] + latency
        # In one process a new vehicle is measured, and answered, in the step in which it comes.
        in_process = self._in_process = choices["timing"] == "process"
        self.unnoticed_for: float = 0.0 if in_process else self._throttle + _OLDEST_IN_USE

    def longest_stop(self, place: int, speed: float, downhill: float = 0.0) -> float:
        """Seconds, at most, from a command to brake fully to a standstill."""
        case = self._case
        steepest = min(case.hill.first, case.hill.last, 0.0) + case.road.lowest
        brake = case.brakes[place] + GRAVITY * min(steepest, -downhill)
        lagging = self._longest_lag(place) * (case.max_accel + case.brakes[place])
        return float(case.dead_times[place] + (speed + lagging) / brake)

    def at_the_start(self, place: int, position: float, speed: float, ahead_speed: float) -> float:
        """Behind a vehicle that stops at once. On a map, both are on its worst grades for that."""
        case, (lowest, highest) = self._case, self._grades_feared(speed)
        motion = position, speed, ahead_speed, self._ahead_brake + GRAVITY * highest
        first, last = (max(grade + lowest, -_STEEPEST_FEARED) for grade in case.hill[:2])
        hill = case.hill._replace(first=first, last=last)
        body, dead_time = case.bodies[place], case.dead_times[place]
        lagging = body._replace(lag=self._longest_lag(place))
        room = self._trial(place, lagging, hill, motion, dead_time, self._throttle)
        if dead_time or lowest or case.choices["lag_tolerance"] or not self._in_process:
            # The guard does not count on the actuator to be holding a downhill already.
            level = case.choices["drag"] * speed * speed + GRAVITY * case.choices["rolling"]
            level += GRAVITY * highest
            unheld = level, np.full(ticks(dead_time), level)
            trial = self._trial(place, lagging, hill, motion, dead_time, self._throttle, unheld)
            room = max(room, trial)
        if not case.choices["comfort"]:
            return room
        # With comfort the guard concedes what it finds missing, so it must find the room itself.
        # It counts on no uphill or drag, and takes the lag for a delay and the road to steepen.
        grade = max(lowest - case.choices["drag"] * speed * speed / GRAVITY, -_STEEPEST_FEARED)
        length = (_STEEPEST_FEARED + grade) / FASTEST_GRADE_CHANGE
        feared = Hill(grade, -_STEEPEST_FEARED, position, max(length, 1.0))
        bare = TrueBody(body.length, gravity=GRAVITY)
        delay = dead_time + lagging.lag
        return max(room, self._trial(place, bare, feared, motion, delay, self._throttle))

    def on_seeing(self, world: TrueWorld, place: int, ahead_speed: float, stops: bool) -> float:
        """From now, behind a new vehicle that ``stops`` at once or else holds its speed."""
        case, now = self._case, world.now
        speed = world.speed.item(place, now)
        ahead_brake = self._ahead_brake + GRAVITY * case.road.highest
        motion = world.position.item(place, now), speed, ahead_speed, ahead_brake * stops
        dead_time = case.dead_times[place]
        under_way = world.output(place), world.command[place, now : now + ticks(dead_time)]
        body, throttle, terrain = case.bodies[place], self.unnoticed_for, case.road.terrain
        return self._trial(place, body, case.hill, motion, dead_time, throttle, under_way, terrain)

    def _grades_feared(self, speed: float) -> tuple[float, float]:
        """The lowest and the highest that the guard can read into its map, and into a draft."""
        road, choices = self._case.road, self._case.choices
        error = 0.0 if road.map is None else 2.0 * choices["map_grade_error"]
        draft = choices["drafts"] * (1.0 - LEAST_DRAG_SHARE) * MOST_DRAG_FACTOR * choices["drag"]
        return road.lowest - error - draft * speed * speed / GRAVITY, road.highest + error

    def _longest_lag(self, place: int) -> float:
        return float(self._case.lags[place] * (1.0 + self._case.choices["lag_tolerance"]))

    def _trial(
        self,
        place: int,
        body: TrueBody,
        hill: Hill,
        motion: tuple[float, float, float, float],
        delay: float,
        throttle: float,
        under_way: tuple[float, Array] | None = None,
        terrain: Array = LEVEL,
    ) -> float:
        """``under_way`` is the actuator's output and its next commands, unless it is cruising."""
        case, (position, speed, ahead_speed, ahead_brake) = self._case, motion
        gained = throttle * (case.max_accel + GRAVITY * STEEPEST_GRADE)
        stopping = self.longest_stop(place, speed + gained, -min(hill.first, hill.last, 0.0))
        duration = ticks(delay + throttle + stopping) + 1
        starts = [(position, ahead_speed), (position, speed)]
        trial = TrueWorld([TrueBody(0.0), body], hill, starts, duration, terrain)
        acts, brakes = (math.ceil(time / TICK - 1e-6) for time in (delay, delay + throttle))
        if under_way:
            trial.put(1, position, speed, under_way[0])
            trial.command[1, : len(under_way[1])] = under_way[1]
        trial.command[0], trial.command[1, brakes:] = -ahead_brake, -case.brakes[place]
        trial.command[1, acts:brakes] = case.max_accel
        trial.advance(duration)
        closing = trial.speed[1] > trial.speed[0]
        uncertain_for = TICK * np.count_nonzero(trial.speed if ahead_brake else closing)
        deviation = case.choices["range_noise"] + case.choices["speed_noise"] * uncertain_for
        return float(-trial.least_gap()[0] + _DEVIATIONS_TO_SPARE * deviation)
