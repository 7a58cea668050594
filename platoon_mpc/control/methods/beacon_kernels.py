"""The arithmetic of the method `beacon`: read beacons at their age, solve, and write one.

A beacon's plan holds net accelerations as commanded, before the sender's lag and dead time.
"""

import math

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.motion import actuate, modelled_resistance
from platoon_mpc.control.problem.bounds import set_bounds
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.predecessor import ACCELERATION_LASTS, expect_sensed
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
from platoon_mpc.control.solver.response import respond
from platoon_mpc.support.types import Array

# A beacon that is one period old has its full weight, and none this much later.
_SECONDS_TO_FADE, _PERIODS_TO_FADE = 0.6, 3.0
_WILDEST_ACCELERATION = 30.0
# The cost-to-go is a period old for each vehicle that it has passed, so it is discounted.
_DISCOUNT = 0.9
# The vehicles behind can move a command by about this many m/s² at most.
_STRONGEST_PULL = 0.5


@kernel
def _weight(pair: Pair, age: int) -> float:
    """The weight of a beacon that is ``age`` steps old."""
    fading = max(_SECONDS_TO_FADE / pair.period, _PERIODS_TO_FADE)
    return min(max(1.0 - (age - 1) / fading, 0.0), 1.0)


@borrowing_kernel
def _at(plan: Singles, stage: float) -> float:
    """The plan at a stage, which may be a fraction. It holds its first and last values."""
    stage = min(max(stage, 0.0), len(plan) - 1)
    before = int(stage)
    after = min(before + 1, len(plan) - 1)
    value = float(plan[before]) + (stage - before) * float(plan[after] - plan[before])
    return min(max(value, -_WILDEST_ACCELERATION), _WILDEST_ACCELERATION)


@kernel
def hear_ahead(pairs: Records[Pair], v2v_plan: Array, beacon: Singles, age: int) -> bool:
    """Fill in the ``v2v`` fields and plan from the predecessor's beacon. False if it is too old.

    ``v2v_plan`` is the acceleration of the point that is the *follower's* lag ahead of the
    predecessor. Where no beacon has come yet, ``age`` counts from the start.
    """
    pair, p = pairs[0], len(v2v_plan)
    weight = _weight(pair, age)
    pair.v2v_weight = weight if len(beacon) else 0.0
    if not pair.v2v_weight:
        return weight > 0.0
    is_leader = len(beacon) == HEADER_SIZE
    plan = beacon[ACCELERATION : ACCELERATION + 1] if is_leader else beacon_parts(beacon, p)[0]
    lag, now = float(beacon[LAG]), _at(beacon[ACCELERATION : ACCELERATION + 1], 0.0)
    # Each vehicle plans for the time at which its next command will act.
    shift = age + (pair.dead_time - float(beacon[DEAD_TIME])) / pair.period
    mean, whole = now, int(shift + 1e-6)
    for stage in range(whole):
        mean, now = actuate(now, _at(plan, stage), lag, pair.period)
    now = actuate(now, _at(plan, whole), lag, max(shift - whole, 0.0) * pair.period)[1]
    pair.v2v_mean, pair.v2v_acceleration, pair.v2v_leader_speed = mean, now, beacon[PACE]
    pair.v2v_floor = pair.brake_to if is_leader else beacon[FLOOR]
    pair.ahead_is_leader = is_leader
    for stage in range(p):
        command = _at(plan, shift + stage)
        if is_leader:
            command *= math.exp(-stage * pair.period / ACCELERATION_LASTS)
        mean, later = actuate(now, command, lag, pair.period)
        v2v_plan[stage] = mean + (pair.lag * (later - now) / pair.period if lag else 0.0)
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
    expect_sensed(pair, point[:p], v2v_plan)
    loss = modelled_resistance(pair, pair.speed)
    for stage in range(p):
        point[p + stage] = point[stage] + loss
    if pair.trust and not (pair.net_effort or pair.ahead_is_leader):
        # The ζ term compares commands here, and the beacon's are net of a like resistance.
        pair.ahead_base_resistance += loss
        point[:p] += loss
    feasible = set_bounds(pair, stages, point[:p])
    model, centre = np.zeros(len(cost_to_go)), np.zeros(p)
    if len(behind) > HEADER_SIZE:
        _read_cost_to_go(pair, behind, age, loss, model, centre)
    respond(pairs, stages, point, model, centre, cost_to_go)
    return feasible


@kernel
def _read_cost_to_go(
    pair: Pair, beacon: Singles, age: int, loss: float, model: Array, centre: Array
) -> None:
    """The model from behind, about the plan that its sender expected of this vehicle by now.

    The follower's problem looks much the same from one period to the next, so the gradient and
    the Hessian keep their stages, and only the centre moves on.
    """
    _, expected, slopes, triangle = beacon_parts(beacon, len(centre))
    gradient, hessian = parts(model, len(centre))
    weight, entry, curvature, pull = _DISCOUNT * _weight(pair, age), 0, 0.0, 0.0
    for i in range(len(slopes)):
        centre[i] = _at(expected, i + age) + loss
        curvature, pull = max(curvature, triangle[entry + i]), max(pull, abs(slopes[i]))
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
    pairs: Records[Pair], point: Array, cost_to_go: Array, command: float, beacon: Singles
) -> None:
    """This vehicle's beacon, for the plan in ``point`` with ``command`` as its first."""
    pair, p = pairs[0], len(point) // 2
    plan, expected, slopes, triangle = beacon_parts(beacon, p)
    beacon[SPEED] = pair.speed - pair.lag * pair.acceleration
    beacon[ACCELERATION], beacon[LAG] = pair.acceleration, pair.lag
    beacon[DEAD_TIME], beacon[PACE], beacon[FLOOR] = pair.dead_time, pair.leader_speed, pair.floor
    trajectory, (gradient, hessian) = own_trajectory(pair, point[p:]), parts(cost_to_go, p)
    ahead_loss, entry = pair.ahead_base_resistance + pair.stand_in_acceleration, 0
    for i in range(len(plan)):
        net = (
            trajectory[i, NET] + (command - point[p] if i == 0 else 0.0) - pair.unplanned_resistance
        )
        # Brakes that hold a stopped vehicle do not move it.
        plan[i] = max(net, -pair.speed / pair.period)
        expected[i], slopes[i] = point[i] - ahead_loss, gradient[i]
        for j in range(i + 1):
            triangle[entry] = hessian[i, j]
            entry += 1
