"""One step's problem for the whole platoon, written down apart from the distributed methods.

It is the problem of control/pair.py within the limits of control/bounds.py. Nothing is imported
from there, so that a mistake on either side shows as a disagreement.
"""

from typing import NamedTuple

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.support.types import Array

# Leaves an interior between a relaxed limit and the one that forced it.
_ROOM = 1e-4


class Follower(NamedTuple):
    """One follower at the start of a step. With lag, it is the point x + lag × v that is meant.

    ``resistance`` is the part that does not depend on speed, ``brake_to`` the v_min of the safety
    distance, and ``safe_command`` the guard's limit on the first command.
    """

    config: ControllerConfig
    spacing: float
    speed: float
    resistance: float
    brake_to: float
    safe_command: float

    def loss(self, speed: float) -> float:
        """Deceleration from drag and resistance."""
        return self.config.vehicle.drag * speed**2 + self.resistance


class Course(NamedTuple):
    """Distance covered and speed after each stage, and the effort that the ζ term compares."""

    distance: Array
    speed: Array
    effort: Array


class Limits(NamedTuple):
    """A follower's limits at each stage. At a ``waived`` stage no command keeps the distance."""

    floor: float
    max_command: Array
    min_speed: Array
    max_speed: Array
    waived: Array
    braking: Array


def _course(start: float, speeds: Array, effort: Array, period: float) -> Course:
    before = np.concatenate(([start], speeds[:-1]))
    return Course(np.cumsum(period * (before + speeds) / 2), speeds, effort)


def course_of(follower: Follower, plan: Array) -> Course:
    """Where a plan takes a follower, by the exact dynamics."""
    control, speeds = follower.config.control, [follower.speed]
    for command in plan.tolist():
        speeds.append(speeds[-1] + control.period * (command - follower.loss(speeds[-1])))
    effort = np.diff(speeds) / control.period if control.offset_free else plan
    return _course(follower.speed, np.array(speeds[1:]), effort, control.period)


def leader_course(first: Follower, speed: float, announced: float) -> tuple[Course, float]:
    """The leader's forecast, levelling off at the speed limits, and the floor that it allows."""
    config, period = first.config, first.config.control.period
    speed = max(speed + config.lag * announced, 0.0)
    held = speed + period * announced * np.arange(1, config.control.horizon + 1)
    floor = first.brake_to if held[0] > first.brake_to - 1e-6 else 0.0
    soon = max(held[0], 0.0)
    speeds = np.clip(held, min(floor, soon), max(config.max_speed, soon))
    return _course(speed, speeds, np.zeros_like(speeds), period), floor


def braking_credit(config: ControllerConfig) -> float:
    """Metres taken off the safety distance per squared speed of the predecessor."""
    return 0.5 / config.assumed_brake if config.safety.distance == "relative" else 0.0


def clearance(follower: Follower, own: Course, ahead: Course) -> Array:
    """Metres by which the spacing exceeds the safety distance after each stage."""
    car = follower.config.vehicle
    own_excess, ahead_excess = np.maximum(np.array([own.speed, ahead.speed]) - follower.brake_to, 0)
    needed = (
        follower.config.length_ahead
        + car.reaction * own.speed
        + own_excess**2 / (2 * car.max_brake)
    )
    needed -= braking_credit(follower.config) * ahead_excess**2
    return follower.spacing + ahead.distance - own.distance - needed


def limits_behind(follower: Follower, ahead: Course, floor: float) -> Limits:
    """Limits that the follower can keep behind this course: the paper's, where it can keep those.

    The speed floor goes first. If that is not enough, the follower must brake until it is clear.
    """
    config, car = follower.config, follower.config.vehicle
    period, fastest = config.control.period, follower.speed
    if fastest + period * (follower.safe_command - follower.loss(fastest)) < floor:
        floor = 0.0
    braking = _braking_plan(follower, floor)
    slowest = course_of(follower, braking)
    too_close = clearance(follower, slowest, ahead) < -1e-7
    if too_close.any() and floor > 0.0:
        return limits_behind(follower, ahead, 0.0)
    waived = np.logical_or.accumulate(too_close[::-1])[::-1]
    allowed = np.full(len(braking), car.max_accel)
    allowed[0] = follower.safe_command
    max_command = np.clip(np.where(waived, -np.inf, allowed), braking + _ROOM, car.max_accel)
    return Limits(
        floor,
        max_command,
        np.minimum(floor, course_of(follower, max_command).speed - _ROOM * period / 2),
        np.maximum(config.max_speed, slowest.speed + _ROOM * period / 2),
        waived,
        braking,
    )


def _braking_plan(follower: Follower, floor: float) -> Array:
    car, control = follower.config.vehicle, follower.config.control
    plan, speed = [], follower.speed
    for _ in range(control.horizon):
        to_floor = follower.loss(speed) + (floor - speed) / control.period
        plan.append(min(max(to_floor, -car.max_brake), car.max_accel))
        speed += control.period * (plan[-1] - follower.loss(speed))
    return np.array(plan)
