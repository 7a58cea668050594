"""The arithmetic of the method `beacon`: read beacons at their age, solve, and write one.

A beacon's plan holds net accelerations as commanded, before the sender's lag and dead time.
"""

import math

import numpy as np

from platoon_mpc.control.following import lose_track
from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.messages import Status
from platoon_mpc.control.motion import actuate, modelled_resistance
from platoon_mpc.control.problem.bounds import set_bounds
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.predecessor import expect_sensed
from platoon_mpc.control.problem.prediction import ACCELERATION as NET
from platoon_mpc.control.problem.prediction import own_trajectory
from platoon_mpc.control.radio.beacon import (
    ACCELERATION,
    DEAD_TIME,
    FLOOR,
    HEADER_SIZE,
    LAG,
    PACE,
    SPEED,
    Singles,
    beacon_parts,
)
from platoon_mpc.control.records import Records
from platoon_mpc.control.solver.cost_to_go import parts
from platoon_mpc.control.solver.linalg import all_finite
from platoon_mpc.control.solver.response import LOCAL_ITERATIONS, respond
from platoon_mpc.control.step import Memory, close_step, open_step
from platoon_mpc.support.types import Array

# A beacon that is one period old has its full weight, and none this much later.
_SECONDS_TO_FADE, _PERIODS_TO_FADE = 0.6, 3.0
_WILDEST_ACCELERATION = 30.0
# The cost-to-go is a period old for each vehicle that it has passed, so it is discounted.
_DISCOUNT = 0.9
# The vehicles behind can move a command by about this many m/s² at most.
_STRONGEST_PULL = 0.5
_SOLVER_FAILED = int(Status.SOLVER_FAILED)


@borrowing_kernel
def whole_step(
    memory: Memory,
    stages: Records[Stage],
    point: Array,
    work: Array,
    step: int,
    speed: float,
    spacing: float,
    ahead_speed: float,
    age: float,
    ahead: Singles,
    ahead_age: int,
    has_ahead: bool,
    behind: Singles,
    behind_age: int,
    beacon: Singles,
) -> tuple[float, int, bool]:
    """From a measurement and the neighbours' beacons to a command and this vehicle's ``beacon``.

    Returns the command, its ``Status`` and whether the vehicle was alone. If the solver fails, the
    vehicle plans on its own sensors, and if that fails too it brakes fully.
    """
    pairs, p = memory[5], len(stages)
    v2v_plan, cost_to_go = work[:p], work[p:]
    heard = hear_ahead(pairs, stages, v2v_plan, ahead, ahead_age) and has_ahead
    open_step(memory, step, speed, spacing, ahead_speed, age)
    alone = pairs[0].distrusts or not heard
    feasible = plan_step(pairs, stages, point, v2v_plan, behind, behind_age, cost_to_go)
    failed = not math.isfinite(point[p])
    if failed:
        alone, pairs[0].trust = True, 0.0
        feasible = plan_step(pairs, stages, point, v2v_plan, behind[:0], 0, cost_to_go)
    blind = not math.isfinite(point[p])
    for stage in range(p * blind):
        point[p + stage] = -pairs[0].max_brake
    command, status = close_step(memory, step, point[p], blind, feasible, alone, alone)
    if blind:
        lose_track(memory[3])
    write_beacon(pairs, stages, point, cost_to_go, command, beacon)
    return command, _SOLVER_FAILED if failed else status, alone


@kernel
def _weight(pair: Pair, age: int) -> float:
    """The weight of a beacon that is ``age`` steps old."""
    fading = max(_SECONDS_TO_FADE / pair.period, _PERIODS_TO_FADE)
    return min(max(1.0 - (age - 1) / fading, 0.0), 1.0)


@kernel
def _bounded(acceleration: float) -> float:
    return min(max(float(acceleration), -_WILDEST_ACCELERATION), _WILDEST_ACCELERATION)


@borrowing_kernel
def _mean(
    plan: Singles, stages: Records[Stage], start: float, duration: float, lasting: float
) -> float:
    """A plan's mean over a time. Its first value holds before it, and so much of its last after."""
    total, begins, end = 0.0, min(start, 0.0), start + duration
    for s in range(len(plan)):
        ends = stages[s].start + stages[s].duration
        total += _bounded(plan[s]) * max(min(ends, end) - max(begins, start), 0.0)
        begins = ends
    return (total + lasting * _bounded(plan[-1]) * max(end - max(begins, start), 0.0)) / duration


@kernel
def hear_ahead(
    pairs: Records[Pair], stages: Records[Stage], v2v_plan: Array, beacon: Singles, age: int
) -> bool:
    """Fill in the ``v2v`` fields and plan from the predecessor's beacon. False if it is too old.

    ``v2v_plan`` is the acceleration of the point that is the *follower's* lag ahead of the
    predecessor. Where no beacon has come yet, ``age`` counts from the start.
    """
    pair, p = pairs[0], len(v2v_plan)
    weight = _weight(pair, age)
    pair.v2v_weight, pair.v2v_age = weight if len(beacon) else 0.0, age
    if not pair.v2v_weight:
        return weight > 0.0
    is_leader = len(beacon) == HEADER_SIZE
    plan = beacon[ACCELERATION : ACCELERATION + 1] if is_leader else beacon_parts(beacon, p)[0]
    lag, now = float(beacon[LAG]), _bounded(beacon[ACCELERATION])
    # Each vehicle plans for the time at which its next command will act.
    shift = age + (pair.dead_time - float(beacon[DEAD_TIME])) / pair.period
    mean, whole, pair.v2v_speed = now, int(shift + 1e-6), beacon[SPEED]
    for past in range(whole):
        command = _mean(plan, stages, past * pair.period, pair.period, 1.0)
        mean, now = actuate(now, command, lag, pair.period)
        pair.v2v_speed += pair.period * mean
    command = _mean(plan, stages, whole * pair.period, pair.period, 1.0)
    now = actuate(now, command, lag, max(shift - whole, 0.0) * pair.period)[1]
    pair.v2v_mean, pair.v2v_acceleration, pair.v2v_leader_speed = mean, now, beacon[PACE]
    pair.v2v_floor = pair.brake_to if is_leader else beacon[FLOOR]
    pair.ahead_is_leader = is_leader
    for s in range(p):
        stage, start = stages[s], shift * pair.period + stages[s].start
        command = _mean(plan, stages, start, stage.duration, stage.fade if pair.comfort else 1.0)
        if is_leader:
            command = stage.fade * _bounded(plan[0])
        mean, later = actuate(now, command, lag, stage.duration)
        v2v_plan[s] = mean + (pair.lag * (later - now) / stage.duration if lag else 0.0)
        now = later
    pair.v2v_command = v2v_plan[0]
    return True


@kernel
def plan_step(
    pairs: Records[Pair],
    stages: Records[Stage],
    point: Array,
    v2v_plan: Array,
    behind: Singles,
    age: int,
    cost_to_go: Array,
) -> bool:
    """Solve the follower's problem. True if the safety distance can be kept."""
    pair, p = pairs[0], len(stages)
    expect_sensed(pair, stages, point[:p], v2v_plan)
    loss = modelled_resistance(pair, pair.speed)
    # With comfort one QP a step will do, about the last plan, since the next step goes on from it.
    goes_on = pair.comfort and all_finite(point[p:])
    for stage in range(0 if goes_on else p):
        point[p + stage] = point[stage] + loss
    if pair.trust and not (pair.net_effort or pair.ahead_is_leader):
        # The ζ term compares commands here, and the beacon's are net of a like resistance.
        pair.ahead_base_resistance += loss
        for stage in range(p):
            point[stage] += loss
    feasible = set_bounds(pair, stages, point[:p])
    model, centre = np.zeros(len(cost_to_go)), np.zeros(p)
    if len(behind) > HEADER_SIZE:
        _read_cost_to_go(pair, stages, behind, age, loss, model, centre)
    respond(pairs, stages, point, model, centre, cost_to_go, 1 if goes_on else LOCAL_ITERATIONS)
    return feasible


@kernel
def _read_cost_to_go(
    pair: Pair,
    stages: Records[Stage],
    beacon: Singles,
    age: int,
    loss: float,
    model: Array,
    centre: Array,
) -> None:
    """The model from behind, about the plan that its sender expected of this vehicle by now.

    The follower's problem looks much the same from one period to the next, so the gradient and
    the Hessian keep their stages, and only the centre moves on.
    """
    _, expected, slopes, triangle = beacon_parts(beacon, len(centre))
    gradient, hessian = parts(model, len(centre))
    weight, entry, curvature, pull = _DISCOUNT * _weight(pair, age), 0, 0.0, 0.0
    for i in range(len(slopes)):
        start, periods = stages[i].start + age * pair.period, stages[i].duration / pair.period
        centre[i] = _mean(expected, stages, start, stages[i].duration, 1.0) + loss
        curvature = max(curvature, triangle[entry + i] / periods)
        pull = max(pull, abs(slopes[i]) / periods)
        entry += i + 1
    # Limits that are active behind give a steep model, which is no longer valid a period later.
    weight *= min(
        pair.own_curvature / max(curvature, 1e-300),
        _STRONGEST_PULL * pair.own_curvature / max(pull, 1e-300),
        1.0,
    )
    entry = 0
    for i in range(len(slopes)):
        gradient[i] = weight * slopes[i]
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = weight * triangle[entry]
            entry += 1


@kernel
def write_beacon(
    pairs: Records[Pair],
    stages: Records[Stage],
    point: Array,
    cost_to_go: Array,
    command: float,
    beacon: Singles,
) -> None:
    """This vehicle's beacon, for the plan in ``point`` with ``command`` as its first."""
    pair, p = pairs[0], len(point) // 2
    plan, expected, slopes, triangle = beacon_parts(beacon, p)
    beacon[SPEED] = pair.own_speed
    beacon[ACCELERATION], beacon[LAG] = pair.acceleration, pair.lag
    beacon[DEAD_TIME], beacon[PACE], beacon[FLOOR] = pair.dead_time, pair.leader_speed, pair.floor
    trajectory, (gradient, hessian) = own_trajectory(pair, stages, point[p:]), parts(cost_to_go, p)
    ahead_loss, entry = pair.ahead_base_resistance, 0
    for i in range(len(plan)):
        net = (
            trajectory[i, NET] + (command - point[p] if i == 0 else 0.0) - pair.unplanned_resistance
        )
        # Brakes that hold a stopped vehicle do not move it.
        plan[i] = net if i and pair.comfort else max(net, -pair.speed / pair.period)
        expected[i], slopes[i] = point[i] - ahead_loss, gradient[i]
        for j in range(i + 1):
            triangle[entry] = hessian[i, j]
            entry += 1
