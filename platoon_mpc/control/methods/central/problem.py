"""One step's problem for the whole platoon, written down apart from the distributed methods.

It is the problem of control/problem/. Nothing is imported from there, so that a mistake on either
side shows as a disagreement.
"""

import math
from typing import NamedTuple

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.model.vehicle import limits, resistance
from platoon_mpc.support.types import Array

# Leaves an interior between a relaxed limit and the one that forced it.
_ROOM = 1e-4


class PointMass(NamedTuple):
    """What a plan acts on. It has a speed, and the fields of a ``RoadLoad``."""

    speed: float
    drag: float = 0.0
    base_resistance: float = 0.0


class StandIn(NamedTuple):
    """What comfort adds to the predecessor's speed and acceleration while it closes an error."""

    is_followed: bool
    speed: float
    acceleration: float


class Follower(NamedTuple):
    """One follower at the start of a step. With lag, it is the point x + lag × v that is meant.

    ``acceleration`` is the real one, after the lag. ``brake_to`` is the v_min of the safety
    distance, and ``safe_command`` the guard's limit on the first command. ``lowest`` and
    ``highest`` are each stage's range of commands: the vehicle's, or comfort's.
    """

    config: ControllerConfig
    body: PointMass
    spacing: float
    acceleration: float
    desired: float
    headway: float
    brake_to: float
    safe_command: float
    lowest: Array
    highest: Array
    stand_in: StandIn


class Trajectory(NamedTuple):
    """Distance covered and speed after each stage of a plan, and the acceleration during it."""

    body: PointMass
    plan: Array
    distance: Array
    speed: Array
    acceleration: Array
    is_leader: bool = False


class StageLimits(NamedTuple):
    """A follower's limits at each stage.

    No command keeps the safety distance at a stage that is ``too_close``. It is ``waived`` there,
    and behind a stand-in.
    """

    floor: float
    min_command: Array
    max_command: Array
    min_speed: Array
    max_speed: Array
    too_close: np.ndarray
    waived: np.ndarray
    braking: Array


def _trajectory(body: PointMass, plan: Array, period: float, is_leader: bool = False) -> Trajectory:
    speeds = [body.speed]
    for command in plan.tolist():
        speeds.append(speeds[-1] + period * (command - resistance(body, speeds[-1])))
    before, after = np.array(speeds[:-1]), np.array(speeds[1:])
    distance = np.cumsum(period * (before + after) / 2)
    return Trajectory(body, plan, distance, after, (after - before) / period, is_leader)


def trajectory_of(follower: Follower, plan: Array) -> Trajectory:
    """Where a plan takes a follower, by the exact dynamics."""
    return _trajectory(follower.body, plan, follower.config.control.period)


def as_followed(follower: Follower, ahead: Trajectory) -> Trajectory:
    """The trajectory of what this follower follows: its predecessor, or a stand-in for it."""
    body, added = ahead.body, follower.stand_in
    if not (added.speed or added.acceleration):
        return ahead
    shown = PointMass(
        body.speed + added.speed, body.drag, body.base_resistance - added.acceleration
    )
    return _trajectory(shown, ahead.plan, follower.config.control.period, ahead.is_leader)


def leader_trajectory(first: Follower, speed: float, announced: float) -> tuple[Trajectory, float]:
    """The leader's forecast, levelling off at the speed limits, and the floor that it allows."""
    config, period = first.config, first.config.control.period
    speed = max(speed + config.lag * announced, 0.0)
    held = speed + period * announced * np.arange(1, config.control.horizon + 1)
    floor = first.brake_to if held[0] > first.brake_to - 1e-6 else 0.0
    soon = max(held[0], 0.0)
    speeds = np.clip(held, min(floor, soon), max(config.max_speed, soon))
    plan = np.diff(speeds, prepend=speed) / period
    return _trajectory(PointMass(speed), plan, period, is_leader=True), floor


def settling(config: ControllerConfig) -> float:
    """The share of a change of command that the actuator makes in one period."""
    return -math.expm1(-config.control.period / config.lag) if config.lag else 1.0


def cost_weights(config: ControllerConfig) -> Array:
    """The weight of each of :func:`errors`, indexed [term, stage]."""
    effort = config.control.period**2 * config.zeta
    return np.array([config.alpha, config.beta, effort, config.gamma, config.eta])


def errors(follower: Follower, own: Trajectory, ahead: Trajectory) -> Array:
    """What the cost squares: spacing error, relative speed, effort, the first's rate, and jerk."""
    control, share = follower.config.control, settling(follower.config)
    spacings = follower.spacing + np.concatenate(([0.0], ahead.distance - own.distance))
    speeds = np.concatenate(([own.body.speed], own.speed))
    error = spacings - follower.desired - follower.headway * speeds
    ours, theirs = (it.acceleration if control.offset_free else it.plan for it in (own, ahead))
    real = [follower.acceleration]
    for planned in own.acceleration.tolist():
        real.append(real[-1] + share * (planned - real[-1]))
    return np.array(
        [
            error[1:],
            ahead.speed - own.speed,
            -ours if ahead.is_leader else theirs - ours,
            np.diff(error) / control.period,
            np.diff(real) / control.period,
        ]
    )


def braking_credit(config: ControllerConfig) -> float:
    """Metres taken off the safety distance per squared speed of the predecessor."""
    return 0.5 / config.assumed_brake if config.safety.distance == "relative" else 0.0


def clearance(follower: Follower, own: Trajectory, ahead: Trajectory) -> Array:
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


def limits_behind(follower: Follower, ahead: Trajectory, floor: float) -> StageLimits:
    """Limits that the follower can keep behind this trajectory: the paper's, where it can.

    The speed floor goes first. If that is not enough, the follower must brake until it is clear.
    """
    config, body = follower.config, follower.body
    full_braking, full_throttle = limits(config.vehicle, body.speed)
    period = config.control.period
    if body.speed + period * (follower.safe_command - resistance(body, body.speed)) < floor:
        floor = 0.0
    # The guard and the vehicle's own limits override comfort.
    overriding = np.minimum(follower.highest, follower.safe_command) - 2 * _ROOM
    lowest = np.maximum(np.minimum(follower.lowest, overriding), full_braking)
    highest = np.maximum(follower.highest, full_braking + 2 * _ROOM)
    braking = _braking_plan(follower, floor, lowest, highest)
    slowest, behind_stand_in = trajectory_of(follower, braking), follower.stand_in.is_followed
    lacking = clearance(follower, slowest, as_followed(follower, ahead)) < -1e-7
    too_close = np.logical_or.accumulate(lacking[::-1])[::-1] & (not behind_stand_in)
    if too_close.any() and floor > 0.0:
        return limits_behind(follower, ahead, 0.0)
    allowed = np.full(len(braking), full_throttle)
    allowed[0] = follower.safe_command
    max_command = np.clip(np.where(too_close, -np.inf, allowed), braking + _ROOM, highest)
    return StageLimits(
        floor,
        lowest,
        max_command,
        np.minimum(floor, trajectory_of(follower, max_command).speed - _ROOM * period / 2),
        np.maximum(config.max_speed, slowest.speed + _ROOM * period / 2),
        too_close,
        too_close | behind_stand_in,
        braking,
    )


def _braking_plan(follower: Follower, floor: float, lowest: Array, highest: Array) -> Array:
    body, period = follower.body, follower.config.control.period
    plan, speed = [], body.speed
    for least, most in zip(lowest.tolist(), highest.tolist(), strict=True):
        plan.append(min(max(resistance(body, speed) + (floor - speed) / period, least), most))
        speed += period * (plan[-1] - resistance(body, speed))
    return np.array(plan)
