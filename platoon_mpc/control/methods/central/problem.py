"""One step's problem for the whole platoon, written down apart from the distributed methods.

It is the problem of control/problem/. Only the step's numbers and some constants come from there,
so that a mistake on either side shows as a disagreement.
"""

from typing import NamedTuple

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.parameters import response_time
from platoon_mpc.control.problem.data import ACCELERATION_LASTS, FORESIGHT, Pair
from platoon_mpc.model.vehicle import limits, resistance
from platoon_mpc.settings.horizon import stage_durations
from platoon_mpc.support.types import Array

# Leaves an interior between a relaxed limit and the one that forced it.
_ROOM = 1e-4


class PointMass(NamedTuple):
    """What a plan acts on. It has a speed, and the fields of a ``RoadLoad``."""

    speed: float
    drag: float = 0.0
    base_resistance: float = 0.0


class Horizon(NamedTuple):
    """A follower's stages. ``settling`` is the share of a change of command made during each.

    The last three are what each meets along the road, as in a ``Stage``.
    """

    duration: Array
    end: Array
    discount: Array
    fade: Array
    settling: Array
    added_resistance: Array
    added_engine: Array
    speed_limit: Array


class Follower(NamedTuple):
    """One follower at the start of a step. With lag, it is the point x + lag × v that is meant."""

    config: ControllerConfig
    horizon: Horizon
    now: Pair
    body: PointMass


class Trajectory(NamedTuple):
    """Distance covered and speed after each stage of a plan, and the acceleration during it."""

    body: PointMass
    plan: Array
    distance: Array
    speed: Array
    acceleration: Array
    is_leader: bool = False


class StageLimits(NamedTuple):
    """A follower's limits. The safety distance is waived at a stage that is ``too_close``."""

    floor: float
    min_command: Array
    max_command: Array
    min_speed: Array
    max_speed: Array
    too_close: np.ndarray
    braking: Array


def horizon_of(config: ControllerConfig) -> Horizon:
    """The stages of a follower with this configuration."""
    duration, ones = stage_durations(config.control), np.ones(config.control.horizon)
    end = np.cumsum(duration)
    from_first = end - duration / 2 - duration[0] / 2
    discount = np.exp(-from_first / (FORESIGHT * response_time(config)))
    return Horizon(
        duration,
        end,
        discount if config.control.comfort else ones,
        np.exp(-from_first / ACCELERATION_LASTS),
        -np.expm1(-duration / config.lag) if config.lag else ones,
        *np.outer([0.0, 0.0, np.inf], ones),
    )


def _trajectory(body: PointMass, plan: Array, duration: Array) -> Trajectory:
    speeds = [body.speed]
    for command, seconds in zip(plan.tolist(), duration.tolist(), strict=True):
        speeds.append(speeds[-1] + seconds * (command - resistance(body, speeds[-1])))
    before, after = np.array(speeds[:-1]), np.array(speeds[1:])
    distance = np.cumsum(duration * (before + after) / 2)
    return Trajectory(body, plan, distance, after, (after - before) / duration)


def trajectory_of(follower: Follower, plan: Array) -> Trajectory:
    """Where a plan takes a follower, by the exact dynamics."""
    return _trajectory(follower.body, plan, follower.horizon.duration)


def leader_trajectory(first: Follower, announced: float) -> tuple[Trajectory, float]:
    """The leader's forecast, levelling off at the speed limits, and the floor that it allows."""
    config, now, duration = first.config, first.now, first.horizon.duration
    speed = max(now.sensed_ahead_speed + config.lag * announced, 0.0)
    gains = announced * duration * first.horizon.discount
    floor = now.brake_to if speed + gains[0] > now.brake_to - 1e-6 else 0.0
    soon = max(speed + gains[0], 0.0)
    allowed, speeds = first.horizon.speed_limit + max(soon - now.speed_limit, 0.0), [soon]
    for gain, most in zip(gains[1:], allowed[1:], strict=True):
        held = np.clip(speeds[-1] + gain, min(floor, soon), max(config.max_speed, soon))
        speeds.append(min(held, most))
    plan = np.diff(speeds, prepend=speed) / duration
    return _trajectory(PointMass(speed), plan, duration)._replace(is_leader=True), floor


def braking_credit(config: ControllerConfig) -> float:
    """Metres taken off the safety distance per squared speed of the predecessor."""
    return 0.5 / config.assumed_brake if config.safety.distance == "relative" else 0.0


def clearance(follower: Follower, own: Trajectory, ahead: Trajectory) -> Array:
    """Metres by which the spacing exceeds the safety distance after each stage."""
    car, now = follower.config.vehicle, follower.now
    own_excess, ahead_excess = np.maximum(np.array([own.speed, ahead.speed]) - now.brake_to, 0)
    needed = (
        follower.config.length_ahead
        + car.reaction * own.speed
        + own_excess**2 / (2 * car.max_brake)
    )
    needed -= braking_credit(follower.config) * ahead_excess**2
    return now.spacing + ahead.distance - own.distance - needed


def limits_behind(follower: Follower, ahead: Trajectory, floor: float) -> StageLimits:
    """Limits that the follower can keep behind this trajectory: the paper's, where it can.

    The speed floor goes first. If that is not enough, the follower must brake until it is clear.
    With comfort, the safety distance and the top speed are soft, and need no such care.
    """
    config, horizon, now, body = follower
    lowest, highest = (it - horizon.added_resistance for it in limits(config.vehicle, body.speed))
    highest += horizon.added_engine
    top_speed = np.minimum(config.max_speed, horizon.speed_limit)
    if top_speed.min() < floor:
        floor = 0.0
    if body.speed + now.period * (now.safe_command - resistance(body, body.speed)) < floor:
        floor = 0.0
    braking = _braking_plan(follower, floor, lowest, highest)
    slowest = trajectory_of(follower, braking)
    lacking = clearance(follower, slowest, ahead) < -1e-7
    too_close = np.logical_or.accumulate(lacking[::-1])[::-1] & (not config.control.comfort)
    if too_close.any() and floor > 0.0:
        return limits_behind(follower, ahead, 0.0)
    allowed, room = highest.copy(), _ROOM * horizon.duration / 2
    allowed[0] = now.safe_command
    max_command = np.clip(np.where(too_close, -np.inf, allowed), braking + _ROOM, highest)
    max_speed = np.maximum(top_speed, slowest.speed + room)
    if config.control.comfort:
        excess = np.maximum(now.overspeed - now.gentle * horizon.end, 0.0)
        max_speed = np.minimum(top_speed + now.speed_tolerance + excess, now.queue_speed)
    return StageLimits(
        floor,
        lowest,
        max_command,
        np.minimum(floor, trajectory_of(follower, max_command).speed - room),
        max_speed,
        too_close,
        braking,
    )


def _braking_plan(follower: Follower, floor: float, lowest: Array, highest: Array) -> Array:
    body, plan, speed = follower.body, [], follower.body.speed
    for seconds, low, high in zip(follower.horizon.duration.tolist(), lowest, highest, strict=True):
        plan.append(min(max(resistance(body, speed) + (floor - speed) / seconds, low), high))
        speed += seconds * (plan[-1] - resistance(body, speed))
    return np.array(plan)
